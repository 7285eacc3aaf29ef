"""Reading any OpenSpiel policy into a strategy, by asking it about every information state."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from ordered_signals.abstractions.abstracted_game import LiftedPolicy
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.errors import InputError, TooLargeError
from ordered_signals.evaluation.policies.recognition import is_uniform, recognised
from ordered_signals.evaluation.policies.scripted import Scripted
from ordered_signals.evaluation.policies.translation import (
    Translated,
    have_same_actions,
    renumbered,
    require_same_rules,
)
from ordered_signals.evaluation.strategy import Play, Strategy, unabstracted
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name
from ordered_signals.games.state import OrderedState
from ordered_signals.runtime.progress import reporter
from ordered_signals.signals import Signal
from ordered_signals.space import ObservationSpace, View

MAX_QUESTIONS = 30_000_000


def as_policy(game: OrderedGame, policy: Any) -> Any:
    """Return a policy that takes `game`'s states, or refuse one that is for another game."""
    if is_uniform(policy):
        return Scripted(game)
    policy = recognised(game, policy)
    if isinstance(policy, Scripted):
        return Scripted(game, policy.script)
    if isinstance(policy, Translated):
        policy = policy.strategy
    require_same_rules(policy, game)
    policy = renumbered(game, policy)
    if have_same_actions(policy.game, game):
        return policy
    return Translated(game, as_strategy(policy.game, policy))


def as_strategy(game: OrderedGame, policy: Any, most_questions: int = MAX_QUESTIONS) -> Strategy:
    policy = renumbered(game, policy)
    is_ours = isinstance(policy, Strategy)
    if is_ours and policy.game.flat_tree.identity == game.flat_tree.identity:
        policy.plays[0].abstraction.require_fits(game)
        return cast(Strategy, policy)
    policy = as_policy(game, policy)
    if isinstance(policy, Scripted):
        return policy.strategy(game)
    raw = unabstracted(game, View.RAW)
    seats = [raw] * game.num_players()
    if isinstance(policy, LiftedPolicy):
        seats = [seat or raw for seat in policy.derived.seats]
    return _tabulate(game, policy, seats, most_questions)


def _tabulate(game: OrderedGame, policy: Any, seats: Sequence[Abstraction], most: int) -> Strategy:
    tree = game.flat_tree
    questions = sum(
        count * len(tree.decisions(player, phase))
        for player, seat in enumerate(seats)
        for phase, count in enumerate(seat.num_buckets)
    )
    if questions > most:
        raise TooLargeError(
            f"{short_name(game)} has {questions:,} information states, and a Python policy is "
            f"asked about at most {most:,}. Lift it from an abstracted game, or sample "
            "it with play_match."
        )
    return Strategy(game, [tabulate_seat(game, policy, seat, p) for p, seat in enumerate(seats)])


def tabulate_seat(game: OrderedGame, policy: Any, seat: Abstraction, player: int) -> Play:
    """Ask about one hand of each bucket."""
    tree = game.flat_tree
    shapes = zip(seat.num_buckets, tree.columns[player], strict=True)
    tables = [np.ones(shape, np.float32) for shape in shapes]
    with reporter().task("Reading the policy", sum(seat.num_buckets)) as advance:
        for phase, table in enumerate(tables):
            decisions = tree.decisions(player, phase)
            for bucket, signal in example_signals(seat, player, phase):
                for number in decisions:
                    state = game.state_at(signal, tree.nodes[number].history)
                    chances = ask(policy, state)
                    row = [chances.get(action, 0) for action in tree.actions[number]]
                    table[bucket, tree.span(number)] = row
                advance(1)
    return Play(seat, tables)


def ask(policy: Any, state: OrderedState) -> dict[int, float]:
    """Refuse an answer that is no distribution over the legal actions."""
    answer, legal = policy.action_probabilities(state), state.game.actions(state.node)
    chances = {action: float(chance) for action, chance in answer.items() if action in legal}
    if not (abs(sum(chances.values()) - 1) < 1e-4 and min(chances.values()) > -1e-9):
        raise InputError(
            f"At {state} the policy gives {answer}. Give probabilities that sum to 1 "
            f"over the legal actions {list(legal)[:20]}."
        )
    return chances


def example_signals(seat: Abstraction, player: int, phase: int) -> Iterator[tuple[int, Signal]]:
    """Yield each bucket that the player can hold, with a signal that leads to it."""
    space, signals, table = seat.space, seat.space.signals, seat.tables[phase]
    if not isinstance(space, CardSpace):
        yield from {
            seat.bucket_of(signals.observe(signal, player), player, phase): signal
            for signal, _ in signals.enumerate(signals.draws[phase])
        }.items()
        return
    buckets, ids = np.unique(table.listed(table.view), return_index=True)
    keys = space.numbering(phase, table.view).keys(ids)
    for bucket, cards in zip(buckets.tolist(), keys.tolist(), strict=True):
        yield bucket, signal_of(space, cards, player)


def signal_of(space: ObservationSpace, cards: Sequence[int], player: int) -> Signal:
    """Give the other players any holes that fit beside this one's hole and board."""
    hole = space.signals.schedule[0][0].count
    needed = hole * (space.signals.num_players - 1)
    others = [card for card in range(len(cards) + needed) if card not in cards][:needed]
    return (*others[: hole * player], *cards[:hole], *others[hole * player :], *cards[hole:])
