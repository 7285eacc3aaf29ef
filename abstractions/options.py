"""A method's options: how its keyword-only parameters declare them, and how a spec spells them.

OpenSpiel's game strings cannot hold `=` or `,`, so an option is a word (`heuristic`) or a word with
a value (`restarts5`, `weights16-4-1`, `decay0.5`). Elsewhere `restarts=5` is fine too.
"""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

Kinds = Mapping[str, Any]

_TRUTHS = {"": True, "true": True, "1": True, "false": False, "0": False}


def declared_options(function: Callable[..., Any]) -> dict[str, Any]:
    """An option's kind is its annotation, or else that of its default."""
    signature = inspect.signature(function)
    with suppress(NameError):
        signature = inspect.signature(function, eval_str=True)
    return {p.name: _kind(p) for p in signature.parameters.values() if p.kind is p.KEYWORD_ONLY}


def _kind(parameter: inspect.Parameter) -> Any:
    kind = parameter.annotation
    if get_origin(kind) in (Union, UnionType):
        kinds = [each for each in get_args(kind) if each is not NoneType]
        kind = kinds[0] if len(kinds) == 1 else None
    if _is_choice(kind):
        return kind
    for each in (get_origin(kind) or kind, type(parameter.default)):
        if each in (bool, int, float, str, tuple):
            return each
    return object


def _is_choice(kind: Any) -> bool:
    origin: object = get_origin(kind)
    return origin is Literal


def spellings(kinds: Kinds) -> list[str]:
    words = []
    for option, kind in kinds.items():
        if _is_choice(kind):
            words += [c if isinstance(c, str) else f"{option}{c}" for c in get_args(kind)]
        else:
            words.append(option + {bool: "", float: "X.X", str: "=WORD"}.get(kind, "N"))
    return words


def whole_numbers(text: str) -> list[int]:
    words = re.split("[-/]", text.rstrip("-/"))
    return [int(w) for w in words] if all(re.fullmatch("[0-9]{1,18}", w) for w in words) else []


def read_option(word: str, kinds: Kinds) -> tuple[str, Any] | None:
    for option, kind in kinds.items():
        if _is_choice(kind) and (choice := _choice(word, kind, str)) is not None:
            return option, choice
    for option in sorted(kinds, key=len, reverse=True):  # one name may start with another
        if word.lower().startswith(option.lower()):
            value = _value(word[len(option) :].removeprefix("="), kinds[option])
            if value is not None:
                return option, value
    return None


def _choice(text: str, kind: Any, among: type = object) -> Any:
    choices = {str(each).lower(): each for each in get_args(kind) if isinstance(each, among)}
    return choices.get(text.lower())


def _value(text: str, kind: Any) -> Any:
    """A dash after the name parts it from whole numbers, and is the sign of any other number."""
    if _is_choice(kind):
        return _choice(text.lstrip("=-"), kind)
    if kind is bool:
        return _TRUTHS.get(text.lower())
    if kind is tuple:
        return tuple(whole_numbers(text.lstrip("=-"))) or None
    if kind is int:
        numbers = whole_numbers(text.lstrip("=-"))
        return numbers[0] if len(numbers) == 1 else None
    for read in {float: (float,), str: ()}.get(kind, (int, float)):
        with suppress(ValueError):
            return read(text) if math.isfinite(read(text)) else None
    return None if kind is float else text or None
