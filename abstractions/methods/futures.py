"""A phase's hands as histograms over the next phase's buckets."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.outcomes import SMALLER_GAME, shard_size
from ordered_signals.abstractions.tables.kinds import ListedTable, Table
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import first_seen, sparse_row_hashes
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import ObservationSpace, Sparse, View

Rows = Callable[[Array], Sparse]  # points to their histograms


class Futures:
    """The points are outcome classes if the tables keep those whole, and otherwise all ids.

    `own` is a table of the points' own phase whose buckets the points must not mix.
    """

    def __init__(self, build: Build, later: Table, own: Table | None = None) -> None:
        self.build, self.phase = build, later.phase - 1
        graph, tables = build.graph, [later] if own is None else [later, own]
        self.view = max(table.view for table in tables)
        labels = [graph.class_labels(table) for table in tables]
        self.by_class = all(each is not None for each in labels)
        self.rows: Rows
        if self.by_class and labels[0] is not None:
            self.weights = build.weights(self.phase)
            self.rows = partial(
                _class_rows, graph.layers[self.phase].future, labels[0], later.count
            )
            return
        size = build.space.numbering(later.phase, self.view).size
        require_memory(12 * size, f"Listing {size:,} hands", SMALLER_GAME)
        numbering = build.space.numbering(self.phase, self.view)
        self.weights = numbering.weights(numbering.ids())
        listed = later.listed(self.view)
        self.rows = partial(_hand_rows, build.space, self.phase, self.view, listed, later.count)

    def batches(self, points: Array | None = None) -> list[Array]:
        points = np.arange(len(self.weights)) if points is None else points
        size = shard_size(self.build.space, self.phase) // 4
        # Scattered hands come from many boards, and each board has its own set-up.
        size = max(1, size * len(points) // len(self.weights))
        return np.array_split(points, -(-len(points) // size))

    def matrices(self, points: Array | None = None) -> Iterator[Sparse]:
        return distribute(f"Histograms, phase {self.phase}", self.rows, self.batches(points))

    def matrix(self, points: Array | None = None) -> Sparse:
        from scipy.sparse import vstack

        return vstack(list(self.matrices(points)), format="csr")

    def apart(self, count: int) -> Array | None:
        """Give each distinct histogram a label, if `count` allows that.

        With room for every point, each gets its own: the papers leave the first phase whole.
        """
        if self.by_class and count >= len(self.weights):
            return np.arange(len(self.weights))
        hashes: list[Array] = []
        for batch in self.batches():
            hashes.append(sparse_row_hashes(self.rows(batch)))
            if (
                len(hashes) & len(hashes) - 1 == 0
                and len(np.unique(np.concatenate(hashes))) > count
            ):
                return None
        labels, firsts = first_seen(np.concatenate(hashes))
        return labels if len(firsts) <= count else None

    def labels(self, table: Table) -> Array:
        labels = self.build.graph.class_labels(table) if self.by_class else None
        return table.listed(self.view) if labels is None else labels

    def table(self, labels: Array) -> Table:
        if self.by_class:
            return self.build.by_strength(self.phase, labels)
        return ListedTable(self.build.space, self.phase, labels, self.view)


def _class_rows(future: Sparse, labels: Array, count: int, points: Array) -> Sparse:
    from scipy.sparse import csr_array

    rows = future[points]
    parts = (rows.data, labels[rows.indices].astype(rows.indices.dtype), rows.indptr)
    matrix = csr_array(parts, shape=(len(points), count))
    matrix.sum_duplicates()
    matrix.data = matrix.data.round(12)  # sums in another order must give the same bits
    return matrix


def _hand_rows(
    space: ObservationSpace, phase: int, view: View, labels: Array, count: int, points: Array
) -> Sparse:
    matrix = space.transitions(phase, points, labels, view)
    matrix.resize((len(points), count))
    return matrix
