"""How a strategy plays each hand at one point of the betting, on one board."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ordered_signals.abstractions.tables.exact import lossless_table
from ordered_signals.cards.card_signals import CardSignals
from ordered_signals.cards.card_space import community_cards
from ordered_signals.cards.deck import Deck
from ordered_signals.errors import InputError, TooLargeError
from ordered_signals.evaluation.reports.betting_line import action_word, follow
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.signals import Groups
from ordered_signals.tree import Node

MAX_HANDS = 300_000

Cards = tuple[int, ...]


class Holding(NamedTuple):
    cards: str
    kind: str  # such as AKs, where there are two hole cards
    bucket: int
    reach: float  # the chance that the player's own choices lead here with it
    probabilities: list[float]


@dataclass(frozen=True)
class Situation:
    """`ranks` names the grid's rows from the top, and is empty where there is no grid."""

    node: Node
    board: str
    actions: list[str]
    holdings: list[Holding]  # the highest cards first
    ranks: Sequence[str] = ()

    @property
    def title(self) -> str:
        betting = f"after {self.node.text}" if self.node.text else "first to act"
        board = f", on {self.board}" if self.board else ""
        return f"Player {self.node.player}, {betting}{board}; the pot is {sum(self.node.stakes):g}"


def find_situation(
    strategy: Strategy, betting: str = "", board: str = "", hand: str = ""
) -> Situation:
    game = strategy.game
    nodes = follow(game.tree, betting)
    node, signals = nodes[-1], game.signals
    public = _public_cards(game, node, board)
    seen = _observations(game, node, public, hand)
    keys = np.concatenate([game.space.key(groups, node.player, node.phase) for groups in seen])
    reach = np.ones(len(keys))
    for earlier, later in pairwise(nodes):
        if earlier.player == node.player:
            taken = game.tree.actions(earlier).index(later.history[-1])
            reach *= _probabilities(strategy, earlier, keys)[:, taken]
    buckets = _buckets(strategy, node, keys).tolist()
    rows = zip(seen, buckets, reach.tolist(), _probabilities(strategy, node, keys), strict=True)
    holdings = []
    for groups, bucket, chance, row in rows:
        own = _part(game, node, groups, public=False)
        cards = signals.describe((own,))
        holdings.append(Holding(cards, _kind(game, own) or cards, bucket, chance, row.tolist()))
    children = [game.tree.child(node, action) for action in game.tree.actions(node)]
    actions = [_name(game, node, child) for child in children]
    if len(set(actions)) < len(actions):
        actions = [game.tree.action_name(action) for action in game.tree.actions(node)]
    situation = Situation(node, " ".join(map(signals.outcome_name, public)), actions, holdings)
    deck = _grid_deck(game)
    return situation if deck is None else replace(situation, ranks=_rank_names(deck)[::-1])


def _name(game: OrderedGame, node: Node, child: Node) -> str:
    word = action_word(node, child)
    is_all_in = word[-1].isdigit() and child.stakes[node.player] == game.tree.max_stake
    return "all-in" if is_all_in else word


def _buckets(strategy: Strategy, node: Node, keys: Array) -> Array:
    """The engine's own `lossless` keeps suits apart even where they cannot matter."""
    abstraction = strategy.plays[node.player].abstraction
    if abstraction.spec == "lossless":
        return lossless_table(abstraction.space, node.phase).lookup(keys)
    return abstraction.tables[node.phase].lookup(keys)


def _probabilities(strategy: Strategy, node: Node, keys: Array) -> Array:
    tree, (abstraction, tables) = strategy.game.flat_tree, strategy.plays[node.player]
    buckets = abstraction.tables[node.phase].lookup(keys)
    weights = tables[node.phase][buckets, tree.span(tree.numbers[node.history])].astype(float)
    probabilities: Array = weights / weights.sum(axis=1, keepdims=True)
    return probabilities


def _public_cards(game: OrderedGame, node: Node, board: str) -> list[int]:
    signals = game.signals
    shown = [d for phase, d, _ in signals.visible[node.player] if d.public and phase <= node.phase]
    count = sum(deal.count for deal in shown)
    if isinstance(signals, CardSignals) and signals.ranking.uses_suits:
        cards = signals.deck.parse(board)  # ranks alone would leave the suits to a guess
    else:
        cards = signals.parse(board) if board.strip() else []
    if len(cards) != count:
        place = f"After {node.text!r}" if node.text else "At the start"
        remedy = "Give them as the board, in the order dealt" if count else "Give no board"
        raise InputError(
            f"{place}, {count} public {'card is' if count == 1 else 'cards are'} dealt, and the "
            f"board has {len(cards)}. {remedy}, or give the betting up to that phase, as in cc/."
        )
    return cards


def _part(game: OrderedGame, node: Node, groups: Groups, public: bool) -> Cards:
    dealt = zip(groups, game.signals.visible[node.player], strict=False)
    return tuple(card for group, (_, deal, _) in dealt if deal.public == public for card in group)


def _observations(game: OrderedGame, node: Node, public: list[int], hand: str) -> list[Groups]:
    """Return all that the player may have seen with these public cards, and this hand."""
    signals, rest = game.signals, iter(public)
    visible = [deal for phase, deal, _ in signals.visible[node.player] if phase <= node.phase]
    shown = [tuple(sorted(next(rest) for _ in range(d.count))) for d in visible if d.public]
    if community_cards(signals) is not None:
        left = [card for card in range(signals.num_outcomes) if card not in public]
        if (count := math.comb(len(left), visible[0].count)) > MAX_HANDS:
            if not hand:
                raise TooLargeError(f"There are {count:,} hands here. Name one, with its suits.")
            left = sorted(set(signals.parse(hand)) & set(left))
        seen = [(hole, *shown) for hole in combinations(left, visible[0].count)]
    else:
        numbering, flat = game.space.numbering(node.phase), sum(shown, ())
        by_seat = list(map(game.space.groups, numbering.keys(numbering.ids())))
        seat = node.player if any(seat for _, seat in by_seat) else 0
        seen = [g for g, s in by_seat if s == seat and _part(game, node, g, True) == flat]
    if hand:
        seen = [each for each in seen if _is_named(game, _part(game, node, each, False), hand)]
    if not seen:
        raise InputError(
            f"Player {node.player} cannot hold {hand or 'any hand'} with these public cards. Name "
            "the player's own cards, or with two hole cards a kind such as AKs, AKo, AK or QQ."
        )
    return sorted(seen, key=lambda groups: _height(game, groups[0]), reverse=True)


def _height(game: OrderedGame, cards: Cards) -> tuple[object, ...]:
    suits = game.signals.deck.suits if isinstance(game.signals, CardSignals) else 1
    ranks = [card // suits for card in cards[::-1]]
    return ranks, len({card % suits for card in cards}) == 1, cards[::-1]


def _is_named(game: OrderedGame, cards: Cards, hand: str) -> bool:
    """A name is the cards themselves, or only their ranks, with or without `s` or `o`."""
    signals, typed = game.signals, hand.strip()
    if not isinstance(signals, CardSignals):
        return sorted(signals.parse(typed)) == sorted(cards)
    names, suits = _rank_names(signals.deck), signals.deck.suits
    ranks = [names[card // suits].upper() for card in cards]
    mark = _kind(game, cards)[-1:].upper() if len(set(ranks)) == 2 else ""
    words = {"".join(order) + end for order in (ranks, ranks[::-1]) for end in ("", mark)}
    plain = typed.upper().replace(" ", "")
    plain = plain.replace("10", "T") if signals.deck.rank_names else plain
    if plain in words:
        return True
    try:
        return sorted(signals.deck.parse(typed)) == sorted(cards)
    except InputError:
        return False


def _grid_deck(game: OrderedGame) -> Deck | None:
    signals, cards = game.signals, community_cards(game.signals)
    return signals.deck if isinstance(signals, CardSignals) and cards and cards[0] == 2 else None


def _rank_names(deck: Deck) -> list[str]:
    return list(deck.rank_names) or [str(rank + 1) for rank in range(deck.ranks)]


def _kind(game: OrderedGame, cards: Cards) -> str:
    if (deck := _grid_deck(game)) is None:
        return ""
    (low, low_suit), (high, high_suit) = (divmod(card, deck.suits) for card in cards)
    names = _rank_names(deck)
    return kind_name(names[high], names[low], low_suit == high_suit)


def kind_name(high: str, low: str, is_suited: bool) -> str:
    glue = "" if len(high + low) == 2 else "-"
    return high + glue + low + ("" if high == low else "s" if is_suited else "o")
