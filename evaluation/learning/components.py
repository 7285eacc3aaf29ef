"""The main components of many long vectors."""

import numpy as np

from ordered_signals.runtime.compiled import Array

_SAMPLE = 4000  # points that the components are fitted to


def main_axes(points: Array, weights: Array, count: int, seed: int) -> Array:
    """Return `[dimensions, count]` for a weighted sample."""
    rng = np.random.default_rng(seed)
    return axes_of(points[sample_rows(weights, rng)], count, rng)


def sample_rows(weights: Array, rng: np.random.Generator) -> Array:
    return rng.choice(len(weights), _SAMPLE, p=weights / weights.sum())


def axes_of(sample: Array, count: int, rng: np.random.Generator) -> Array:
    """Run a randomised SVD."""
    sample = sample - sample.mean(axis=0)
    basis = rng.standard_normal((sample.shape[1], count + 16), np.float32)
    for _ in range(3):
        basis = np.linalg.qr(sample.T @ (sample @ basis))[0]
    axes: Array = basis @ np.linalg.svd(sample @ basis, full_matrices=False)[2][:count].T
    return axes


def spreads(points: Array, weights: Array) -> Array:
    """Return each column's weighted standard deviation."""
    shares = (weights / weights.sum()).astype(np.float32)
    found: Array = np.sqrt(shares @ (points - shares @ points) ** 2)
    return found
