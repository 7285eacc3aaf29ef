"""Signals drawn from a deck without replacement."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ordered_signals.cards.deck import Deck
from ordered_signals.cards.shorthand import parse_ranks
from ordered_signals.errors import InputError
from ordered_signals.runtime.compiled import Array
from ordered_signals.signals import Deal, Groups, Signal, SignalModel, as_signals

_REMEMBERED_HANDS = 1 << 16


@dataclass(frozen=True)
class Ranking:
    """The order of hands at a showdown.

    Args:
        name: Stands for the ranking in saved files.
        evaluate: Maps integer cards `[n, cards]`, own cards first, to strengths `[n]`. Higher wins.
        uses_suits: False lets `lossless` merge hands of equal ranks, if the ranking bears that out.
    """

    name: str
    evaluate: Callable[[Array], Array]
    uses_suits: bool = True


class BuiltInRanking(Ranking):
    """One of ours, which its name identifies."""


class CardSignals(SignalModel):
    """Cards dealt from a deck. A player's hand is every card dealt to that player, plus the board.

    Args:
        num_players: From 2 to 10.
        deck: What is dealt from.
        schedule: Each phase's deals.
        ranking: Who wins a showdown.

    Raises:
        InputError: The deck has too few cards.
    """

    def __init__(
        self, num_players: int, deck: Deck, schedule: Sequence[Sequence[Deal]], ranking: Ranking
    ) -> None:
        super().__init__(num_players, deck.size, schedule)
        if self.draws[-1] > deck.size:
            raise InputError(
                f"Too few cards: the game deals {self.draws[-1]} and the deck has {deck.size}. "
                "Add ranks or suits, or deal fewer cards."
            )
        self.deck, self.ranking = deck, ranking
        self._strengths: dict[Signal, float] = {}

    @cached_property
    def hand_positions(self) -> list[list[int]]:
        return [
            [
                position
                for _, deal, place in self.visible[player]
                if deal.player in (None, player)
                for position in range(place.start, place.stop)
            ]
            for player in range(self.num_players)
        ]

    def chance_outcomes(self, signal: Signal) -> list[tuple[int, float]]:
        chance = 1 / (self.num_outcomes - len(signal))
        return [(card, chance) for card in range(self.num_outcomes) if card not in signal]

    def strengths(self, signal: Signal) -> list[float]:
        return [self._strength(tuple([signal[i] for i in hand])) for hand in self.hand_positions]

    def _strength(self, hand: Signal) -> float:
        strength = self._strengths.get(hand)
        if strength is None:
            strength = np.asarray(self.ranking.evaluate(as_signals([hand]))).item()
            if len(self._strengths) < _REMEMBERED_HANDS:
                self._strengths[hand] = strength
        return strength

    def outcome_name(self, outcome: int) -> str:
        return self.deck.names[outcome]

    def parse(self, text: str) -> list[int]:
        try:
            return self.deck.parse(text)
        except InputError:
            cards = parse_ranks(self.deck, text, self._hole_cards, self.ranking.uses_suits)
            if cards is None:
                raise
            return cards

    @property
    def _hole_cards(self) -> int:
        return sum(deal.count for deal in self.schedule[0] if deal.player == 0 and not deal.public)

    def describe(self, groups: Groups) -> str:
        glue = "" if self.deck.suits > 1 else ","
        return " ".join(glue.join([self.deck.names[c] for c in group[::-1]]) for group in groups)

    def canonical(self, groups: Groups) -> Hashable:
        suits = self.deck.suits
        if not self.ranking.uses_suits:
            return tuple(tuple(card // suits for card in group) for group in groups)
        return tuple(
            sorted(
                tuple(tuple(c // suits for c in group if c % suits == suit) for group in groups)
                for suit in range(suits)
            )
        )

    def resample(self, signal: Signal, player: int, uniform: Callable[[], float]) -> Signal:
        seen = self.seen_positions(player)
        known = {card for position, card in enumerate(signal) if position in seen}
        rest = [card for card in range(self.num_outcomes) if card not in known]
        return tuple(
            card if position in seen else rest.pop(min(int(uniform() * len(rest)), len(rest) - 1))
            for position, card in enumerate(signal)
        )

    @property
    def is_built_in(self) -> bool:
        return type(self) is CardSignals and type(self.ranking) is BuiltInRanking

    @property
    def rules(self) -> str:
        def written(deal: Deal) -> str:
            owner = "" if deal.player is None else f" to {deal.player}"
            return f"{deal.count} {'up' if deal.public else 'down'}{owner}"

        phases = " / ".join(", ".join(map(written, phase)) for phase in self.schedule)
        return (
            f"{self.num_players} players; {self.deck.ranks} ranks, {self.deck.suits} suits; "
            f"{phases}; {self.ranking.name}"
            + ("" if type(self) is CardSignals else f"; {type(self).__qualname__}")
        )


def community_schedule(
    num_players: int, hole_cards: int, board_cards: Sequence[int]
) -> tuple[tuple[Deal, ...], ...]:
    """Deal hole cards once, and a shared board phase by phase."""
    holes = [Deal(player, hole_cards) for player in range(num_players)]
    return tuple(
        (*(holes if phase == 0 else ()), *([Deal(None, count, public=True)] if count else ()))
        for phase, count in enumerate(board_cards)
    )
