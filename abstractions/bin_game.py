"""`ordered_bins`: Shi and Littman's bin-level game, in which chance deals buckets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ordered_signals.abstractions.abstracted_game import (
    BucketSight,
    DerivedGame,
    require_game_string,
    seat_abstractions,
)
from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.abstractions.build import real_game
from ordered_signals.abstractions.tables.joint import joint
from ordered_signals.errors import TooLargeError
from ordered_signals.games.registry import load_parameters, register_class
from ordered_signals.games.state import OrderedState
from ordered_signals.runtime.compiled import Array
from ordered_signals.signals import Deal, Signal, SignalModel
from ordered_signals.space import View

MAX_BINS = 2000


class BinSignals(SignalModel):
    """Each phase deals a pair of buckets, given the pair before. The showdown pays its mean."""

    def __init__(self, seats: Sequence[Abstraction]) -> None:
        space, most = seats[0].space, max(max(seat.num_buckets) for seat in seats)
        if most > MAX_BINS:
            raise TooLargeError(f"A bin-level game takes {MAX_BINS:,} buckets, not {most:,}.")
        super().__init__(2, most, [[Deal(0), Deal(1)]] * space.num_phases)
        view = max(View.ORDERED, *(seat.view for seat in seats))
        # By the number of draws so far, then by the draws that the next one depends on.
        self._odds: dict[tuple[int, Signal], dict[int, float]] = defaultdict(
            lambda: defaultdict(float)
        )
        for phase in range(space.num_phases):
            steps = [partial(_step, seat, phase, most) for seat in seats]
            chance = joint(space, phase, view, steps, [most * most] * 2)[0].tocoo()
            for first, second, mass in zip(*chance.coords, chance.data, strict=True):
                (was0, now0), (was1, now1) = divmod(int(first), most), divmod(int(second), most)
                before = (was0, was1) if phase else ()
                self._odds[2 * phase, before][now0] += mass
                self._odds[2 * phase + 1, (*before, now0)][now1] += mass
        lookups = [seat.tables[-1].lookup for seat in seats]
        chance, edge = joint(space, space.last, view, lookups, [most] * 2)
        self._edge = edge.toarray() / np.maximum(chance.toarray(), 1e-300)

    def chance_outcomes(self, signal: Signal) -> list[tuple[int, float]]:
        odds = self._odds[len(signal), signal[-2 - len(signal) % 2 :]]
        total = sum(odds.values())
        return [(bucket, float(mass / total)) for bucket, mass in sorted(odds.items())]

    def strengths(self, signal: Signal) -> tuple[float, float]:
        return float(self._edge[signal[-2:]]), 0.0

    def showdowns(self, signal: Signal) -> list[tuple[Sequence[float], float]]:
        wins = (1 + float(self._edge[signal[-2:]])) / 2
        return [(order, odds) for order, odds in (((1, 0), wins), ((0, 1), 1 - wins)) if odds > 0]


def _step(seat: Abstraction, phase: int, most: int, keys: Array) -> Array:
    before = seat.tables[phase - 1].lookup(keys).astype(np.int64) if phase else 0
    steps: Array = before * most + seat.tables[phase].lookup(keys)
    return steps


class _BinSight(BucketSight):
    def bucket(self, signal: Signal, player: int, phase: int) -> int:
        return signal[2 * phase + player]


class BinGame(DerivedGame):
    def __init__(self, params: Mapping[str, Any] | None = None) -> None:
        chosen = _DEFAULTS | dict(params or {})
        require_game_string(chosen["abstraction"])
        game = real_game(load_parameters(chosen["game"]))
        seats = seat_abstractions(game, chosen["abstraction"], chosen["seed"])
        super().__init__(chosen, BinSignals(seats), game.tree)
        self.real_game, self.seats = game, seats
        self.sight, self._real_sight = (
            _BinSight(self.signals, seats),
            BucketSight(game.signals, seats),
        )

    def counterpart(self, state: OrderedState) -> OrderedState:
        buckets = [
            self._real_sight.bucket(state.signal, player, phase)
            for phase in range(state.node.phase + 1)
            for player in range(2)
        ]
        return self.state_at(buckets, state.node.history)


_DEFAULTS: dict[str, Any] = {"game": {"name": "ordered_leduc"}, "abstraction": "poi", "seed": 0}

register_class(BinGame, "ordered_bins", "The bin-level game (Shi and Littman)", _DEFAULTS)
