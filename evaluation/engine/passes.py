"""The one pass that solves, grades, samples and learns.

It carries the opponent's reach down from a root, and the traverser's values back up.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ordered_signals.errors import finite
from ordered_signals.evaluation.engine.blocks import Blocks
from ordered_signals.evaluation.engine.dealing.deals import Deals
from ordered_signals.evaluation.engine.dealing.hands import Batch
from ordered_signals.evaluation.engine.seats import Role, Seat
from ordered_signals.evaluation.engine.stage import Exits, Stage
from ordered_signals.runtime.compiled import Array
from ordered_signals.simd import lanes

EVERY_HAND = np.ones((2, 1))  # the ranges before the deal, whose hands share one parent

Reader = Callable[[Batch], Array | None]  # picks the rows whose values are to be read


class Contest(NamedTuple):
    """The values of `own`, the *traverser*, against `opponent`."""

    own: Seat
    opponent: Seat


class Pass:
    """It stands on one batch of each phase so far. A batch that comes again keeps its stage."""

    def __init__(
        self,
        contest: Contest,
        blocks: Blocks,
        ranges: Array = EVERY_HAND,
        reader: Reader | None = None,
    ) -> None:
        self.contest, self.blocks, self.reader = contest, blocks, reader
        self._own, opposing = (ranges[seat.player] for seat in contest)
        audits = Role.AUDITS in contest.own.roles
        self.entry = Exits.zeros(1, len(opposing), len(self._own), audits)
        lanes.floats(self.entry.reach)[0, :, 0] = opposing
        if audits:
            lanes.floats(self.entry.own_reach)[0, :, 0] = self._own
        self.root_values = self.entry.values[0, :, 0]  # of each hand of the root
        self.stages: dict[int, Stage] = {}  # by phase
        self._path: list[Stage] = []

    @property
    def exits(self) -> Exits:
        """Where the next batch takes its reach, and leaves its values."""
        return self._path[-1].exits if self._path else self.entry

    @property
    def value(self) -> float:
        return finite(float(self._own @ self.root_values))

    def down(self, batch: Batch, blocks: Sequence[int] | None = None) -> Stage:
        """Given `blocks`, the phase's others are left out."""
        stage = self.stages.get(batch.phase)
        if stage is None or stage.batch is not batch:
            stage = self.stages[batch.phase] = None  # type: ignore[assignment]  # free it first
            read = None if self.reader is None else self.reader(batch)
            stage = Stage(*self.contest, self.blocks, batch, self.exits, read)
            self.stages[batch.phase] = stage
        self._path.append(stage)
        stage.descend(blocks)
        return stage

    def up(self) -> None:
        self._path.pop().ascend()

    def run(self, deals: Deals) -> float:
        """Go through the deals once, and return the traverser's value."""
        self.entry.values.fill(0)
        walk([self], deals)
        return self.value

    def fork(self) -> "Pass":
        """Return a pass that starts where this one stands, with values of its own."""
        fork = Pass(self.contest, self.blocks, reader=self.reader)
        fork.entry = self.exits._replace(values=np.zeros_like(self.exits.values))
        return fork

    def value_given(self, below: Array) -> float:
        """Return the value, if that is what comes up to where the pass stands. It stays there."""
        self.exits.values[:] = below
        for stage in self._path[::-1]:
            stage.entry.values.fill(0)
            stage.ascend()
        return self.value


def walk(
    passes: Sequence[Pass], deals: Deals, leave: Callable[[Stage], None] | None = None
) -> None:
    """Take the passes through the deals together, depth first, from where they stand.

    `leave` is shown each stage once its values are known.
    """
    for batch, later in deals:
        going = [each for each in passes if each.blocks[batch.phase]]
        for each in going:
            each.down(batch)
        if later:
            walk(going, later, leave)
        for each in going:
            each.up()
            if leave is not None:
                leave(each.stages[batch.phase])
