"""Tables as named integer arrays, for files and for the cache."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ordered_signals.abstractions.tables.kinds import (
    ArrayTable,
    BlindTable,
    IndexTable,
    ListedTable,
    PairTable,
    PathTable,
    Table,
)
from ordered_signals.abstractions.tables.paths import Paths
from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array
from ordered_signals.space import ObservationSpace, View
from ordered_signals.storage.store import Arrays

_LISTED, _INDEX, _PATH, _BLIND, _ARRAY, _PAIR = range(6)
_KINDS = {
    ListedTable: _LISTED,
    IndexTable: _INDEX,
    PathTable: _PATH,
    BlindTable: _BLIND,
    ArrayTable: _ARRAY,
    PairTable: _PAIR,
}


def pack_tables(tables: Sequence[Table]) -> Arrays:
    """Path tables share their outcome classes and edges, which are stored once per phase."""
    arrays, layout = {}, []
    for table in tables:
        if type(table) not in _KINDS:
            raise InputError(
                f"A {type(table).__name__} cannot be saved or sent: no file format holds it. "
                "Make the buckets by a function or a Recipe, or save them as a .csv."
            )
        kind, depth = _KINDS[type(table)], 0
        if isinstance(table, ListedTable | ArrayTable):
            arrays[f"buckets{table.phase}"] = table.labels
        elif isinstance(table, PairTable):
            depth, arrays[f"buckets{table.phase}"] = 1, table.labels
            arrays[f"own{table.phase}"] = table.own.labels
            arrays[f"context{table.phase}"] = table.context.labels
        elif isinstance(table, PathTable):
            depth = len(table.paths.steps)
            if table.labels is not None:
                arrays[f"buckets{table.phase}"] = table.labels
            for classes in table.classes:
                arrays[f"classes{classes.phase}"] = classes.labels
            for phase, step in enumerate(table.paths.steps, table.phase - depth):
                arrays[f"starts{phase}"], arrays[f"children{phase}"] = step
        layout.append((table.phase, kind, table.view, depth, table.count))
    return {"layout": np.array(layout, np.int64)} | arrays


def unpack_tables(space: ObservationSpace, arrays: Mapping[str, Array]) -> list[Table]:
    """Raise ValueError for anything that would send a lookup out of bounds."""
    tables: list[Table] = []
    for phase, kind, view, depth, count in arrays["layout"].tolist():
        _check(0 <= depth <= phase <= space.last, "a phase is out of range")
        labels = arrays.get(f"buckets{phase}")
        table: Table | None = None
        if kind == _LISTED:
            table = _listed(space, phase, arrays[f"buckets{phase}"], View(view))
        elif kind == _INDEX and space.has_boards:
            table = IndexTable(space, phase, View(view))
        elif kind == _ARRAY and space.has_boards and labels is not None:
            _check_labels(labels, space.num_classes(phase, View(view)))
            table = ArrayTable(space, phase, labels, View(view))
        elif kind == _BLIND:
            table = BlindTable(space, phase)
        elif kind == _PAIR and depth and labels is not None:
            table = _pair(space, phase, arrays, labels)
        elif kind == _PATH and depth:
            table = _path(space, range(phase - depth, phase + 1), arrays, labels)
        if table is None or table.count != count:
            raise ValueError(f"phase {phase} does not hold its {count} buckets")
        tables.append(table)
    return tables


def _check(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _check_labels(labels: Array, size: int) -> None:
    _check(labels.shape == (size,) and labels.dtype.kind == "u", "a table has the wrong shape")
    _check(int(labels.max()) < size, "a table has more buckets than hands")


def _listed(space: ObservationSpace, phase: int, labels: Array, view: View) -> ListedTable:
    _check_labels(labels, space.numbering(phase, view).size)
    return ListedTable(space, phase, labels, view)


def _pair(space: ObservationSpace, phase: int, arrays: Mapping[str, Array], labels: Array) -> Table:
    own = _listed(space, phase, arrays[f"own{phase}"], View.UNORDERED)
    context = _listed(space, phase - 1, arrays[f"context{phase}"], View.UNORDERED)
    _check(labels.shape == (own.count, context.count), "a table has the wrong shape")
    _check_labels(labels.ravel(), labels.size)
    return PairTable(own, context, labels)


def _path(
    space: ObservationSpace, phases: range, arrays: Mapping[str, Array], labels: Array | None
) -> Table:
    classes = [_listed(space, p, arrays[f"classes{p}"], View.UNORDERED) for p in phases]
    steps = [(arrays[f"starts{p}"], arrays[f"children{p}"]) for p in phases[:-1]]
    for (starts, children), (here, there) in zip(steps, pairwise(classes), strict=True):
        _check(
            starts.dtype.kind == children.dtype.kind == "i"
            and starts.shape == (here.count + 1,)
            and starts[0] == 0
            and children.shape == (starts[-1],)
            and bool((starts[1:] > starts[:-1]).all())
            and 0 <= children.min() <= children.max() < there.count,
            "the outcome graph is malformed",
        )
    paths = Paths(steps)
    if labels is not None:
        _check_labels(labels, paths.size)
    return PathTable(classes, paths, labels)
