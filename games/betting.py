"""Limit and no-limit betting for any number of players, by the ACPC's rules."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ordered_signals.errors import InputError, require_range
from ordered_signals.signals import MAX_PLAYERS
from ordered_signals.tree import TERMINAL, Node, PublicTree

FOLD, CALL, RAISE = 0, 1, 2
MAX_CHIPS = 1_000_000
MAX_BETS = 255


@dataclass(frozen=True)
class BettingNode(Node):
    raises: int = 0  # in this phase
    waiting: int = 0  # players who must still act, this one included
    min_raise_to: int = 0
    turns: int = 0  # actions in this phase


class Betting(PublicTree):
    """Limit or no-limit betting. Amounts are in chips.

    Fold is 0 and check or call is 1. A raise is 2, or in no-limit the total raised to.

    Args:
        players: From 2 to 10.
        bets: Each phase's bet, or its smallest in no-limit. 0 means no betting there.
        ante: What every player puts in.
        blinds: What the players from 0 on add to that.
        max_bets: Each phase's cap on bets and raises, without the blinds. The last entry repeats.
        first_to_act: Who opens each phase. The last entry repeats.
        stack: Makes the game no-limit, with this much for each player.
        max_actions: The most actions in a phase, or 0 for any number. A raise needs room for
            every player to answer it. The ACPC has 64.

    Raises:
        InputError: A number is out of range, or the pot starts empty.
    """

    max_actions = 0  # for released pickles

    def __init__(
        self,
        players: int,
        bets: Sequence[int],
        *,
        ante: int = 1,
        blinds: Sequence[int] = (),
        max_bets: Sequence[int] = (1,),
        first_to_act: Sequence[int] = (0,),
        stack: int = 0,
        max_actions: int = 0,
    ) -> None:
        require_range("players", players, 2, MAX_PLAYERS)
        bets, blinds, max_bets, first_to_act = map(_as_list, (bets, blinds, max_bets, first_to_act))
        for name, entries in (
            ("bets", bets),
            ("max_bets", max_bets),
            ("first_to_act", first_to_act),
        ):
            require_range(f"The number of entries in {name}", len(entries), 1)
        require_range("The number of blinds", len(blinds), 0, players)
        for name, values, high in (
            ("ante", [ante], MAX_CHIPS),
            ("stack", [stack], MAX_CHIPS),
            ("max_actions", [max_actions], None),
            ("bets", bets, MAX_CHIPS),
            ("blinds", blinds, MAX_CHIPS),
            ("max_bets", max_bets, MAX_BETS),
            ("first_to_act", first_to_act, players - 1),
        ):
            for value in values:
                require_range(name, value, 0, high)
        stakes = tuple(ante + blind for blind in (*blinds, *[0] * (players - len(blinds))))
        if not any(stakes):
            raise InputError("The pot starts empty. Give an ante or blinds.")
        if stack and stack <= max(stakes):
            raise InputError(f"stack={stack} must exceed the forced bet of {max(stakes)}.")
        self.bets, self.stack, self.max_actions = tuple(bets), stack, max_actions
        self.max_bets, self.first_to_act = (
            tuple(values[min(phase, len(values) - 1)] for phase in range(len(bets)))
            for values in (max_bets, first_to_act)
        )
        self.unit = max(blinds, default=0) or ante
        self.num_actions = stack + 1 if stack else 3
        raised = sum(bet * cap for bet, cap in zip(bets, self.max_bets, strict=True))
        self.max_stake = stack or max(stakes) + raised
        most_raises = sum(self.max_bets)
        if stack:
            most_raises = min(most_raises, stack // min(filter(None, bets), default=1) + 1)
        self.max_length = players * len(bets) + most_raises * (players - 1)
        self.root = self._open(0, stakes, (True,) * players, (), "")

    @property
    def num_phases(self) -> int:  # type: ignore[override]
        return len(self.bets)

    def actions(self, node: Node) -> Sequence[int]:
        passive = (FOLD, CALL) if node.stakes[node.player] < max(node.stakes) else (CALL,)
        return (*passive, *self.raises(node))

    def raises(self, node: Node) -> range:
        assert isinstance(node, BettingNode)
        if node.raises >= self.max_bets[node.phase]:
            return range(0)
        if 0 < self.max_actions < node.turns + len(node.stakes):
            return range(0)
        if not self.stack:
            return range(RAISE, RAISE + 1)
        if max(node.stakes) == self.stack:
            return range(0)
        return range(min(node.min_raise_to, self.stack), self.stack + 1)

    def child(self, node: Node, action: int) -> Node:
        assert isinstance(node, BettingNode)
        stakes, alive, top = list(node.stakes), list(node.alive), int(max(node.stakes))
        raises, waiting, min_raise_to = node.raises, node.waiting - 1, node.min_raise_to
        if action == FOLD:
            alive[node.player], letter = False, "f"
        elif action == CALL:
            stakes[node.player], letter = top, "c"
        else:
            total = action if self.stack else top + self.bets[node.phase]
            stakes[node.player], letter = total, f"r{total}" if self.stack else "r"
            raises, waiting, min_raise_to = raises + 1, sum(alive) - 1, 2 * total - top
        after = (tuple(stakes), tuple(alive), (*node.history, action), node.text + letter)
        if sum(alive) == 1:
            return Node(TERMINAL, node.phase, *after)
        if waiting == 0:
            return self._open(node.phase + 1, *after)
        player = _next_alive(alive, node.player + 1)
        counts = (raises, waiting, min_raise_to, node.turns + 1)
        return BettingNode(player, node.phase, *after, *counts)

    def _open(
        self,
        phase: int,
        stakes: tuple[float, ...],
        alive: tuple[bool, ...],
        history: tuple[int, ...],
        text: str,
    ) -> Node:
        """Start the next phase that has betting, or the showdown."""
        top = int(max(stakes))
        if phase == len(self.bets) or top == self.stack:
            return Node(TERMINAL, len(self.bets) - 1, stakes, alive, history, text)
        text += "/" * (phase > 0)
        if not self.bets[phase]:
            return self._open(phase + 1, stakes, alive, history, text)
        player = _next_alive(alive, self.first_to_act[phase])
        opening = (0, sum(alive), top + self.bets[phase])
        return BettingNode(player, phase, stakes, alive, history, text, *opening)

    def action_name(self, action: int) -> str:
        if action < RAISE:
            return ("Fold", "Call")[action]
        return f"Raise to {action}" if self.stack else "Raise"


class PassBet(PublicTree):
    """Kuhn's names for betting with one bet a phase: 0 checks or folds, and 1 bets or calls."""

    num_actions = 2

    def __init__(self, betting: Betting) -> None:
        if betting.stack or set(betting.max_bets) != {1} or len(set(betting.root.stakes)) > 1:
            raise InputError("pass_bet needs max_bets=1, no blinds and no stack. Set it to False.")
        self.betting, self.root, self.unit = betting, betting.root, betting.unit
        self.max_length, self.max_stake = betting.max_length, betting.max_stake

    def actions(self, node: Node) -> Sequence[int]:
        return (0, 1)

    def child(self, node: Node, action: int) -> Node:
        child = self.betting.child(node, self.betting.actions(node)[action])
        return replace(child, history=(*node.history, action))

    def action_name(self, action: int) -> str:
        return ("Pass", "Bet")[action]


def _as_list(values: Any) -> list[int]:
    return list(values) if isinstance(values, Iterable) else [values]


def _next_alive(alive: Sequence[bool], seat: int) -> int:
    while not alive[seat % len(alive)]:
        seat += 1
    return seat % len(alive)
