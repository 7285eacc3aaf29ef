"""Prints every speed target beside its measure. Each is a ratio of two timings from this run.

    python benchmarks/run.py [engine] [builds] [openspiel] [startup] [holdem]

`holdem` takes minutes and runs only when named. Use a quiet machine.
"""

import sys

from builds import builds
from engine import engine
from holdem import holdem
from rivals import openspiel
from startup import startup
from timing import empty_cache

if __name__ == "__main__":
    sections = {each.__name__: each for each in (engine, builds, openspiel, startup, holdem)}
    chosen = sys.argv[1:] or list(sections)[:-1]
    if not set(chosen) <= set(sections):
        sys.exit(__doc__)
    for name in chosen:
        with empty_cache():
            sections[name]()
