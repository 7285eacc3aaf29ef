"""A strategy's values with every hand of a phase, as arrays."""

from typing import Any

from ordered_signals.abstractions.tables.classes import checked_place
from ordered_signals.errors import InputError, brief
from ordered_signals.evaluation.inside.phase_values import PhaseValues, of_actions, of_decisions
from ordered_signals.evaluation.policies.recognition import admitted
from ordered_signals.evaluation.policies.tabulate import as_strategy
from ordered_signals.evaluation.strategy import Strategy


def action_values(strategy: Any, player: int, phase: int) -> PhaseValues:
    """Return what each of a player's actions in a phase is worth, with each of its hands.

    A value is the expected return for the whole hand, in chips, if the player takes the action and
    both then follow the strategy.

    Args:
        strategy: A `Strategy`, or another policy that names its game, for two players.
        player: 0 or 1.
        phase: From 0.

    Returns:
        `values`, `probabilities`, `reach` and `opposing`, each with a row per row of `hands` and
        a column per entry of `columns`.

    Raises:
        InputError: The game has no such phase or player.
        TooLargeError: The arrays do not fit in memory.

    >>> found = osg.action_values(osg.solve("kuhn"), 1, 0)
    >>> found.columns[-1].name, round(float(found.values[2, -1]), 2)  # the king, facing a bet
    ('call', 2.0)
    """
    strategy = _tabled(strategy)
    phase, player = checked_place(strategy.game.space, phase, player)
    return of_actions(strategy.game, strategy.plays, player, phase)


def decision_values(
    strategy: Any, player: int, phase: int, *, whole_range: bool = False
) -> PhaseValues:
    """The same as `action_values`, with a column for each decision of either player.

    Args:
        strategy: A `Strategy`, or another policy that names its game, for two players.
        player: Whose hands and values they are.
        phase: From 0.
        whole_range: Meet the opponent as it was dealt, as if all of its hands had got there.

    Raises:
        InputError: The game has no such phase or player.
        TooLargeError: The arrays do not fit in memory.
    """
    strategy = _tabled(strategy)
    phase, player = checked_place(strategy.game.space, phase, player)
    return of_decisions(strategy.game, strategy.plays, player, phase, whole_range)


def _tabled(policy: Any) -> Strategy:
    if not hasattr(policy, "game"):
        raise InputError(
            f"{brief(policy)} is no strategy. Give one from solve(), load_strategy() or opponent()."
        )
    return as_strategy(*admitted(policy.game, policy))
