"""Numbering the paths through a layered graph, without listing them.

A hand's outcome class fixes the set of its children's classes. So the k-recall classes are the
paths of k steps, and Hold'em's 638 million of them need no table.
"""

from collections.abc import Sequence

import numpy as np

from ordered_signals.runtime.compiled import Array, inner, kernel
from ordered_signals.runtime.distinct import last_at_most
from ordered_signals.runtime.threads import run_split

Step = tuple[Array, Array]  # a sparse matrix's row starts and ascending columns


class Paths:
    """Paths are numbered in lexicographic order."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps = tuple(steps)
        # Per step but the last, the paths that start with an earlier edge. In the last step that
        # is the edge's own number.
        self._before: list[Array | None] = [None]
        self._firsts = steps[-1][0].astype(np.int64)
        for starts, children in steps[-2::-1]:
            before = np.zeros(len(children) + 1, np.int64)
            np.cumsum(np.diff(self._firsts)[children], out=before[1:])
            self._before.insert(0, before)
            self._firsts = before[starts]
        self.size = int(self._firsts[-1])

    def number(self, classes: Sequence[Array]) -> Array:
        """Map each layer's classes `[n]` to path numbers `[n]`."""
        numbers: Array = self._firsts[classes[0]]
        for step, ((starts, children), before) in enumerate(self._steps()):
            here, there = (np.asarray(each, np.int64) for each in classes[step : step + 2])
            edges = np.empty(len(here), np.int64)
            run_split(_find_edges, len(here), starts, children, here, there, edges)
            first = starts[here]
            numbers += edges - first if before is None else before[edges] - before[first]
        return numbers

    def follow(self, span: range) -> tuple[list[Array], list[Array]]:
        """Return the classes in each layer, and the edges in each step, of a run of paths."""
        rest = np.arange(span.start, span.stop)
        classes, edges = [_locate(self._firsts, rest)], []
        rest -= self._firsts[classes[0]]
        for (starts, children), before in self._steps():
            first = starts[classes[-1]]
            if before is None:
                edges.append(first + rest)
            else:
                rest += before[first]
                edges.append(_locate(before, rest))
                rest -= before[edges[-1]]
            classes.append(children[edges[-1]])
        return classes, edges

    def _steps(self) -> list[tuple[Step, Array | None]]:
        return list(zip(self.steps, self._before, strict=True))


@kernel
def _locate(bounds: Array, values: Array) -> Array:
    """Find each value's interval. Neighbours mostly share one."""
    found, place = np.empty(len(values), np.int64), 0
    for n in range(len(values)):
        if not bounds[place] <= values[n] < bounds[place + 1]:
            place = last_at_most(bounds, values[n])
        found[n] = place
    return found


@inner
def _edge(starts: Array, children: Array, parent: int, child: int) -> int:
    return int(starts[parent] + last_at_most(children[starts[parent] : starts[parent + 1]], child))


@kernel
def _find_edges(
    start: int, stop: int, starts: Array, children: Array, here: Array, there: Array, edges: Array
) -> None:
    for n in range(start, stop):
        edges[n] = _edge(starts, children, here[n], there[n])
