"""Action abstraction (Fu et al., Definition 2): a subset of the actions at each public node."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ordered_signals.errors import InputError
from ordered_signals.flat_tree import FlatTree
from ordered_signals.games.betting import CALL, FOLD, Betting, BettingNode
from ordered_signals.tree import TERMINAL, Node, PublicTree


@dataclass(frozen=True)
class ActionAbstraction:
    """The bets that a no-limit game keeps, beside fold and call.

    Args:
        fractions: Raises, as fractions of the pot after a call.
        all_in: Whether the whole stack may be bet.
        cap: After this many raises in a phase only all-in remains. A limit game takes only this.

    >>> osg.ActionAbstraction.parse("0.5/allin/cap2")
    ActionAbstraction(fractions=(0.5,), all_in=True, cap=2)
    """

    fractions: tuple[float, ...] = ()
    all_in: bool = False
    cap: int | None = None

    @classmethod
    def parse(cls, text: str) -> "ActionAbstraction":
        """Read words between slashes, as in `0.5/1/allin/cap2`."""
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

    def refines(self, other: "ActionAbstraction", tree: PublicTree) -> bool:
        """Tell whether this keeps every action that `other` keeps, at each node of `tree`."""
        fine, coarse = RestrictedBetting(tree, self), RestrictedBetting(tree, other)
        flat = FlatTree(coarse, len(coarse.betting.bets))
        return all(
            node.player == TERMINAL or set(actions) <= set(fine.actions(node))
            for node, actions in zip(flat.nodes, flat.actions, strict=True)
        )


class RestrictedBetting(PublicTree):
    """The part of a betting tree that an action abstraction keeps. Action ids do not change."""

    def __init__(self, tree: PublicTree, abstraction: ActionAbstraction) -> None:
        if not isinstance(tree, Betting):
            raise InputError(
                "Bet sizes apply to a game with fold, call and raise, and with all of its bets. "
                "Give them once, and not with pass_bet."
            )
        if not tree.stack and (abstraction.fractions or abstraction.all_in):
            raise InputError("A limit game has fixed bets. Give only a cap, such as cap2.")
        self.betting, self.abstraction = tree, abstraction
        self.root, self.unit, self.num_actions = tree.root, tree.unit, tree.num_actions
        self.max_length, self.max_stake = tree.max_length, tree.max_stake

    def actions(self, node: Node) -> Sequence[int]:
        assert isinstance(node, BettingNode)
        legal, kept = self.betting.raises(node), set()
        if legal and (self.abstraction.cap is None or node.raises < self.abstraction.cap):
            # A size outside the legal range moves to its nearest end.
            sizes = (max(node.stakes) + f * called_pot(node) for f in self.abstraction.fractions)
            kept = {round(min(max(size, legal[0]), legal[-1])) for size in sizes}
            if not self.betting.stack:
                kept = set(legal)
        if legal and self.abstraction.all_in:
            kept.add(legal[-1])
        facing = node.stakes[node.player] < max(node.stakes)
        return (*[FOLD] * facing, CALL, *sorted(kept))

    def child(self, node: Node, action: int) -> Node:
        return self.betting.child(node, action)

    def action_name(self, action: int) -> str:
        return self.betting.action_name(action)


def called_pot(node: Node) -> float:
    """Return the pot once the player to act has called."""
    return sum(node.stakes) + max(node.stakes) - node.stakes[node.player]


def pot_fraction(node: Node, action: int) -> float:
    """Return the size of a no-limit action as a fraction of the pot. A call is 0."""
    return 0.0 if action == CALL else (action - max(node.stakes)) / called_pot(node)


def pseudo_harmonic(size: float, smaller: float, larger: float) -> float:
    """Return the chance to read a bet as the smaller neighbour (Ganzfried and Sandholm 2013)."""
    return (larger - size) * (1 + smaller) / ((larger - smaller) * (1 + size))
