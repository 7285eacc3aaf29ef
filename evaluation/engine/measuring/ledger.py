"""What an audit has found so far, in arrays that can be saved, sent and merged."""

from collections.abc import Sequence

import numpy as np

from ordered_signals.evaluation.engine.placement import Lookup, placed
from ordered_signals.evaluation.engine.stage import Stage
from ordered_signals.flat_tree import FlatTree
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.store import Arrays

SPLITS = ("phase", "line", "bucket", "hand")
MAX_HANDS = 1 << 16  # that are kept for each player and phase
EXAMPLES = 4  # of each phase, line or bucket

LABEL, LOSS, REMEDY, KEY = 0, 1, 2, slice(3, None)  # the columns of the examples


class Ledger:
    """Its arrays are named `kind/player/phase`.

    `actions` has the loss of each column of the strategy, and `buckets` that of each bucket.
    `examples` has a row for each of the hands that lose most, labelled with its line or bucket.
    """

    def __init__(self, tree: FlatTree, by: str, lookups: Sequence[Sequence[Lookup]]) -> None:
        self._tree, self._by, self._lookups = tree, by, lookups
        self.arrays: Arrays = {}

    def enter(self, stage: Stage) -> None:
        if (audit := stage.audit) is None:
            return
        batch, player, losses = stage.batch, audit.player, audit.by_hand()
        found = {"actions": audit.by_action(self._tree.columns[player, batch.phase])}
        hands, labels = np.flatnonzero(losses), np.zeros(len(losses), np.int64)
        if self._by == "bucket":
            labels[:] = placed(batch, player, self._lookups[player][batch.phase]).buckets.table_rows
            found["buckets"] = np.bincount(labels, losses)
        elif self._by == "line":
            losses[hands], remedies = audit.mistakes(hands)
            labels[hands] = self._tree.deciders(player, batch.phase)[remedies]
        hands = hands[_worst(self._by, labels[hands], losses[hands])]
        columns = (labels[hands], losses[hands], audit.mistakes(hands).remedies)
        found["examples"] = np.column_stack([*columns, batch.keys[player][hands]]).astype(float)
        named = {f"{kind}/{player}/{batch.phase}": array for kind, array in found.items()}
        self.arrays = merged(self._by, self.arrays, named)


def merged(by: str | None, totals: Arrays, more: Arrays) -> Arrays:
    """Keep the worst examples of both, and add up any other arrays."""
    result = totals | more
    for name in totals.keys() & more.keys():
        first, second = sorted((totals[name], more[name]), key=len)
        if name.startswith("examples"):
            both = np.vstack([second, first])
            result[name] = both[_worst(by, both[:, LABEL].astype(np.int64), both[:, LOSS])]
        else:
            result[name] = second.copy()
            result[name][: len(first)] += first
    return result


def _worst(by: str | None, labels: Array, losses: Array) -> Array:
    """Return the places of the hands to keep."""
    left = np.arange(len(losses))
    if by == "hand":
        is_few = len(losses) <= MAX_HANDS
        return left if is_few else np.argpartition(losses, -MAX_HANDS)[-MAX_HANDS:]
    count, losses, kept = labels.max(initial=0) + 1, losses.copy(), []
    for _ in range(EXAMPLES):
        highest, place = np.zeros(count, losses.dtype), np.full(count, -1)
        np.maximum.at(highest, labels, losses)
        tops = left[losses == highest[labels]]
        place[labels[tops]] = tops
        kept.append(place[place >= 0])
        losses[kept[-1]] = -1
    return np.concatenate(kept)


def scaled(arrays: Arrays, factors: Sequence[float]) -> Arrays:
    """Multiply each phase's losses by its factor."""
    result = {name: array.copy() for name, array in arrays.items()}
    for name, array in result.items():
        losses = array[:, LOSS] if name.startswith("examples") else array
        losses *= factors[int(name.rpartition("/")[2])]
    return result


def by_phase(arrays: Arrays, num_phases: int) -> Array:
    """Return both players' losses in each phase."""
    totals = np.zeros(num_phases)
    for name, array in arrays.items():
        if name.startswith("actions"):
            totals[int(name.rpartition("/")[2])] += array.sum()
    return totals
