"""Which solver a game gets, and how it is graded, by its size."""

from typing import Any

import numpy as np

from ordered_signals.cards.card_space import CardSpace
from ordered_signals.errors import (
    InputError,
    NoRoomError,
    TooLargeError,
    require_choice,
    whole_number,
)
from ordered_signals.evaluation.dealing.first_boards import count_rows
from ordered_signals.evaluation.openspiel_judge import require_enumerable
from ordered_signals.evaluation.solvers import openspiel
from ordered_signals.evaluation.solvers.base import Solver
from ordered_signals.evaluation.solvers.cfr import VectorSolver
from ordered_signals.evaluation.solvers.linear_program import LinearProgram
from ordered_signals.evaluation.solvers.mccfr import SampledSolver
from ordered_signals.evaluation.solvers.multiway_mccfr import MultiwaySampler
from ordered_signals.evaluation.solvers.public_sampling import PublicSampler
from ordered_signals.evaluation.streaming.estimates import MIN_BOARDS
from ordered_signals.evaluation.vector.blocks import cut_tree
from ordered_signals.evaluation.vector.resident import require_room
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.progress import reporter
from ordered_signals.space import View
from ordered_signals.storage.archive import peek

MODES = ("symmetric", "asymmetric")
BOARDS = 45  # under ten minutes of two cores in limit Hold'em

_SOLVERS: dict[str, dict[str, type[Solver]]] = {
    "vector": {
        **dict.fromkeys(("dcfr", "cfr", "cfr+", "cfr-br"), VectorSolver),
        **dict.fromkeys(("cs-mccfr", "es-mccfr"), SampledSolver),
        "pcs-mccfr": PublicSampler,
        "lp": LinearProgram,
    },
    "openspiel": dict.fromkeys(("cfr+", *openspiel.SOLVERS), openspiel.OpenSpielSolver),
}
_SHORT_NAMES = {"mccfr": "es-mccfr", "pcs": "pcs-mccfr"}
# By the first array of a checkpoint.
_DEFAULTS = {"0/0": "dcfr", "0/table0": "dcfr", "0/table": "es-mccfr", "0/regrets0/0": "pcs-mccfr"}
# Hands times blocks. A pass over them takes a core about five seconds, and a quarter of an hour.
_SLOW_VISITS, _VERY_SLOW_VISITS = 5e7, 7e9


def solver_class(game: OrderedGame, engine: str, algorithm: str) -> type[Solver]:
    if (engine, algorithm) == ("vector", "es-mccfr") and game.num_players() > 2:
        return MultiwaySampler
    return _SOLVERS[engine][algorithm]


def choose(
    game: OrderedGame,
    mode: str,
    engine: str,
    algorithm: str | None,
    counts_iterations: bool = False,
    checkpoint: Any = None,
) -> tuple[str, str]:
    """Resolve `auto` and the default algorithm, and refuse what cannot run before any build.

    A caller who `counts_iterations` means whole traversals, wherever those fit in memory.
    """
    if isinstance(mode, int | float):
        raise InputError(f"The third argument is the mode. Write iterations={mode}.")
    require_choice("mode", mode, MODES)
    chosen_engine, chosen = _by_name(game, engine, algorithm)
    may_sample = algorithm is None and engine != "openspiel"
    if may_sample and (resumed := _began_with(checkpoint)):
        return "vector", resumed
    if may_sample and not counts_iterations and is_slow(game):
        return "vector", _sampler(game)
    try:
        if chosen_engine == "openspiel" or not chosen.endswith("mccfr"):
            require_feasible(game, chosen_engine, mode)
    except TooLargeError as error:
        if not may_sample:
            raise
        is_this_machines = isinstance(error, NoRoomError) and not is_very_slow(game)
        if is_this_machines:
            reporter().warn(
                f"For lack of free memory this runs {_sampler(game)}, whose iteration is one "
                f"sampled deal, in place of {chosen}. Name an algorithm to choose. {error}"
            )
        return "vector", _sampler(game)
    return chosen_engine, chosen


def _by_name(game: OrderedGame, engine: str, algorithm: str | None) -> tuple[str, str]:
    require_choice("engine", engine, ("auto", *_SOLVERS))
    if algorithm is not None:
        names = {name for each in _SOLVERS.values() for name in each}
        require_choice("algorithm", algorithm, names | set(_SHORT_NAMES))
        algorithm = _SHORT_NAMES.get(algorithm, algorithm)
    is_multiway = game.num_players() > 2
    if engine == "auto":
        compiled = ("es-mccfr",) if is_multiway else (None, *_SOLVERS["vector"])
        engine = "vector" if algorithm in compiled else "openspiel"
    if algorithm is not None and algorithm not in _SOLVERS[engine]:
        raise InputError(
            f"The {engine} engine, which this run needs, has no {algorithm}. "
            f"It has {', '.join(_SOLVERS[engine])}."
        )
    return engine, algorithm or next(iter(_SOLVERS[engine]))


def _sampler(game: OrderedGame) -> str:
    has_boards = game.num_players() == 2 and isinstance(game.space, CardSpace)
    return "pcs-mccfr" if has_boards else "es-mccfr"


def _began_with(checkpoint: Any) -> str | None:
    """A file goes on with the default that began it, whatever the default is now."""
    if checkpoint and checkpoint is not True:
        arrays = peek(checkpoint).get("arrays", ())
        return next((_DEFAULTS[name] for name in arrays if name in _DEFAULTS), None)
    return None


def require_feasible(game: OrderedGame, engine: str, mode: str) -> None:
    """Refuse a game that the engine cannot traverse whole."""
    if engine == "openspiel":
        require_enumerable(game, 2 if mode == "symmetric" else 1 + game.num_players())
    else:
        require_room(game, View.ORDERED, [])


def is_slow(game: OrderedGame) -> bool:
    return _visits(game) > _SLOW_VISITS


def is_very_slow(game: OrderedGame) -> bool:
    return _visits(game) > _VERY_SLOW_VISITS


def _visits(game: OrderedGame) -> float:
    if game.num_players() > 2:
        return 0.0
    rows = np.array(count_rows(game.space, View.ORDERED), float)
    return float(rows @ [len(blocks) for blocks in cut_tree(game.flat_tree)])


def choose_boards(game: OrderedGame, boards: int | None, needs_exact: bool) -> int | None:
    """Return how many boards a run's grade samples, or None for all."""
    if game.num_players() > 2:
        require_enumerable(game)
        return None
    if needs_exact:
        if boards is not None:
            raise InputError("A target, a reference and the criteria are exact. Drop boards.")
        require_room(game, View.ORDERED, [])
        return None
    if boards is not None:
        return whole_number("boards", boards, MIN_BOARDS)
    return BOARDS if is_very_slow(game) else None
