"""KrwEmd (Fu et al., arXiv 2511.12089): win rates now and in earlier phases, under EMD."""

from functools import partial

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.clustering.points import kmeans, kmeans_streamed
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables.kinds import PathTable, Table
from ordered_signals.abstractions.tables.paths import Paths
from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import require_memory

_SHARD = 1 << 18


@method("krwemd", "k-recall win rates under EMD (Fu et al.)")
def krwemd(
    build: Build, phase: int, count: int, *, weights: tuple[int, ...] = (), restarts: int = 1
) -> Table:
    """`weights` starts with the current phase, and its length sets the recall."""
    if weights and not any(weights):
        raise InputError("krwemd needs a positive weight, as in weights16-4-1.")
    graph, scales = build.graph, weights[: phase + 1] or [4.0**-j for j in range(phase + 1)]
    depth, seed = len(scales) - 1, build.seed(phase)
    # A weighted sum of EMDs over ordered outcomes is one L1 distance.
    columns = [
        features.cumulative(features.win_rates(graph, phase - j)) * np.float32(scale)
        for j, scale in enumerate(scales)
    ][::-1]
    if depth == 0:
        labels = kmeans(columns[0], build.weights(phase), count, "l1", seed, restarts)
        return build.by_strength(phase, labels)
    table = graph.recall(phase, depth)
    require_memory(4 * table.count, f"Labelling {table.count:,} histories", "Give fewer weights.")
    chances = [layer.future.data for layer in graph.layers[phase - depth : phase]]
    source = partial(_histories, table.paths, columns, build.weights(phase - depth), chances)
    shards = [range(s, min(s + _SHARD, table.count)) for s in range(0, table.count, _SHARD)]
    labels = kmeans_streamed(source, shards, count, "l1", seed, restarts)
    return PathTable(table.classes, table.paths, labels)


def _histories(
    paths: Paths, columns: list[Array], roots: Array, chances: list[Array], shard: range
) -> tuple[Array, Array]:
    classes, edges = paths.follow(shard)
    weights = roots[classes[0]]
    for chance, edge in zip(chances, edges, strict=True):
        weights *= chance[edge]
    rows = [np.take(column, each, axis=0) for column, each in zip(columns, classes, strict=True)]
    return np.concatenate(rows, axis=1), weights
