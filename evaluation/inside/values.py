"""What each hand can expect to win from a node on, when both players follow a strategy."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.abstraction import finest_view
from ordered_signals.abstractions.tables.exact import exact_table
from ordered_signals.cards.card_space import with_boards
from ordered_signals.errors import InputError
from ordered_signals.evaluation.engine import (
    DEAL_SECONDS,
    AnyPlay,
    Blocks,
    Boards,
    board_numbers,
    count_rows,
    cut_below,
    first_boards,
    hands_at_once,
    meetings,
    numbered_boards,
    some_after_each,
    some_in_all,
    stored,
    streamed,
    sweep_seconds,
    values_at,
)
from ordered_signals.evaluation.inside.reach import Reach
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.memory import require_memory
from ordered_signals.runtime.progress import format_duration, reporter
from ordered_signals.runtime.threads import thread_map

EXACT_SECONDS = 20.0  # of one core; before any public card, longer passes are sampled

_SAMPLES, _T_QUANTILE = 16, 2.131  # for 95% at 15 degrees of freedom
_SAMPLED_SECONDS, _MOST_BOARDS = 0.5, 256  # of each sample
_CELLS = 10_000_000  # nodes times hands, in one pass
_CELL_BYTES, _PART_BYTES, _EXIT_BYTES = 80, 100, 96
_CLEAR = 0.02  # the reach that a hand must meet, where the board's highest is 1


class Worth(NamedTuple):
    """Each is `[nodes, hands]`."""

    values: Array  # in chips, given that the hand is here; NaN if the opponent never is
    margins: Array  # half of a 95% interval, or 0 if exact
    opposing: Array  # the chance that the opponent plays to here, given the hand


class Valuer:
    """One player's values in one phase, on all boards or on that of one hand's `key`."""

    def __init__(
        self,
        game: OrderedGame,
        plays: Sequence[AnyPlay],
        player: int,
        phase: int,
        key: Array | None = None,
    ) -> None:
        if game.num_players() != 2:
            raise InputError("Values need a game of two players.")
        self._game, self._plays, self._player, self._phase = game, plays, player, phase
        self._view = finest_view(play.abstraction for play in plays)
        self._batch = self._boards(key).deal().detached()
        self.opponent = Reach(
            game.flat_tree, 1 - player, plays[1 - player], self._batch.keys[1 - player]
        )
        self.is_exact = True

    def _boards(self, key: Array | None) -> Boards:
        game, space = self._game, self._game.space
        if key is not None and space.has_boards:
            cards = with_boards(space)
            holes = math.comb(cards.deck.size, cards.hole_cards)
            _require_room(holes * 2**cards.hole_cards, holes)
        if key is not None:
            number = board_numbers(game, self._view, self._phase, key[None])
            return numbered_boards(game, self._view, self._phase, number)
        count = space.num_classes(self._phase, self._view)
        _require_room(4 * count, count)
        boards = first_boards(game, self._view)
        while boards.phase < self._phase:
            boards = boards.deal().next_boards()
        return boards

    def at(
        self, groups: Sequence[Sequence[int]], keys: Array, reach: Callable[[int], Array]
    ) -> Iterator[tuple[Sequence[int], Worth]]:
        """Yield some nodes at a time. No node of a group may lead to another of it."""
        rows, step = self._rows_of(keys), max(1, _CELLS // len(self._batch.keys[self._player]))
        pieces = [group[n : n + step] for group in groups for n in range(0, len(group), step)]
        with reporter().task("Computing values", sum(map(len, groups))) as advance:
            for nodes in pieces:
                found = self._worth(np.array(nodes), np.stack([reach(node) for node in nodes]))
                yield nodes, Worth(*(each.take(rows, axis=1) for each in found))
                advance(len(nodes))

    def _rows_of(self, keys: Array) -> Array:
        classes = exact_table(self._game.space, self._phase, self._view)
        dealt = classes.lookup(self._batch.keys[self._player])
        order = np.argsort(dealt)
        return order[np.searchsorted(dealt, classes.lookup(keys), sorter=order)]

    def _worth(self, nodes: Array, reach: Array) -> Worth:
        """A sweep subtracts the opposing hands that a hand blocks. Where those are nearly all of
        the range, rounding would drown the rest. Such hands get another pass, without them."""
        own, theirs = (self._batch.hands[seat] for seat in (self._player, 1 - self._player))
        starts, sizes = theirs.board_starts[:-1], np.diff(theirs.board_starts)
        weights = self._batch.range_weights(1 - self._player)
        met = self._batch.opposing(self._player, reach)
        opposing = (np.maximum(met, 0) * (own.scale / own.chance)).astype(np.float32)
        values, margins = np.full(met.shape, np.nan, np.float32), np.zeros(met.shape, np.float32)
        places, is_open = np.arange(len(nodes)), np.ones(met.shape, bool)
        while (is_left := reach.any(axis=1)).any():
            places, reach, is_open = places[is_left], reach[is_left], is_open[is_left]
            highest = np.maximum.reduceat(reach * weights, starts, axis=1)
            reach = reach / np.where(highest > 0, highest, 1).repeat(sizes, axis=1)
            met = self._batch.opposing(self._player, reach)
            is_clear = is_open & (met > _CLEAR * own.has_twins)
            if is_clear.any():
                samples = self._passes(nodes[places].tolist(), reach)
                samples /= np.where(is_clear, met * own.scale, 1)
                values[places] = np.where(is_clear, samples.mean(axis=0), values[places])
                if len(samples) > 1:
                    margin = _T_QUANTILE * samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
                    margins[places] = np.where(is_clear, margin, margins[places])
            if not own.has_twins:
                break
            is_open &= ~is_clear
            most_met = np.maximum.reduceat(
                np.where(is_open, met, -1), own.board_starts[:-1], axis=1
            )
            reach *= reach * weights <= 1.001 * most_met.repeat(sizes, axis=1) + 1e-9
        opposing[np.isnan(values)] = 0
        return Worth(values, margins, opposing)

    def _passes(self, nodes: Sequence[int], reach: Array) -> Array:
        """Return counterfactual values `[samples, nodes, rows]`."""
        batch, blocks = self._batch, cut_below(self._game.flat_tree, self._phase, nodes)
        strategy, counts = stored(self._plays), [len(phase) for phase in blocks]
        contest = meetings(strategy, strategy)[self._player]
        needed = sum(each.size(player, blocks) for player, each in enumerate(strategy))
        needed += reach.size * _CELL_BYTES + reach.shape[1] * _EXIT_BYTES * sum(
            counts[: self._phase + 2]
        )
        require_memory(needed, "Computing these values", "Use fewer buckets or bet sizes.")
        run = partial(values_at, contest, blocks, nodes, batch, reach)
        if not any(counts[self._phase + 1 :]):
            return run([])[None]
        limits = hands_at_once(self._plays, len(counts))
        later, seconds = batch.next_boards(), self._core_seconds(blocks)
        if seconds <= EXACT_SECONDS or self._phase >= self._game.space.first_public_phase:
            if seconds > EXACT_SECONDS:
                reporter().note_once(f"These values take {format_duration(seconds)} or more.")
            return run(streamed(later, counts, None, limits))[None]
        self.is_exact = False
        hands = [later.max_rows * (phase > self._phase) for phase in range(len(blocks))]
        per_board = DEAL_SECONDS * sum(hands) + sweep_seconds(self._player, blocks, hands)
        count = int(np.clip(_SAMPLED_SECONDS / per_board, 1, _MOST_BOARDS))

        def sample(seed: int) -> Array:
            thin = partial(self._thinned, count, np.random.default_rng(seed))
            return run(streamed(thin(later), counts, thin, limits))

        return np.stack(thread_map(sample, range(_SAMPLES)))

    def _thinned(self, count: int, rng: np.random.Generator, boards: Boards) -> Boards:
        """Draw some of the first public deal, and one runout of each."""
        first = self._game.space.first_public_phase
        if boards.phase > first:
            return some_after_each(1, rng, boards)
        return some_in_all(count, rng, boards) if boards.phase == first else boards

    def _core_seconds(self, blocks: Blocks) -> float:
        rows = np.array(count_rows(self._game, self._view), float)
        rows *= len(self._batch.keys[self._player]) / rows[self._phase]
        return float(DEAL_SECONDS * rows.sum() + sweep_seconds(self._player, blocks, rows.tolist()))


def _require_room(parts: int, hands: int) -> None:
    remedy = "Use a smaller game, or ask for one decision on one board."
    require_memory(_PART_BYTES * parts, f"Computing the values of {hands:,} hands", remedy)
