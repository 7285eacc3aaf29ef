"""Features of outcome classes. Each maps (graph, phase) to one row per class, exactly."""

import numpy as np

from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import snap

__all__ = ["equity", "equity_histogram", "equity_squared", "win_rates"]


def equity(graph: OutcomeGraph, phase: int) -> Array:
    """Return `[classes]`: expected hand strength, the share of the pot against random opponents.

    Args:
        graph: The outcome classes, as a `Recipe` passes them.
        phase: From 0.
    """
    return snap(graph.expectation(phase, graph.equities))


def equity_squared(graph: OutcomeGraph, phase: int) -> Array:
    """Return `[classes]`: the mean square of the final equity, which favours draws.

    Args:
        graph: The outcome classes, as a `Recipe` passes them.
        phase: From 0.
    """
    return snap(graph.expectation(phase, graph.equities**2))


def win_rates(graph: OutcomeGraph, phase: int) -> Array:
    """Return `[classes, 3]`: the chances to lose, tie and win. More players add kinds of tie.

    Args:
        graph: The outcome classes, as a `Recipe` passes them.
        phase: From 0.
    """
    return snap(graph.expectation(phase, graph.outcomes))


def equity_histogram(graph: OutcomeGraph, phase: int, bins: int = 50) -> Array:
    """Return `[classes, bins]`: the distribution of the final equity.

    Args:
        graph: The outcome classes, as a `Recipe` passes them.
        phase: From 0.
        bins: How many intervals of equal width.
    """
    return graph.expectation(phase, np.eye(bins)[equity_bins(graph.equities, bins)])


def equity_bins(equities: Array, bins: int) -> Array:
    """A bin holds its lower edge, whatever the rounding, and the last holds 1 too."""
    found: Array = np.minimum(equities * bins + 1e-9, bins - 1).astype(np.int64)
    return found


def cumulative(histograms: Array) -> Array:
    """The L1 distance between these is the earth mover's distance between the histograms."""
    sums = np.empty((len(histograms), max(1, histograms.shape[1] - 1)), np.float32)
    for start in range(0, len(sums), 1 << 16):  # in pieces, to spare a float64 copy
        rows = slice(start, start + (1 << 16))
        sums[rows] = np.cumsum(histograms[rows, : sums.shape[1]], axis=1)
    return sums
