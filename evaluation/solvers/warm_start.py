"""Regrets under which a solve plays a given strategy first, and leaves it step by step."""

from collections.abc import Sequence

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.abstractions.tables.classes import held_by
from ordered_signals.evaluation.engine import Play
from ordered_signals.evaluation.inside.reach import Reach
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.progress import reporter
from ordered_signals.space import ObservationSpace, View

_LEAST_HANDS, _HANDS_PER_BUCKET, _OPPOSING_HANDS = 100_000, 30, 2000
_CELLS_AT_ONCE = 1 << 25
_LEAST_REACH = 1e-4  # what is never reached still starts as it was


def starting_regrets(
    game: OrderedGame, start: Sequence[Play], player: int, abstraction: Abstraction
) -> list[Array]:
    """Return each phase's `[buckets, columns]`, in expected chips per hand.

    A bucket plays the mean of its hands that get there. Its regrets add up to what is at stake in
    one iteration: the pot, times the chance that the deal and the opponents lead to it.
    """
    view, tree, regrets = finest_view([abstraction, start[player].abstraction]), game.flat_tree, []
    for phase, table in enumerate(abstraction.tables):
        most = max(_LEAST_HANDS, _HANDS_PER_BUCKET * table.count)
        keys, chances = _hands(game.space, phase, view, player, most)
        buckets = table.lookup(keys).astype(np.int64)
        sums = _sequence_form(
            game, start[player], player, phase, keys, chances, buckets, table.count
        )
        masses = np.bincount(buckets, chances, table.count)
        for decision, stake in _stakes(game, start, player, phase).items():
            part = sums[:, tree.span(decision)]
            part *= (stake * masses / np.maximum(part.sum(axis=1), 1e-30))[:, None]
        regrets.append(sums)
    return regrets


def _hands(
    space: ObservationSpace, phase: int, view: View, player: int, most: int
) -> tuple[Array, Array]:
    """Return all hands with their chances, or a sample of `most`."""
    numbering = space.numbering(phase, space.stored_view(view))
    if numbering.size <= most:
        ids = numbering.ids()
    else:
        ids = np.sort(np.random.default_rng(0).integers(numbering.size, size=most))
    keys, chances = numbering.keys(ids), numbering.weights(ids)
    is_own = held_by(space, player, keys)
    return keys[is_own], chances[is_own] / chances[is_own].sum()


def _sequence_form(
    game: OrderedGame,
    play: Play,
    player: int,
    phase: int,
    keys: Array,
    chances: Array,
    buckets: Array,
    count: int,
) -> Array:
    """Return how often each bucket is dealt, played to a decision, and takes each action there."""
    from scipy.sparse import csr_array  # slow to import

    tree = game.flat_tree
    width = int(tree.columns[player, phase])
    sums = np.zeros((count, width), np.float32)
    step = max(1, _CELLS_AT_ONCE // int(1 + tree.columns[player].sum()))
    with reporter().task("Reading the strategy to start from", len(keys)) as advance:
        for first in range(0, len(keys), step):
            piece = slice(first, first + step)
            reach, size = Reach(tree, player, play, keys[piece]), len(keys[piece])
            taken = np.empty((width, size), np.float32)
            for decision in tree.decisions(player, phase):
                weights = reach.to(decision) + _LEAST_REACH
                taken[tree.span(decision)] = reach.probabilities(decision).T * weights
            held, rows = np.unique(buckets[piece], return_inverse=True)
            sums[held] += csr_array((chances[piece], (rows, np.arange(size)))) @ taken.T
            advance(size)
    return sums


def _stakes(game: OrderedGame, start: Sequence[Play], player: int, phase: int) -> dict[int, float]:
    """Return each decision's pot, times the mean chance that the opponents play to it."""
    tree = game.flat_tree
    stakes = {
        node: max(sum(tree.nodes[node].stakes), game.tree.unit)
        for node in tree.decisions(player, phase)
    }
    for other, play in enumerate(start):
        if other != player:
            keys, chances = _hands(game.space, phase, play.abstraction.view, other, _OPPOSING_HANDS)
            reach = Reach(tree, other, play, keys)
            for node in stakes:
                stakes[node] *= float(reach.to(node) @ chances) + _LEAST_REACH
    return stakes
