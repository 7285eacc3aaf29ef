"""Cards written without their suits: `AKs`, `AKo`, `QQ`, or `J Q` where suits never matter."""

import re
from collections import Counter

from ordered_signals.cards.deck import Deck
from ordered_signals.errors import InputError

_SEPARATORS = re.compile(r"[\s,;|/\-\[\]()'\"]+")


def parse_ranks(deck: Deck, text: str, hole_cards: int, uses_suits: bool) -> list[int] | None:
    """Return cards that stand for the text, or None if it is no such shorthand."""
    words = _SEPARATORS.split(text.strip().upper())
    if deck.rank_names:
        words = list("".join(words).replace("10", "T"))
    names = list(deck.rank_names.upper()) or [str(rank + 1) for rank in range(deck.ranks)]
    mark = words.pop(2) if hole_cards == 2 and words[2:3] in (["S"], ["O"]) else ""
    if not words or not set(words) <= set(names):
        return None
    ranks = [names.index(word) for word in words]
    is_pair = len(ranks) == 2 and ranks[0] == ranks[1]
    is_clear = len(ranks) == hole_cards and (hole_cards == 1 or is_pair or bool(mark))
    if uses_suits and not is_clear:
        raise InputError(
            f"{text!r} leaves out suits that matter in this game. Write every suit, as in "
            f"{deck.names[-1]}. Hole cards alone may be written as AKs, AKo or QQ."
        )
    dealt: Counter[int] = Counter()
    suits = []
    for rank in ranks:
        suits.append(dealt[rank])
        dealt[rank] += 1
    if mark == "O" and uses_suits:
        suits[1] = 1
    if max(suits) >= deck.suits or (mark == "S" and ranks[0] == ranks[1]):
        raise InputError(f"This deck of {deck.suits} suits cannot deal {text!r}.")
    return [rank * deck.suits + suit for rank, suit in zip(ranks, suits, strict=True)]
