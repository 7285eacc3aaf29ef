"""Every algorithm by its name, and the way to add one."""

import re
from dataclasses import replace

from ordered_signals.errors import InputError, brief, unknown
from ordered_signals.evaluation.engine import UpdateRule, dcfr
from ordered_signals.evaluation.solvers import rules
from ordered_signals.evaluation.solvers.base import Algorithm
from ordered_signals.evaluation.solvers.cfr import ResponseSolver, VectorSolver
from ordered_signals.evaluation.solvers.linear_program import LinearProgram
from ordered_signals.evaluation.solvers.mccfr import ChanceSampler, SampledSolver
from ordered_signals.evaluation.solvers.multiway_mccfr import MultiwaySampler
from ordered_signals.evaluation.solvers.openspiel import OpenSpielSolver
from ordered_signals.evaluation.solvers.public_sampling import PublicSampler

DCFR = Algorithm("dcfr", VectorSolver, rule=dcfr())
PUBLIC = Algorithm("pcs-mccfr", PublicSampler, 10_000_000, rules.FORGIVING, sample=100_000)
EXTERNAL = Algorithm("es-mccfr", SampledSolver, 1_000_000, sample=1000)
MULTIWAY = replace(EXTERNAL, solver=MultiwaySampler)

_OURS = (
    DCFR,
    Algorithm("cfr", VectorSolver),
    Algorithm("cfr+", VectorSolver, rule=rules.CFR_PLUS),
    Algorithm("dcfr+", VectorSolver, rule=rules.DCFR_PLUS),
    Algorithm("pcfr+", VectorSolver, rule=rules.PCFR_PLUS),
    Algorithm("cfr-br", ResponseSolver, 3000, DCFR.rule),
    Algorithm("cs-mccfr", ChanceSampler, 1_000_000, sample=1000),
    EXTERNAL,
    PUBLIC,
    Algorithm("lp", LinearProgram, 1),
)
_THEIRS = (
    *(Algorithm(name, OpenSpielSolver, engine="openspiel") for name in ("cfr+", "cfr", "dcfr")),
    *(
        Algorithm(name, OpenSpielSolver, 20_000, engine="openspiel", sample=1000)
        for name in ("es-mccfr", "os-mccfr")
    ),
)
# An engine's first is its default.
ENGINES = {each[0].engine: {one.name: one for one in each} for each in (_OURS, _THEIRS)}

_SHORT_NAMES = {"mccfr": "es-mccfr", "pcs": "pcs-mccfr"}
_NUMBER = r"(-?(?:inf|\d+\.?\d*|\.\d+))"


def by_engine(name: str) -> dict[str, Algorithm]:
    """Return what the name means on each engine that has it."""
    if isinstance(name, str) and name.startswith("dcfr:"):
        return _discounted(name)
    name = _SHORT_NAMES.get(name, name) if isinstance(name, str) else brief(name)
    found = {engine: known[name] for engine, known in ENGINES.items() if name in known}
    if not found:
        names = {each for known in ENGINES.values() for each in known}
        raise unknown("algorithm", name, {*names, *_SHORT_NAMES, "dcfr:A-B-C"})
    return found


def _discounted(name: str) -> dict[str, Algorithm]:
    if (found := re.fullmatch("dcfr:" + "-".join([_NUMBER] * 3), name)) is None:
        raise InputError(f"Cannot read {name!r}. Give three exponents, as in dcfr:1.5-0-2.")
    exponents = tuple(map(float, found.groups()))
    if exponents == (1.5, 0, 2):
        return by_engine("dcfr")
    name = "dcfr:" + "-".join(f"{each:.12g}" for each in exponents)
    return {"vector": replace(DCFR, name=name, rule=dcfr(*exponents))}


FOR_SPOTS = _discounted("dcfr:1.4-0.2-4")["vector"]  # docs/spots.md has the rules that it beat


def register_algorithm(name: str, rule: UpdateRule) -> None:
    """Make `name` an algorithm of the vector engine, wherever `dcfr` is one.

    Args:
        name: Lower-case letters, digits, `+`, `-` and `_`. It replaces your own of that name.
        rule: How it learns.

    Raises:
        InputError: The name is one of ours, or is no such word, or `rule` is no `UpdateRule`.

    >>> linear = osg.UpdateRule(lambda gain, regret, t: regret + t * gain, float, lambda t: [t])
    >>> osg.register_algorithm("linear", linear)
    >>> round(osg.evaluate("kuhn", algorithm="linear").value, 3)
    -0.056
    """
    if not isinstance(rule, UpdateRule):
        raise InputError(f"{brief(rule)} is no rule. Give UpdateRule(update, weight, factors).")
    ours = {*_SHORT_NAMES, *(each.name for each in (*_OURS, *_THEIRS))}
    if not isinstance(name, str) or name in ours or not re.fullmatch(r"[a-z][a-z0-9_+-]*", name):
        raise InputError(f"{name!r} is taken, or is no lower-case word. Choose another name.")
    ENGINES["vector"][name] = replace(DCFR, name=name, rule=rule, is_users=True)
