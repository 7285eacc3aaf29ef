"""External-sampling MCCFR for three or more players, on every core.

As in Brown and Sandholm (2019), later iterations weigh more, and most traversals skip the actions
whose regret is hopeless. Threads read a table that stands still for a step of some deals,
and log their changes. The logs are then added in the order of the deals, so threads change nothing.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.evaluation.solvers.base import Job, batches_begun
from ordered_signals.evaluation.solvers.mccfr import BATCH, BucketSolver, uniform
from ordered_signals.flat_tree import Pots, TreeArrays, payoff
from ordered_signals.runtime.compiled import Array, inner, lean_kernel
from ordered_signals.runtime.distinct import mix
from ordered_signals.runtime.threads import num_threads, thread_map

_FIRST_STEP, _LARGEST_STEP = 32, 512  # deals
_HOPELESS = 500  # a regret this many of the largest stakes below zero, at the present weight
_PRUNED_SHARE = 0.95  # of the traversals; the others let a skipped action come back
_REGRET, _AVERAGE = range(2)


class _Step(NamedTuple):
    rows: Array  # [deals, players, phases] where each bucket's cells start
    strengths: Array  # [deals, players]
    first: int  # the number of the first deal, for its random numbers
    seed: int
    weight: float
    hopeless: float


class _Visits(NamedTuple):
    """The nodes of one traversal, parents first."""

    node: Array
    first: Array  # where the node's children are in this list
    chance: Array  # of the action that led here
    value: Array


class _Log(NamedTuple):
    cells: Array  # 2 * the table's row + its column
    changes: Array
    length: Array  # [1] of all entries, even those that found no room


class MultiwaySampler(BucketSolver):
    """An iteration deals once, and traverses once for each player."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        size = self.tree.size + 1
        self._visits = [
            _Visits(*np.empty((2, size), np.int64), *np.empty((2, size)))
            for _ in range(num_threads())
        ]
        self._logs = [_empty_log(_LARGEST_STEP) for _ in self._visits]

    def _iterate(self, iterations: range) -> None:
        for batch in range((iterations.start - 1) // BATCH, -(-(iterations.stop - 1) // BATCH)):
            first = batch * BATCH
            own = range(max(iterations.start - first, 1), min(iterations.stop - first, BATCH + 1))
            size = _step_size(batch)
            for number in batches_begun(own, size):
                self._step(batch, slice(number * size, (number + 1) * size))

    def _step(self, batch: int, deals: slice) -> None:
        rows, strengths = (each[deals] for each in self.deals(batch))
        weight = float(batch * BATCH + deals.stop)
        hopeless = -_HOPELESS * self.job.game.tree.max_stake * weight
        step = _Step(rows, strengths, batch * BATCH + deals.start, self.job.seed, weight, hopeless)
        threads = range(len(self._logs))
        thread_map(partial(self._traverse, step), threads)
        thread_map(self._add_logs, threads)

    def _traverse(self, step: _Step, thread: int) -> None:
        start, stop = (len(step.rows) * each // len(self._logs) for each in (thread, thread + 1))
        tree, visits = self.tree, self._visits[thread]
        while True:
            log = self._logs[thread]
            _traverse(start, stop, tree.arrays, tree.pots, self.table, step, visits, log)
            if log.length[0] <= len(log.cells):
                return
            self._logs[thread] = _empty_log(2 * int(log.length[0]))

    def _add_logs(self, thread: int) -> None:
        for log in self._logs:
            _add_log(log, self.table.reshape(-1), thread, len(self._logs))


def _step_size(batch: int) -> int:
    """Early on the strategy changes fast, so a step stays near a thousandth of the deals so far."""
    return min(_LARGEST_STEP, _FIRST_STEP << (batch // 4).bit_length())


def _empty_log(size: int) -> _Log:
    length = np.zeros(16, np.int64)[8:9]  # on a cache line of its own
    return _Log(np.empty(size, np.int64), np.empty(size), length)


@inner
def _write(log: _Log, row: int, column: int, change: float) -> None:
    place = log.length[0]
    if place < len(log.cells):
        log.cells[place], log.changes[place] = 2 * row + column, change
    log.length[0] = place + 1


@lean_kernel
def _add_log(log: _Log, cells: Array, thread: int, threads: int) -> None:
    """Each thread owns some runs of the table's cells."""
    for entry in range(log.length[0]):
        cell = log.cells[entry]
        if ((cell >> 9 & 255) * threads) >> 8 == thread:
            cells[cell] += log.changes[entry]


@inner
def _expand(
    tree: TreeArrays,
    pots: Pots,
    table: Array,
    step: _Step,
    deal: int,
    own: int,
    stream: Any,
    v: _Visits,
    log: _Log,
) -> int:
    """List the nodes to visit, and log the others' choices for their averages. Return how many."""
    prunes, last_phase = uniform(stream, 0) < _PRUNED_SHARE, step.rows.shape[2] - 1
    v.node[0], count, at = 0, 1, 0
    while at < count:
        node, v.first[at] = v.node[at], count
        at += 1
        player, actions = tree.player[node], tree.num_children[node]
        if not actions or (pots.folds_are_final and not pots.alive[node, own]):
            continue
        start, total = step.rows[deal, player, tree.phase[node]] + tree.column[node], 0.0
        for action in range(actions):
            total += max(table[start + action, _REGRET], 0.0)
        left, drawn = uniform(stream, at), 0
        for action in range(actions):
            regret, child = table[start + action, _REGRET], tree.first_child[node] + action
            chance = max(regret, 0.0) / total if total > 0 else 1 / actions
            if player == own:
                is_costly = tree.phase[node] < last_phase and tree.num_children[child] > 0
                if not (prunes and is_costly and chance == 0 and regret < step.hopeless):
                    v.node[count], v.chance[count] = child, chance
                    count += 1
            elif chance > 0:
                _write(log, start + action, _AVERAGE, step.weight * chance)
                drawn = child if left >= 0 else drawn
                left -= chance
        if player != own:
            v.node[count], v.chance[count] = drawn, 1.0
            count += 1
    v.first[count] = count
    return count


@inner
def _back_up(
    tree: TreeArrays,
    pots: Pots,
    step: _Step,
    deal: int,
    own: int,
    count: int,
    v: _Visits,
    log: _Log,
) -> None:
    for at in range(count - 1, -1, -1):
        node, children = v.node[at], range(v.first[at], v.first[at + 1])
        if not len(children):
            v.value[at] = payoff(pots, node, step.strengths[deal], own)
            continue
        value = 0.0
        for child in children:
            value += v.chance[child] * v.value[child]
        v.value[at] = value
        if tree.player[node] == own:
            start = step.rows[deal, own, tree.phase[node]] + tree.column[node]
            for child in children:
                action = v.node[child] - tree.first_child[node]
                _write(log, start + action, _REGRET, step.weight * (v.value[child] - value))


@lean_kernel
def _traverse(
    start: int,
    stop: int,
    tree: TreeArrays,
    pots: Pots,
    table: Array,
    step: _Step,
    visits: _Visits,
    log: _Log,
) -> None:
    log.length[0] = 0
    for deal in range(start, stop):
        stream = mix(np.uint64(step.seed + 1)) + np.uint64(step.first + deal)
        for own in range(step.rows.shape[1]):
            stream = mix(stream)
            count = _expand(tree, pots, table, step, deal, own, stream, visits, log)
            _back_up(tree, pots, step, deal, own, count, visits, log)
