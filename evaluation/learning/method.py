"""`learned`: cluster hands by how they should be played. docs/learned.md explains each choice."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.clustering.points import kmeans
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.spec import method
from ordered_signals.abstractions.tables.exact import lossless_table
from ordered_signals.abstractions.tables.kinds import ListedTable, Table
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.errors import HeadsUpOnlyError, require_range
from ordered_signals.evaluation.learning.components import main_axes
from ordered_signals.evaluation.learning.fitted import FIRST_PHASE, fit
from ordered_signals.evaluation.runs.choice import is_slow
from ordered_signals.evaluation.solvers.base import Job
from ordered_signals.evaluation.solvers.cfr import VectorSolver
from ordered_signals.evaluation.vector.resident import Traversal, require_room
from ordered_signals.evaluation.vector.traversal import Task
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.progress import reporter
from ordered_signals.space import View

_REVISION = 2  # raise it when the engine starts to round otherwise, which gives other buckets
_COMPONENTS = 128


class _Evidence(NamedTuple):
    """What one solve says about one phase's lossless classes."""

    points: Array
    chances: Array
    stakes: Array  # how much rides on the class's decisions, with mean 1


@method("learned", "by action advantages in the game itself (ours)", cache="never")
def learned(
    build: Build, phase: int, count: int, *, rounds: int = 4, iterations: int = 50
) -> Table:
    from threadpoolctl import threadpool_limits

    require_range("rounds", rounds, 1, 20)
    require_range("iterations", iterations, 1)
    if build.game.num_players() > 2:
        raise HeadsUpOnlyError("learned needs two players, or hole cards and a board.")
    is_fitted = is_slow(build.game) and isinstance(build.space, CardSpace)
    if not is_fitted:
        require_room(build.game, View.ORDERED, [(0, None, 4)])
    # All phases are learnt at once, and for this betting, so they are cached together.
    name = "fitted" if is_fitted else "learned"
    key = f"{name} {_REVISION} {rounds, iterations} {build.game.fingerprint}"
    if key not in build.shared:
        with threadpool_limits(1, "blas"):  # for the same sums on any number of threads
            learn = partial(_learn, build, rounds, iterations, is_fitted)
            build.shared[key] = build.remember(key, learn, True)
    table: Table = build.shared[key][phase]
    return table


def _learn(build: Build, rounds: int, iterations: int, is_fitted: bool) -> list[Table]:
    game, phases = build.game, range(build.space.num_phases)
    counts = {p: step.argument for p, step in enumerate(build.steps) if step.name == "learned"}
    tables = [
        build.delegate(p, "distribution", counts[p]) if p in counts else build.table(p)
        for p in phases
    ]
    if is_fitted:
        first = min(FIRST_PHASE, build.space.last)
        late = {phase: count for phase, count in counts.items() if phase >= max(first, 1)}
        return fit(build, tables, late, rounds, iterations) if late else tables
    lossless = Abstraction(game, [lossless_table(build.space, p) for p in phases], "lossless")
    evidence: list[list[_Evidence]] = []
    for number in range(rounds):
        current, name = Abstraction(game, tables, "learned"), f"Learning, round {number + 1}"
        for free in range(2):
            seats = [current, lossless] if free else [lossless, current]
            solver = VectorSolver(Job(game, seats, (0, 1), "dcfr"))
            with reporter().task(f"{name}, seat {free}", iterations) as advance:
                for t in range(1, iterations + 1):
                    solver.iterate(range(t, t + 1))
                    advance(1)
            evidence.append(_advantages(solver, free, lossless, build.seed(0)))
            del solver
        for phase, count in counts.items():
            labels = _cluster([each[phase] for each in evidence], count, build.seed(phase))
            per_id = labels[lossless.tables[phase].listed(View.ORDERED)]
            tables[phase] = ListedTable(build.space, phase, per_id, View.ORDERED)
    return tables


def _advantages(
    solver: VectorSolver, free: int, lossless: Abstraction, seed: int
) -> list[_Evidence]:
    """Measure how much the unabstracted seat gains from each action over the one before it."""
    seat, own = solver.seats[free], solver.averages[free]
    gains = solver.regrets[free]  # the solve is over, so its memory is free for this
    for _, _, table in gains:
        lanes.floats(table)[:] = 0
    Traversal(Task(solver.averages[1 - free], own, gains), seat, solver.seats[1 - free]).run()
    evidence = []
    for phase, blocks in enumerate(own.blocks):
        seating = seat.seatings[phase]
        chances = np.bincount(seating.buckets.table_rows, seating.hands.chance)
        scale = (1 / chances).astype(np.float32)[:, None]
        columns, stakes = [np.zeros((len(chances), 1), np.float32)], np.zeros(len(chances))
        for block, gain, average in zip(
            blocks, gains.arrays[phase], own.arrays[phase], strict=True
        ):
            for _, first, end in block.decisions[free]:
                used = block.columns[free][first] >= 0
                steps = np.diff(lanes.floats(gain)[:, first:end, used], axis=1)
                reach = lanes.floats(average)[:, first:end, used].sum(axis=1) / solver.total_weight
                stakes += (reach * scale) @ np.abs(steps).sum(axis=(0, 1), dtype=np.float64)
                # A square root makes the sign count for more than the size.
                points = np.sign(steps) * np.sqrt(np.abs(steps) * scale[:, None])
                points *= np.sqrt(reach.sum(axis=0) + 1e-4)
                columns.append(points.reshape(len(chances), -1))
        stakes /= max(float(chances @ stakes), 1e-300)
        points = _principal(np.hstack(columns), chances * (stakes + 0.1), seed)
        found = _Evidence(points, chances, stakes)
        evidence.append(_by_class(found, seat.names[phase], lossless.num_buckets[phase]))
    return evidence


def _by_class(evidence: _Evidence, names: Array, count: int) -> _Evidence:
    """Classes that this seat never holds get zeros."""
    spread = _Evidence(*(np.zeros((count, *each.shape[1:]), each.dtype) for each in evidence))
    for whole, part in zip(spread, evidence, strict=True):
        whole[names] = part
    return spread


def _cluster(evidence: Sequence[_Evidence], count: int, seed: int) -> Array:
    weights = np.mean([each.chances * (each.stakes + 0.1) for each in evidence], axis=0)
    if count >= len(weights):
        return np.arange(len(weights))
    points = _principal(np.hstack([each.points for each in evidence]), weights, seed)
    return kmeans(points, weights, count, "l2", seed)


def _principal(points: Array, weights: Array, seed: int) -> Array:
    if points.shape[1] <= _COMPONENTS:
        return points
    projected: Array = points @ main_axes(points, weights, _COMPONENTS, seed)
    return projected
