"""Action abstraction (Fu et al., Definition 2): a subset of the actions at each public node."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ordered_signals.errors import InputError
from ordered_signals.flat_tree import FlatTree
from ordered_signals.games.betting import CALL, FOLD, RAISE, Betting, BettingNode
from ordered_signals.tree import TERMINAL, Node, PublicTree


@dataclass(frozen=True)
class ActionAbstraction:
    """The bets that a no-limit game keeps, beside fold and call.

    Args:
        fractions: Raises, as fractions of the pot after a call.
        all_in: Whether the whole stack may be bet.
        cap: After this many raises in a phase only all-in remains. A limit game takes only this.
        later: The bets of the phases after the first, if they differ. The last entry repeats.

    >>> osg.ActionAbstraction.parse("0.5/allin/cap2")
    ActionAbstraction(fractions=(0.5,), all_in=True, cap=2, later=())
    """

    fractions: tuple[float, ...] = ()
    all_in: bool = False
    cap: int | None = None
    later: tuple["ActionAbstraction", ...] = ()

    @classmethod
    def parse(cls, text: str) -> "ActionAbstraction":
        """Read words between slashes, as in `0.5/1/allin/cap2`, and `+` between phases."""
        if "+" in text:
            if not all(part.strip("/ ") for part in text.split("+")):
                raise InputError(f"A phase of {text!r} has no bet sizes. For none, write cap0.")
            first, *later = map(cls.parse, text.split("+"))
            return replace(first, later=tuple(later))
        if text.lower() == "fchpa":
            return _Fchpa((0.5, 1.0), all_in=True)
        fractions, all_in, cap = set(), False, None
        for word in filter(None, text.lower().split("/")):
            try:
                if word in ("allin", "all-in", "all_in"):
                    all_in = True
                elif word.startswith("cap") and int(word[3:]) >= 0:
                    cap = int(word[3:])
                elif 0 < float(word) < math.inf:
                    fractions.add(float(word))
                else:
                    raise ValueError
            except ValueError:
                raise InputError(
                    f"Cannot read {word!r} in the bet sizes {text!r}. Give positive pot "
                    "fractions, allin and a cap on raises, as in 0.5/1/allin/cap2."
                ) from None
        return cls(tuple(sorted(fractions)), all_in, cap)

    def in_phase(self, phase: int) -> "ActionAbstraction":
        """Return the entry whose `fractions`, `all_in` and `cap` hold in that phase."""
        return (self, *self.later)[min(phase, len(self.later))]

    def _totals(self, node: Node, legal: range) -> dict[int, float]:
        """Map each raise's chips to its fraction. One out of range moves to the nearest end."""
        totals: dict[int, float] = {}
        for fraction in sorted(self.fractions):
            total = max(node.stakes) + fraction * called_pot(node)
            totals.setdefault(round(min(max(total, legal[0]), legal[-1])), fraction)
        return totals

    def refines(self, other: "ActionAbstraction", tree: PublicTree) -> bool:
        """Tell whether this keeps every action that `other` keeps, at each node of `tree`."""
        fine, coarse = RestrictedBetting(tree, self), RestrictedBetting(tree, other)
        flat = FlatTree(coarse, len(coarse.betting.bets))
        return all(
            node.player == TERMINAL or set(actions) <= set(fine.actions(node))
            for node, actions in zip(flat.nodes, flat.actions, strict=True)
        )


class _Fchpa(ActionAbstraction):
    """As in `universal_poker`, half the pot rounds up, and needs room for the whole pot."""

    def _totals(self, node: Node, legal: range) -> dict[int, float]:
        top, pot = max(node.stakes), called_pot(node)
        if int(top + pot) not in legal:
            return {}
        totals = {math.ceil(top + fraction * pot): fraction for fraction in self.fractions}
        return {total: fraction for total, fraction in totals.items() if total in legal}


def _without_raises(node: Node) -> tuple[int, ...]:
    is_facing_a_bet = node.stakes[node.player] < max(node.stakes)
    return (FOLD, CALL) if is_facing_a_bet else (CALL,)


class RestrictedBetting(PublicTree):
    """The part of a betting tree that an action abstraction keeps. Action ids do not change."""

    def __init__(self, tree: PublicTree, abstraction: ActionAbstraction) -> None:
        if not isinstance(tree, Betting):
            raise InputError(
                "Bet sizes apply to a game with fold, call and raise, and with all of its bets. "
                "Give them once, and not with pass_bet."
            )
        if len(abstraction.later) >= len(tree.bets):
            raise InputError(
                f"The bet sizes have {len(abstraction.later) + 1} phases and the game has "
                f"{len(tree.bets)}. Give no more than one entry per phase."
            )
        phases = (abstraction, *abstraction.later)
        if not tree.stack and any(each.fractions or each.all_in for each in phases):
            raise InputError("A limit game has fixed bets. Give only a cap, such as cap2.")
        self.betting, self.abstraction = tree, abstraction
        self.root, self.unit, self.num_actions = tree.root, tree.unit, tree.num_actions
        self.max_length, self.max_stake = tree.max_length, tree.max_stake

    def actions(self, node: Node) -> Sequence[int]:
        return (*_without_raises(node), *sorted(self.raises(node)))

    def raises(self, node: Node) -> dict[int, float]:
        """Map each kept raise to its pot fraction. All-in is infinity."""
        assert isinstance(node, BettingNode)
        legal, sizes = self.betting.raises(node), self.abstraction.in_phase(node.phase)
        kept: dict[int, float] = {}
        if legal and (sizes.cap is None or node.raises < sizes.cap):
            if not self.betting.stack:
                return dict.fromkeys(legal, 0.0)
            kept = sizes._totals(node, legal)
        if legal and sizes.all_in:
            kept[legal[-1]] = math.inf
        return kept

    def child(self, node: Node, action: int) -> Node:
        return self.betting.child(node, action)

    def action_name(self, action: int) -> str:
        return self.betting.action_name(action)


class CompactBetting(PublicTree):
    """After fold and call, one action id per kept size, from the smallest to all-in.

    Where two sizes come to the same chips, only one is legal: all-in, or else the smaller.
    """

    def __init__(self, amounts: RestrictedBetting) -> None:
        self.amounts, self.root, self.unit = amounts, amounts.root, amounts.unit
        phases = (amounts.abstraction, *amounts.abstraction.later)
        sizes = {fraction for each in phases for fraction in each.fractions}
        self._sizes = sorted(sizes | {math.inf for each in phases if each.all_in})
        self.num_actions, self.max_stake = RAISE + len(self._sizes), amounts.max_stake
        players, phases_played = len(self.root.stakes), len(amounts.betting.bets)
        most_decisions = players * phases_played + self._most_raises() * (players - 1)
        self.max_length = min(amounts.max_length, most_decisions)

    def _most_raises(self) -> int:
        """After a call the pot is at least twice the highest stake."""
        top, count = max(self.root.stakes), 0
        while self._sizes and top < self.max_stake:
            top = max(top + 1, int(min(top + 2 * top * self._sizes[0], self.max_stake)))
            count += 1
        return count

    def amounts_by_id(self, node: Node) -> dict[int, int]:
        """Map each legal id to the action of the game without compact ids."""
        raises = self.amounts.raises(node)
        amounts = {action: action for action in _without_raises(node)}
        return amounts | {RAISE + self._sizes.index(raises[to]): to for to in sorted(raises)}

    def actions(self, node: Node) -> Sequence[int]:
        return tuple(self.amounts_by_id(node))

    def child(self, node: Node, action: int) -> Node:
        child = self.amounts.child(node, self.amounts_by_id(node)[action])
        return replace(child, history=(*node.history, action))

    def action_name(self, action: int) -> str:
        if not RAISE <= action < self.num_actions:
            return self.amounts.action_name(action)
        size = self._sizes[action - RAISE]
        return "All-in" if size == math.inf else f"Raise {size:g} pot"


def with_amounts(tree: PublicTree) -> PublicTree:
    """Return the same betting, with each no-limit raise named by its chips."""
    return tree.amounts if isinstance(tree, CompactBetting) else tree


def called_pot(node: Node) -> float:
    """Return the pot once the player to act has called."""
    return sum(node.stakes) + max(node.stakes) - node.stakes[node.player]


def pot_fraction(node: Node, action: int) -> float:
    """Return the size of a no-limit action as a fraction of the pot. A call is 0."""
    return 0.0 if action == CALL else (action - max(node.stakes)) / called_pot(node)


def pseudo_harmonic(size: float, smaller: float, larger: float) -> float:
    """Return the chance to read a bet as the smaller neighbour (Ganzfried and Sandholm 2013)."""
    return (larger - size) * (1 + smaller) / ((larger - smaller) * (1 + size))
