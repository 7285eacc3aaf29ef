"""Traversals that deal their boards as they go, depth first, and keep only the current path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ordered_signals.abstractions.abstraction import Abstraction
from ordered_signals.evaluation.dealing.hands import Batch, Boards
from ordered_signals.evaluation.vector.seating import Seating
from ordered_signals.evaluation.vector.traversal import BatchTraversal, Exits, Task
from ordered_signals.runtime.compiled import stop_if_abandoned

_BATCH_ROWS = 1 << 16
_EXIT_ROWS = 1 << 18  # times blocks: 25 MB of reach and values

Thinning = Callable[[Boards], Boards]


@dataclass(frozen=True)
class Question:
    """A task that only reads, and the abstractions that index its tables."""

    task: Task
    opponent: Abstraction
    own: Abstraction | None = None


def batches(boards: Boards, next_blocks: int) -> Iterator[Batch]:
    rows = min(_BATCH_ROWS, _EXIT_ROWS // max(next_blocks, 1))
    step = max(1, rows // boards.max_rows)
    for start in range(0, len(boards), step):
        yield boards.select(np.arange(start, min(start + step, len(boards)))).deal()


def enter(
    batch: Batch, questions: Sequence[Question], entries: Sequence[Exits]
) -> list[BatchTraversal]:
    """Bind each question to the batch, and pass the opponent's reach through it."""
    seatings: dict[tuple[int, int], Seating] = {}

    def seating(player: int, abstraction: Abstraction | None) -> Seating:
        keys = batch.keys[player]
        key = (id(keys), id(abstraction))  # seats with the same hands and buckets share one
        if key not in seatings:
            rows = None if abstraction is None else abstraction.tables[batch.phase].lookup(keys)
            seatings[key] = Seating(batch, player, rows)
        return seatings[key]

    traversals = []
    for question, entry in zip(questions, entries, strict=True):
        traverser = question.task.traverser
        own, opponent = seating(traverser, question.own), seating(1 - traverser, question.opponent)
        traversals.append(BatchTraversal(question.task, own, opponent, entry))
        traversals[-1].descend()
    return traversals


def stream(
    boards: Boards,
    questions: Sequence[Question],
    entries: Sequence[Exits],
    thin: Thinning | None = None,
) -> None:
    """Add the values of these boards, and of all that follow them, to `entries`."""
    later = [q.task.blocks[boards.phase + 1 :] for q in questions]
    next_blocks = max(len(each[0]) if each else 0 for each in later)
    for batch in batches(boards, next_blocks):
        stop_if_abandoned()
        traversals = enter(batch, questions, entries)
        if next_blocks:
            following = batch.next_boards()
            following = following if thin is None else thin(following)
            stream(following, questions, [each.exits for each in traversals], thin)
        for traversal in traversals:
            traversal.ascend()
