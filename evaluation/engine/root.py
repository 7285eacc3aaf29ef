"""A pass that starts below the deal: at some nodes and boards, with any ranges."""

from collections.abc import Sequence

import numpy as np

from ordered_signals.evaluation.engine.blocks import Blocks
from ordered_signals.evaluation.engine.dealing.deals import Deals
from ordered_signals.evaluation.engine.dealing.hands import Batch
from ordered_signals.evaluation.engine.passes import Contest, Pass, walk
from ordered_signals.evaluation.engine.stage import Exits
from ordered_signals.runtime.compiled import Array
from ordered_signals.simd import lanes


class PassAt(Pass):
    """Each node has a lane of a detached batch.

    `blocks` were cut below the nodes. Arrays by node are `[nodes, rows]`.
    """

    def __init__(
        self, contest: Contest, blocks: Blocks, nodes: Sequence[int], batch: Batch
    ) -> None:
        super().__init__(contest, blocks)
        first, self._batch = blocks[batch.phase], batch
        places = {
            node: (n, lane) for n, each in enumerate(first) for lane, node in enumerate(each.roots)
        }
        self._blocks, self._lanes = np.array([places[node] for node in nodes]).T
        own, opposing = (len(batch.keys[seat.player]) for seat in contest)
        self.entry = Exits.zeros(len(first), opposing, own)
        self.reach = lanes.floats(self.entry.reach)  # the opponent's

    def in_lanes(self, by_node: Array) -> Array:
        laid = np.zeros((len(self.reach), by_node.shape[1], lanes.WIDTH), np.float32)
        laid[self._blocks, :, self._lanes] = by_node
        return laid

    def by_node(self, in_lanes: Array) -> Array:
        found: Array = in_lanes[self._blocks, :, self._lanes]
        return found

    def go(self, later: Deals) -> Array:
        """Return the traverser's values, in lanes."""
        self.entry.values.fill(0)
        walk([self], [(self._batch, later)])
        return self.entry.values


def values_at(
    contest: Contest, blocks: Blocks, nodes: Sequence[int], batch: Batch, reach: Array, later: Deals
) -> Array:
    """Take the opponent's reach by node, and return the values."""
    run = PassAt(contest, blocks, nodes, batch)
    run.reach[:] = run.in_lanes(reach)
    return run.by_node(run.go(later))
