"""Numbering and grouping equal values, up to hundreds of millions of them."""

from collections.abc import Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from ordered_signals.runtime.compiled import Array, inner, light_kernel

Value = TypeVar("Value", bound=Hashable)

_TOLERANCE = 1e-11


def compact(labels: Array, count: int) -> Array:
    """Store labels below `count` in the narrowest type that kernels are compiled for."""
    return labels.astype(label_type(count), copy=False)


def label_type(count: int) -> type[np.integer[Any]]:
    return np.uint16 if count <= 1 << 16 else np.uint32 if count <= 1 << 32 else np.int64


def number_values(values: Iterable[Value]) -> tuple[Array, dict[Value, int]]:
    """Number values by first appearance."""
    numbers: dict[Value, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values]), numbers


def split_by(labels: Array) -> list[Array]:
    """Return the positions of label 0, of label 1, and so on."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def snap(values: Array) -> Array:
    """Give values that differ only by rounding error the same bits."""
    distinct, inverse = np.unique(values, return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > _TOLERANCE
    snapped: Array = distinct[starts][np.cumsum(starts) - 1][inverse].reshape(values.shape)
    return snapped


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Return each row's class, numbered by first appearance, and each class's first row."""
    return first_seen(row_hashes(rows))


def row_hashes(rows: Array) -> Array:
    """Hash to 64 bits. Among Hold'em's 2.3 million classes, two collide with chance 1.5e-7."""
    rows = rows.reshape(len(rows), -1)
    return _row_hashes(np.ascontiguousarray(rows, np.float32 if rows.dtype == "f4" else np.float64))


def sparse_row_hashes(matrix: Any) -> Array:
    values = matrix.data.astype(np.float64, copy=False).view(np.uint64)
    return _sparse_row_hashes(matrix.indptr.astype(np.int64), matrix.indices, values)


@inner
def last_at_most(ascending: Array, value: int) -> int:
    low, length = 0, len(ascending)
    while length > 1:
        half = length // 2
        low += half * (ascending[np.uint64(low + half)] <= value)
        length -= half
    return low


@inner
def mix(x: Any) -> Any:
    """The finaliser of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@light_kernel
def _row_hashes(rows: Array) -> Array:
    hashes = np.ones(len(rows), np.uint64)
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            value = np.float64(rows[row, column] + 0.0)  # -0.0 becomes 0.0
            hashes[row] = mix(hashes[row] + value.view(np.uint64))
    return hashes


@light_kernel
def _sparse_row_hashes(starts: Array, columns: Array, bits: Array) -> Array:
    hashes = np.zeros(len(starts) - 1, np.uint64)
    for row in range(len(hashes)):
        for entry in range(starts[row], starts[row + 1]):
            hashes[row] += mix(mix(np.uint64(columns[entry] + 1)) + bits[entry])
    return hashes


@light_kernel
def first_seen(hashes: Array) -> tuple[Array, Array]:
    """Number well-mixed hashes by first appearance. Return the numbers and the first positions."""
    size = 16
    while size < 1.5 * len(hashes):
        size *= 2
    slots = np.zeros(size, np.int32)  # a class plus one; zeroed pages cost nothing until touched
    classes, firsts = np.empty(len(hashes), np.int32), np.empty(len(hashes), np.int64)
    count = 0
    for i in range(len(hashes)):
        slot = np.int64(hashes[i] >> np.uint64(1)) & (size - 1)
        while slots[slot] and hashes[firsts[slots[slot] - 1]] != hashes[i]:
            slot = (slot + 1) & (size - 1)
        if not slots[slot]:
            firsts[count] = i
            count += 1
            slots[slot] = count
        classes[i] = slots[slot] - 1
    return classes, firsts[:count].copy()


def packed_with_places(values: Array) -> tuple[Array, int]:
    """Return `value << shift | place` along the last axis, and the shift, for a quick sort.

    Values too wide for that give way to their ranks.
    """
    shift = values.shape[-1].bit_length()
    if max(-values.min(), values.max()) >> 62 - shift:
        values = np.unique(values, return_inverse=True)[1].reshape(values.shape)
    return values << shift | np.arange(values.shape[-1]), shift
