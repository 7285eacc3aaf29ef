"""Regrets and strategies in the engine's layout: per block, lanes `[buckets, sequences]`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ordered_signals.evaluation.engine.blocks import Block, Blocks
from ordered_signals.evaluation.engine.kernels.regret_matching import export
from ordered_signals.runtime.compiled import Array
from ordered_signals.runtime.threads import run_split, thread_map
from ordered_signals.simd import lanes


@dataclass(frozen=True)
class Weights:
    player: int
    blocks: Blocks
    arrays: list[list[Array]]  # by phase and block

    @classmethod
    def zeros(cls, player: int, blocks: Blocks, counts: Sequence[int], numbers: int = 1) -> Self:
        """Give each phase `counts` rows, and each sequence so many `numbers`."""
        arrays = [
            _tables(count, [numbers * len(block.columns[player]) for block in phase])
            for count, phase in zip(counts, blocks, strict=True)
        ]
        return cls(player, blocks, arrays)

    def __iter__(self) -> Iterator[tuple[int, Block, Array]]:
        for phase, blocks in enumerate(self.blocks):
            for block, table in zip(blocks, self.arrays[phase], strict=True):
                yield phase, block, table

    def columns(self, phase: int, width: int, rows: slice | Array) -> Array:
        """Return some rows as they stand, in the columns of a strategy."""
        tables = [table[rows] for table in self.arrays[phase]]
        return to_columns(self.player, self.blocks[phase], tables, width)

    def assign(self, phase: int, rows: Array) -> None:
        """The inverse of `columns`."""
        given = to_lanes(self.player, self.blocks[phase], rows)
        for table, part in zip(self.arrays[phase], given, strict=True):
            table[:] = part

    def write_strategy(self, names: Sequence[Array], strategy: Sequence[Array]) -> None:
        """Fill in each phase's `[buckets, columns]`, where `names` gives each row's bucket."""
        for phase, block, table in self:
            decisions = block.outline.decisions_of(self.player)
            arguments = (
                decisions,
                *block.actions(self.player, table),
                names[phase],
                strategy[phase],
            )
            run_split(export, len(table) if len(decisions) else 0, *arguments)


def _tables(rows: int, widths: Sequence[int]) -> list[Array]:
    """Allocate them as one, since only a large array gets huge pages, which speed random reads."""
    parts = np.split(lanes.zeros(rows * sum(widths)), rows * np.cumsum(widths, dtype=int))
    return [part.reshape(rows, width) for part, width in zip(parts, widths, strict=False)]


def to_lanes(player: int, blocks: Sequence[Block], rows: Array) -> list[Array]:
    """Take `[rows, the columns of the phase]`, and return an array per block."""

    def copy(block: Block) -> Array:
        columns = block.columns[player]
        table = lanes.zeros(len(rows), len(columns))
        out = lanes.floats(table).reshape(len(rows), columns.size)
        rows.take(columns.ravel(), axis=1, out=out, mode="clip")  # a spare lane takes any
        return table

    return thread_map(copy, blocks)


def to_columns(player: int, blocks: Sequence[Block], tables: Sequence[Array], width: int) -> Array:
    """The inverse of `to_lanes`. Columns that no block has are zero."""
    parts = [lanes.floats(table).reshape(len(table), -1) for table in tables]
    sources, start = np.full(width + 1, sum(part.shape[1] for part in parts)), 0
    for block, part in zip(blocks, parts, strict=True):
        columns = block.columns[player].ravel()
        sources[columns] = start + np.arange(len(columns))
        start += part.shape[1]
    zeros = np.zeros((len(tables[0]), 1), np.float32)
    return np.hstack([*parts, zeros]).take(sources[:-1], axis=1)


def table_bytes(player: int, blocks: Blocks, counts: Sequence[int]) -> int:
    widths = [sum(len(block.columns[player]) for block in phase) for phase in blocks]
    return int(np.dot(np.array(widths, float), counts)) * lanes.LANES.itemsize
