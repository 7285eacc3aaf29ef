"""k-medoids on a matrix of distances, as Schmid et al. cluster their boards."""

from functools import partial

import numpy as np

from ordered_signals.runtime.compiled import Array

_RESTARTS = 100


def medoid_cost(distances: Array, weights: Array, medoids: Array) -> float:
    return float((weights * distances[medoids].min(axis=0)).sum())


def kmedoids(distances: Array, weights: Array, count: int, seed: int) -> Array:
    """Take the best of 100 runs, as the paper does, then swap medoids while that helps."""
    rng = np.random.default_rng(seed)
    runs = (_alternate(distances, weights, count, rng) for _ in range(_RESTARTS))
    medoids, cost = min(runs, key=partial(medoid_cost, distances, weights)), np.inf
    while (lowered := medoid_cost(distances, weights, medoids)) < cost * (1 - 1e-9):
        cost = lowered
        for slot in range(len(medoids)):
            others = distances[np.delete(medoids, slot)].min(axis=0, initial=np.inf)
            medoids[slot] = np.einsum("ij,j->i", np.minimum(distances, others), weights).argmin()
    return medoids


def _alternate(distances: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    medoids = [int(rng.choice(len(weights), p=weights / weights.sum()))]
    while len(medoids) < count and (odds := weights * distances[medoids].min(axis=0)).any():
        medoids.append(int(rng.choice(len(weights), p=odds / odds.sum())))
    for _ in range(100):
        labels = distances[medoids].argmin(axis=0)
        clusters = (np.flatnonzero(labels == label) for label in range(len(medoids)))
        moved = [
            int(c[(distances[np.ix_(c, c)] * weights[c]).sum(axis=1).argmin()]) for c in clusters
        ]
        if moved == medoids:
            break
        medoids = moved
    return np.array(medoids)
