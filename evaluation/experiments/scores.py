"""Grades in mb/g, and the differences between two that were sampled on the same boards."""

from typing import NamedTuple

import numpy as np

from ordered_signals.evaluation.engine import margin_of
from ordered_signals.evaluation.grading import grade
from ordered_signals.evaluation.policies.translation import Translated
from ordered_signals.evaluation.reports.report import scale_of
from ordered_signals.evaluation.strategy import Strategy
from ordered_signals.games.game import OrderedGame
from ordered_signals.runtime.compiled import Array
from ordered_signals.storage.store import Arrays


class Score(NamedTuple):
    samples: Array  # one for each sampled board, or the exact figure alone
    margin: float  # half of a 95% interval
    textures: Array  # of the sampled boards

    @classmethod
    def exactly(cls, game: OrderedGame, chips: float) -> "Score":
        return cls(np.array([scale_of(game)(chips)]), 0.0, np.zeros(1))

    @classmethod
    def of(cls, strategy: Strategy | Translated, boards: int | None) -> "Score":
        game, found = strategy.game, grade(strategy.game, strategy, boards)
        if found.exact:
            return cls.exactly(game, found.exploitability)
        samples = np.array([scale_of(game)(chips) for chips in found.samples])
        margin = scale_of(game)(found.interval[1] - found.exploitability)
        return cls(samples, margin, np.array(found.textures))

    @property
    def mean(self) -> float:
        return float(self.samples.mean())

    @property
    def grade(self) -> float:
        """Unlike a difference, it is never negative."""
        return max(self.mean, 0.0)

    def minus(self, other: "Score") -> "Score":
        """The luck of the boards is much the same for both, and cancels."""
        differences = self.samples - other.samples
        if len(differences) == 1:
            return self._replace(samples=differences)
        margin = margin_of(differences, self.textures) + abs(self._bias - other._bias)
        return Score(differences, margin, self.textures)

    @property
    def _bias(self) -> float:
        """What the correction for bias added to its margin."""
        return self.margin - margin_of(self.samples, self.textures)

    def packed(self, name: str) -> Arrays:
        return {name: np.append(self.samples, self.margin), f"{name} textures": self.textures}

    @classmethod
    def unpacked(cls, arrays: Arrays, name: str) -> "Score":
        return cls(arrays[name][:-1], float(arrays[name][-1]), arrays[f"{name} textures"])
