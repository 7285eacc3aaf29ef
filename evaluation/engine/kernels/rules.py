"""Update rules: what an iteration makes of an action's regret, and its weight in the average."""

import hashlib
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ordered_signals.errors import InputError, require_range
from ordered_signals.simd.lanes import VECTOR, Lanes, Line, define, writing
from ordered_signals.simd.unrolling import Constant

_MAX_EXPONENT = 20  # of the average's weights, which must stay below 1e308


@dataclass(frozen=True)
class UpdateRule:
    """How a CFR algorithm learns, for `register_algorithm`.

    Args:
        update: `update(gain, *numbers, *factors)` returns an action's new numbers, which start at
            zero. A player acts in proportion to the positive part of the first, such as a regret.
            `gain` is what the action wins over the present strategy. It may use arithmetic,
            comparisons, and NumPy's `maximum`, `minimum`, `abs`, `sqrt` and `where`.
        weight: `weight(t)` is how much iteration t, from 1, counts in the average strategy.
        factors: `factors(t)` gives the last arguments of `update`.

    Raises:
        InputError: `update` does something else, or does not return all of its numbers.
    """

    update: Callable[..., Any]
    weight: Callable[[int], float] = lambda t: 1.0
    factors: Callable[[int], Sequence[float]] = lambda t: ()

    def __post_init__(self) -> None:
        try:
            self._code  # noqa: B018
        except (TypeError, KeyError, ValueError, AttributeError) as error:
            raise InputError(
                f"Cannot compile this rule ({error}). Its update takes the gain, its numbers and "
                "the factors, and returns the numbers. It may use arithmetic, comparisons, and "
                "np.maximum, np.minimum, np.abs, np.sqrt and np.where."
            ) from None

    @cached_property
    def num_factors(self) -> int:
        return len(self.factors(1))

    @cached_property
    def num_numbers(self) -> int:
        return len(inspect.signature(self.update).parameters) - 1 - self.num_factors

    @cached_property
    def _code(self) -> str:
        """The instructions that `update` writes, so that no change to it goes unseen."""
        kind = ir.FunctionType(ir.VoidType(), [VECTOR, *[VECTOR.as_pointer()] * 3])
        function = ir.Function(ir.Module(), kind, "rule")
        factors, weights, memory = map(Line, function.args[1:])
        with writing(ir.IRBuilder(function.append_basic_block())):
            apply_rule(self, Lanes(function.args[0]), factors, weights, memory, 0)
        return str(function)

    @property
    def identity(self) -> str:
        """Equal for rules that take the same steps, as far as some random numbers tell."""
        probes = np.random.RandomState(0).normal(size=(1 + self.num_numbers, 64))
        with np.errstate(all="ignore"):
            steps = [(self.weight(t), self.update(*probes, *self.factors(t))) for t in (1, 7, 50)]
        numbers = np.concatenate([np.ravel(each) for step in steps for each in step])
        return hashlib.sha256(" ".join(f"{x:.5g}" for x in numbers).encode()).hexdigest()[:16]

    @property
    def constant(self) -> Any:
        return _constant(self)


@lru_cache(64)
def _constant(rule: UpdateRule) -> Constant:
    return Constant(rule, rule._code)


def apply_rule(
    rule: UpdateRule, gain: Lanes, factors: Line, weights: Line, memory: Line, sequence: Any
) -> None:
    """An action's first number is in `weights`, and its others stand together in `memory`."""
    others = rule.num_numbers - 1
    for _ in range(others):
        memory = Line(memory.pointer(sequence))
    places = [(weights, sequence), *((memory, n) for n in range(others))]
    numbers = [held[place] for held, place in places]
    found = rule.update(gain, *numbers, *(factors[n] for n in range(rule.num_factors)))
    found = found if isinstance(found, tuple | list) else [found]
    if len(found) != len(places):
        raise ValueError(f"it returns {len(found)} numbers and takes {len(places)}")
    for (held, place), number in zip(places, found, strict=True):
        held[place] = number


define(apply_rule, types.none)


def discount(gain: Any, regret: Any, positive: Any, negative: Any) -> Any:
    """Keep a share of each sign of regret."""
    total = regret + gain
    return total * np.where(total > 0, positive, negative)


def kept_share(exponent: float, t: int) -> float:
    """Return t^exponent / (t^exponent + 1), or its limit."""
    if abs(exponent) > _MAX_EXPONENT:
        return (1 + math.tanh(exponent if math.isinf(exponent) else exponent * math.log(t) / 2)) / 2
    return float(t**exponent / (t**exponent + 1))


def dcfr(alpha: float = 1.5, beta: float = 0, gamma: float = 2) -> UpdateRule:
    """Discounted CFR (Brown and Sandholm 2019)."""
    require_range("The last number of dcfr", gamma, 0, _MAX_EXPONENT)
    return UpdateRule(
        discount, lambda t: t**gamma, lambda t: (kept_share(alpha, t), kept_share(beta, t))
    )


CFR = UpdateRule(discount, factors=lambda t: (1, 1))
