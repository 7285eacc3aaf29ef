"""The update rules beside the engine's own CFR and DCFR. docs/extending.md shows how to add one."""

from typing import Any

import numpy as np

from ordered_signals.evaluation.engine import UpdateRule, discount, kept_share


def _floored(gain: Any, regret: Any, kept: Any) -> Any:
    return np.maximum(kept * regret + gain, 0)


def _predicted(gain: Any, played: Any, regret: Any) -> Any:
    regret = np.maximum(regret + gain, 0)
    return regret + gain, regret


CFR_PLUS = UpdateRule(discount, lambda t: t, lambda t: (1, 0))  # Tammelin 2014
DCFR_PLUS = UpdateRule(_floored, lambda t: t**4, lambda t: [kept_share(1.5, t)])  # Xu et al. 2022
PCFR_PLUS = UpdateRule(_predicted, lambda t: t**2)  # Farina, Kroer and Sandholm 2021
# These dig out what a few boards have buried. The second does less so with a sampler's age.
FORGIVING = UpdateRule(discount, factors=lambda t: (1, 0.8))
MELLOWING = UpdateRule(discount, lambda age: age**2, lambda age: (1, 1 - 0.5 / age))
