"""`ordered_abstracted`: a game whose players see buckets in place of cards."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import pyspiel

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.build import Source, for_seats, real_game
from ordered_signals.abstractions.files.packing import pack_tables
from ordered_signals.abstractions.resampling import resample_bucket
from ordered_signals.errors import InputError, require_range
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.observer import Sight
from ordered_signals.games.policy import OrderedPolicy
from ordered_signals.games.registry import load_parameters, register_class
from ordered_signals.games.state import OrderedState
from ordered_signals.runtime.compiled import Array
from ordered_signals.signals import Signal, SignalModel
from ordered_signals.storage.store import cache_path

Seats = Source | Sequence[Abstraction]

_STORED = "stored:"
_MAX_ONE_HOT_BUCKETS = 1 << 16
_stored: WeakValueDictionary[str, Abstraction] = WeakValueDictionary()


def seat_abstractions(game: OrderedGame, source: Seats, seed: int = 0) -> list[Abstraction]:
    """Build one per player, from one source, from specs between semicolons, or from a list."""
    sources: list[Any] = [source]
    if isinstance(source, str):
        sources = source.split(";")
    elif isinstance(source, Sequence) and any(isinstance(each, Abstraction) for each in source):
        sources = list(source)
    return one_per_seat(game, sources, seed)


def one_per_seat(game: OrderedGame, sources: Sequence[Source], seed: int) -> list[Abstraction]:
    players = range(game.num_players())
    if len(sources) == 1:
        return for_seats(game, _found(sources[0]), seed, players)
    if len(sources) != len(players):
        raise InputError(f"Give one abstraction, or one for each of {len(players)} players.")
    return [for_seats(game, _found(sources[player]), seed, [player])[0] for player in players]


def _found(source: Source) -> Source:
    if isinstance(source, str) and source.startswith(_STORED):
        return _stored.get(source) or cache_path(source)
    return source


def content_name(abstraction: Abstraction, rules: str) -> str:
    digest = hashlib.sha256(rules.encode())
    for array in pack_tables(abstraction.tables).values():
        digest.update(array.data)
    return _STORED + digest.hexdigest()[:20]


def _name(abstraction: Abstraction, persist: bool) -> str:
    """Return a name that survives a game string, and in other processes too if `persist`."""
    name = content_name(abstraction, abstraction.space.fingerprint)
    _stored[name] = abstraction
    if persist and not os.path.exists(cache_path(name)):
        with suppress(InputError):  # without a cache the game still works in this process
            abstraction.save(cache_path(name))
    return name


def seats_string(seats: Sequence[Abstraction], persist: bool = True) -> str:
    names = [_name(abstraction, persist) for abstraction in seats]
    return names[0] if len(set(names)) == 1 else ";".join(names)


def abstracted_game(
    game: Any, abstraction: Seats, *, player: int | None = None, seed: int = 0
) -> "AbstractedGame":
    """Load `ordered_abstracted` from objects, functions or paths that no game string can hold.

    Args:
        game: The real game, or its name.
        abstraction: What `build_abstraction` takes, or one per player.
        player: Abstract only this player.
        seed: For the build.

    Raises:
        InputError: An argument is unknown, or does not suit the game.
        TooLargeError: The job does not fit in memory. The message has the estimate.
    """
    game = real_game(game)
    seats = seat_abstractions(game, abstraction, seed)
    chosen = {"abstraction": seats_string(seats), "player": -1 if player is None else player}
    loaded: AbstractedGame = pyspiel.load_game("ordered_abstracted", nested(game) | chosen)
    return loaded


def nested(game: OrderedGame) -> dict[str, Any]:
    return {"game": {"name": game.game_type.short_name, **game.get_parameters()}}


def require_game_string(text: str) -> None:
    if bad := set(text) & set(",()="):
        raise InputError(
            f"{text!r} holds {' '.join(sorted(bad))}, which a game string cannot. "
            "Write options as in restarts5, or call abstracted_game(game, abstraction)."
        )


class BucketSight(Sight):
    """Shows the bucket of the last phase that is fully dealt, and nothing older."""

    shows_deals = False

    def __init__(self, signals: SignalModel, seats: Sequence[Abstraction | None]) -> None:
        super().__init__(signals)
        self.seats, self._raw_shape = seats, self.shape
        most = max(max(seat.num_buckets) for seat in seats if seat is not None)
        self._one_hot = most <= _MAX_ONE_HOT_BUCKETS
        size = signals.num_phases + (most if self._one_hot else most.bit_length())
        self.shape = (max(size, self.shape[0] * self.shape[1] * (None in seats)),)

    def bucket(self, signal: Signal, player: int, phase: int) -> int:
        seat = self.seats[player]
        assert seat is not None
        seen = self.signals.observe(signal[: self.signals.draws[phase]], player)
        return seat.bucket_of(seen, player, phase)

    def _phase(self, signal: Signal) -> int:
        return sum(draws <= len(signal) for draws in self.signals.draws) - 1

    def text(self, signal: Signal, player: int) -> str:
        if self.seats[player] is None:
            return super().text(signal, player)
        phase = self._phase(signal)
        return f"bucket {self.bucket(signal, player, phase)}" if phase >= 0 else ""

    def write(self, signal: Signal, player: int, tensor: Array) -> None:
        if self.seats[player] is None:
            rows, columns = self._raw_shape
            super().write(signal, player, tensor[: rows * columns].reshape(rows, columns))
        elif (phase := self._phase(signal)) >= 0:
            bucket, rest = self.bucket(signal, player, phase), tensor[self.signals.num_phases :]
            tensor[phase] = 1
            bits = [bit for bit in range(bucket.bit_length()) if bucket >> bit & 1]
            rest[bucket if self._one_hot else bits] = 1


class DerivedGame(OrderedGame):
    """A game that stands in for `real_game`. What is measured on it is not exploitability."""

    real_game: OrderedGame
    seats: Sequence[Abstraction | None]

    def counterpart(self, state: OrderedState) -> OrderedState:
        """Return this game's state for a state of the real game."""
        return self.state_at(state.signal, state.node.history)

    def resample(self, signal: Signal, player: int, uniform: Callable[[], float]) -> Signal:
        seat = self.seats[player]
        if seat is None:
            return super().resample(signal, player, uniform)
        rng = np.random.default_rng(int(uniform() * 2**53))
        return resample_bucket(self.sight, seat, signal, player, rng)

    def lift(self, policy: Any) -> "LiftedPolicy":
        """Turn a policy for this game into one for the real game."""
        return LiftedPolicy(self, policy)


class LiftedPolicy(OrderedPolicy):
    def __init__(self, derived: DerivedGame, policy: Any) -> None:
        super().__init__(derived.real_game)
        self.derived, self.policy = derived, policy

    def chances(self, state: OrderedState) -> dict[int, float]:
        return dict(self.policy.action_probabilities(self.derived.counterpart(state)))


class AbstractedGame(DerivedGame):
    """`abstraction` is a spec or a file, or one per player between semicolons. With `player`,
    only that player is abstracted. `actions` chooses bet sizes for all."""

    def __init__(self, params: Mapping[str, Any] | None = None) -> None:
        chosen = _DEFAULTS | dict(params or {})
        require_game_string(chosen["abstraction"])
        game = real_game(load_parameters(chosen["game"]))
        require_range("player", chosen["player"], -1, game.num_players() - 1)
        if chosen["actions"] != "all":
            if game.get_parameters().get("bet_sizes") != "all":
                raise InputError("actions needs a poker game that has all of its bet sizes.")
            game = load_parameters(nested(game)["game"] | {"bet_sizes": chosen["actions"]})
        super().__init__(chosen, game.signals, game.tree)
        self.real_game = game
        self.seats = [
            seat if chosen["player"] in (-1, player) else None
            for player, seat in enumerate(
                seat_abstractions(game, chosen["abstraction"], chosen["seed"])
            )
        ]
        self.sight = BucketSight(game.signals, self.seats)


_DEFAULTS: dict[str, Any] = {
    "game": {"name": "ordered_leduc"},
    "abstraction": "lossless",
    "player": -1,
    "actions": "all",
    "seed": 0,
}

register_class(AbstractedGame, "ordered_abstracted", "A game whose players see buckets", _DEFAULTS)
