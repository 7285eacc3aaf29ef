"""Methods that are one feature of a hand's final strength, a distance and a clustering."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.clustering.points import dense, equal_width, kmeans, percentiles
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables.kinds import Table
from ordered_signals.errors import InputError, brief, require_choice
from ordered_signals.runtime.compiled import Array

Cuts = Literal["optimal", "width", "percentile"]
_CUTS: dict[str, Callable[..., Array]] = {
    "optimal": kmeans,
    "width": equal_width,
    "percentile": percentiles,
}


@dataclass(frozen=True)
class Recipe:
    """A method made of parts, for `register_method`.

    Args:
        feature: `feature(graph, phase)` gives a row per outcome class, as in `features`.
        distance: `l1`, `l2`, or `emd` for histograms over a line.
        clustering: `clustering(points, weights, count, distance, seed)` gives integer labels.

    Raises:
        InputError: The distance is unknown, or a part is no function.
    """

    feature: Callable[[OutcomeGraph, int], Array]
    distance: str = "l2"
    clustering: Callable[[Array, Array, int, str, int], Array] = kmeans

    def __post_init__(self) -> None:
        require_choice("distance", self.distance, ("l1", "l2", "emd"))
        for name, part in (("feature", self.feature), ("clustering", self.clustering)):
            if not callable(part):
                raise InputError(f"A Recipe's {name} must be a function, not {brief(part)}.")

    def __call__(self, build: Build, phase: int, count: int) -> Table:
        weights, distance = build.weights(phase), self.distance
        points = np.asarray(self.feature(build.graph, phase))
        if points.shape[:1] != weights.shape or not np.isfinite(points).all():
            raise InputError(f"A feature must give {len(weights)} finite rows in phase {phase}.")
        if distance == "emd":
            points, distance = features.cumulative(points.reshape(len(points), -1)), "l1"
        labels = np.asarray(self.clustering(points, weights, count, distance, build.seed(phase)))
        if labels.shape != weights.shape or labels.dtype.kind not in "iu" or labels.min() < 0:
            raise InputError("A clustering must give each point an integer label, 0 or more.")
        return build.by_strength(phase, dense(labels))


@method("ehs", "expected hand strength")
def ehs(build: Build, phase: int, count: int, *, cuts: Cuts = "optimal") -> Table:
    return Recipe(features.equity, clustering=_CUTS[cuts])(build, phase, count)


@method("ehs2", "expected squared hand strength")
def ehs2(build: Build, phase: int, count: int, *, cuts: Cuts = "optimal") -> Table:
    return Recipe(features.equity_squared, clustering=_CUTS[cuts])(build, phase, count)


@method("distribution", "equity histograms under EMD (Johanson et al.)")
def distribution(
    build: Build,
    phase: int,
    count: int,
    *,
    last: Literal["ochs", "equity"] = "ochs",
    bins: int = 50,
    restarts: int = 1,
) -> Table:
    if phase == build.space.last:
        # OCHS needs one opponent, and an earlier phase to cluster that opponent's hands in.
        if last == "ochs" and build.space.opponents == 1 and phase > 0:
            return build.delegate(
                phase, "ochs", count, **{"restarts": restarts} if restarts > 1 else {}
            )
        return build.delegate(phase, "ehs", count)
    points = features.cumulative(features.equity_histogram(build.graph, phase, bins))
    labels = kmeans(points, build.weights(phase), count, "l1", build.seed(phase), restarts)
    return build.by_strength(phase, labels)
