"""Clusterings. Each maps (points, weights, count) to labels, and keeps equal points together."""

from ordered_signals.abstractions.clustering.points import equal_width, kmeans, percentiles

__all__ = ["equal_width", "kmeans", "percentiles"]
