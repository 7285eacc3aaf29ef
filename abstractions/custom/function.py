"""An abstraction from a user's function of the observation."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.tables.exact import simplest
from ordered_signals.abstractions.tables.kinds import IndexTable, ListedTable, Table
from ordered_signals.cards.card_space import with_boards
from ordered_signals.errors import InputError, TooLargeError
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.signals import Groups, SignalModel
from ordered_signals.space import Numbering, ObservationSpace, View

MAX_CALLS = 30_000_000
_ALWAYS_RAW = 50_000  # up to this many observations, each gets its own call
_SPOT_CHECKS = 2000


@dataclass(frozen=True)
class Observation:
    """What a player has seen, as it is given to a function that makes buckets.

    Attributes:
        groups: One tuple of outcomes per deal, own deals first. `hole` and `board` give names.
        phase: From 0.
        player: The seat.
        signals: The game's signal model.
    """

    groups: Groups
    phase: int
    player: int
    signals: SignalModel = field(repr=False, compare=False)

    def _names(self, public: bool) -> tuple[str, ...]:
        dealt = zip(self.groups, self.signals.visible[self.player], strict=False)
        chosen = (group for group, (_, deal, _) in dealt if deal.public == public)
        return tuple(self.signals.outcome_name(each) for group in chosen for each in group)

    @property
    def hole(self) -> tuple[str, ...]:
        """The names of the private cards, such as `("9s", "As")`."""
        return self._names(public=False)

    @property
    def board(self) -> tuple[str, ...]:
        """The names of the public cards, phase by phase."""
        return self._names(public=True)

    def __str__(self) -> str:
        return self.signals.describe(self.groups)


Function = Callable[[Observation], Hashable]


def tabulate(game: OrderedGame, function: Function) -> list[Abstraction]:
    """Return each seat's abstraction. Seats that get the same buckets share one."""
    seats = [_for_seat(game, function, 0)]
    for seat in range(1, game.num_players()):
        own = seats[0]
        if game.space.shares_seats and _differs_from_the_first(game.space, function, seat):
            own = _for_seat(game, function, seat)
        seats.append(shared_if_alike(seats[0], own))
    return seats


def shared_if_alike(first: Abstraction, other: Abstraction) -> Abstraction:
    is_alike = other is first or (other.refines(first) and first.refines(other))
    return first if is_alike else other


def _differs_from_the_first(space: ObservationSpace, function: Function, seat: int) -> bool:
    for phase in range(space.num_phases):
        raw = space.numbering(phase, View.RAW)
        for groups, _ in map(space.groups, raw.keys(_spot_checks(raw))):
            first, own = (function(Observation(groups, phase, p, space.signals)) for p in (0, seat))
            if first != own:
                return True
    return False


def _spot_checks(raw: Numbering) -> Array:
    if raw.size <= _ALWAYS_RAW:
        return raw.ids()
    return np.random.default_rng(0).integers(raw.size, size=_SPOT_CHECKS)


def _for_seat(game: OrderedGame, function: Function, seat: int) -> Abstraction:
    phases = range(game.space.last, -1, -1)
    tables = [_table(game.space, phase, function, seat) for phase in phases][::-1]
    return Abstraction(game, tables, getattr(function, "__name__", "function") + "()")


def _table(space: ObservationSpace, phase: int, function: Function, seat: int) -> Table:
    numbers: dict[Hashable, int] = {}

    def call(keys: Array) -> Array:
        labels = np.empty(len(keys), np.int64)
        for n, (groups, player) in enumerate(map(space.groups, keys)):
            holder = seat if space.shares_seats else player
            value = function(Observation(groups, phase, holder, space.signals))
            if not isinstance(value, Hashable):
                raise InputError(f"The function returned {value!r}. Return a hashable value.")
            labels[n] = numbers.setdefault(value, len(numbers))
        return labels

    def require_few(calls: int) -> None:
        if calls > MAX_CALLS:
            raise TooLargeError(
                f"Phase {phase} would call the function {calls:,} times, and the limit is "
                f"{MAX_CALLS:,}. Use a smaller game, or a Recipe, which works on arrays."
            )

    def table(labels: Array, view: View) -> Table:
        """Number the buckets in the order of the function's values, if they have one."""
        values = list(numbers)
        used = np.unique(labels).tolist()
        try:
            used.sort(key=values.__getitem__)
        except TypeError:
            used.sort()
        renumbered = np.zeros(len(values), np.int64)
        renumbered[used] = np.arange(len(used))
        return ListedTable(space, phase, renumbered[labels], view)

    raw, ordered = space.numbering(phase, View.RAW), space.numbering(phase, View.ORDERED)
    if space.has_boards and raw.size > _ALWAYS_RAW:
        index = with_boards(space).hand_index(phase, View.ORDERED)
        require_few(index.size)
        per_class = call(index.unindex(np.arange(index.size)))
        labels = per_class[IndexTable(space, phase, View.ORDERED).listed(View.ORDERED)]
        probes = raw.keys(_spot_checks(raw))
        if np.array_equal(call(probes), labels[ordered.index(probes)]):
            return table(labels, View.ORDERED)
    require_few(raw.size)
    return simplest(table(call(raw.keys(raw.ids())), View.RAW))
