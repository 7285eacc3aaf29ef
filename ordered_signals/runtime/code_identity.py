"""Telling whether two objects are one definition that was run twice."""

import dataclasses
from typing import Any


def same_code_key(value: Any) -> Any:
    """Equal for functions from the same lines of one file, with equal defaults and closures."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [same_code_key(getattr(value, field.name)) for field in dataclasses.fields(value)]
    code = getattr(value, "__code__", None)
    if code is None or code.co_filename.startswith("<"):  # a notebook's globals may have changed
        return value
    closure = [id(cell.cell_contents) for cell in value.__closure__ or ()]
    return code, code.co_filename, repr(value.__defaults__), closure
