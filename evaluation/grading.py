"""A strategy's exploitability: exact, or from a sample of the first public deal."""

from typing import Any

from ordered_signals.errors import whole_number
from ordered_signals.evaluation.engine import MIN_BOARDS, Grade, sampled_grade
from ordered_signals.evaluation.measures import exploitability
from ordered_signals.evaluation.openspiel_judge import require_enumerable
from ordered_signals.evaluation.play.opponents import named_strategy
from ordered_signals.evaluation.policies.recognition import admitted
from ordered_signals.evaluation.policies.tabulate import as_strategy


def grade(game: Any, strategy: Any, boards: int | None = None, *, seed: int = 0) -> Grade:
    """Measure how much a best response wins from `strategy`, averaged over the seats.

    Args:
        game: The real game, or its name.
        strategy: An OpenSpiel policy, a strategy file's path, or an opponent's name.
        boards: How many boards of the first public deal to sample. Without it, or if the game
            has no more than that, the grade is exact.
        seed: The same seed takes the same boards for every strategy.

    Raises:
        InputError: The strategy is for another game, or `boards` is below 4.
        TooLargeError: A second copy of the strategy does not fit in memory.

    >>> round(grade("leduc", "uniform").exploitability, 4)
    2.3736
    """
    game, strategy = admitted(game, strategy)
    if boards is not None:
        boards = whole_number("boards", boards, MIN_BOARDS)
    seed = whole_number("seed", seed, 0)
    if game.num_players() > 2:
        require_enumerable(game)  # before an opponent lists the betting
    strategy = as_strategy(game, named_strategy(game, strategy))
    found = None
    if boards is not None and game.num_players() == 2:
        found = sampled_grade(game, strategy.plays, boards, seed)
    return found or Grade.exactly(exploitability(game, strategy))
