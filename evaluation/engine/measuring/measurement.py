"""Values of fixed strategies in a game of any size. Memory follows the strategies.

The *trunk* is the phases before the first public deal. Below it the deals are independent, so
they are the unit for threads, clusters, checkpoints and sampling.
"""

import hashlib
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ordered_signals.abstractions.abstraction import finest_view, shown_table
from ordered_signals.errors import InputError
from ordered_signals.evaluation.engine.blocks import Blocks, cut_tree
from ordered_signals.evaluation.engine.dealing.deals import (
    Thinning,
    count_rows,
    first_boards,
    streamed,
)
from ordered_signals.evaluation.engine.measuring.ledger import Ledger
from ordered_signals.evaluation.engine.measuring.pruning import stand_ins
from ordered_signals.evaluation.engine.passes import Contest, Pass, walk
from ordered_signals.evaluation.engine.placement import Lookup
from ordered_signals.evaluation.engine.plays import AnyPlay, Computed, Fixed, hands_at_once
from ordered_signals.evaluation.engine.seats import Role, auditor, follower, responder
from ordered_signals.games.game import OrderedGame, require_same_game
from ordered_signals.games.registry import short_name
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.threads import num_threads

_BYTES_PER_THREAD, _BYTES_PER_ROW = 250e6, 2000  # the batches on one path, and their workspaces
_EXIT_BYTES = 96
# Core-seconds per hand, from limit Hold'em: to deal it, to visit a block, and for each of its sums.
DEAL_SECONDS, _BLOCK_SECONDS, _SUM_SECONDS = 150e-9, 14e-9, 4e-9
_WITH_AUDIT = 1.6


def responses(strategy: Sequence[Fixed]) -> list[Contest]:
    return [Contest(responder(p), follower(1 - p, strategy[1 - p])) for p in range(2)]


def audits(strategy: Sequence[Fixed]) -> list[Contest]:
    """These have the values of `responses`."""
    return [Contest(auditor(p, strategy[p]), follower(1 - p, strategy[1 - p])) for p in range(2)]


def meetings(own: Sequence[Fixed], other: Sequence[Fixed]) -> list[Contest]:
    return [Contest(follower(p, own[p]), follower(1 - p, other[1 - p])) for p in range(2)]


def sweep_seconds(traverser: int, blocks: Blocks, rows: Sequence[float]) -> float:
    """Estimate a pass over so many hands in each phase, apart from dealing them."""
    seconds = 0.0
    for count, phase in zip(rows, blocks, strict=True):
        sums = sum(len(block.form(traverser).shape.summed) for block in phase)
        seconds += count * (_BLOCK_SECONDS * len(phase) + _SUM_SECONDS * sums)
    return seconds


def _strategies(contest: Contest) -> list[tuple[int, Fixed]]:
    return [(seat.player, seat.supplier) for seat in contest if isinstance(seat.supplier, Fixed)]


def _computed(contests: Sequence[Contest]) -> list[Computed]:
    plays = (each.play for contest in contests for _, each in _strategies(contest))
    return list(dict.fromkeys(play for play in plays if isinstance(play, Computed)))


class Measurement:
    """Values come per contest, in chips per hand of the whole game.

    With `by`, the first two contests are audits, whose losses are split in that way.
    """

    def __init__(
        self, game: OrderedGame, contests: Sequence[Contest], by: str | None = None
    ) -> None:
        if game.num_players() != 2:
            raise InputError(f"This measure takes two players, and {short_name(game)} has more.")
        self.game, self.contests, self.by = game, tuple(contests), by
        strategies = [each for contest in contests for _, each in _strategies(contest)]
        self.view = finest_view(each.play.abstraction for each in strategies)
        self.rows = count_rows(game, self.view)
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.game, self.game.fingerprint, self.contests, self.by)

    @cached_property
    def blocks(self) -> list[Blocks]:
        """Per contest. Those with the same opponent share theirs."""
        tree, found = self.game.flat_tree, {}
        for opponent in {contest.opponent for contest in self.contests}:
            alike = [contest for contest in self.contests if contest.opponent == opponent]
            plays: list[list[AnyPlay]] = [[], []]
            for player, strategy in (each for contest in alike for each in _strategies(contest)):
                plays[player].append(strategy.play)
            player = opponent.player
            kept = stand_ins(tree, player, plays[player][0], plays[1 - player], self.by is None)
            found[opponent] = cut_tree(tree, kept)
        return [found[contest.opponent] for contest in self.contests]

    def core_seconds(self, contests: Sequence[int] | None = None) -> float:
        """Estimate an exact pass."""
        seconds = DEAL_SECONDS * sum(self.rows)
        for number in range(len(self.contests)) if contests is None else contests:
            own = self.contests[number].own
            factor = _WITH_AUDIT if Role.AUDITS in own.roles else 1
            factor += sum(play.passes for play in _computed([self.contests[number]]))
            seconds += factor * sweep_seconds(own.player, self.blocks[number], self.rows)
        return seconds

    def ledger(self) -> Ledger:
        """Return an empty one."""
        return Ledger(self.game.flat_tree, str(self.by), self._shown if self.by == "bucket" else ())

    @cached_property
    def _shown(self) -> list[list[Lookup]]:
        audited = (_strategies(contest)[0][1].play.abstraction for contest in self.contests[:2])
        phases = range(self.game.space.num_phases)
        return [[shown_table(each, phase).lookup for phase in phases] for each in audited]

    @property
    def identity(self) -> str:
        """Equal for measurements with the same answers."""
        seats = [
            (contest.own.player, [(p, each.identity) for p, each in _strategies(contest)])
            for contest in self.contests
        ]
        return hashlib.sha256(f"{self.game.fingerprint} {seats} {self.by}".encode()).hexdigest()[
            :32
        ]

    @property
    def trunk(self) -> "Trunk":
        with self._lock:  # the first thread makes it for all
            return self._trunk

    @cached_property
    def _trunk(self) -> "Trunk":
        sizes = {
            (player, strategy, id(blocks)): strategy.size(player, blocks)
            for contest, blocks in zip(self.contests, self.blocks, strict=True)
            for player, strategy in _strategies(contest)
        }
        needed = self._bytes_per_thread() * num_threads() + sum(sizes.values())
        job = f"Measuring this strategy for {short_name(self.game)}"
        require_memory(needed, job, "Use fewer buckets, bet sizes or threads.")
        return Trunk(self)

    def _bytes_per_thread(self) -> float:
        """A batch has at least one board, with reach and values for each block that follows."""
        hands = self.game.space.numbering(0).stride
        exits = sum(len(phase) for blocks in self.blocks[:2] for phase in blocks[1:])
        needed = (
            min(_BYTES_PER_THREAD, _BYTES_PER_ROW * sum(self.rows)) + _EXIT_BYTES * hands * exits
        )
        for play in _computed(self.contests):
            for phase, rows in enumerate(self.rows):
                at_once = max(min(play.hands_at_once(phase), rows), hands)
                needed += at_once * play.bytes_per_hand(phase)
        return needed


def _received(game: OrderedGame, fingerprint: str, *arguments: Any) -> Measurement:
    require_same_game(game, fingerprint)
    return Measurement(game, *arguments)


class Trunk:
    """A pass per contest, each standing just before `boards`, the first public deal."""

    def __init__(self, measurement: Measurement) -> None:
        space = measurement.game.space
        pairs = zip(measurement.contests, measurement.blocks, strict=True)
        self.passes = [Pass(contest, blocks) for contest, blocks in pairs]
        self.boards = first_boards(measurement.game, measurement.view)
        while self.boards.phase < space.first_public_phase:
            batch = self.boards.deal()
            for each in self.passes:
                if each.blocks[batch.phase]:
                    each.down(batch)
            self.boards = batch.next_boards()

    def values_below(
        self,
        contests: Sequence[int],
        chosen: Array,
        weights: Array | float = 1.0,
        thin: Thinning | None = None,
        ledger: Ledger | None = None,
    ) -> list[Array]:
        """Return what these boards add to the values at the trunk's exits."""
        forks = [self.passes[contest].fork() for contest in contests]
        counts = [max(map(len, phase)) for phase in zip(*(f.blocks for f in forks), strict=True)]
        limits = hands_at_once(_computed([fork.contest for fork in forks]), len(counts))
        deals = streamed(self.boards.select(chosen, weights), counts, thin, limits)
        walk(forks, deals, None if ledger is None else ledger.enter)
        return [fork.entry.values for fork in forks]

    def value(self, contest: int, below: Array) -> float:
        """Return the traverser's value in the whole game, given the values at the exits."""
        return self.passes[contest].value_given(below)

    def enter(self, ledger: Ledger) -> None:
        """Book the trunk's own losses, at the values that each pass was last given."""
        for each in self.passes:
            for stage in each.stages.values():
                ledger.enter(stage)
