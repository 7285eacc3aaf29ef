"""The game for two that has the deck, dealing and stakes of a game for more."""

from ordered_signals.cards.card_signals import CardSignals
from ordered_signals.cards.card_space import CardSpace, community_cards, heads_up_signals
from ordered_signals.errors import InputError
from ordered_signals.games.action_abstraction import RestrictedBetting, with_amounts
from ordered_signals.games.betting import Betting, PassBet
from ordered_signals.games.game import OrderedGame, space_of
from ordered_signals.tree import PublicTree


def heads_up_space(game: OrderedGame) -> CardSpace | None:
    """Return None unless the game has hole cards and a board, and treats suits alike."""
    if isinstance(game.space, CardSpace):
        return game.space
    signals = game.signals
    if not isinstance(signals, CardSignals) or community_cards(signals) is None:
        return None
    space = space_of(heads_up_signals(signals))
    return space if isinstance(space, CardSpace) else None


def heads_up(game: OrderedGame) -> OrderedGame | None:
    """It serves builds alone: it keeps the name of `game`, so it must not be saved or sent."""
    space = heads_up_space(game)
    if space is None or game.num_players() == 2:
        return None
    twin = OrderedGame.__new__(type(game))
    signals, tree = heads_up_signals(space.signals), _for_two(game.tree)
    OrderedGame.__init__(twin, game.get_parameters(), signals, tree)
    return twin


def _for_two(tree: PublicTree) -> PublicTree:
    tree = with_amounts(tree)
    if isinstance(tree, RestrictedBetting):
        return RestrictedBetting(_for_two(tree.betting), tree.abstraction)
    if isinstance(tree, PassBet):
        tree = tree.betting
    if not isinstance(tree, Betting):
        raise InputError(
            "This method is built heads-up, and this game's own betting has no form for two. "
            "Build it for a game of two with the same cards, and give that abstraction here."
        )
    stakes = sorted(map(int, tree.root.stakes))
    ante = stakes[0]
    blinds = [stake - ante for stake in stakes[-2:]]
    return Betting(
        2,
        tree.bets,
        ante=ante,
        blinds=blinds,
        max_bets=tree.max_bets,
        first_to_act=(0, 1) if any(blinds) else (0,),
        stack=tree.stack,
    )
