"""Prints measures of speed. Most are ratios of two timings from this run.

    python benchmarks/run.py [engine] [builds] [indexing] [openspiel] [many_seats] [startup]
                             [holdem]

`holdem` takes minutes and runs only when named. Use a quiet machine.
"""

import sys

from builds import builds
from engine import engine
from holdem import holdem
from indexing import indexing
from rivals import many_seats, openspiel
from startup import startup
from timing import empty_cache

if __name__ == "__main__":
    parts = (engine, builds, indexing, openspiel, many_seats, startup, holdem)
    sections = {each.__name__: each for each in parts}
    chosen = sys.argv[1:] or list(sections)[:-1]
    if not set(chosen) <= set(sections):
        sys.exit(__doc__)
    for name in chosen:
        with empty_cache():
            sections[name]()
