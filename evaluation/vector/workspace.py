"""The memory that one thread needs to take the blocks of a batch in turn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ordered_signals.evaluation.vector.arguments import Scratch, Workspace
from ordered_signals.evaluation.vector.blocks import Shape
from ordered_signals.evaluation.vector.seating import Seating
from ordered_signals.runtime import lanes


class Worker(NamedTuple):
    workspace: Workspace
    scratch: list[Scratch]  # by span


def make_worker(own: Seating, opponent: Seating, shapes: Sequence[Shape], pools: bool) -> Worker:
    sums = max((len(shape.summed) for shape in shapes), default=0)
    sequences = max((int(shape.empty.max()) for shape in shapes), default=0)
    exits = max((len(shape.exits) for shape in shapes), default=0)
    shared, spans = len(own.buckets.shared), len(own.spans)
    workspace = Workspace(
        visits=lanes.zeros(opponent.num_slots),
        payoffs=lanes.zeros(opponent.num_slots, 2 * sums),
        plans=lanes.zeros(shared, sums),
        pools=lanes.zeros(spans * shared if pools else 0, sums),
    )
    first_steps = opponent.deposits.group_steps[opponent.hands.board_groups]
    accounts = int(np.diff(opponent.deposits.steps.starts[first_steps]).max())
    scratch = [
        Scratch(
            span,
            accounts=lanes.zeros(accounts),
            passed=lanes.zeros(own.batch.num_parts, sums),
            level=lanes.zeros(own.batch.num_parts, sums),
            local=lanes.zeros(sequences + 1),
            exits=lanes.floats(lanes.zeros(1, exits)),
            reached=np.zeros(opponent.longest_board + 1, np.uint32),
        )
        for span in range(spans)
    ]
    return Worker(workspace, scratch)
