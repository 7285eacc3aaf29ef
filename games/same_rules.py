"""When what was made for one game may be played in another."""

from contextlib import suppress
from typing import Any

from ordered_signals.errors import InputError, TooLargeError
from ordered_signals.games.betting import BetSizes, Betting, rules_of, with_amounts
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.registry import short_name


def require_same_rules(home: OrderedGame, game: OrderedGame) -> None:
    """Refuse a policy of `home` for `game`, unless only the bets on offer differ."""
    if home is game or id(game) in home.kin:
        return
    if not home.deals_like(game):
        raise InputError(
            f"This policy is for {short_name(home)}, which deals other hands than "
            f"{short_name(game)}. Solve one for this game."
        )
    is_same = _stakes(home) == _stakes(game)
    if not is_same and not (bet_sizes(home) == bet_sizes(game) and _have_same_tree(home, game)):
        raise InputError(
            f"This policy is for {short_name(home)}, whose betting differs from "
            f"{short_name(game)}. Solve one for this game."
        )
    home.kin[id(game)] = game


def _stakes(game: OrderedGame) -> Any:
    """Return what fixes our own betting but for the bets on offer, or else the tree itself."""
    if type(game.tree) is not Betting:
        return id(game.tree)
    return with_amounts(game.tree, sizes=None, max_actions=0), game.tree.unit


def _have_same_tree(first: OrderedGame, second: OrderedGame) -> bool:
    with suppress(TooLargeError):
        return first.flat_tree.identity == second.flat_tree.identity
    return False


def offer_same_bets(first: OrderedGame, second: OrderedGame) -> bool:
    """For games of the same rules, whatever the ids of those bets."""
    if bet_sizes(first) != bet_sizes(second):
        return False
    limits = {rules_of(game.tree).max_actions for game in (first, second)}
    return len(limits) == 1 or _num_nodes(first) == _num_nodes(second) > 0


def _num_nodes(game: OrderedGame) -> int:
    """A limit on a phase's actions only cuts nodes off, so their number tells if it binds."""
    with suppress(TooLargeError):
        return game.flat_tree.size
    return 0


def have_same_actions(first: OrderedGame, second: OrderedGame) -> bool:
    return is_compact(first) == is_compact(second) and offer_same_bets(first, second)


def is_compact(game: OrderedGame) -> bool:
    return rules_of(game.tree).ids == "compact"


def bet_sizes(game: OrderedGame) -> BetSizes | None:
    return rules_of(game.tree).sizes
