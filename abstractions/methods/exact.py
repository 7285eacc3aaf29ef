"""Abstractions that take no bucket counts: they group hands that are equal in some respect."""

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables.exact import lossless_table, raw_table
from ordered_signals.abstractions.tables.kinds import PathTable, Table
from ordered_signals.runtime.distinct import distinct_rows, first_seen, row_hashes
from ordered_signals.runtime.memory import require_memory


@method("none", "every observation apart", argument="none", cache="never", is_exact=True)
def none(build: Build, phase: int, _: int) -> Table:
    return raw_table(build.space, phase)


@method("lossless", "suit isomorphism", argument="none", cache="never", is_exact=True)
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
