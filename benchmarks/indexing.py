"""The hand index on one thread, with its tables for large batches and without."""

import numba
import numpy as np
from timing import seconds, show

import ordered_signals as osg

HANDS = 2_000_000


def indexing():
    threads, index = numba.get_num_threads(), osg.HandIndex(13, 4, (2, 3, 1, 1))
    numba.set_num_threads(1)
    decks = np.tile(np.arange(52, dtype=np.int8), (HANDS, 1))
    hands = np.random.default_rng(0).permuted(decks, axis=1)[:, :7].copy()
    numbers = index.index(hands)
    for name, call, given in (("index", index.index, hands), ("unindex", index.unindex, numbers)):
        pieces = np.array_split(given, HANDS // 4000)  # too small for the tables
        general = seconds(lambda call=call, pieces=pieces: list(map(call, pieces)), 2)
        taken = seconds(lambda call=call, given=given: call(given), 3)
        detail = f"{HANDS / taken / 1e6:.1f} million hands a second"
        show(f"{name} of a large batch, times small ones' speed", general / taken, detail=detail)
    numba.set_num_threads(threads)
