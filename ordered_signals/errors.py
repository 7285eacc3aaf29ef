"""The errors that a user can cause, and the checks that many modules share."""

import math
import reprlib
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class TooLargeError(InputError):
    """A job that was refused, before it started, for its size."""


class NoRoomError(TooLargeError):
    """One that more free memory would allow."""


class HeadsUpOnlyError(InputError):
    """A method was given more than two players. Its caller may build it heads-up."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """Return the error for a misspelt name, with the nearest valid ones."""
    choices = sorted(valid)
    typed = name.lower()
    nearest = get_close_matches(typed, choices, n=3, cutoff=0.75) or [
        each for each in choices if sorted(each) == sorted(typed) or (typed[2:] and typed in each)
    ]
    hint = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
    return InputError(
        f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices) or 'none'}."
    )


def require_choice(kind: str, name: str, valid: Iterable[str]) -> None:
    choices = list(valid)
    if not isinstance(name, str):
        raise InputError(f"The {kind} must be one of {', '.join(choices)}, not {name!r}.")
    if name not in choices:
        raise unknown(kind, name, choices)


def require_range(name: str, value: float, low: float, high: float | None = None) -> None:
    if not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not (value >= low and (high is None or value <= high)):
        bounds = f"at least {low:,}" if high is None else f"between {low:,} and {high:,}"
        raise InputError(f"{name} must be {bounds}, not {value}.")


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Accept 10000 and 1e4 alike."""
    require_range(name, value, low, high)
    if value % 1:
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(value)


def finite(value: float) -> float:
    """The last guard before a result is given out."""
    if not math.isfinite(value):
        raise InputError(
            "The result is not finite: this game's stakes or chances pass the range of float32. "
            "Scale the chips, or use engine openspiel."
        )
    return value


def format_bytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB" if count < 1e9 else f"{count / 1e9:,.1f} GB"


def format_shortfall(needed: float, free: float) -> tuple[str, str]:
    """Write two sizes so that they do not read alike."""
    if format_bytes(needed) == format_bytes(free):
        return f"{needed:,.0f} bytes", f"{free:,.0f} bytes"
    return format_bytes(needed), format_bytes(free)


def brief(value: Any) -> str:
    """Write a user's object for a message, however large it is."""
    writer = reprlib.Repr()
    writer.maxlevel, writer.maxother, writer.maxstring = 2, 80, 80
    return writer.repr(value)
