"""WEVA (Li and Huang 2026): cluster hands by their values after a few unabstracted iterations.

It uses only public calls, so it also shows how to write a method as a plain function.
"""

from typing import Any, Literal

import numpy as np

from ordered_signals.abstractions.build import hands
from ordered_signals.abstractions.clustering.points import kmeans
from ordered_signals.abstractions.custom.methods import function_method
from ordered_signals.abstractions.spec import add_method
from ordered_signals.errors import InputError
from ordered_signals.evaluation.evaluate import solve
from ordered_signals.evaluation.values import decision_values
from ordered_signals.runtime.compiled import Array

# The authors' weights of a decision, by the number of actions before it.
_BY_DEPTH = np.array([5, 1, 0.5, 0.25, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01])


def weva(
    game: Any,
    counts: tuple[int, ...],
    seed: int,
    *,
    player: int,
    values: Literal["reached", "initial"] = "reached",
    iterations: int = 10,
) -> list[Array]:
    """Label each phase's hands.

    `initial` is the authors' form: values against the opponent's whole range, weighed by depth,
    with every hand counting once. `reached` does better in games of several phases. It takes values
    against the range that gets there, and weighs errors by how often they are made.
    """
    if game.num_players() != 2:
        raise InputError("weva needs a game of two players. Try distribution or learned.")
    warm_up = solve(game, "lossless", iterations=iterations, algorithm="dcfr")
    labels = []
    for phase, count in enumerate(counts):
        found = decision_values(warm_up, player, phase, whole_range=values == "initial")
        if values == "initial":
            depths = np.array([column.depth for column in found.columns], int)
            scales = _BY_DEPTH[np.minimum(depths, len(_BY_DEPTH) - 1)]
            weights = np.ones(len(found.values))
        else:
            scales = np.sqrt(found.opposing * found.reach.mean(axis=0))  # k-means squares them
            weights = hands(game, phase, player).chances
        points = np.nan_to_num(found.values) * scales
        labels.append(kmeans(points, weights, count, "l2", seed))
    return labels


add_method("weva", function_method(weva, "values after a short solve (Li and Huang)", False))
