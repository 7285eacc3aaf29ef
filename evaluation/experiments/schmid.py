"""Schmid et al., "Automatic public state space abstraction in imperfect information games"."""

import numpy as np

from ordered_signals.abstractions.clustering.medoids import kmedoids, medoid_cost
from ordered_signals.abstractions.methods.boards import BoardClasses
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.methods.public import board_clusters
from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.abstractions.single_hand.inspect_hand import hand_strength
from ordered_signals.abstractions.spec import parse_spec
from ordered_signals.evaluation.experiments import holdem
from ordered_signals.evaluation.reports.plots import Panel
from ordered_signals.evaluation.reports.report import Figure, Report, Sheet
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import load_game
from ordered_signals.runtime.compiled import Array
from ordered_signals.space import View
from ordered_signals.storage.cache import cached
from ordered_signals.storage.store import Arrays

_CLUSTERS = 20
_SHORT_DECK = "ranks=6"


def run(quick: bool) -> Report:
    deck, count = (holdem.QUICK_DECK, 60) if quick else ("ranks=13", 1000)
    game = load_game(f"nolimit_holdem({deck},stack=2500,bet_sizes=0.5/1/allin/cap2)")
    new, old = (
        f"lossless+{m}:{count}+distribution:{count}+ochs:{count}"
        for m in ("public", "distribution")
    )
    build = Build(game, parse_spec(new, 4, 0))
    short = load_game(f"limit_holdem({deck if quick else _SHORT_DECK})")
    boards = BoardClasses(build.graph, 1, history=True)
    curve, shortcut = _errors(boards, short, 5 if quick else 1)
    tables = [_clusters(build), shortcut, _spot_check(boards, 60)]
    if not quick:
        first, second = (
            hand_strength(game, cards, bins=100).histogram for cards in ("AsAh", "5s2h")
        )
        rows = [(float(np.abs(np.cumsum(first - second)).sum()), 50.854)]
        tables.append(
            Sheet(
                "figure2",
                "Figure 2: the EMD from AsAh to 5s2h, in 100 bins",
                ("ours", "paper"),
                rows,
            )
        )
    tables.append(
        holdem.match_table(game, new, old, holdem.QUICK if quick else holdem.FULL, (3.473, 0.4))
    )
    return Report("Schmid et al.", tables, [curve])


def _clusters(build: Build) -> Sheet:
    space, numbering = build.space, build.space.numbering(1, View.ORDERED)
    firsts = np.arange(0, numbering.size, numbering.stride)
    labels = board_clusters(build, 1, _CLUSTERS, True, "auto", 50)[firsts]
    flops = [space.describe(key).split()[1] for key in numbering.keys(firsts)]
    rng, rows = np.random.default_rng(0), []
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        chosen = sorted(flops[n] for n in rng.permutation(members)[:4])
        rows.append((int(label) + 1, len(members), " ".join(chosen)))
    return Sheet(
        "figure3", "Figure 3: the flop clusters", ("cluster", "flops", "four at random"), rows
    )


def _spot_check(boards: BoardClasses, count: int) -> Sheet:
    """Find the exactly nearest medoid of some random flops, and compare the bound's choice."""
    medoids = kmedoids(boards.bounds, boards.weights, _CLUSTERS, 0)
    sample = np.random.default_rng(0).choice(len(boards), count, p=boards.weights)
    chosen = boards.bounds[np.ix_(medoids, sample)].argmin(axis=0)
    nearest, least = boards.nearest(medoids, sample)
    matchings, wrong, distances = boards.matchings, chosen != nearest, least.copy()
    distances[wrong] = boards.distances(
        list(zip(sample[wrong], medoids[chosen[wrong]], strict=True))
    )
    rows = [
        ("nearest", matchings, count, float(least.mean())),
        ("bounds", 0, int((~wrong).sum()), float(distances.mean())),
    ]
    header = ("option", "matchings", "with their nearest medoid", "exact mean distance (bins)")
    return Sheet(
        "spot_check", f"The same on {count} random flops of the full game", header, rows, 4
    )


def _errors(boards: BoardClasses, short: OrderedGame, step: int) -> tuple[Figure, Sheet]:
    """Draw the error curve, and measure the shortcut where every matching is affordable."""
    small = BoardClasses(OutcomeGraph(short.space), 1, history=True)

    def compute() -> Arrays:
        return {"distances": small.exact()}

    exact = cached(f"board distances of {short.space.fingerprint}", compute)["distances"]
    counts = range(1, 31, step)

    def curve(distances: Array, weights: Array) -> list[tuple[float, float]]:
        return [
            (k, medoid_cost(distances, weights, kmedoids(distances, weights, k, 0))) for k in counts
        ]

    axes = ("clusters", "mean distance to the medoid (bins)")
    panels = [
        Panel(
            f"All {len(boards):,} flops",
            *axes,
            {"lower bound": curve(boards.bounds, boards.weights)},
        ),
        Panel(
            f"A deck of {short.signals.num_outcomes} cards, {len(small)} flops",
            *axes,
            {
                "lower bound": curve(small.bounds, small.weights),
                "exact": curve(exact, small.weights),
            },
        ),
    ]
    best, guessed = (kmedoids(each, small.weights, _CLUSTERS, 0) for each in (exact, small.bounds))
    small.matchings = 0
    nearest = float((small.weights * small.nearest(guessed)[1]).sum())
    by_bounds = exact[guessed[small.bounds[guessed].argmin(axis=0)], np.arange(len(small))]
    rows = [
        ("all", len(small) * (len(small) - 1) // 2, medoid_cost(exact, small.weights, best)),
        ("nearest", small.matchings, nearest),
        ("bounds", 0, float((small.weights * by_bounds).sum())),
    ]
    title = f"What skipping matchings costs: {_CLUSTERS} clusters of {len(small)} short-deck flops"
    header = ("option", "matchings", "exact mean distance to the medoid (bins)")
    return Figure("figure4", panels), Sheet("shortcut", title, header, rows, 4)
