"""`learned` for games in which a seat can have every hand. docs/learned.md explains each choice."""

import math
import time
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.clustering.points import kmeans
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.tables.exact import lossless_table
from ordered_signals.abstractions.tables.kinds import ListedTable, Table
from ordered_signals.evaluation.learning import advantages
from ordered_signals.evaluation.learning.components import axes_of, main_axes, sample_rows
from ordered_signals.evaluation.solvers.base import Job
from ordered_signals.evaluation.solvers.cfr import VectorSolver
from ordered_signals.evaluation.vector.resident import Traversal
from ordered_signals.evaluation.vector.tables import Tables
from ordered_signals.evaluation.vector.traversal import Task
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array, thread_map
from ordered_signals.runtime.progress import reporter
from ordered_signals.space import View
from ordered_signals.storage import journal

_COMPONENTS = 128
_FINAL, _ROUGH = (_COMPONENTS, 3), (32, 1)  # components and restarts of a clustering
_LATER_SHARE = 0.5  # of the iterations, for a solve that goes on from the round before
_ROWS_PER_PIECE = 1024

_Regrets = dict[int, list[Array]]  # of each seat when it was last free


class _Evidence(NamedTuple):
    """What one solve says about one phase's lossless classes."""

    points: Array
    chances: Array
    stakes: Array  # how much rides on the class's decisions, with mean 1


def learn_directly(
    build: Build, tables: Sequence[Table], counts: dict[int, int], rounds: int, iterations: int
) -> list[Table]:
    """Improve the phases of `tables` that have `counts`."""
    game, space, tables = build.game, build.space, list(tables)
    classes = [lossless_table(space, phase) for phase in range(space.num_phases)]
    lossless = Abstraction(game, classes, "lossless")
    saved = journal.recall("rounds")
    evidence, regrets = _unpacked(saved, space.num_phases) if saved else ([], {})
    del saved
    for number in range(max(len(evidence) // 2, 1), rounds + 1):
        if len(evidence) < 2 * number:
            start, current = time.monotonic(), Abstraction(game, tables, "learned")
            for free in range(2):
                seats = [current, lossless] if free else [lossless, current]
                solver = VectorSolver(Job(game, seats, (0, 1), "dcfr"))
                _train(solver, free, regrets, number, iterations)
                evidence.append(_measure(solver, free, lossless, build.seed(0)))
                del solver
            if number == rounds:
                regrets.clear()
            journal.keep("rounds", _packed(evidence, regrets), time.monotonic() - start)
        # An earlier round's buckets only make the next round's opponent.
        components, restarts = _FINAL if number == rounds else _ROUGH
        for phase, count in counts.items():
            found = [each[phase] for each in evidence]
            labels = _cluster(found, count, components, restarts, build.seed(phase))
            per_id = labels[classes[phase].listed(View.ORDERED)]
            tables[phase] = ListedTable(space, phase, per_id, View.ORDERED)
    return tables


def _train(
    solver: VectorSolver, free: int, regrets: _Regrets, number: int, iterations: int
) -> None:
    """Go on from the free seat's regrets of the round before, and leave this round's there."""
    own = [lanes.floats(table) for _, _, table in solver.regrets[free]]
    for table, earlier in zip(own, regrets.pop(free, ()), strict=False):
        table[:] = earlier
    later = math.ceil(iterations * _LATER_SHARE)
    last = iterations + (number - 1) * later
    span = range(1 if number == 1 else last - later + 1, last + 1)
    with reporter().task(f"Learning, round {number}, seat {free}", len(span)) as advance:
        for t in span:
            solver.iterate(range(t, t + 1))
            advance(1)
    regrets[free] = own


def _packed(evidence: list[list[_Evidence]], regrets: _Regrets) -> journal.Piece:
    sizes = np.array([len(evidence), len(regrets.get(0, ())), len(regrets.get(1, ()))])
    facts = [array for solve in evidence for phase in solve for array in phase]
    return sizes, *facts, *regrets.get(0, ()), *regrets.get(1, ())


def _unpacked(piece: journal.Piece, phases: int) -> tuple[list[list[_Evidence]], _Regrets]:
    (solves, *tables), arrays = piece[0].tolist(), iter(piece[1:])
    evidence = [[_Evidence(*islice(arrays, 3)) for _ in range(phases)] for _ in range(solves)]
    return evidence, {seat: list(islice(arrays, count)) for seat, count in enumerate(tables)}


def _measure(solver: VectorSolver, free: int, lossless: Abstraction, seed: int) -> list[_Evidence]:
    """Measure how much the unabstracted seat gains from each action."""
    seat, plans = solver.seats[free], solver.averages[free]
    gains = seat.zeros()
    Traversal(Task(solver.averages[1 - free], plans, gains), seat, solver.seats[1 - free]).run()
    evidence = []
    for phase, seating in enumerate(seat.seatings):
        chances = np.bincount(seating.buckets.table_rows, seating.hands.chance)
        found = _Evidence(np.zeros((len(chances), 1), np.float32), chances, 0 * chances)
        if any(len(block.decisions[free]) for block in plans.blocks[phase]):
            found = _evidence(gains, plans, solver.total_weight, phase, chances, seed)
        evidence.append(_by_class(found, seat.names[phase], lossless.num_buckets[phase]))
    return evidence


def _evidence(
    gains: Tables, plans: Tables, plan_weight: float, phase: int, chances: Array, seed: int
) -> _Evidence:
    """Go through the rows in pieces, since all their points would be as large as the tables."""
    pieces = [slice(n, n + _ROWS_PER_PIECE) for n in range(0, len(chances), _ROWS_PER_PIECE)]
    scales = (1 / chances).astype(np.float32)[:, None]

    def size(rows: slice) -> Array:
        sizes: Array = np.abs(advantages.steps(gains, phase, rows)).sum(axis=0)
        return sizes

    def weigh(rows: slice) -> tuple[Array, Array]:
        reaches = advantages.reaches(plans, phase, rows)
        return reaches @ sizes, reaches.sum(axis=0)

    def roots(rows: advantages.Rows) -> Array:
        return advantages.signed_roots(advantages.steps(gains, phase, rows) * scales[rows])

    sizes = np.sum(thread_map(size, pieces), axis=0)
    at_stake, reaches = zip(*thread_map(weigh, pieces), strict=True)
    stakes = np.concatenate(at_stake) / chances
    stakes /= max(float(chances @ stakes), 1e-300)
    weights = advantages.column_weights(np.sum(reaches, axis=0) / plan_weight)
    if len(weights) <= _COMPONENTS:
        return _Evidence(np.vstack(thread_map(roots, pieces)) * weights, chances, stakes)
    rng = np.random.default_rng(seed)
    sample = roots(sample_rows(chances * (stakes + 0.1), rng)) * weights
    axes = weights[:, None] * axes_of(sample, _COMPONENTS, rng)
    return _Evidence(np.vstack(thread_map(lambda r: roots(r) @ axes, pieces)), chances, stakes)


def _by_class(evidence: _Evidence, names: Array, count: int) -> _Evidence:
    """Classes that this seat never holds get zeros."""
    spread = _Evidence(*(np.zeros((count, *each.shape[1:]), each.dtype) for each in evidence))
    for whole, part in zip(spread, evidence, strict=True):
        whole[names] = part
    return spread


def _cluster(
    evidence: Sequence[_Evidence], count: int, components: int, restarts: int, seed: int
) -> Array:
    weights = np.mean([each.chances * (each.stakes + 0.1) for each in evidence], axis=0)
    if count >= len(weights):
        return np.arange(len(weights))
    points = np.hstack([each.points for each in evidence])
    if points.shape[1] > components:
        points = points @ main_axes(points, weights, components, seed)
    return kmeans(points, weights, count, "l2", seed, restarts)
