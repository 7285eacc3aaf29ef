"""`learned`: cluster hands by how they should be played. docs/learned.md explains each choice."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.spec import Cost, Step, method
from ordered_signals.abstractions.tables.kinds import Table
from ordered_signals.cards.card_space import with_boards
from ordered_signals.errors import HeadsUpOnlyError, TooLargeError, require_range
from ordered_signals.evaluation.engine import require_room, skips_boards
from ordered_signals.evaluation.learning.direct import learn_directly
from ordered_signals.evaluation.learning.fitted import (
    FIRST_PHASE,
    REMEDY,
    fit,
    fitting_bytes,
    hands_per_round,
    require_room_to_fit,
)
from ordered_signals.evaluation.runs.choice import is_slow
from ordered_signals.games.game import OrderedGame
from ordered_signals.space import View

_ROUNDS, _ITERATIONS = 4, 50
_SECONDS_PER_HAND = 50e-6  # of one core, in limit Hold'em (docs/performance.md)


def _training_cost(game: OrderedGame, steps: Sequence[Step]) -> Cost | None:
    """Only a large game's build states its cost, and there the method is fitted."""
    counts, late = _counts(steps), _late_counts(steps)
    if game.num_players() != 2 or not game.space.has_boards or not late:
        return None
    options = next(step.options for step in reversed(steps) if step.name == "learned")
    hands = hands_per_round(late, options.get("iterations", _ITERATIONS))
    seconds = options.get("rounds", _ROUNDS) * hands * _SECONDS_PER_HAND
    # Other methods' phases count for little here, and in full once they are built.
    sizes = [counts.get(phase, 1) for phase in range(len(steps))]
    return Cost(seconds, fitting_bytes(game, sizes), REMEDY)


@method(
    "learned",
    "by action advantages in the game itself (ours)",
    cache="never",
    sees_game=True,
    training_cost=_training_cost,
)
def learned(
    build: Build,
    phase: int,
    count: int,
    *,
    rounds: int = _ROUNDS,
    iterations: int = _ITERATIONS,
    form: Literal["auto", "direct", "fitted"] = "auto",
) -> Table:
    from threadpoolctl import threadpool_limits

    require_range("rounds", rounds, 1, 20)
    require_range("iterations", iterations, 1)
    if build.game.num_players() > 2:
        raise HeadsUpOnlyError("learned needs two players, or hole cards and a board.")
    is_large = build.space.has_boards and (is_slow(build.game) or skips_boards(build.game))
    is_fitted = is_large if form == "auto" else form == "fitted"
    if is_fitted:
        with_boards(build.space, "learned's option fitted")
    elif skips_boards(build.game):
        raise TooLargeError("This game has too many hands to learn directly. Drop that option.")
    else:
        require_room(build.game, View.ORDERED, [(0, None, 4)])
    # All phases are learnt at once, and for this betting, so they are cached together.
    key = f"learned {is_fitted, rounds, iterations} {build.game.fingerprint}"
    if key not in build.shared:
        with threadpool_limits(1, "blas"):  # for the same sums on any number of threads
            learn = partial(_learn, build, rounds, iterations, is_fitted)
            build.shared[key] = build.remember(key, learn, True)
    table: Table = build.shared[key][phase]
    return table


def _learn(build: Build, rounds: int, iterations: int, is_fitted: bool) -> list[Table]:
    phases = range(build.space.num_phases)
    counts, late = _counts(build.steps), _late_counts(build.steps)
    if is_fitted and late:
        sizes = [counts[p] if p in counts else build.table(p).count for p in phases]
        require_room_to_fit(build.game, sizes)
    tables = [
        build.delegate(p, "distribution", counts[p]) if p in counts else build.table(p)
        for p in phases
    ]
    if is_fitted:
        return fit(build, tables, late, rounds, iterations) if late else tables
    return learn_directly(build, tables, counts, rounds, iterations)


def _counts(steps: Sequence[Step]) -> dict[int, int]:
    return {phase: step.argument for phase, step in enumerate(steps) if step.name == "learned"}


def _late_counts(steps: Sequence[Step]) -> dict[int, int]:
    """Return those of the phases that are fitted."""
    first = max(min(FIRST_PHASE, len(steps) - 1), 1)
    return {phase: count for phase, count in _counts(steps).items() if phase >= first}
