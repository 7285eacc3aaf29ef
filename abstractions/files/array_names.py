"""Telling from their names which of a user's arrays holds which phase."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from ordered_signals.errors import InputError
from ordered_signals.storage.archive import FilePath

_STREETS = {"preflop": 0, "flop": 1, "turn": 2, "river": 3}
_PHASE = re.compile(
    r"(?<![a-z])(?:(?:phase|round|street|arr)[_ -]?(\d{1,3})(?!\d)|(pre[_ -]?flop|flop|turn|river))"
)
_BUCKETS = re.compile(r"bucket|cluster|label|abstraction|means|assign")
_OTHER_DATA = re.compile(r"cent(re|er|roid)|equit|hist|feature|weight|count|size")


def by_phase(
    path: FilePath, names: Sequence[str], phases: int, fits: Callable[[str, int], bool]
) -> dict[int, str]:
    """`fits` tells whether an array has a phase's length. A lone file needs no telling name."""
    if list(names) == [Path(path).name]:
        return _lone(path, phases, fits)
    numbered: dict[int, list[str]] = defaultdict(list)
    for name in names:
        if (number := _number(name)) is not None:
            numbered[number].append(name)
    bare = {n for n, each in numbered.items() if any(_PHASE.fullmatch(_stem(x)) for x in each)}
    if bare in ({*range(phases)}, {*range(1, phases + 1)}):  # then the others are other data
        numbered = {number: numbered[number] for number in bare}
    first = int(sorted(numbered) == [*range(1, phases + 1)])
    if not numbered or max(numbered) - first >= phases:
        raise InputError(
            f"{path} holds {', '.join(names[:12]) or 'no arrays'}. Give one array for each phase "
            f"of this game, named phase0 to phase{phases - 1}, or after the streets."
        )
    return {n - first: _choose(path, numbered[n], n - first, fits) for n in sorted(numbered)}


def _stem(name: str) -> str:
    """Part the words of `flopBuckets` too."""
    return re.sub("(?<=[a-z])(?=[A-Z])", "_", Path(name).name.partition(".")[0]).lower()


def _number(name: str) -> int | None:
    found = _PHASE.findall(_stem(name))
    if len(found) != 1:
        return None
    number, street = found[0]
    return int(number) if number else _STREETS[re.sub("[_ -]", "", street)]


def _lone(path: FilePath, phases: int, fits: Callable[[str, int], bool]) -> dict[int, str]:
    name = Path(path).name
    fitting = [phase for phase in range(phases) if fits(name, phase)]
    if fitting:
        return dict.fromkeys(fitting, name)
    return {min(_number(name) or 0, phases - 1): name}  # its reader says what is wrong with it


def _choose(path: FilePath, names: list[str], phase: int, fits: Callable[[str, int], bool]) -> str:
    """A folder often has each street's centres and features beside its buckets."""
    tests: list[Callable[[str], object]] = [
        lambda name: _PHASE.fullmatch(_stem(name)),
        lambda name: fits(name, phase),
        lambda name: not _OTHER_DATA.search(_stem(name)),
        lambda name: _BUCKETS.search(_stem(name)),
    ]
    for test in tests:
        if len(names) > 1:
            names = list(filter(test, names)) or names
    if len(names) > 1:
        raise InputError(
            f"In {path}, {' and '.join(names)} could each hold phase {phase}. Keep one of them "
            f"there, or name it phase{phase}."
        )
    return names[0]
