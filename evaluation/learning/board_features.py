"""What a hand's board says about how to play it, whatever the order in which the cards came.

A *range* here is the hands above some level of equity: in the first phase, in the phase before, or
now. Play leaves an opponent with ranges much like those.
"""

from itertools import combinations

import numpy as np

from ordered_signals.abstractions import features
from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.cards.card_space import CardSpace
from ordered_signals.runtime.compiled import Array

_LEVELS = np.array([0.2, 0.5, 0.7, 0.85, 0.95], np.float32)
_STEPS = 14  # of the thermometer code of a hand's own equity
_FEW_HANDS = 0.5  # added to each range, which may be empty on a board


class BoardFeatures:
    """The ids must fill whole boards, in the unordered numbering."""

    def __init__(self, space: CardSpace, graph: OutcomeGraph) -> None:
        self.space, self._classes = space, [layer.table for layer in graph.layers]
        self._equities, self._standings = [], []
        for phase, layer in enumerate(graph.layers):
            equities = features.equity(graph, phase)
            order, standings = np.argsort(equities, kind="stable"), np.empty(len(equities))
            standings[order] = np.cumsum(layer.weights[order]) - layer.weights[order] / 2
            self._equities.append(equities.astype(np.float32))
            self._standings.append(standings.astype(np.float32))

    def __call__(self, phase: int, ids: Array) -> Array:
        numbering = self.space.numbering(phase)
        keys = numbering.keys(ids)
        equities = self._equities[phase][self._classes[phase].labels[ids]]
        standings = [self._standing(0, keys)]
        if phase > 1:
            standings.append(self._standing_before(phase, keys))
        thermometer = np.clip(equities[:, None] * _STEPS - np.arange(_STEPS, dtype="f4"), 0, 1)
        columns = [thermometer, np.stack(standings, axis=1)]
        columns.append(_strong_shares(standings, equities, numbering.stride))
        if phase == self.space.last:
            columns += [self._versus(keys, levels) for levels in (equities, *standings)]
        return np.hstack(columns, dtype=np.float32)

    def _standing(self, phase: int, keys: Array) -> Array:
        """Return the share of that phase's hands that have less equity."""
        standings: Array = self._standings[phase][self._classes[phase].lookup(keys)]
        return standings

    def _standing_before(self, phase: int, keys: Array) -> Array:
        """Average over the boards that may have come before this one."""
        hole, kept = self.space.hole_cards, sum(self.space.board_cards[:phase])
        boards = combinations(range(hole, keys.shape[1]), kept)
        standings = [self._standing(phase - 1, keys[:, [*range(hole), *each]]) for each in boards]
        mean: Array = np.mean(standings, axis=0)
        return mean

    def _versus(self, keys: Array, levels: Array) -> Array:
        """Return the edge against each range, and how much of it the hand's own cards block."""
        stride = self.space.numbering(self.space.last).stride
        groups = np.searchsorted(_LEVELS, levels)
        counts = self.space.count_opponents(keys, groups, len(_LEVELS) + 1)
        is_above = np.tril(np.ones((len(_LEVELS) + 1,) * 2, np.float32))
        in_range = counts.astype(np.float32).reshape(-1, len(is_above)) @ is_above
        weaker, no_stronger, hands = in_range.reshape(counts.shape).transpose(1, 0, 2)
        edges = (weaker + no_stronger - hands) / (hands + _FEW_HANDS)
        hands = hands.reshape(-1, stride, len(is_above)) + _FEW_HANDS
        unblocked = (hands / hands.mean(axis=1, keepdims=True)).reshape(edges.shape)
        return np.hstack([edges[:, 1:], unblocked[:, 1:]])


def _strong_shares(standings: list[Array], equities: Array, stride: int) -> Array:
    """Describe the board: the share of each earlier range that is above each level now."""
    ranges = [np.ones(len(equities), bool)]
    for standing in standings:
        ranges += [standing < 0.4, standing > 0.5, standing > 0.85]
    members = np.stack(ranges, axis=1).astype(np.float32).reshape(-1, stride, len(ranges))
    # Soft edges, since many hands of a board have one equity.
    strong = np.clip((equities[:, None] - _LEVELS) * 6 + 0.5, 0, 1)
    strong = strong.reshape(-1, stride, len(_LEVELS))
    shares = members.transpose(0, 2, 1) @ strong / (members.sum(axis=1)[..., None] + _FEW_HANDS)
    return np.repeat(shares.reshape(len(shares), -1), stride, axis=0)
