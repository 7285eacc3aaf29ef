"""Drawing a deal that a player who sees only buckets cannot tell from the true one."""

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.tables.kinds import IndexTable
from ordered_signals.cards.card_space import CardSpace, draw_cards, with_boards
from ordered_signals.errors import TooLargeError
from ordered_signals.games.observer import Sight
from ordered_signals.signals import Signal, SignalModel
from ordered_signals.space import View

_MAX_TRIES = 1 << 26
_MAX_BATCH = 1 << 20


def resample_bucket(
    sight: Sight, seat: Abstraction, signal: Signal, player: int, rng: np.random.Generator
) -> Signal:
    """Deal afresh until the player's bucket is the same."""
    signals, space = sight.signals, seat.space
    phase = sum(draws <= len(signal) for draws in signals.draws) - 1
    if phase >= 0 and space.has_boards and signals.rules == space.signals.rules:
        return _with_cards(with_boards(space), seat, phase, signal, player, rng)
    seen = sight.text(signal, player)
    while sight.text(drawn := _deal(signals, len(signal), rng), player) != seen:
        pass
    return drawn


def _deal(signals: SignalModel, length: int, rng: np.random.Generator) -> Signal:
    signal: Signal = ()
    while len(signal) < length:
        outcomes, chances = zip(*signals.chance_outcomes(signal), strict=True)
        totals = np.cumsum(chances)
        signal += (outcomes[np.searchsorted(totals[:-1], rng.random() * totals[-1], "right")],)
    return signal


def _with_cards(
    space: CardSpace,
    seat: Abstraction,
    phase: int,
    signal: Signal,
    player: int,
    rng: np.random.Generator,
) -> Signal:
    table, suits = seat.tables[phase], space.deck.suits
    if isinstance(table, IndexTable):  # the bucket is one hand in any suits, and is rarely dealt
        names = np.arange(suits) if table.view is View.RAW else rng.permutation(suits)
        known = space.signals.draws[phase]
        renamed = [card - card % suits + int(names[card % suits]) for card in signal[:known]]
        dealt = space.signals.resample(tuple(renamed), player, rng.random)
        rest = rng.permutation([card for card in range(space.deck.size) if card not in dealt])
        return (*dealt, *rest[: len(signal) - known].tolist())
    own = space.signals.hand_positions[player][: space.width(phase)]
    bucket, tries = table.lookup(np.array([signal], np.int16)[:, own])[0], 0
    while tries < _MAX_TRIES:
        count = min(max(tries, 64), _MAX_BATCH)
        deals = draw_cards(rng.random((count, len(signal))), space.deck.size)
        if len(found := np.flatnonzero(table.lookup(deals[:, own]) == bucket)):
            return tuple(deals[found[0]].tolist())
        tries += count
    raise TooLargeError(
        f"No deal in {_MAX_TRIES:,} fell in bucket {bucket}. To resample, use fewer buckets."
    )
