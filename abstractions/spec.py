"""Specs: `method`, `method:argument:option...`, or one of those per phase, joined by `+`.

OpenSpiel's game strings cannot hold `=` or `,`, so an option is a word (`heuristic`) or a word
with numbers (`restarts5`, `weights16-4-1`). A method's keyword-only parameters declare them.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args, get_origin

from ordered_signals.abstractions.tables.kinds import Table
from ordered_signals.errors import InputError, require_choice, require_range, unknown

MAX_BUCKETS = 10**9
_LIMITS = {"seed": (0, 2**31 - 1), "restarts": (1, 1000), "bins": (2, 1000)}


@dataclass(frozen=True)
class Method:
    """`make(build, phase, argument, **options)` returns one phase's table."""

    make: Callable[..., Table]
    summary: str
    argument: Literal["none", "recall", "counts"] = "counts"
    cache: Literal["never", "phase", "spec"] = "phase"  # `spec` if it reads other phases' tables
    is_users: bool = False
    is_exact: bool = False  # it merges only hands that play alike

    @property
    def options(self) -> dict[str, Any]:
        parameters = inspect.signature(self.make).parameters.values()
        return {p.name: p.annotation for p in parameters if p.kind is p.KEYWORD_ONLY}

    @property
    def spellings(self) -> list[str]:
        return [
            word
            for option, kind in self.options.items()
            for word in (get_args(kind) if get_origin(kind) is Literal else [f"{option}N"])
        ]


@dataclass(frozen=True)
class Step:
    """What to build in one phase."""

    name: str
    argument: int
    seed: int
    options: dict[str, Any] = field(default_factory=dict)
    table: Table | None = field(default=None, repr=False)  # from a file, which `name` digests


methods: dict[str, Method] = {}


def method(
    name: str, summary: str, **traits: Any
) -> Callable[[Callable[..., Table]], Callable[..., Table]]:
    def register(make: Callable[..., Table]) -> Callable[..., Table]:
        if name in methods or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise InputError(f"{name!r} is taken, or is no lower-case word. Choose another name.")
        methods[name] = Method(make, summary, **traits)
        return make

    return register


def loses_nothing(spec: str) -> bool:
    return spec in methods and methods[spec].is_exact


def parse_spec(spec: str, num_phases: int, seed: int) -> list[Step]:
    parts = one_per_phase(spec.split("+"), num_phases)
    return [parse_part(part, num_phases, seed)[phase] for phase, part in enumerate(parts)]


def one_per_phase(parts: list[str], num_phases: int) -> list[str]:
    if len(parts) not in (1, num_phases):
        raise InputError(
            f"{'+'.join(parts)!r} names {len(parts)} methods and the game has {num_phases} phases. "
            "Give one method, or one per phase."
        )
    return parts * (num_phases // len(parts))


def parse_part(part: str, num_phases: int, seed: int) -> list[Step]:
    """Return what one method would do in each phase."""
    name, *words = (word.strip() for word in part.lower().split(":"))
    require_choice("method", name, methods)
    chosen, arguments = methods[name], [0]
    if chosen.argument != "none":
        example = "1" if chosen.argument == "recall" else "-".join(["10"] * num_phases)
        arguments = _numbers(words.pop(0)) if words else []
        if len(arguments) not in (1, num_phases):
            wanted = "how many phases to recall" if example == "1" else "one bucket count per phase"
            raise InputError(f"{part!r} needs {wanted}, as in {name}:{example}.")
        for argument in arguments:
            require_range(
                f"The argument of {name}", argument, chosen.argument == "counts", MAX_BUCKETS
            )
    options = dict(_parse_option(word, name) for word in words)
    seed = options.pop("seed", seed)
    require_range("seed", seed, *_LIMITS["seed"])
    arguments *= num_phases // len(arguments)
    return [Step(name, argument, seed, options) for argument in arguments]


def _numbers(text: str) -> list[int]:
    words = re.split("[-/]", text.rstrip("-/"))
    return [int(w) for w in words] if all(re.fullmatch("[0-9]{1,18}", w) for w in words) else []


def _parse_option(word: str, name: str) -> tuple[str, Any]:
    """Outside a game string, `restarts=5` and `emd=exact` are fine too."""
    for option, kind in (methods[name].options | {"seed": int}).items():
        rest = word.removeprefix(option).lstrip("=-") if word.startswith(option) else ""
        if get_origin(kind) is Literal:
            if choices := {word, rest} & set(get_args(kind)):
                return option, choices.pop()
        elif (numbers := _numbers(rest)) and (kind is not int or len(numbers) == 1):
            for number in numbers:
                require_range(option, number, *_LIMITS.get(option, (0, MAX_BUCKETS)))
            return option, numbers[0] if kind is int else tuple(numbers)
    raise unknown(f"option of {name}", word, [*methods[name].spellings, "seedN"])
