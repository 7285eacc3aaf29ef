"""Times grades in full limit Hold'em.

    python benchmarks/grading.py STRATEGY [flops] [sampled] [scripted]

STRATEGY is a trained file for limit_holdem at 5,000 buckets. Each part takes up to a quarter of an
hour. Use a quiet machine.
"""

import json
import os
import sys
import time

import numba
import numpy as np
from timing import command, empty_cache, show

import ordered_signals as osg
from ordered_signals.evaluation.engine import Measurement, responses, stored

FLOPS = 20
SAMPLED_FLOPS = 45
HANDS, SUBTREES = 2_554_656 * 1081, 567  # on canonical river boards


def flops(path):
    """Flops cost in proportion to their chance, since symmetric ones have fewer classes."""
    numba.set_num_threads(1)
    strategy, start = osg.load_strategy(path), time.perf_counter()
    trunk = Measurement(strategy.game, responses(stored(strategy.plays))).trunk
    setup = time.perf_counter() - start
    chosen = np.random.default_rng(0).choice(len(trunk.boards), FLOPS, replace=False)
    trunk.values_below((0, 1), chosen[:1])  # compile
    start = time.perf_counter()
    for flop in chosen:
        trunk.values_below((0, 1), np.array([flop]))
    whole = setup + (time.perf_counter() - start) / trunk.boards.chances[chosen].sum()
    show("Best response, in ns per hand, subtree and seat", 1e9 * whole / HANDS / SUBTREES / 2)
    show("  for the whole game, in core-hours", whole / 3600)


def sampled(path):
    run = command("grade", "limit_holdem", path, "--boards", str(SAMPLED_FLOPS), "--json")
    found = json.loads(run.output)
    value, (low, high) = found["exploitability"], found["interval"]
    show(f"Grade on {SAMPLED_FLOPS} flops, in minutes", run.seconds / 60)
    detail = f"{100 * value:.1f} mb/g, from {100 * low:.1f} to {100 * high:.1f}"
    show("  its margin, in percent", 100 * (high - value) / value, detail=detail)
    beyond = run.peak_megabytes / 1000 - os.path.getsize(path) / 1e9
    show("  its peak memory beyond the file, in GB", beyond)


def scripted(path):
    for name in ("caller", "raiser"):
        run = command("grade", "limit_holdem", name, "--json")
        detail = f"{100 * json.loads(run.output)['exploitability']:.4f} mb/g"
        show(f"Exact grade of {name}, in minutes", run.seconds / 60, detail=detail)


if __name__ == "__main__":
    sections = {each.__name__: each for each in (flops, sampled, scripted)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(sections):
        sys.exit(__doc__)
    for part in sys.argv[2:] or sections:
        with empty_cache():
            sections[part](os.path.abspath(sys.argv[1]))
