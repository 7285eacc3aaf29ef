"""A hand's equity against several opponents, by sampling, in a game too large to list."""

import math

import numpy as np

from ordered_signals.cards.card_space import CardSpace, draw_cards
from ordered_signals.cards.numbering import subsets
from ordered_signals.runtime.compiled import Array

_DEALS = 1_000_000  # for the equity
_RUNOUTS, _DEALS_PER_RUNOUT = 1200, 2500  # for the histogram
_PIECE = 100_000


def sampled_equity(space: CardSpace, hand: Array) -> tuple[float, tuple[float, float]]:
    """Return the mean share of the pot, and Wilson's 95% interval, which holds for any share."""
    rng = np.random.default_rng(0)
    mean = float(np.mean([_shares(space, hand, _PIECE, rng) for _ in range(_DEALS // _PIECE)]))
    pull = 1.96**2 / _DEALS
    centre = (mean + pull / 2) / (1 + pull)
    margin = math.sqrt(pull * mean * (1 - mean) + pull**2 / 4) / (1 + pull)
    return mean, (min(max(centre - margin, 0.0), mean), max(min(centre + margin, 1.0), mean))


def final_equities(space: CardSpace, hand: Array) -> Array:
    """Return the equity after each of some equally likely runouts: all, if they are few."""
    rng, left = np.random.default_rng(1), _cards_left(space, hand)
    missing = space.width(space.last) - len(hand)
    if math.comb(len(left), missing) <= _RUNOUTS:
        draws = subsets(len(left), missing)
    else:
        draws = draw_cards(rng.random((_RUNOUTS, missing)), len(left))
    deals = min(_DEALS_PER_RUNOUT * _RUNOUTS // len(draws), _PIECE)
    finals = (np.concatenate([hand, left[draw]]) for draw in draws)
    return np.array([_shares(space, each, deals, rng).mean() for each in finals])


def _cards_left(space: CardSpace, hand: Array) -> Array:
    return np.setdiff1d(np.arange(space.deck.size), hand).astype(np.int16)


def _shares(space: CardSpace, hand: Array, deals: int, rng: np.random.Generator) -> Array:
    """Deal the rest of the board and every other seat. Return the hand's share of each pot."""
    left, hole = _cards_left(space, hand), space.hole_cards
    missing, others = space.width(space.last) - len(hand), space.signals.num_players - 1
    drawn = left[draw_cards(rng.random((deals, missing + others * hole)), len(left))]
    own = np.hstack([np.broadcast_to(hand, (deals, len(hand))), drawn[:, :missing]])
    holes = np.hsplit(drawn[:, missing:], others)
    rivals = np.stack([space.evaluate(np.hstack([each, own[:, hole:]])) for each in holes])
    strength = space.evaluate(own)
    shares: Array = (strength >= rivals.max(axis=0)) / (1 + (rivals == strength).sum(axis=0))
    return shares
