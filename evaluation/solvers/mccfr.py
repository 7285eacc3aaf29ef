"""Monte Carlo CFR, compiled: chance sampling and external sampling. Memory follows the buckets."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.errors import InputError
from ordered_signals.evaluation.engine import Play
from ordered_signals.evaluation.solvers.base import Job, Solver
from ordered_signals.evaluation.strategy import normalised
from ordered_signals.flat_tree import TreeArrays
from ordered_signals.runtime.compiled import Array, inner, lean_kernel
from ordered_signals.runtime.distinct import mix
from ordered_signals.runtime.memory import require_memory
from ordered_signals.storage.store import Arrays

BATCH = 1 << 14
_NODES_PER_STRIDE = 10**7


def bucket_deals(abstractions: Sequence[Abstraction], keys: Sequence[Array]) -> Array:
    """Return `[deals, players, phases]`. Looking up in batches keeps tables out of the kernels."""
    buckets = [
        [t.lookup(own) for t in abstraction.tables]
        for abstraction, own in zip(abstractions, keys, strict=True)
    ]
    return np.ascontiguousarray(np.array(buckets, np.int64).transpose(2, 0, 1))


class BucketSolver(Solver):
    """Holds a regret and an average for every bucket and action, and deals the hands.

    Every random number follows from the seed and the iteration, so a resumed solve is the same.
    """

    stride = BATCH
    inertia = 30_000.0

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.tree = job.game.flat_tree
        self.counts = np.array([abstraction.num_buckets for abstraction in job.abstractions])
        sizes = (self.counts * self.tree.columns).ravel()
        self.offsets = (np.cumsum(sizes) - sizes).reshape(self.counts.shape)
        self.table = np.zeros((sizes.sum(), 2))  # regret beside average, for one cache miss
        self._batch: tuple[int, Array, Array] | None = None

    @classmethod
    def require_room(cls, jobs: Sequence[Job], within: Abstraction | None) -> None:
        counts = np.array(
            [[abstraction.num_buckets for abstraction in job.abstractions] for job in jobs], float
        )
        cells = (counts * jobs[0].game.flat_tree.columns).sum()
        require_memory(20 * cells, "MCCFR", "Use fewer buckets or fewer bet sizes.")

    def start_from(self, player: int, regrets: Sequence[Array]) -> None:
        for start, rows in zip(self.offsets[player], regrets, strict=True):
            self.table[start : start + rows.size, 0] = self.inertia * rows.ravel()

    def deals(self, number: int) -> tuple[Array, Array]:
        """Return where each deal's rows start `[deals, players, phases]`, and its strengths."""
        if self._batch is None or self._batch[0] != number:
            rng = np.random.default_rng([self.job.seed, number])
            keys, strengths = self.job.game.space.deal(BATCH, rng)
            rows = self.offsets + bucket_deals(self.job.abstractions, keys) * self.tree.columns
            self._batch = (number, rows, strengths)
        return self._batch[1:]

    def _export(self, player: int) -> Play:
        shapes = zip(
            self.offsets[player], self.counts[player], self.tree.columns[player], strict=True
        )
        weights = [self.table[start : start + n * w, 1].reshape(n, w) for start, n, w in shapes]
        return Play(self.job.abstractions[player], normalised(self.job.game, player, weights))

    def state(self) -> Arrays:
        return {"table": self.table}


class SampledSolver(BucketSolver):
    """An iteration deals once and updates both players. This one samples the opponent too."""

    is_external = True

    def __init__(self, job: Job) -> None:
        if job.game.num_players() != 2:
            raise InputError(f"{job.algorithm.name} takes two players. Use es-mccfr.")
        super().__init__(job)
        if not self.is_external:  # it visits every node, and Ctrl-C waits for a stride
            self.stride = min(BATCH, 1 + _NODES_PER_STRIDE // self.tree.size)

    def _iterate(self, iterations: range) -> None:
        t, external = iterations.start, self.is_external
        size = self.tree.size + 1
        first, second = (_Visits(*np.empty((2, size), int), *np.empty((3, size))) for _ in range(2))
        visits = (first, second)
        while t < iterations.stop:
            number, skip = divmod(t - 1, BATCH)
            chosen = slice(skip, skip + iterations.stop - t)
            rows, strengths = (each[chosen] for each in self.deals(number))
            edges = np.sign(strengths[:, 0] - strengths[:, 1])
            _train(self.tree.arrays, self.table, rows, edges, t, self.job.seed, external, visits)
            t += len(rows)


class ChanceSampler(SampledSolver):
    is_external = False


class _Visits(NamedTuple):
    """The nodes of one traversal, parents first."""

    node: Array
    first: Array  # where the node's children are in this list
    chance: Array  # of the action that led here
    reach: Array  # the opponent's, if it is not sampled
    value: Array


@inner
def uniform(stream: Any, step: int) -> float:
    return (
        float(mix(stream + np.uint64(step) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(11))
        / 2**53
    )


@inner
def _expand(
    tree: TreeArrays,
    table: Array,
    rows: Array,
    own: int,
    stream: Any,
    external: bool,
    v: _Visits,
) -> int:
    """List the nodes to visit, adding the opponent's choices to its average. Return how many."""
    v.node[0], v.reach[0], count, at = 0, 1.0, 1, 0
    while at < count:
        node, v.first[at] = v.node[at], count
        player, actions = tree.player[node], tree.num_children[node]
        if actions:
            start, total = rows[player, tree.phase[node]] + tree.column[node], 0.0
            for a in range(actions):
                total += max(table[start + a, 0], 0.0)
            left, chosen = uniform(stream, at), False
            for a in range(actions):
                chance = max(table[start + a, 0], 0.0) / total if total > 0 else 1 / actions
                reach, visit = v.reach[at], True
                if player != own:
                    table[start + a, 1] += reach * chance
                    left -= chance
                    if external:
                        visit, chance = not chosen and (left < 0 or a == actions - 1), 1.0
                        chosen |= visit
                    else:
                        visit, reach = chance > 0, reach * chance
                if visit:
                    v.node[count] = tree.first_child[node] + a
                    v.chance[count], v.reach[count] = chance, reach
                    count += 1
        at += 1
    v.first[count] = count
    return count


@inner
def _update(
    tree: TreeArrays, table: Array, rows: Array, own: int, edge: float, count: int, v: _Visits
) -> None:
    for at in range(count - 1, -1, -1):
        node = v.node[at]
        value = (tree.fold[node] + tree.showdown[node] * edge) * (1 - 2 * own)
        for child in range(v.first[at], v.first[at + 1]):
            value += v.chance[child] * v.value[child]
        v.value[at] = value
        if tree.player[node] == own:
            start = rows[own, tree.phase[node]] + tree.column[node] - v.first[at]
            for child in range(v.first[at], v.first[at + 1]):
                table[start + child, 0] += v.reach[at] * (v.value[child] - value)


@lean_kernel
def _train(
    tree: TreeArrays,
    table: Array,
    rows: Array,
    edges: Array,
    first: int,
    seed: int,
    external: bool,
    visits: tuple[_Visits, _Visits],
) -> None:
    """Both players traverse before either updates, or the second would meet a strategy that has
    just learnt from this very deal."""
    for deal in range(len(edges)):
        stream = mix(mix(np.uint64(seed + 1)) + np.uint64(first + deal))
        counts = (
            _expand(tree, table, rows[deal], 0, stream, external, visits[0]),
            _expand(tree, table, rows[deal], 1, mix(stream), external, visits[1]),
        )
        for own in range(2):
            _update(tree, table, rows[deal], own, edges[deal], counts[own], visits[own])
