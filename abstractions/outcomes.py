"""The outcome graph: potential outcome isomorphism (Fu et al., Algorithm 1) with its transitions.

Hands of one class have the same future, so features are computed once per class. That turns
Hold'em's 123 million river hands into 20,687 points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ordered_signals.abstractions.tables.kinds import ListedTable, PathTable, Table
from ordered_signals.abstractions.tables.paths import Paths
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import (
    compact,
    first_seen,
    label_type,
    row_hashes,
    sparse_row_hashes,
)
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.memory import require_memory
from ordered_signals.space import ObservationSpace, Sparse, View, pot_shares
from ordered_signals.storage.cache import cached
from ordered_signals.storage.journal import replayed_pieces
from ordered_signals.storage.store import Arrays

SHARD = 1 << 16
SMALLER_GAME = "Use a smaller deck, or deal fewer cards."


@dataclass(frozen=True)
class Layer:
    """One phase's outcome classes."""

    table: ListedTable
    weights: Array  # [classes] probabilities
    examples: Array  # [classes] an id of each
    future: Sparse  # P(next class | class), or in the last phase `ObservationSpace.outcomes`


class OutcomeGraph:
    def __init__(self, space: ObservationSpace) -> None:
        self.space, self.last = space, space.last
        ids = sum(space.numbering(phase).size for phase in range(space.num_phases))
        require_memory(12 * ids, f"Ranking all {ids:,} hands", SMALLER_GAME)

    @cached_property
    def layers(self) -> list[Layer]:
        layers: list[Layer] = []
        for phase in range(self.last, -1, -1):
            layers.insert(0, self._layer(phase, layers[0].table.labels if layers else None))
        return layers

    def _layer(self, phase: int, later: Array | None) -> Layer:
        from scipy.sparse import csr_array

        key = f"outcome classes of phase {phase} in {self.space.fingerprint}"
        found = cached(key, lambda: _classify(self.space, phase, later))
        table = ListedTable(self.space, phase, found["labels"])
        if later is None:
            return Layer(table, found["weights"], found["examples"], found["outcomes"])
        future = csr_array((found["chances"], found["children"], found["starts"]))
        return Layer(table, found["weights"], found["examples"], future)

    @property
    def outcomes(self) -> Array:
        """`[last-phase classes, players + 1]`. With two players: lose, tie, win."""
        outcomes: Array = self.layers[-1].future
        return outcomes

    @property
    def equities(self) -> Array:
        """Each last-phase class's share of the pot."""
        return pot_shares(self.outcomes)

    def expectation(self, phase: int, values: Array) -> Array:
        """Average `values`, one row per last-phase class, over the futures of the phase's."""
        for layer in self.layers[phase:-1][::-1]:
            values = layer.future @ values
        return values

    def table(self, phase: int, labels: Array) -> ListedTable:
        """Make a table from one label per class."""
        per_id = compact(labels, int(labels.max()) + 1)[self.layers[phase].table.labels]
        return ListedTable(self.space, phase, per_id)

    def class_labels(self, table: Table) -> Array | None:
        """Invert `table`, or return None if its buckets split a class."""
        if not isinstance(table, ListedTable) or table.view is not View.UNORDERED:
            return None
        layer = self.layers[table.phase]
        labels: Array = table.labels[layer.examples]
        return labels if np.array_equal(labels[layer.table.labels], table.labels) else None

    def recall(self, phase: int, depth: int) -> PathTable:
        """Return the classes of this phase and the `depth` before it (Fu et al., Algorithm 3)."""
        layers = self.layers[phase - depth : phase + 1]
        steps = [(layer.future.indptr, layer.future.indices) for layer in layers[:-1]]
        return PathTable([layer.table for layer in layers], Paths(steps))


def _classify(space: ObservationSpace, phase: int, later: Array | None) -> Arrays:
    numbering = space.numbering(phase)
    shards = numbering.shards(shard_size(space, phase))
    name = f"Outcome classes, phase {phase}"
    parts = list(replayed_pieces("classes", name, _classify_shard, shards, space, phase, later))
    merged, firsts = first_seen(np.concatenate([part[1] for part in parts]))
    weights = np.bincount(merged, np.concatenate([part[2] for part in parts]))
    examples = np.concatenate([part[3] for part in parts])[firsts]
    labels, start = np.empty(numbering.size, label_type(len(firsts))), 0
    for shard, (classes, hashes, _, _) in zip(shards, parts, strict=True):
        labels[shard.start : shard.stop] = merged[start : start + len(hashes)][classes]
        start += len(hashes)
    del parts, merged
    batches = np.split(examples, np.searchsorted(examples, [shard.start for shard in shards]))
    batches = [batch for batch in batches if len(batch)]
    found = {"labels": labels, "weights": weights, "examples": examples}
    if later is None:
        batches = np.array_split(examples, -(-len(examples) // 256))
        return found | {"outcomes": np.concatenate(list(distribute(name, space.outcomes, batches)))}
    rows = list(distribute(name, _future, batches, space, phase, later))
    starts = np.cumsum(np.concatenate([[0], *(np.diff(row.indptr) for row in rows)]))
    return found | {
        "starts": starts.astype(np.int32 if starts[-1] < 2**31 else np.int64),
        "children": np.concatenate([row.indices for row in rows]).astype(np.int32, copy=False),
        "chances": np.concatenate([row.data for row in rows]),
    }


def shard_size(space: ObservationSpace, phase: int) -> int:
    """Take fewer hands at once where each has many children."""
    if phase == space.last:
        return 2 * SHARD
    children = space.transitions(phase, np.arange(1)).nnz
    return max(1, min(SHARD, 32 * SHARD // children))


def _future(ids: Array, space: ObservationSpace, phase: int, later: Array) -> Sparse:
    return space.transitions(phase, ids, later)


def _classify_shard(
    shard: range, space: ObservationSpace, phase: int, later: Array | None
) -> tuple[Array, Array, Array, Array]:
    """Return each id's class within the shard, and each class's hash, weight and first id."""
    ids = np.arange(shard.start, shard.stop)
    if later is None:
        hashes = row_hashes(space.outcomes(ids))
    else:
        hashes = sparse_row_hashes(space.transitions(phase, ids, later))
    classes, firsts = first_seen(hashes)
    weights = np.bincount(classes, space.numbering(phase).weights(ids))
    return compact(classes, len(firsts)), hashes[firsts], weights, ids[firsts]
