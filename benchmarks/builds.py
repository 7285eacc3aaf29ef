"""Each method's build on Numeral211, and exact EMD against POT."""

import numba
import numpy as np
from engine import SIZE, iteration_seconds, training
from timing import empty_cache, seconds, show

import ordered_signals as osg
from ordered_signals.abstractions.clustering import emd_kmeans
from ordered_signals.abstractions.emd import emd
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.methods.paemd import Geometry
from ordered_signals.abstractions.spec import parse_spec

METHODS = ("bins", "ehs", "ehs2", "expectation", "potential", "distribution", "ochs", "paemd")
METHODS += ("public", "krwemd")


def builds():
    lossless = iteration_seconds(training("numeral211", "lossless"))
    exact = ("none", "lossless", "gameshrink", "poi", "kroi:2", "krwi:2")
    for spec in (*exact, *(f"{method}:{SIZE}" for method in METHODS)):
        timings = []
        for _ in range(2):  # the first loads the compiled code
            with empty_cache():
                timings.append(seconds(lambda: osg.build_abstraction("numeral211", spec)))  # noqa: B023
        show(
            f"Build {spec}, in lossless iterations",
            timings[1] / lossless,
            detail=f"{timings[1]:.2f} s",
        )
    emd_against_pot()


def emd_against_pot():
    """Pairs as paemd meets them: second-phase hands over the last phase's OCHS buckets."""
    import ot

    geometry = Geometry(
        Build(osg.load_game("numeral211"), parse_spec(f"paemd:{SIZE}:ochs", 3, 0)), 2, "ochs"
    )
    ground, matrix = geometry.ground(True, 1), geometry.futures.matrix()
    matrix = matrix[np.random.default_rng(0).choice(matrix.shape[0], 60, replace=False)]
    rows = [matrix[[n]] for n in range(60)]
    pairs = [
        (a.data, b.data, ground.distances[np.ix_(a.indices, b.indices)].astype(float))
        for n, a in enumerate(rows)
        for b in rows[:n]
    ]
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    batched = seconds(emd_kmeans.EmdCentres(matrix, ground).pairwise, 5)
    numba.set_num_threads(threads)
    pot, called = (seconds(lambda: [f(*pair) for pair in pairs], 3) for f in (ot.emd2, emd))  # noqa: B023
    micro = 1e6 / len(pairs)
    detail = f"{batched * micro:.1f} us, {pot * micro:.0f} us, {matrix.nnz / 60:.0f} atoms"
    show("Exact EMD inside the clustering, times POT's speed", pot / batched, detail=detail)
    show("Exact EMD called from Python, times POT's speed", pot / called)
