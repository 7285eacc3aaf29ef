"""Action abstraction (Fu et al., Definition 2): a subset of the actions at each public node."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from ordered_signals.errors import InputError
from ordered_signals.flat_tree import FlatTree
from ordered_signals.games.betting import CALL, BettingNode, with_sizes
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

    def _all(self, phases: int, is_limit: bool) -> list[float]:
        if len(self.later) >= phases:
            raise InputError(
                f"The bet sizes have {len(self.later) + 1} phases and the game has {phases}. "
                "Give no more than one entry per phase."
            )
        entries = (self, *self.later)
        sizes = {size for each in entries for size in (*each.fractions, *[math.inf] * each.all_in)}
        if is_limit and sizes:
            raise InputError("A limit game has fixed bets. Give only a cap, such as cap2.")
        return sorted(sizes)

    def _kept(self, node: BettingNode, legal: range, is_limit: bool) -> dict[int, float]:
        sizes, kept = self.in_phase(node.phase), {}
        if sizes.cap is None or node.raises < sizes.cap:
            kept = dict.fromkeys(legal, 0.0) if is_limit else sizes._totals(node, legal)
        if sizes.all_in:
            kept[legal[-1]] = math.inf
        return kept

    def _totals(self, node: Node, legal: range) -> dict[int, float]:
        """Map each raise's chips to its fraction. One out of range moves to the nearest end."""
        return dict(_in_chips(tuple(self.fractions), max(node.stakes), called_pot(node), legal))

    def refines(self, other: "ActionAbstraction", tree: PublicTree) -> bool:
        """Tell whether this keeps every action that `other` keeps, at each node of `tree`."""
        fine, coarse = with_sizes(tree, self), with_sizes(tree, other)
        flat = FlatTree(coarse, coarse.num_phases)
        return all(
            node.player == TERMINAL or set(actions) <= set(fine.actions(node))
            for node, actions in zip(flat.nodes, flat.actions, strict=True)
        )


@lru_cache(1 << 14)
def _in_chips(
    fractions: tuple[float, ...], top: float, pot: float, legal: range
) -> dict[int, float]:
    totals: dict[int, float] = {}
    for fraction in sorted(fractions):
        totals.setdefault(round(min(max(top + fraction * pot, legal[0]), legal[-1])), fraction)
    return totals


class _Fchpa(ActionAbstraction):
    """As in `universal_poker`, half the pot rounds up, and needs room for the whole pot."""

    def _totals(self, node: Node, legal: range) -> dict[int, float]:
        top, pot = max(node.stakes), called_pot(node)
        if int(top + pot) not in legal:
            return {}
        totals = {math.ceil(top + fraction * pot): fraction for fraction in self.fractions}
        return {total: fraction for total, fraction in totals.items() if total in legal}


def called_pot(node: Node) -> float:
    """Return the pot once the player to act has called."""
    return sum(node.stakes) + max(node.stakes) - node.stakes[node.player]


def pot_fraction(node: Node, action: int) -> float:
    """Return the size of a no-limit action as a fraction of the pot. A call is 0."""
    return 0.0 if action == CALL else (action - max(node.stakes)) / called_pot(node)


def pseudo_harmonic(size: float, smaller: float, larger: float) -> float:
    """Return the chance to read a bet as the smaller neighbour (Ganzfried and Sandholm 2013)."""
    return (larger - size) * (1 + smaller) / ((larger - smaller) * (1 + size))
