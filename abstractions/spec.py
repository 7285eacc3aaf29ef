"""Specs: `method`, `method:argument:option...`, or one of those per phase, joined by `+`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ordered_signals.abstractions.options import (
    Kinds,
    declared_options,
    read_option,
    spellings,
    whole_numbers,
)
from ordered_signals.abstractions.tables.kinds import Table
from ordered_signals.errors import InputError, require_choice, require_range, unknown
from ordered_signals.games.game import OrderedGame

MAX_BUCKETS = 10**9
_LIMITS = {"seed": (0, 2**31 - 1), "restarts": (1, 1000), "bins": (2, 1000)}


class Cost(NamedTuple):
    seconds: float  # of one core
    memory: float
    remedy: str  # where that memory is not free


@dataclass(frozen=True)
class Method:
    """`make(build, phase, argument, **options)` returns one phase's table."""

    make: Callable[..., Table]
    summary: str
    argument: Literal["none", "recall", "counts"] = "counts"
    cache: Literal["never", "phase", "spec"] = "phase"  # `spec` if it reads other phases' tables
    is_users: bool = False
    is_exact: bool = False  # it merges only hands that play alike
    is_per_seat: bool = False
    sees_game: bool = False  # it builds for all seats at once, even where each has its own space
    declared: Kinds | None = None  # its options, where `make` only passes them on
    training_cost: Callable[[OrderedGame, Sequence["Step"]], Cost | None] = lambda game, steps: None

    @property
    def options(self) -> Kinds:
        return declared_options(self.make) if self.declared is None else self.declared

    @property
    def spellings(self) -> list[str]:
        return spellings(self.options)


@dataclass(frozen=True)
class Step:
    """What to build in one phase."""

    name: str
    argument: int
    seed: int
    options: dict[str, Any] = field(default_factory=dict)
    table: Table | None = field(default=None, repr=False)  # from a file, which `name` digests
    counts: tuple[int, ...] = field(default=(), repr=False)  # the arguments of all phases


methods: dict[str, Method] = {}


def method(
    name: str, summary: str, **traits: Any
) -> Callable[[Callable[..., Table]], Callable[..., Table]]:
    def register(make: Callable[..., Table]) -> Callable[..., Table]:
        add_method(name, Method(make, summary, **traits))
        return make

    return register


def add_method(name: str, added: Method) -> None:
    is_word = isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_]*", name)
    if not is_word or (name in methods and not methods[name].is_users):
        raise InputError(f"{name!r} is taken, or is no lower-case word. Choose another name.")
    methods[name] = added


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
    name, *words = (word.strip() for word in part.split(":"))
    name = name.lower()
    require_choice("method", name, methods)
    chosen, arguments = methods[name], [0]
    if chosen.argument != "none":
        example = "1" if chosen.argument == "recall" else "-".join(["10"] * num_phases)
        arguments = whole_numbers(words.pop(0)) if words else []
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
    return [Step(name, each, seed, options, counts=tuple(arguments)) for each in arguments]


def _parse_option(word: str, name: str) -> tuple[str, Any]:
    chosen = methods[name]
    if (found := read_option(word, {**chosen.options, "seed": int})) is None:
        raise unknown(f"option of {name}", word, [*chosen.spellings, "seedN"])
    option, value = found
    if chosen.declared is None and not isinstance(value, str):
        for number in value if isinstance(value, tuple) else [value]:
            require_range(option, number, *_LIMITS.get(option, (0, MAX_BUCKETS)))
    return found
