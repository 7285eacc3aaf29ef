from itertools import combinations, pairwise, product

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ordered_signals import InputError
from ordered_signals.abstractions import clustering
from ordered_signals.abstractions.clustering import emd_kmeans
from ordered_signals.abstractions.clustering import points as points_module
from ordered_signals.abstractions.clustering.allotment import allot
from ordered_signals.abstractions.clustering.lloyd import Centres
from ordered_signals.abstractions.clustering.medoids import kmedoids
from ordered_signals.abstractions.emd import emd
from ordered_signals.abstractions.features import cumulative

seeds = st.integers(0, 10**6)


def squared_error(values, weights, labels):
    means = np.bincount(labels, weights * values) / np.bincount(labels, weights)
    return (weights * (values - means[labels]) ** 2).sum()


@given(seeds, st.integers(2, 11), st.integers(1, 10), st.booleans())
def test_one_dimensional_kmeans_is_optimal(seed, size, count, even):
    rng, count = np.random.default_rng(seed), min(count, size)
    values = np.arange(size, dtype=float) if even else np.sort(rng.random(size))  # even: many ties
    weights = np.ones(size) if even else rng.random(size) + 0.01
    best = min(
        squared_error(values, weights, np.searchsorted(cuts, np.arange(size), side="right"))
        for cuts in combinations(range(1, size), count - 1)
    )
    labels = clustering.kmeans(values, weights, count)
    assert len(set(labels)) == count
    assert squared_error(values, weights, labels) == pytest.approx(best, abs=1e-12)


@given(seeds, st.integers(1, 70), st.integers(1, 30), st.booleans())
def test_the_pruned_search_finds_the_nearest_centre(seed, count, dimensions, l1):
    rng = np.random.default_rng(seed)
    points, centres = (rng.random((n, dimensions)) + 3 * rng.random((n, 1)) for n in (200, count))
    distances = cdist(points, centres, "cityblock" if l1 else "euclidean")
    labels, costs = Centres(centres, l1).nearest(points)
    assert distances[np.arange(200), labels] == pytest.approx(distances.min(axis=1), abs=1e-5)
    assert np.sqrt(costs) == pytest.approx(distances.min(axis=1), abs=1e-5)


@pytest.mark.parametrize("streamed", [False, True])
def test_kmeans_recovers_blobs_from_a_sample(streamed, monkeypatch):
    monkeypatch.setattr(points_module, "FIT_POINTS", 500)
    monkeypatch.setattr(points_module, "_MAX_GATHERED", 1000 if streamed else 10**6)
    rng = np.random.default_rng(0)
    truth = rng.integers(8, size=5000)
    points = 100 * np.eye(8)[truth] + rng.random((5000, 8))

    def source(shard):
        return points[shard.start : shard.stop], np.full(len(shard), 1 / 5000)

    shards = [range(a, b) for a, b in pairwise(range(0, 5001, 1000))]
    labels = points_module.kmeans_streamed(source, shards, 8, "l2", 0, 2)
    assert len(set(zip(truth, labels, strict=True))) == len(set(labels)) == 8


def test_weights_move_the_cuts():
    values = np.arange(4.0)
    assert clustering.kmeans(values, np.ones(4), 2).tolist() == [0, 0, 1, 1]
    assert clustering.kmeans(values, np.array([99.0, 99, 1, 1]), 2).tolist() == [0, 1, 1, 1]
    assert clustering.percentiles(values, np.array([3.0, 1, 1, 1]), 2).tolist() == [0, 1, 1, 1]
    assert clustering.percentiles(values, np.array([99.0, 1, 1, 1]), 3).tolist() == [0, 1, 2, 2]
    assert clustering.equal_width(np.array([0, 0.5, 0.51, 1]), np.ones(4), 2).tolist() == [
        0,
        0,
        1,
        1,
    ]


def histograms(rng, count, bins):
    rows = rng.integers(0, 4, (count, bins)) * (rng.random((count, bins)) < 0.6) + np.eye(1, bins)
    return rows / rows.sum(axis=1, keepdims=True)


@given(seeds, st.integers(1, 40), st.integers(1, 40), st.booleans())
def test_exact_emd_is_pots_and_the_heuristic_is_never_below(seed, rows, columns, ties):
    rng = np.random.default_rng(seed)
    first, second = histograms(rng, 1, rows)[0], histograms(rng, 1, columns)[0]
    ground = rng.integers(0, 4, (rows, columns)) * 1.0 if ties else rng.random((rows, columns))
    exact = emd(first, second, ground)
    assert exact == pytest.approx(ot.emd2(first, second, ground), abs=1e-9)
    assert emd(first, second, ground, heuristic=True) >= exact - 1e-9


def test_the_heuristic_subtracts_what_it_moves():
    # Both atoms want bin 0, which holds half. As printed, Algorithm 2 would give it to both.
    ground = np.array([[0.0, 1.0], [0.5, 10.0]])
    assert emd([0.5, 0.5], [0.5, 0.5], ground, heuristic=True) == 5
    assert emd([0.5, 0.5], [0.5, 0.5], ground) == 0.75
    with pytest.raises(InputError, match="equal mass"):
        emd([0.5, 0.5], [0.5, 0.6], ground)


@given(seeds)
def test_cumulative_histograms_give_the_emd_on_a_line(seed):
    pair = histograms(np.random.default_rng(seed), 2, 12)
    expected = ot.emd2(*pair, np.abs(np.arange(12.0)[:, None] - np.arange(12)))
    assert np.abs(np.diff(cumulative(pair), axis=0)).sum() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("exact", [True, False])
def test_pruning_never_changes_the_nearest_histogram(exact):
    rng = np.random.default_rng(1)
    places = rng.random((15, 3))
    distances = cdist(places, places, "cityblock")
    points, centres = histograms(rng, 60, 15), histograms(rng, 11, 15)
    ground = emd_kmeans.make_ground(distances, places, exact, 11)
    labels, costs = emd_kmeans.EmdCentres(csr_array(centres), ground).nearest(csr_array(points))
    full = np.array([[emd(p, c, distances, not exact) for c in centres] for p in points])
    assert np.array_equal(labels, full.argmin(axis=1))
    assert np.sqrt(costs) == pytest.approx(full.min(axis=1), abs=1e-5)


@given(seeds, st.integers(0, 12))
def test_the_allotment_matches_brute_force(seed, spare):
    rng = np.random.default_rng(seed)
    errors = [list(rng.random(rng.integers(1, 5)) * 1e-9) for _ in range(4)]

    def total(counts):
        return sum(options[count - 1] for options, count in zip(errors, counts, strict=True))

    choices = product(*(range(1, len(options) + 1) for options in errors))
    counts = allot(errors, 4 + spare)
    assert sum(counts) <= 4 + spare
    assert total(counts) == min(total(c) for c in choices if sum(c) <= 4 + spare)


def test_kmedoids_matches_brute_force():
    rng = np.random.default_rng(2)
    places, weights = rng.random((12, 2)), rng.random(12)
    distances = cdist(places, places)

    def cost(medoids):
        return (weights * distances[list(medoids)].min(axis=0)).sum()

    assert cost(kmedoids(distances, weights, 3, 0)) == min(map(cost, combinations(range(12), 3)))
