"""Gilpin and Sandholm, "Expectation-based versus potential-aware automated abstraction"."""

import numpy as np

from ordered_signals.abstractions.build import build_abstraction
from ordered_signals.evaluation.evaluate import solve
from ordered_signals.evaluation.measures import criteria, expected_value, exploitability
from ordered_signals.evaluation.reports.plots import Panel
from ordered_signals.evaluation.reports.report import Figure, Report, Sheet
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import load_game
from ordered_signals.runtime.executor import distribute
from ordered_signals.storage.cache import cached
from ordered_signals.storage.store import Arrays

_METHODS = ("expectation", "potential")
# Table 1: head to head for expectation; then both methods against equilibrium and nemesis.
_PUBLISHED = {
    "13-25-125": (16.6223, -25.0312, -41.7910, -160.527, -204.022),
    "13-50-250": (-1.06272, -19.6519, -18.2612, -134.406, -125.972),
    "13-100-750": (-6.988, -11.9801, -5.42475, -68.8882, -45.1235),
    "13-150-1250": (-5.5703, -6.81724, -1.57695, -59.1117, -12.067),
    "13-205-1774": (-0.0877339, -0.0877339, 0.0, -0.429457, -0.000460),
}


def run(quick: bool) -> Report:
    game, iterations = load_game("rhode_island"), 10 if quick else 1000
    sizes = list(_PUBLISHED)[::4] if quick else list(_PUBLISHED)
    equilibrium = solve(game, "lossless", iterations=iterations)
    measured = distribute(
        "Granularities", _measure, sizes, game, equilibrium, iterations, threaded=False
    )
    real: dict[str, list[tuple[float, float]]] = {method: [] for method in _METHODS}
    confined: dict[str, list[tuple[float, float]]] = {method: [] for method in _METHODS}
    rows = []
    for size, found in zip(sizes, measured, strict=True):
        paper = _PUBLISHED[size]
        for n, method in enumerate(_METHODS):
            rival, optimal, nemesis, value, within = found["criteria"][n].tolist()
            buckets = "-".join(map(str, found["buckets"][n]))
            against = (rival, paper[0] * (1 - 2 * n), optimal, paper[1 + n])
            rows.append((size, method, buckets, *against, nemesis, within, paper[3 + n], value))
            real[method].append((int(size.rpartition("-")[2]), -nemesis))
            confined[method].append((int(size.rpartition("-")[2]), -within))
    header = (
        *("granularity", "method", "buckets used", "head to head", "paper's head to head"),
        *("v. equilibrium", "paper's v. equilibrium", "v. real nemesis", "v. confined nemesis"),
        *("paper's v. nemesis", "game value"),
    )
    title = f"Table 1: chips per hand after {iterations:,} iterations. The paper states no unit."
    solved = [(expected_value(game, equilibrium), exploitability(game, equilibrium))]
    axes = ("last-phase buckets", "loss to the nemesis (chips per hand)")
    panels = [
        Panel("Real nemesis", *axes, real, "x"),
        Panel("Confined to 13-205-1774", *axes, confined, "x"),
    ]
    return Report(
        "Gilpin and Sandholm",
        [
            Sheet("table1", title, header, rows),
            Sheet(
                "equilibrium", "The unabstracted solution", ("value", "exploitability"), solved, 4
            ),
        ],
        [Figure("nemesis", panels)],
    )


def _measure(size: str, game: OrderedGame, equilibrium: Strategy, iterations: int) -> Arrays:
    def compute() -> Arrays:
        built = [build_abstraction(game, f"{method}:{size}") for method in _METHODS]
        policies = [solve(game, abstraction, iterations=iterations) for abstraction in built]
        rows = [
            (
                *criteria(game, own, rival, equilibrium),
                -exploitability(game, own, reference="gameshrink"),
            )
            for own, rival in zip(policies, policies[::-1], strict=True)
        ]
        return {"criteria": np.array(rows), "buckets": np.array([a.num_buckets for a in built])}

    return cached(f"gilpin-sandholm {size} {iterations}", compute)
