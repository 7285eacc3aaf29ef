"""Solving subgames without buckets, for one player (Burch, Johanson and Bowling 2014).

The opponent may, hand by hand, take a fixed value in place of entering a subgame. So the player
cannot gain against the hands that it expects by giving more to the others.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.evaluation.engine.blocks import Blocks
from ordered_signals.evaluation.engine.dealing.deals import chained
from ordered_signals.evaluation.engine.dealing.hands import Batch
from ordered_signals.evaluation.engine.kernels.rules import dcfr
from ordered_signals.evaluation.engine.passes import Contest
from ordered_signals.evaluation.engine.placement import in_order
from ordered_signals.evaluation.engine.root import PassAt
from ordered_signals.evaluation.engine.seats import Learner, Role, Schedule, Seat
from ordered_signals.runtime.compiled import Array, kernel
from ordered_signals.runtime.threads import stop_if_abandoned

_RULE = dcfr()
_TINY = np.float32(1e-30)


class Entrance(NamedTuple):
    """How the players come to the subgames. The arrays are `[subgames, that player's rows]`."""

    own: Array  # the player's reach
    forced: Array  # the opponent's, with which it must enter
    free: float  # the reach with which any of its hands may choose to
    instead: Array  # what it gets if it does not


class SubgameSolver:
    """`blocks` were cut below `nodes`. `batches` has one per phase, the first detached."""

    def __init__(
        self,
        blocks: Blocks,
        nodes: Sequence[int],
        batches: Sequence[Batch],
        player: int,
        wanted: Sequence[int],
    ) -> None:
        self._batches, self._schedule, self._learners = batches, Schedule(_RULE), []
        for each in range(2):
            counts = [0] * batches[0].phase + [len(batch.keys[each]) for batch in batches]
            lookups = [in_order] * len(blocks)
            self._learners.append(
                Learner(each, blocks, lookups, counts, self._schedule, each in wanted)
            )
        own, other = (Seat(p, (Role.LEARNS,), self._learners[p]) for p in (player, 1 - player))
        self._own = PassAt(Contest(own, other), blocks, nodes, batches[0])
        self._opposing = PassAt(Contest(other, own), blocks, nodes, batches[0])

    def solve(self, entrance: Entrance, iterations: int) -> Array:
        """Return the reach with which the opponent has entered, on average."""
        own, opposing, later = self._own, self._opposing, chained(self._batches[1:])
        opposing.reach[:] = opposing.in_lanes(entrance.own)
        instead, forced = (own.in_lanes(x).ravel() for x in (entrance.instead, entrance.forced))
        free, reach = np.float32(entrance.free), own.reach.reshape(-1)
        regrets, entered = np.zeros((2, own.reach.size), np.float32), np.zeros_like(own.reach)
        weights = np.array([self._schedule.rule.weight(t) for t in range(1, iterations + 1)], float)
        for t, share in enumerate((weights / weights.sum()).astype(np.float32), 1):
            stop_if_abandoned()
            self._schedule.begin(t)
            values = opposing.go(later).ravel()
            _enter(values, instead, forced, free, share, regrets, reach, entered.reshape(-1))
            own.go(later)
        return own.by_node(entered)

    def strategy(self, player: int, widths: Sequence[int]) -> list[Array]:
        """Return each phase's `[rows, columns]`. Only the subgames' columns are filled in."""
        average = self._learners[player].average
        counts = [len(arrays[0]) if arrays else 0 for arrays in average.arrays]
        tables = [np.ones(shape, np.float32) for shape in zip(counts, widths, strict=True)]
        average.write_strategy([np.arange(count) for count in counts], tables)
        return tables


@kernel
def _enter(
    values: Array,
    instead: Array,
    forced: Array,
    free: Any,
    weight: Any,
    regrets: Array,
    reach: Array,
    entered: Array,
) -> None:
    """The opponent chooses by regret matching, with negative regrets dropped."""
    one, zero = np.float32(1), np.float32(0)
    staying, leaving = regrets[0], regrets[1]
    for n in range(len(values)):
        gain = np.float32(values[n]) - instead[n]
        share = (staying[n] + _TINY) / (staying[n] + leaving[n] + _TINY)
        staying[n] = max(staying[n] + (one - share) * gain, zero)
        leaving[n] = max(leaving[n] - share * gain, zero)
        reach[n] = forced[n] + free * (staying[n] + _TINY) / (staying[n] + leaving[n] + _TINY)
        entered[n] += weight * reach[n]
