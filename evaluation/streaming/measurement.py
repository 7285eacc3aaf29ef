"""Values of fixed strategies in a game of any size. Memory follows the strategies.

The *trunk* is the phases before the first public deal. Below it the deals are independent, so
they are the unit for threads, clusters, checkpoints and sampling.
"""

import hashlib
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import finest_view
from ordered_signals.abstractions.files.packing import pack_tables
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.errors import InputError
from ordered_signals.evaluation.dealing.first_boards import count_rows, first_boards
from ordered_signals.evaluation.strategy import Play, Strategy
from ordered_signals.evaluation.streaming.depth_first import Question, Thinning, enter, stream
from ordered_signals.evaluation.streaming.pruning import stand_ins
from ordered_signals.evaluation.vector.blocks import Blocks, cut_tree, worth_unrolling
from ordered_signals.evaluation.vector.tables import Tables, table_bytes
from ordered_signals.evaluation.vector.traversal import BatchTraversal, Exits, Task
from ordered_signals.games.game import OrderedGame, require_same_game
from ordered_signals.games.registry import short_name
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array, num_threads
from ordered_signals.runtime.memory import require_memory

_BYTES_PER_THREAD, _BYTES_PER_ROW = 250e6, 2000  # the batches on one path, and their workspaces
_EXIT_BYTES = 96
# Core-seconds per hand, from limit Hold'em: to deal it, to visit a block, and for each of its sums.
_DEAL_SECONDS, _BLOCK_SECONDS, _SUM_SECONDS = 150e-9, 14e-9, 4e-9


class Contest(NamedTuple):
    """The `traverser` meets `opponent` with `own`, or else with a best response."""

    traverser: int
    opponent: Play
    own: Play | None = None


def responses(strategy: Strategy) -> list[Contest]:
    return [Contest(seat, strategy.plays[1 - seat]) for seat in range(2)]


def meetings(own: Strategy, other: Strategy) -> list[Contest]:
    return [Contest(seat, other.plays[1 - seat], own.plays[seat]) for seat in range(2)]


class Measurement:
    """Values come per contest, in chips per hand of the whole game."""

    def __init__(self, game: OrderedGame, contests: Sequence[Contest]) -> None:
        if game.num_players() != 2:
            raise InputError(f"This measure takes two players, and {short_name(game)} has more.")
        self.game, self.contests = game, tuple(contests)
        plays = [play for _, *both in contests for play in both if play is not None]
        self.view = finest_view(play.abstraction for play in plays)
        self.rows = count_rows(game.space, self.view)
        self.cut = 0  # the phase of the first public deal
        if isinstance(game.space, CardSpace):
            self.cut = int(np.argmax(np.array(game.space.board_cards) > 0))
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.game, self.game.fingerprint, self.contests)

    @cached_property
    def blocks(self) -> list[Blocks]:
        """Per contest. Those with the same opponent in the same seat share theirs."""
        tree, found = self.game.flat_tree, {}
        seats = [(contest.traverser, id(contest.opponent)) for contest in self.contests]
        for seat, (traverser, opponent, _) in dict(zip(seats, self.contests, strict=True)).items():
            alike = [c for c, other in zip(self.contests, seats, strict=True) if other == seat]
            own = [contest.own for contest in alike if contest.own is not None]
            found[seat] = cut_tree(tree, stand_ins(tree, 1 - traverser, opponent, own))
        return [found[seat] for seat in seats]

    def core_seconds(self, contests: Sequence[int] | None = None) -> float:
        """Estimate an exact pass."""
        seconds = _DEAL_SECONDS * sum(self.rows)
        for number in range(len(self.contests)) if contests is None else contests:
            traverser = self.contests[number].traverser
            for rows, blocks in zip(self.rows, self.blocks[number], strict=True):
                sums = sum(len(block.subtrees[traverser].shape.summed) for block in blocks)
                seconds += rows * (_BLOCK_SECONDS * len(blocks) + _SUM_SECONDS * sums)
        return seconds

    @property
    def identity(self) -> str:
        """Equal for measurements with the same answers."""
        digest = hashlib.sha256(self.game.fingerprint.encode())
        for traverser, *plays in self.contests:
            digest.update(f"{traverser} {len(list(filter(None, plays)))}".encode())
            for play in filter(None, plays):
                for array in (*pack_tables(play.abstraction.tables).values(), *play.tables):
                    digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:32]

    @property
    def trunk(self) -> "Trunk":
        with self._lock:  # the first thread loads the strategies for all
            return self._trunk

    @cached_property
    def _trunk(self) -> "Trunk":
        wanted = {}  # contests share tables where they can
        for (traverser, opponent, own), blocks in zip(self.contests, self.blocks, strict=True):
            for player, play in ((1 - traverser, opponent), (traverser, own)):
                if play is not None:
                    wanted[player, id(play), id(blocks)] = (player, blocks, play)
        needed = self._bytes_per_thread() * num_threads()
        for player, blocks, play in wanted.values():
            needed += table_bytes(player, blocks, play.abstraction.num_buckets)
        job = f"Measuring this strategy for {short_name(self.game)}"
        require_memory(needed, job, "Use fewer buckets, bet sizes or threads.")
        tables = {
            key: Tables.of_strategy(player, blocks, play.tables)
            for key, (player, blocks, play) in wanted.items()
        }
        questions = []
        for (traverser, opponent, own), blocks in zip(self.contests, self.blocks, strict=True):
            task = Task(
                tables[1 - traverser, id(opponent), id(blocks)],
                tables.get((traverser, id(own), id(blocks))),
                unrolled=worth_unrolling(blocks, self.rows),
            )
            questions.append(Question(task, opponent.abstraction, own and own.abstraction))
        return Trunk(self, questions)

    def _bytes_per_thread(self) -> float:
        """A batch has at least one board, with reach and values for each block that follows."""
        hands = self.game.space.numbering(0).stride
        exits = sum(len(phase) for blocks in self.blocks[:2] for phase in blocks[1:])
        return min(_BYTES_PER_THREAD, _BYTES_PER_ROW * sum(self.rows)) + _EXIT_BYTES * hands * exits


def _received(game: OrderedGame, fingerprint: str, contests: Sequence[Contest]) -> Measurement:
    require_same_game(game, fingerprint)
    return Measurement(game, contests)


class Trunk:
    """`boards` is the first public deal, and the values below it are given per contest."""

    def __init__(self, measurement: Measurement, questions: Sequence[Question]) -> None:
        self.questions = questions
        self.boards = first_boards(measurement.game.space, measurement.view)
        self._entries = [[Exits.root() for _ in questions]]  # by phase and contest
        self._traversals: list[list[BatchTraversal]] = []
        while self.boards.phase < measurement.cut:
            batch = self.boards.deal()
            self._traversals.append(enter(batch, questions, self._entries[-1]))
            self._entries.append([traversal.exits for traversal in self._traversals[-1]])
            self.boards = batch.next_boards()

    def values_below(
        self,
        contests: Sequence[int],
        chosen: Array,
        weights: Array | float = 1.0,
        thin: Thinning | None = None,
    ) -> list[Array]:
        """Return what these boards add to the values at the trunk's exits."""
        exits = [self._entries[-1][contest] for contest in contests]
        entries = [Exits(reach, lanes.zeros(*values.shape, dtype=float)) for reach, values in exits]
        questions = [self.questions[contest] for contest in contests]
        stream(self.boards.select(chosen, weights), questions, entries, thin)
        return [entry.values for entry in entries]

    def value(self, contest: int, below: Array) -> float:
        """Return the traverser's value in the whole game, given the values at the exits."""
        entries = [phase[contest] for phase in self._entries]
        entries[-1].values[:] = below
        for phase in range(len(self._traversals) - 1, -1, -1):
            entries[phase].values.fill(0)
            self._traversals[phase][contest].ascend()
        return entries[0].value
