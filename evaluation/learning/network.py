"""A small neural network for regression. A framework would outweigh all our other dependencies."""

from itertools import pairwise

import numpy as np

from ordered_signals.evaluation.learning.components import spreads
from ordered_signals.runtime.compiled import Array

_HIDDEN = (96, 96)
_STEPS, _WARM_STEPS, _BATCH = 4000, 100, 256
_RATE, _MOMENTUM, _SQUARE_MOMENTUM = 3e-3, 0.9, 0.99  # Adam's


class Network:
    """Fits weighted least squares. It predicts `targets` but for a shift and one common scale."""

    def __init__(self, inputs: Array, targets: Array, weights: Array, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._centre, self._spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-3
        targets = targets - np.average(targets, axis=0, weights=weights).astype(np.float32)
        targets /= np.linalg.norm(spreads(targets, weights)) + 1e-20
        sizes = list(pairwise((inputs.shape[1], *_HIDDEN, targets.shape[1])))
        self._matrices = [rng.standard_normal(size, np.float32) / size[0] ** 0.5 for size in sizes]
        self._matrices[-1] *= 0.1
        self._biases = [np.zeros(width, np.float32) for _, width in sizes]
        parameters = [*self._matrices, *self._biases]
        moments = [np.zeros((2, *each.shape), np.float32) for each in parameters]
        batches = rng.choice(len(inputs), (_STEPS, _BATCH), p=weights / weights.sum())
        for step, batch in enumerate(batches, start=1):
            rate = _RATE * min(step / _WARM_STEPS, 1) * (1 - step / _STEPS)
            slopes = self._gradient(inputs[batch], targets[batch])
            for parameter, slope, (mean, square) in zip(parameters, slopes, moments, strict=True):
                mean += (1 - _MOMENTUM) * (slope - mean)
                square += (1 - _SQUARE_MOMENTUM) * (slope * slope - square)
                parameter -= rate * mean / (np.sqrt(square) + 1e-8)

    def __call__(self, inputs: Array) -> Array:
        return self._layers(inputs)[-1]

    def _layers(self, inputs: Array) -> list[Array]:
        layers = [(inputs - self._centre) / self._spread]
        for matrix, bias in zip(self._matrices, self._biases, strict=True):
            layer = layers[-1] @ matrix + bias
            layers.append(layer if matrix is self._matrices[-1] else np.maximum(layer, 0))
        return layers

    def _gradient(self, inputs: Array, targets: Array) -> list[Array]:
        *layers, outputs = self._layers(inputs)
        errors = (outputs - targets) / len(inputs)
        by_matrix: list[Array] = []
        by_bias: list[Array] = []
        for layer, matrix in zip(layers[::-1], self._matrices[::-1], strict=True):
            by_matrix.insert(0, layer.T @ errors)
            by_bias.insert(0, errors.sum(axis=0))
            errors = errors @ matrix.T * (layer > 0)
        return by_matrix + by_bias
