"""Duplicate matches: each deal is played once with the first player in each seat."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ordered_signals.errors import InputError, whole_number
from ordered_signals.evaluation.play.live_hands import play_hand, sample_action, seated
from ordered_signals.evaluation.policies.recognition import admitted
from ordered_signals.evaluation.policies.translation import renumbered
from ordered_signals.evaluation.reports.report import amount
from ordered_signals.evaluation.solvers.mccfr import bucket_deals, uniform
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.flat_tree import Pots, TreeArrays, payoff
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.same_rules import bet_sizes, require_same_rules
from ordered_signals.runtime.compiled import Array, lean_kernel
from ordered_signals.runtime.distinct import mix
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.progress import reporter
from ordered_signals.signals import Signal

_BATCH = 1 << 15


class _Winnings(NamedTuple):
    mean: float
    margin: float
    hands: int


class Match(_Winnings):
    """The first player's winnings in a sampled match.

    Attributes:
        mean: In chips per hand.
        margin: Half of the 95% interval, in chips per hand.
        hands: How many were played.
    """

    _unit: float | None = None  # no field, so that it unpacks into three

    def with_unit(self, unit: float) -> "Match":
        self._unit = unit
        return self

    def __repr__(self) -> str:
        return f"<Wins {amount(self.mean, self._unit, self.interval)} in {self.hands:,} hands>"

    @property
    def interval(self) -> tuple[float, float]:
        return self.mean - self.margin, self.mean + self.margin


def summarise(game: OrderedGame, batches: Iterable[Array]) -> Match:
    """Pool `moments` of per-deal results. The hands of a deal are one sample.

    Between like players most deals cancel, and a short match may miss the few that do not. So the
    variance counts one more deal, which is won by the largest stake.
    """
    from scipy.special import stdtrit

    deals, total, squares = sum(batches, np.zeros(3))
    variance = (max(squares - total**2 / deals, 0) + game.tree.max_stake**2) / (deals - 1)
    margin = stdtrit(deals - 1, 0.975) * math.sqrt(variance / deals)
    return Match(float(total / deals), float(margin), game.num_players() * int(deals)).with_unit(
        game.tree.unit
    )


def moments(results: Array) -> Array:
    return np.array([len(results), results.sum(), (results**2).sum()])


class Deals(Sequence[range]):
    """A match's deals in batches, which are made on demand."""

    def __init__(self, game: OrderedGame, hands: int, size: int) -> None:
        seats = game.num_players()
        self.total = -(-whole_number("hands", hands, 2 * seats, 10**11) // seats)
        self._starts = range(0, self.total, size)

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, number: Any) -> Any:
        start = self._starts[number]
        return range(start, min(start + self._starts.step, self.total))


def play_match(game: Any, first: Any, second: Any, hands: int = 100_000, *, seed: int = 0) -> Match:
    """Play a duplicate match: each deal once with `first` in each seat, and `second` in the rest.

    It is compiled if both sides are strategies on one betting tree.

    Args:
        game: The game, or its name.
        first: A policy, a bot, a list of bots by seat, or a function from a seat to a bot. Its
            winnings are returned.
        second: The same, for its opponents. With more than two seats, one bot
            cannot fill them all.
        hands: How many to play, at least two for each seat.
        seed: For the deals and the policies' choices.

    Raises:
        InputError: A side is no policy or bot, or is for another game.
    """
    game, first, second = admitted(game, first, second)
    batches, seed = Deals(game, hands, _BATCH), whole_number("seed", seed, 0)
    first, second, seats = renumbered(game, first), renumbered(game, second), game.num_players()
    if is_compiled(game, first, second):
        played = summarise(game, distribute("Playing", _play_batch, batches, first, second, seed))
        return played._replace(margin=0.0) if first is second else played  # a certain draw
    rng, results = np.random.default_rng(seed), []
    own, others = seated(game, first, rng), seated(game, second, rng)
    if seats > 2 and len({id(bot) for bot, _ in others}) < seats:
        raise InputError("One bot cannot fill several seats. Give a function from a seat to a bot.")
    tables = [[*others[:seat], own[seat], *others[seat + 1 :]] for seat in range(seats)]
    with reporter().task("Playing", batches.total) as advance:
        for _ in range(batches.total):
            signal: Signal = ()
            while len(signal) < game.signals.draws[-1]:
                signal += (sample_action(dict(game.signals.chance_outcomes(signal)), rng),)
            won = [play_hand(game, signal, bots)[seat] for seat, bots in enumerate(tables)]
            results.append(sum(won) / seats)
            advance(1)
    return summarise(game, [moments(np.array(results))])


def is_compiled(game: OrderedGame, first: Any, second: Any) -> bool:
    if not (isinstance(first, Strategy) and isinstance(second, Strategy)):
        return False
    require_same_rules(first.game, game)
    require_same_rules(second.game, game)
    same_tree = first.game.flat_tree.identity == second.game.flat_tree.identity
    return same_tree and bet_sizes(game) in (None, bet_sizes(first.game))


def _play_batch(deals: range, first: Strategy, second: Strategy, seed: int) -> Array:
    rng, tree = np.random.default_rng([seed, deals.start]), first.game.flat_tree
    keys, strengths = first.game.space.deal(len(deals), rng)
    stream, results = np.uint64(rng.integers(2**63)), np.zeros(len(deals))
    own, others = (bucket_deals([p.abstraction for p in s.plays], keys) for s in (first, second))
    for seat, play in enumerate(first.plays):
        buckets = others.copy()
        buckets[:, seat] = own[:, seat]
        plays = [*second.plays[:seat], play, *second.plays[seat + 1 :]]
        tables = tuple(table for each in plays for table in each.tables)
        _play(tree.arrays, tree.pots, tables, buckets, strengths, seat, stream, results)
    return moments(results / len(first.plays))


@lean_kernel
def _play(
    tree: TreeArrays,
    pots: Pots,
    tables: tuple[Array, ...],
    buckets: Array,
    strengths: Array,
    seat: int,
    stream: Any,
    out: Array,
) -> None:
    """Add the seat's winnings. The hands of a deal share random numbers, so like play cancels."""
    for deal in range(len(out)):
        node, own_stream = 0, mix(stream + np.uint64(deal))
        while tree.num_children[node]:
            player, phase = tree.player[node], tree.phase[node]
            row = tables[player * buckets.shape[2] + phase][buckets[deal, player, phase]]
            action, left = 0, uniform(own_stream, node) - row[tree.column[node]]
            while left >= 0 and action + 1 < tree.num_children[node]:
                action += 1
                left -= row[tree.column[node] + action]
            node = tree.first_child[node] + action
        out[deal] += payoff(pots, node, strengths[deal], seat)
