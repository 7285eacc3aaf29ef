"""A re-solving player's rows for any hands, from the solutions of their boards."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction, finest_view
from ordered_signals.abstractions.tables.exact import exact_table
from ordered_signals.evaluation.engine import (
    BATCH_BYTES,
    Computed,
    board_numbers,
    count_rows,
    every_batch,
    numbered_boards,
)
from ordered_signals.evaluation.policies.lines import Sized
from ordered_signals.evaluation.policies.reading import Reader, Reading
from ordered_signals.evaluation.policies.subgames import Settings, Subgames
from ordered_signals.evaluation.policies.translation import TranslatedPlay
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.distinct import split_by
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.threads import pool_size

_BYTES_PER_COLUMN = 20  # of either player: regrets, an average, the prior, and two exports
_BYTES_KEPT = 4e6  # of solutions, for a policy that is asked state by state
_PASSES_TO_PREPARE, _PASSES_PER_ITERATION = 40, 3.5  # timed against plain ones, which learn nothing


class _Solved(NamedTuple):
    """By player and phase, on some boards."""

    boards: Array
    tables: dict[tuple[int, int], Array]
    classes: dict[tuple[int, int], Array]  # of each row


class BoardSolver:
    """Answers for `players` as the reader's player solves, and keeps its latest solutions."""

    def __init__(
        self,
        strategy: Strategy,
        settings: Settings,
        reader: Reader,
        tree: FlatTree,
        sized: Sized,
        players: Sequence[int],
    ) -> None:
        self.strategy, self.settings, self.tree = strategy, settings, tree
        self._game, self._players, self.first = self.strategy.game, players, settings.first_phase
        self.view = finest_view(play.abstraction for play in self.strategy.plays)
        space = self._game.space
        self.sight = [exact_table(space, phase, self.view) for phase in range(space.num_phases)]
        self.reading = Reading(reader, tree, stop=self.first)
        self.subgames = Subgames(self.strategy, self.reading, sized, self.settings)
        self._kept: OrderedDict[bytes, _Solved] = OrderedDict()
        self._lock = threading.Lock()

    def bytes_per_hand(self) -> float:
        """Of the first re-solved phase, with the hands that follow it."""
        counts = count_rows(self._game, self.view)
        phases = range(self.first, len(counts))
        columns = sum(self.subgames.num_columns(p) * counts[p] / counts[self.first] for p in phases)
        return _BYTES_PER_COLUMN * columns + 8.0 * int(self.tree.columns[:, -1].sum())

    def rows(self, player: int, phase: int, keys: Array) -> tuple[Array, Array]:
        boards = np.unique(board_numbers(self._game, self.view, self.first, keys))
        solved = self._recalled(boards) or self._solved(boards)
        classes, table = solved.classes[player, phase], solved.tables[player, phase]
        order, wanted = np.argsort(classes), self.sight[phase].lookup(keys)
        rows = order[np.searchsorted(classes, wanted, sorter=order)]
        assert np.array_equal(classes[rows], wanted), "every hand of these boards was dealt"
        if len(keys) < len(table) // 2:
            return table[rows], np.arange(len(keys))
        return table, rows

    def _recalled(self, boards: Array) -> _Solved | None:
        with self._lock:
            if boards.tobytes() in self._kept:
                return self._kept[boards.tobytes()]
            wider = (each for each in self._kept.values() if len(each.boards) > len(boards))
            return next((each for each in wider if np.isin(boards, each.boards).all()), None)

    def _solved(self, numbers: Array) -> _Solved:
        boards = numbered_boards(self._game, self.view, self.first, numbers)
        if (needed := len(boards) * boards.max_rows * self.bytes_per_hand()) > BATCH_BYTES:
            require_memory(needed, "Re-solving", "Use a later first_phase, or fewer bet sizes.")
        batches = {batch.phase: batch for batch in every_batch(boards, self._game.space.last)}
        tables = self.subgames.solved(batches, self._players)
        classes = {(p, n): self.sight[n].lookup(batches[n].keys[p]) for p, n in tables}
        solved, size = _Solved(numbers, tables, classes), sum(t.nbytes for t in tables.values())
        with self._lock:
            self._kept[numbers.tobytes()] = solved
            while len(self._kept) > max(_BYTES_KEPT / max(size, 1000), self._in_use()):
                self._kept.popitem(last=False)
        return solved

    def _in_use(self) -> int:
        """Each thread comes back for the later phase of its boards."""
        return 1 if self.first == self._game.space.last else 1 + pool_size()


class ResolvedPlay(Computed):
    def __init__(self, solver: BoardSolver, player: int) -> None:
        self._solver, self._player, self._first = solver, player, solver.first
        self._early = TranslatedPlay(solver.strategy, solver.reading, player)
        own = self._early.abstraction
        tables = [*own.tables[: self._first], *solver.sight[self._first :]]
        self.abstraction = Abstraction(own.game, tables, f"{own.spec}, re-solved")
        self.passes = _PASSES_TO_PREPARE + _PASSES_PER_ITERATION * solver.settings.iterations

    def rows(self, phase: int, keys: Array) -> tuple[Array, Array]:
        if phase < self._first:
            return self._early.rows(phase, keys)
        return self._solver.rows(self._player, phase, keys)

    def pieces(self, phase: int, keys: Array) -> list[Array]:
        """Keep together the hands that one solve answers for."""
        if phase < self._first:
            return super().pieces(phase, keys)
        game, view = self._solver.strategy.game, self._solver.view
        boards = split_by(np.unique(board_numbers(game, view, self._first, keys), False, True)[1])
        hands = count_rows(game, view)[self._first] / len(boards)
        step = max(1, min(int(self.hands_at_once(self._first) / hands), len(boards) // 8))
        return [np.concatenate(boards[n : n + step]) for n in range(0, len(boards), step)]

    def taken(self) -> list[Array]:
        taken = self._early.taken()
        for phase in range(self._first, len(taken)):
            taken[phase] = self._solver.subgames.taken(self._player, phase)
        return taken

    def bytes_per_hand(self, phase: int) -> float:
        if phase == self._first:
            return self._solver.bytes_per_hand()
        return self._early.bytes_per_hand(phase)
