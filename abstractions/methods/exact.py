"""Abstractions that take no bucket counts: they group hands that are equal in some respect."""

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.builder import Build
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables import IndexTable, ListedTable, PathTable, Table
from ordered_signals.card_space import CardSpace
from ordered_signals.distinct import distinct_rows, first_seen, number_values, row_hashes
from ordered_signals.errors import require_memory
from ordered_signals.space import ObservationSpace, View


def raw_table(space: ObservationSpace, phase: int) -> Table:
    if isinstance(space, CardSpace):
        return IndexTable(space, phase, View.RAW)
    return ListedTable(space, phase, space.numbering(phase).ids())


def lossless_table(space: ObservationSpace, phase: int) -> Table:
    """Forget the names of suits, or suits altogether where no hand's rank depends on them."""
    if isinstance(space, CardSpace) and (space.uses_suits or space.deck.suits == 1):
        return IndexTable(space, phase, View.ORDERED)
    numbering = space.numbering(phase, View.ORDERED)
    require_memory(400 * numbering.size, "Listing the lossless classes", "Use a smaller deck.")
    observations = map(space.groups, numbering.keys(numbering.ids()))
    labels = number_values((space.canonical(g), player) for g, player in observations)[0]
    return ListedTable(
        space, phase, labels, View.ORDERED if isinstance(space, CardSpace) else View.UNORDERED
    )


@method("none", "every observation apart", argument="none", cache="never")
def none(build: Build, phase: int, _: int) -> Table:
    return raw_table(build.space, phase)


@method("lossless", "suit isomorphism", argument="none", cache="never")
def lossless(build: Build, phase: int, _: int) -> Table:
    return lossless_table(build.space, phase)


@method("poi", "potential outcome isomorphism (Fu et al.)", argument="none", cache="never")
def poi(build: Build, phase: int, _: int) -> Table:
    return build.graph.layers[phase].table


@method("kroi", "k-recall outcome isomorphism (Fu et al.)", argument="recall", cache="never")
def kroi(build: Build, phase: int, recall: int) -> Table:
    depth = min(recall, phase)
    return build.graph.recall(phase, depth) if depth else build.graph.layers[phase].table


@method("gameshrink", "Gilpin and Sandholm's partition", argument="none", cache="never")
def gameshrink(build: Build, phase: int, _: int) -> Table:
    return kroi(build, phase, phase)


@method("krwi", "k-recall win-rate isomorphism (Fu et al.)", argument="recall")
def krwi(build: Build, phase: int, recall: int) -> Table:
    graph, depth = build.graph, min(recall, phase)
    rates = [
        distinct_rows(features.win_rates(graph, p))[0] for p in range(phase - depth, phase + 1)
    ]
    if depth == 0:
        return build.by_strength(phase, rates[0])
    table = graph.recall(phase, depth)
    size = table.count
    require_memory(32 * size, f"Comparing {size:,} histories", "Recall fewer phases.")
    hashes = np.empty(size, np.uint64)
    for start in range(0, size, 1 << 20):
        classes = table.paths.follow(range(start, min(start + (1 << 20), size)))[0]
        columns = [rate[each] for rate, each in zip(rates, classes, strict=True)]
        hashes[start : start + (1 << 20)] = row_hashes(np.stack(columns, axis=1))
    return PathTable(table.classes, table.paths, first_seen(hashes)[0])
