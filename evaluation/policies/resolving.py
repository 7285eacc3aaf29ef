"""A player that follows a blueprint, and solves the last phases afresh without buckets."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import Any

from open_spiel.python.policy import Policy

from ordered_signals.errors import InputError, brief, require_choice, whole_number
from ordered_signals.evaluation.engine import (
    AnyPlay,
    Computed,
    Stored,
)
from ordered_signals.evaluation.policies.lines import Line, Sized, by_id, in_chips
from ordered_signals.evaluation.policies.reading import Reader
from ordered_signals.evaluation.policies.resolved_play import BoardSolver, ResolvedPlay
from ordered_signals.evaluation.policies.subgames import Method, Settings
from ordered_signals.evaluation.policies.translation import Translated
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.flat_tree import FlatTree
from ordered_signals.games.game import OrderedGame
from ordered_signals.games.state import OrderedState
from ordered_signals.tree import Node

METHODS = {
    "mixed": Method(forced=1, free=0.1, responds=False),
    "safe": Method(forced=0, free=1, responds=True),
    "unsafe": Method(forced=1, free=0, responds=False),
}
_LINES_KEPT = 256  # for a policy that is asked state by state


def resolving(
    strategy: Any, method: str = "mixed", iterations: int = 100, first_phase: int | None = None
) -> Policy:
    """Return a policy that follows `strategy`, and solves the last phase afresh without buckets.

    In that phase, a bet that is off its tree is added to the tree, which is solved again. Before
    it, such a bet is read as `translate` does. `decision` is as a `Strategy`'s, after any bets.

    Args:
        strategy: The blueprint: a `Strategy` of a game for two, or what `translate` makes of one.
        method: `safe` is never more exploitable than the blueprint, once it has converged.
            `unsafe` trusts that the opponent has followed the blueprint. `mixed` lies between,
            and is usually the least exploitable.
        iterations: Of each solve.
        first_phase: From 0. It and the later phases are solved as one. The last by default, or
            else the one before it.

    Raises:
        InputError: An argument is out of range, or the game has more than two players.

    >>> blueprint = osg.solve("leduc", "poi")
    >>> before = osg.exploitability("leduc", blueprint)
    >>> osg.exploitability("leduc", osg.resolving(blueprint)) < 0.7 * before
    True
    """
    if not isinstance(strategy, Strategy | Translated):
        raise InputError(
            f"resolving takes a Strategy, such as solve returns, not {brief(strategy)}."
        )
    blueprint = strategy.strategy if isinstance(strategy, Translated) else strategy
    if blueprint.game.num_players() != 2:
        raise InputError("Re-solving takes a game of two players. Play the strategy as it is.")
    require_choice("method", method, METHODS)
    last = blueprint.game.signals.num_phases - 1
    first = whole_number(
        "first_phase", last if first_phase is None else first_phase, max(last - 1, 0), last
    )
    return Resolving(
        strategy.game, blueprint, method, whole_number("iterations", iterations, 1), first
    )


class Resolving(Translated):
    def __init__(
        self, game: OrderedGame, strategy: Strategy, method: str, iterations: int, first_phase: int
    ) -> None:
        super().__init__(game, strategy)
        self.method, self.iterations, self.first_phase = method, iterations, first_phase
        self.settings = Settings(METHODS[method], iterations, first_phase)
        self.sized = Sized(strategy.game.tree, game.tree)

    def __reduce__(self) -> tuple[Any, ...]:
        return Resolving, (self.game, self.strategy, self.method, self.iterations, self.first_phase)

    def __repr__(self) -> str:
        return f"<Re-solving from phase {self.first_phase}, {self.method}, after {self.strategy!r}>"

    def in_game(self, game: OrderedGame) -> "Resolving":
        return Resolving(game, self.strategy, self.method, self.iterations, self.first_phase)

    @cached_property
    def plays(self) -> Sequence[AnyPlay]:
        return [_Whole(self, player) for player in range(2)]

    def chances(self, state: OrderedState) -> dict[int, float]:
        if state.node.phase < self.first_phase:
            return super().chances(state)
        nodes = in_chips(self.game.tree, state.node.history)
        node, signals = nodes[-1], self.game.signals
        shared = max(n for n, step in enumerate([None, *pairwise(nodes)]) if self._parts(step))
        solver = self._solver_of(node.history[:shared], node.player)
        seen = signals.observe(tuple(state.signal), node.player)
        key = self.strategy.game.space.key(seen, node.player, node.phase)
        table, (row,) = solver.rows(node.player, node.phase, key)
        number = solver.tree.numbers[node.history]
        weights = table[row, solver.tree.span(number)].astype(float)
        found = zip(solver.tree.actions[number], (weights / weights.sum()).tolist(), strict=True)
        return by_id(self.game.tree, node, dict(found))

    def _parts(self, step: tuple[Node, Node] | None) -> bool:
        """Tell whether lines that differ in this action are solved apart."""
        if step is None or step[0].phase < self.first_phase:
            return True
        return step[1].history[-1] not in self.sized.actions(step[0])

    @cached_property
    def _solver_of(self) -> Callable[[tuple[int, ...], int], BoardSolver]:
        """A function of a copy, since a cycle would keep the solutions alive."""
        return lru_cache(_LINES_KEPT)(partial(_solver_of_line, self.in_game(self.game)))

    def _departs(self, is_off_the_tree: bool, node: Node) -> bool:
        return is_off_the_tree or node.phase >= self.first_phase

    def _believed(self, reader: Reader, tree: FlatTree, sized: Sized, node: Node) -> list[Computed]:
        if node.phase < self.first_phase:
            return super()._believed(reader, tree, sized, node)
        solver = BoardSolver(self.strategy, self.settings, reader, tree, sized, range(2))
        return [ResolvedPlay(solver, player) for player in range(2)]


def _solver_of_line(policy: Resolving, history: tuple[int, ...], player: int) -> BoardSolver:
    game, reader = policy.strategy.game, Reader(policy.translator, player, True, strays=True)
    tree = FlatTree(Line(policy.sized, history), game.signals.num_phases, game.is_spot)
    return BoardSolver(policy.strategy, policy.settings, reader, tree, policy.sized, [player])


class _Whole(ResolvedPlay):
    """A policy's part in its whole game, which can be sent to a worker."""

    def __init__(self, policy: Resolving, player: int) -> None:
        self._policy = policy.in_game(policy.game)  # a copy, which makes no cycle
        reader, given = Reader(policy.translator, player, believes=True), policy.settings
        solver = BoardSolver(policy.strategy, given, reader, policy.tree, policy.sized, [player])
        super().__init__(solver, player)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Whole, (self._policy, self._player)

    @cached_property
    def blueprint(self) -> AnyPlay:
        return Translated(self._policy.game, self._policy.strategy).plays[self._player]

    @cached_property
    def identity(self) -> str:  # type: ignore[override]
        policy, own = self._policy, self._policy.strategy
        plays = [Stored(play).identity for play in own.plays]
        settings = (policy.method, policy.iterations, policy.first_phase)
        return f"{plays} of {own.game.flat_tree.identity}, re-solved {settings}"
