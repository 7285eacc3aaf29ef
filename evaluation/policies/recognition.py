"""The one door for policies and bots from elsewhere.

The rule: a player sees only the states and actions of its own game. That is the game which it
names as `game`, or else the one that the caller gave.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyspiel
from open_spiel.python.bots.policy import PolicyBot
from open_spiel.python.policy import UniformRandomPolicy

from ordered_signals.abstractions.abstracted_game import DerivedGame, LiftedPolicy, seats_string
from ordered_signals.abstractions.build import real_game
from ordered_signals.errors import InputError, brief
from ordered_signals.evaluation.policies.borrowed import REMEDY, Borrowed, Lookup
from ordered_signals.evaluation.policies.probing import probed
from ordered_signals.evaluation.policies.scripted import Scripted
from ordered_signals.games.foreign.bridge import Bridge
from ordered_signals.games.foreign.openspiel_games import behind, own_bridge
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.policy import OrderedPolicy
from ordered_signals.games.registry import short_name
from ordered_signals.games.same_rules import have_same_actions, require_same_rules


class SeatedBot(NamedTuple):
    bot: Any
    bridge: Bridge | None  # to the states that it sees


class Bots(NamedTuple):
    """One side of a match."""

    by_seat: list[SeatedBot | OrderedPolicy]


def admitted(game: Any, *players: Any) -> tuple[Any, ...]:
    """Return our game, and then each player as an `OrderedPolicy` or as `Bots`.

    Names, paths and None come back as they are.
    """
    ours = real_game(game)
    bridge = own_bridge(game, ours)
    return ours, *(_player(ours, bridge, player) for player in players)


def _player(game: OrderedGame, bridge: Bridge | None, player: Any) -> Any:
    if player is None or isinstance(player, str | os.PathLike | Bots):
        return player
    if isinstance(player, Mapping) or hasattr(player, "action_probabilities"):
        return _policy(game, bridge, player)
    return Bots([_bot(game, bridge, player, seat) for seat in range(game.num_players())])


def _policy(game: OrderedGame, bridge: Bridge | None, policy: Any) -> OrderedPolicy:
    if isinstance(policy, LiftedPolicy):
        return LiftedPolicy(policy.derived, _lifted_part(policy.derived, policy.policy))
    if isinstance(policy, OrderedPolicy):
        return policy
    if _is_uniform(policy):
        return _uniform(game, bridge, policy)
    if (named := _named_game(game, policy)) is None:
        return probed(game, bridge, _asked(policy))
    home, bridge = named
    return home.lift(policy) if isinstance(home, DerivedGame) else Borrowed(home, policy, bridge)


def _is_uniform(policy: Any) -> bool:
    return type(policy) in (UniformRandomPolicy, pyspiel.UniformPolicy)


def _uniform(game: OrderedGame, bridge: Bridge | None, policy: Any) -> OrderedPolicy:
    """It plays any game. Unless a bridge merges actions, ours is the same at any size."""
    named = behind(policy.game) if isinstance(policy, UniformRandomPolicy) else None
    for each in (named and named[1], bridge):
        if each is not None and each.merges_actions:
            return Borrowed(each.ours, policy, each)
    return Scripted(game)


def _asked(policy: Any) -> Any:
    return Lookup(policy) if isinstance(policy, Mapping) else policy


def _named_game(game: OrderedGame, player: Any) -> tuple[OrderedGame, Bridge | None] | None:
    home = getattr(player, "game", None)
    if not isinstance(home, pyspiel.Game):
        return None
    if (found := behind(home)) is None:
        raise InputError(f"This policy is for {home}, not for {short_name(game)}. {REMEDY}")
    return found


def _lifted_part(derived: DerivedGame, policy: Any) -> Borrowed:
    if isinstance(policy, Borrowed) and policy.game is derived:
        return policy
    if _is_uniform(policy):
        return Borrowed(derived, UniformRandomPolicy(derived))
    if (named := _named_game(derived, policy)) is None:
        return probed(derived, None, _asked(policy))
    if isinstance(named[0], DerivedGame) and _buckets(named[0]) == _buckets(derived):
        require_same_rules(named[0].real_game, derived.real_game)
        return Borrowed(derived, policy)
    raise InputError(
        f"This policy is for {policy.game}. Lift it with that game, not {short_name(derived)}."
    )


def _buckets(game: DerivedGame) -> list[str | None]:
    return [None if seat is None else seats_string([seat], persist=False) for seat in game.seats]


def _bot(
    game: OrderedGame, bridge: Bridge | None, side: Any, seat: int
) -> SeatedBot | OrderedPolicy:
    bot = side[seat] if isinstance(side, Sequence) and len(side) == game.num_players() else side
    if callable(bot) and not hasattr(bot, "step"):
        bot = _made_for(seat, bot)
    if not hasattr(bot, "step"):
        raise InputError(
            f"{brief(side)} is no OpenSpiel policy or bot: it has neither action_probabilities "
            "nor step. From a solver, take average_policy(). A dict of information states does too."
        )
    if type(bot) is PolicyBot:  # it only samples its policy, which may name a game
        return _policy(game, bridge, bot._policy)
    if (named := _named_game(game, bot)) is not None:
        home, bridge = named
        require_same_rules(home, game)
        if isinstance(home, DerivedGame) or not have_same_actions(home, game):
            raise InputError(f"This bot is for {bot.game}, not for {short_name(game)}.")
    elif isinstance(bot, pyspiel.Bot) and bot.provides_policy():
        bridge = probed(game, bridge, _PolicyOf(bot)).bridge
    return SeatedBot(bot, bridge)


def _made_for(seat: int, make: Any) -> Any:
    try:
        return make(seat)
    except (AttributeError, TypeError) as error:
        raise InputError(
            f"{brief(make)} is no OpenSpiel policy, and gives no bot for seat {seat} ({error}). "
            "For a function of the state, pass policy.tabular_policy_from_callable(game, function)."
        ) from error


class _PolicyOf(NamedTuple):
    bot: Any

    def action_probabilities(self, state: Any) -> dict[int, float]:
        return dict(self.bot.get_policy(state))
