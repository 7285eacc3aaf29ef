"""The memory that one thread needs to take the blocks of a batch in turn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ordered_signals.evaluation.engine.dealing.hands import Batch
from ordered_signals.evaluation.engine.kernels.arguments import Scratch, Workspace
from ordered_signals.evaluation.engine.kernels.shapes import Form
from ordered_signals.evaluation.engine.placement import Placement
from ordered_signals.runtime import lanes


class Worker(NamedTuple):
    workspace: Workspace
    scratch: list[Scratch]  # by span


def make_worker(
    batch: Batch, opponent: Placement, forms: Sequence[Form], plans: int, pools: int, spans: int
) -> Worker:
    sums = max(len(form.shape.summed) for form in forms)
    sequences = max(max(form.shape.empty.tolist()) for form in forms)
    exits = max(len(form.shape.exits) for form in forms)
    workspace = Workspace(
        visits=lanes.zeros(len(opponent.buckets.shared)),
        payoffs=lanes.zeros(opponent.num_slots, 2 * sums),
        plans=lanes.zeros(plans, sums),
        pools=lanes.zeros(spans * pools, sums),
    )
    first_steps = opponent.deposits.group_steps[batch.hands[0].board_groups]
    accounts = int(np.diff(opponent.deposits.steps.starts[first_steps]).max())
    scratch = [
        Scratch(
            accounts=lanes.zeros(accounts),
            passed=lanes.zeros(batch.num_parts, sums),
            level=lanes.zeros(batch.num_parts, sums),
            local=lanes.zeros(sequences + 1),
            exits=lanes.floats(lanes.zeros(1, exits)),
        )
        for _ in range(spans)
    ]
    return Worker(workspace, scratch)
