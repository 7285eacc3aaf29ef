"""Ganzfried and Sandholm, "Potential-aware imperfect-recall abstraction with EMD"."""

import numpy as np

from ordered_signals.abstractions.clustering.lloyd import means
from ordered_signals.abstractions.emd import emd
from ordered_signals.abstractions.features import cumulative, equity_bins, equity_histogram
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.single_hand.inspect_hand import hand_strength
from ordered_signals.abstractions.spec import parse_spec
from ordered_signals.evaluation.experiments import holdem
from ordered_signals.evaluation.reports.plots import Panel
from ordered_signals.evaluation.reports.report import Figure, Report, Sheet
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import load_game
from ordered_signals.runtime.compiled import Array

_BINS = 50
_EQUITIES = {"AsAh": 0.852, "6c6d": 0.633, "KcQc": 0.634, "KcQc-7dQh4h2s3c": 0.856}
_FLOPS = {"TcQd-7h9hQh": 0.683, "5c9d-3d5d7d": 0.679}
_THRESHOLD = 3000 / 1081  # Section 4.2 compares only pairs this near, in bins


def run(quick: bool) -> Report:
    report = Report("Ganzfried and Sandholm")
    _hands(report, _FLOPS if quick else _EQUITIES | _FLOPS)
    deck, count = (holdem.QUICK_DECK, 30) if quick else ("ranks=13", 5000)
    game = load_game(f"nolimit_holdem({deck},bet_sizes=1/allin/cap2)")
    # As in the paper, only the flop differs.
    new, old = (
        f"lossless+{m}:{count}+distribution:{count}+ochs:{count}" for m in ("paemd", "distribution")
    )
    flops = _Flops(game, new)
    if not quick:
        first, second = (flops.class_of(cards) for cards in _FLOPS)
        exact, _, river = flops.distances(first, second)
        rows = [("over final equity", river, 0.559), ("potential-aware", exact, 4.519)]
        title = f"EMD between {' and '.join(_FLOPS)}, in bins"
        report.tables.append(Sheet("example", title, ("distance", "ours", "paper"), rows))
    report.tables.append(_errors(flops, 200 if quick else 20_000))
    report.tables.append(
        holdem.match_table(game, new, old, holdem.QUICK if quick else holdem.FULL, (2.58, 1.56))
    )
    return report


def _hands(report: Report, published: dict[str, float]) -> None:
    game = load_game("limit_holdem")
    strengths = {cards: hand_strength(game, cards, bins=_BINS) for cards in published}
    rows = [(cards, strengths[cards].equity, equity) for cards, equity in published.items()]
    report.tables.append(Sheet("equities", "Equities", ("hand", "ours", "paper"), rows, 4))
    drawn = [cards for cards in ("6c6d", "KcQc", *_FLOPS) if cards in strengths]
    histograms = {f"{cards}, on the river": strengths[cards].histogram for cards in drawn}
    for cards in _FLOPS:
        names = game.space.read(cards)[0][0].tolist()
        turns = (game.signals.outcome_name(card) for card in range(52) if card not in names)
        equities = np.array([hand_strength(game, cards + turn).equity for turn in turns])
        counts = np.bincount(equity_bins(equities, _BINS), minlength=_BINS)
        histograms[f"{cards}, on the turn"] = counts / len(equities)
    centres = (np.arange(_BINS) + 0.5) / _BINS
    panels = [
        Panel(
            title, "equity", "probability", {"": list(zip(centres, shares, strict=True))}, bars=True
        )
        for title, shares in histograms.items()
    ]
    report.figures.append(Figure("histograms", panels))


class _Flops:
    """Flop hands as histograms over the turn's distribution-aware buckets."""

    def __init__(self, game: OrderedGame, spec: str) -> None:
        build = Build(game, parse_spec(spec, 4, 0))
        self.space, graph = game.space, build.graph
        self.layer, labels = graph.layers[1], graph.class_labels(build.table(2))
        assert labels is not None
        self.labels = labels.astype(np.int64)
        self.turns = means(cumulative(equity_histogram(graph, 2)), build.weights(2), self.labels)
        self.rivers = cumulative(equity_histogram(graph, 1))

    def class_of(self, cards: str) -> int:
        return int(self.layer.table.lookup(self.space.read(cards)[0])[0])

    def _histogram(self, hand: int) -> tuple[Array, Array]:
        future = self.layer.future
        entries = slice(future.indptr[hand], future.indptr[hand + 1])
        buckets, places = np.unique(self.labels[future.indices[entries]], return_inverse=True)
        return self.turns[buckets], np.bincount(places, future.data[entries])

    def distances(self, first: int, second: int) -> tuple[float, float, float]:
        """Return the exact potential-aware EMD, Algorithm 2's, and the EMD over final equity."""
        (here, supply), (there, demand) = self._histogram(first), self._histogram(second)
        ground = np.abs(here[:, None] - there).sum(axis=2)
        river = float(np.abs(self.rivers[first] - self.rivers[second]).sum())
        return emd(supply, demand, ground), emd(supply, demand, ground, heuristic=True), river


def _errors(flops: _Flops, pairs: int) -> Sheet:
    weights = flops.layer.weights
    drawn = np.random.default_rng(0).choice(len(weights), (pairs, 2), p=weights / weights.sum())
    distances = np.array([flops.distances(first, second) for first, second in drawn])
    near = distances[(distances[:, 0] > 0) & (distances[:, 0] < _THRESHOLD)]
    errors = np.abs(near[:, 1:] / near[:, :1] - 1)
    rows = [
        (name, float(error.mean()), float(1.96 * error.std() / len(error) ** 0.5), published)
        for name, error, published in zip(
            ("Algorithm 2", "EMD over final equity"), errors.T, (0.1496, 0.2084), strict=True
        )
    ]
    title = (
        f"Mean relative error against the exact potential-aware EMD, on {len(near):,} near pairs"
    )
    return Sheet("heuristic", title, ("approximation", "ours", "95% margin", "paper"), rows, 4)
