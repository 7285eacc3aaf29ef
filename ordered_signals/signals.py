"""The signal model of Fu et al., Definition 1: what is dealt, who sees it and who wins.

A signal is the tuple of outcomes drawn so far, one chance action each.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from ordered_signals.errors import InputError, require_range
from ordered_signals.runtime.compiled import Array

Signal = tuple[int, ...]
Groups = tuple[tuple[int, ...], ...]

MAX_PLAYERS = 10


@dataclass(frozen=True)
class Deal:
    """Draws whose order does not matter.

    `Deal(0)` is private to player 0, `Deal(public=True)` is a board card, `Deal(0, public=True)`
    is player 0's and face up, and `Deal()` is seen by nobody.

    Args:
        player: Whose they are.
        count: How many.
        public: Whether everybody sees them.
    """

    player: int | None = None
    count: int = 1
    public: bool = False


class SignalModel(ABC):
    """What is dealt, who sees it and who wins. Subclass it with `chance_outcomes` and `strengths`.

    Args:
        num_players: From 2 to 10.
        num_outcomes: Each draw is an integer below this.
        schedule: Each phase's deals, for up to 8 phases.

    Raises:
        InputError: A number is out of range.
    """

    def __init__(self, num_players: int, num_outcomes: int, schedule: Sequence[Sequence[Deal]]):
        require_range("players", num_players, 2, MAX_PLAYERS)
        require_range("The number of outcomes", num_outcomes, 1, 32767)
        require_range("The number of phases", len(schedule), 1, 8)
        for deal in (deal for phase in schedule for deal in phase):
            require_range("The size of a deal", deal.count, 0, 64)
            require_range("The player of a deal", deal.player or 0, 0, num_players - 1)
        self.num_players = num_players
        self.num_outcomes = num_outcomes
        self.schedule = tuple(tuple(deal for deal in phase if deal.count) for phase in schedule)
        self.num_phases = len(schedule)
        self.draws = tuple(accumulate(sum(deal.count for deal in phase) for phase in schedule))

    @abstractmethod
    def chance_outcomes(self, signal: Signal) -> list[tuple[int, float]]:
        """Return each possible next draw with its probability."""

    @abstractmethod
    def strengths(self, signal: Signal) -> Sequence[float]:
        """Order the players on a complete signal. Higher wins, and equals split."""

    def showdowns(self, signal: Signal) -> Sequence[tuple[Sequence[float], float]]:
        """Return (strengths, probability) pairs. Override it to pay an expected result."""
        return ((self.strengths(signal), 1.0),)

    def outcome_name(self, outcome: int) -> str:
        return str(outcome)

    def canonical(self, groups: Groups) -> Hashable:
        """Map observations that are strategically the same to one value."""
        return groups

    def parse(self, text: str) -> list[int]:
        outcomes = {self.outcome_name(each).lower(): each for each in range(self.num_outcomes)}
        try:
            return [outcomes[word] for word in re.findall(r"[^\s,;|/]+", text.lower())]
        except KeyError as error:
            known = " ".join(list(outcomes)[:20])
            raise InputError(f"{error} in {text!r} is not dealt here. Use: {known}.") from None

    def describe(self, groups: Groups) -> str:
        return " ".join(",".join(map(self.outcome_name, group)) for group in groups)

    @cached_property
    def deals(self) -> tuple[tuple[int, Deal, slice], ...]:
        """Every deal with its phase and its place in the signal."""
        dealt = [(phase, deal) for phase, deals in enumerate(self.schedule) for deal in deals]
        ends = accumulate(deal.count for _, deal in dealt)
        return tuple(
            (phase, deal, slice(end - deal.count, end))
            for (phase, deal), end in zip(dealt, ends, strict=True)
        )

    @cached_property
    def visible(self) -> tuple[tuple[tuple[int, Deal, slice], ...], ...]:
        """Per player, the deals seen. Each phase has own ones, then others', then the board."""

        def seen_by(player: int) -> tuple[tuple[int, Deal, slice], ...]:
            def place(entry: tuple[int, Deal, slice]) -> tuple[int, int, bool]:
                phase, deal, _ = entry
                if deal.player is None:
                    return phase, self.num_players, True
                return phase, (deal.player - player) % self.num_players, deal.public

            seen = (entry for entry in self.deals if entry[1].public or entry[1].player == player)
            return tuple(sorted(seen, key=place))

        return tuple(map(seen_by, range(self.num_players)))

    def observe(self, signal: Signal, player: int) -> Groups:
        """Return what the player has seen, as one sorted group per deal."""
        return tuple(
            tuple(sorted(signal[place]))
            for _, _, place in self.visible[player]
            if place.start < len(signal)
        )

    def observe_public(self, signal: Signal) -> Groups:
        return tuple(
            tuple(sorted(signal[place]))
            for _, deal, place in self.deals
            if deal.public and place.start < len(signal)
        )

    def enumerate(
        self, length: int, keep: Callable[[Signal], bool] | None = None, start: Signal = ()
    ) -> Iterator[tuple[Signal, float]]:
        """Yield the signals of that length whose prefixes all pass `keep`, with probabilities."""
        if len(start) == length:
            yield start, 1.0
            return
        outcomes = self.chance_outcomes(start)
        if abs(sum(chance for _, chance in outcomes) - 1) > 1e-9 or not all(
            0 <= outcome < self.num_outcomes and chance > 0 for outcome, chance in outcomes
        ):
            raise InputError(
                f"chance_outcomes({start}) must give outcomes below {self.num_outcomes} with "
                f"positive probabilities that sum to 1, not {outcomes}."
            )
        for outcome, chance in outcomes:
            if keep is None or keep((*start, outcome)):
                for signal, rest in self.enumerate(length, keep, (*start, outcome)):
                    yield signal, chance * rest

    def count(self, phase: int) -> int:
        """Estimate the number of signals from one path. It is exact for cards and dice."""
        signal: Signal = ()
        total = 1
        for _ in range(self.draws[phase]):
            outcomes = self.chance_outcomes(signal)
            total *= len(outcomes)
            signal += (outcomes[0][0],)
        return total

    def resample(self, signal: Signal, player: int, uniform: Callable[[], float]) -> Signal:
        """Draw what the player has not seen again, given what the player has."""
        seen = self.seen_positions(player)
        candidates = list(
            self.enumerate(
                len(signal), lambda s: len(s) - 1 not in seen or s[-1] == signal[len(s) - 1]
            )
        )
        totals = np.cumsum([chance for _, chance in candidates])
        return candidates[int(np.searchsorted(totals, uniform() * totals[-1]))][0]

    def seen_positions(self, player: int) -> set[int]:
        return {i for _, _, place in self.visible[player] for i in range(place.start, place.stop)}

    @property
    def is_built_in(self) -> bool:
        """Tell whether `rules` is known to fix the model. Any other is known by what it does."""
        return False

    @property
    def rules(self) -> str | None:
        """Text that names the model in saved files. Without it, they hold a digest."""
        return None


def outcome_names(signals: SignalModel) -> list[str]:
    return [signals.outcome_name(outcome) for outcome in range(signals.num_outcomes)]


def as_signals(rows: Sequence[Sequence[int]]) -> Array:
    return np.array(rows, np.int16, ndmin=2)
