"""Regrets and strategies in the engine's layout: per block, lanes `[buckets, sequences]`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ordered_signals.evaluation.vector.blocks import Block, Blocks
from ordered_signals.evaluation.vector.regret_matching import export
from ordered_signals.runtime import lanes
from ordered_signals.runtime.compiled import Array, run_split, thread_map


@dataclass(frozen=True)
class Tables:
    player: int
    blocks: Blocks
    arrays: list[list[Array]]  # by phase and block

    @classmethod
    def zeros(cls, player: int, blocks: Blocks, counts: Sequence[int]) -> Self:
        arrays = [
            [lanes.zeros(count, len(block.columns[player])) for block in phase]
            for count, phase in zip(counts, blocks, strict=True)
        ]
        return cls(player, blocks, arrays)

    @classmethod
    def of_strategy(cls, player: int, blocks: Blocks, strategy: Sequence[Array]) -> Self:
        """Take per phase the probabilities `[buckets, columns]`."""
        tables = cls.zeros(player, blocks, [len(table) for table in strategy])

        def copy(entry: tuple[int, Block, Array]) -> None:
            phase, block, table = entry
            columns = block.columns[player].ravel()
            out = lanes.floats(table).reshape(len(table), len(columns))
            strategy[phase].take(columns, axis=1, out=out, mode="clip")  # a spare lane takes any

        thread_map(copy, tables)
        return tables

    def __iter__(self) -> Iterator[tuple[int, Block, Array]]:
        for phase, blocks in enumerate(self.blocks):
            for block, table in zip(blocks, self.arrays[phase], strict=True):
                yield phase, block, table

    def write_strategy(self, names: Sequence[Array], strategy: Sequence[Array]) -> None:
        """The inverse of `of_strategy`, where `names` gives each table row's bucket."""
        for phase, block, table in self:
            decisions, columns = block.decisions[self.player], block.columns[self.player]
            arguments = (decisions, lanes.floats(table), columns, names[phase], strategy[phase])
            run_split(export, len(table), *arguments)


def table_bytes(player: int, blocks: Blocks, counts: Sequence[int]) -> int:
    widths = [sum(len(block.columns[player]) for block in phase) for phase in blocks]
    return int(np.dot(np.array(widths, float), counts)) * lanes.LANES.itemsize
