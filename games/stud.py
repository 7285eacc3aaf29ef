"""A small stud game: a card down and a card up each, then one more up in each later phase."""

from ordered_signals.cards.card_signals import CardSignals
from ordered_signals.errors import require_range
from ordered_signals.games.betting import Betting
from ordered_signals.games.poker import named_deck, numbers
from ordered_signals.games.rankings import make_ranking
from ordered_signals.games.registry import Rules, register_rules
from ordered_signals.signals import Deal


def stud(
    players: int = 2,
    ranks: int = 4,
    suits: int = 2,
    ante: int = 1,
    bets: str = "2/",
    max_bets: int = 2,
    ranking: str = "pairs",
    wheel: bool = False,
    rank_names: str = "auto",
) -> Rules:
    sizes = numbers("bets", bets)
    require_range("The number of phases in bets", len(sizes), 1, 8)
    betting = Betting(players, sizes, ante=ante, max_bets=[max_bets])
    down = [Deal(player) for player in range(players)]
    up = [Deal(player, public=True) for player in range(players)]
    deck = named_deck(ranks, suits, ranking, rank_names)
    schedule = [down + up] + [up] * (len(sizes) - 1)
    hand_ranking = make_ranking(ranking, deck, 1 + len(sizes), wheel)
    return CardSignals(players, deck, schedule, hand_ranking), betting


register_rules("ordered_stud", stud, "Small stud: each player shows a card")
