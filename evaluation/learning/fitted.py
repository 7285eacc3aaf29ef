"""`learned` for games too large to give a seat every hand. docs/learned.md explains each choice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.clustering import lloyd
from ordered_signals.abstractions.clustering.points import kmeans
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.tables.kinds import ListedTable, PairTable, Table
from ordered_signals.cards.card_space import with_boards
from ordered_signals.evaluation.engine import Play
from ordered_signals.evaluation.evaluate import solve
from ordered_signals.evaluation.learning.board_features import BoardFeatures
from ordered_signals.evaluation.learning.components import main_axes, spreads
from ordered_signals.evaluation.learning.fine_classes import FineClasses, fine_classes
from ordered_signals.evaluation.learning.network import Network
from ordered_signals.evaluation.learning.sampled_advantages import (
    Advantages,
    Sampler,
    sampling_bytes,
)
from ordered_signals.evaluation.solvers.public_sampling import training_bytes
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import compact
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.progress import reporter
from ordered_signals.runtime.threads import num_threads
from ordered_signals.storage.journal import Piece, replayed

FIRST_PHASE = 2  # the first whose board has an order; before it, `distribution` does as well
REMEDY = "Use distribution."  # for too little memory

_CLASSES_PER_BUCKET, _MAX_CLASSES = 16, 1 << 15
_CONTEXTS = 1024
_HANDS_PER_BUCKET = 150  # times `iterations`, in each solve
_COMPONENTS = 32
_WHITENING = 0.55
_FIT_HANDS_PER_BUCKET = 300
_PAIRS_PER_PIECE = 1 << 14
_BYTES_PER_HAND, _BYTES_PER_THREAD = 40, 6e8
_KEPT_BYTES = 5e8  # the evidence, the compiler and its code, and the threads' own heaps


def require_room_to_fit(game: OrderedGame, counts: Sequence[int]) -> None:
    job = f"Learning buckets for {game.space.numbering(game.space.last).size:,} hands"
    require_memory(fitting_bytes(game, counts), job, REMEDY)


def fitting_bytes(game: OrderedGame, counts: Sequence[int]) -> float:
    """Estimate the most that any stage needs, beside what the stages keep."""
    hands = game.space.numbering(game.space.last).size
    stages = (_BYTES_PER_THREAD * num_threads(), training_bytes(game, counts), sampling_bytes(game))
    return _BYTES_PER_HAND * hands + _KEPT_BYTES + max(stages)


def hands_per_round(counts: dict[int, int], iterations: int) -> int:
    return iterations * _HANDS_PER_BUCKET * max(counts.values(), default=0)


def fit(
    build: Build, tables: Sequence[Table], counts: dict[int, int], rounds: int, iterations: int
) -> list[Table]:
    """Improve the phases of `tables` that have `counts`."""
    space, seed, tables = with_boards(build.space), build.seed(0), list(tables)
    size = min(_CLASSES_PER_BUCKET * max(counts.values()), _MAX_CLASSES)
    sizes = dict.fromkeys(range(min(counts) - 1, space.num_phases), size)
    fine = fine_classes(BoardFeatures(space, build.graph), sizes, seed)
    pairs = {phase: _Pairs(fine[phase], fine[phase - 1], seed) for phase in counts}
    evidence: dict[int, list[Advantages]] = {phase: [] for phase in counts}
    hands = hands_per_round(counts, iterations)
    for number in range(rounds):
        current = Abstraction(build.game, tables, "learned")
        mode = "symmetric" if number % 2 else "asymmetric"  # their faults differ
        play = _Round(f"round {number + 1} of {rounds}", current, mode, hands, seed)
        for phase in counts:
            measured = replayed(f"advantages{number}-{phase}", partial(play.measure, phase))
            evidence[phase].append(Advantages(*measured))
        del play
        for phase, count in counts.items():
            cluster = partial(pairs[phase].cluster, evidence[phase], count, build.seed(phase))
            tables[phase] = pairs[phase].table(*replayed(f"buckets{number}-{phase}", cluster))
    return tables


@dataclass
class _Round:
    """Trains the current buckets, once a phase's advantages turn out to be missing."""

    name: str
    current: Abstraction
    mode: str
    hands: int
    seed: int

    def measure(self, phase: int) -> Piece:
        return self._sampler.measure(phase)

    @cached_property
    def _sampler(self) -> Sampler:
        reporter().note(f"Learning, {self.name}.")
        tables, phases = list(replayed(self.name, self._train)), len(self.current.tables)
        plays = [Play(self.current, own) for own in (tables[:phases], tables[phases:])]
        return Sampler(Strategy(self.current.game, plays), self.seed)

    def _train(self) -> Piece:
        options: dict[str, Any] = {"algorithm": "pcs", "iterations": self.hands, "seed": self.seed}
        strategy = solve(self.current.game, self.current, self.mode, checkpoint=True, **options)
        return tuple(table for play in strategy.plays for table in play.tables)


class _Pairs:
    """A hand's fine class, beside a coarser *context* from the phase before.

    Neither knows the order of its board, and together they tell which cards came last.
    """

    def __init__(self, own: FineClasses, before: FineClasses, seed: int) -> None:
        space, phase = before.table.space, before.table.phase
        sizes = np.bincount(before.table.labels, minlength=len(before.centres)) + 1e-9
        labels = kmeans(before.centres, sizes, _CONTEXTS, "l2", seed)
        contexts = ListedTable(space, phase, compact(labels, _CONTEXTS)[before.table.labels])
        centres = lloyd.means(before.centres, sizes, labels).astype(np.float32)
        self._own, self._context = own, FineClasses(contexts, centres)
        self._shape = (own.table.count, contexts.count)

    def _of(self, keys: Array) -> Array:
        classes = (self._own.table.lookup(keys), self._context.table.lookup(keys))
        return np.asarray(np.ravel_multi_index(classes, self._shape))

    def _features(self, pairs: Array) -> Array:
        own, context = np.unravel_index(pairs, self._shape)
        return np.hstack([self._own.centres[own], self._context.centres[context]])

    def cluster(self, evidence: Sequence[Advantages], count: int, seed: int) -> Piece:
        keys, chances, _ = evidence[0]
        points = np.hstack([each.points for each in evidence])
        points = points @ main_axes(points, chances, _COMPONENTS, seed)
        # Strength is most of the variance, and buckets that follow it alone are no better.
        points /= (spreads(points, chances) + 1e-6) ** _WHITENING
        network = Network(self._features(self._of(keys)), points, chances, seed)
        space, rng = self._own.table.space, np.random.default_rng(seed)
        dealt = space.deal(min(_FIT_HANDS_PER_BUCKET * count, 10**6), rng)[0][0]
        pairs, times = np.unique(self._of(dealt), return_counts=True)
        predicted = network(self._features(pairs))
        centres, _ = lloyd.fit(
            np.random.SeedSequence(seed), predicted, times / len(dealt), count, False
        )
        starts = range(0, self._shape[0] * self._shape[1], _PAIRS_PER_PIECE)
        pieces = distribute("Assigning", self._assign, starts, network, centres)
        return (np.concatenate(list(pieces)),)

    def table(self, labels: Array) -> Table:
        return PairTable(self._own.table, self._context.table, labels.reshape(self._shape))

    def _assign(self, start: int, network: Network, centres: lloyd.Centres) -> Array:
        pairs = np.arange(start, min(start + _PAIRS_PER_PIECE, self._shape[0] * self._shape[1]))
        return compact(centres.nearest(network(self._features(pairs)))[0], centres.order.size)
