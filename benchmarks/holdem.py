"""Builds and lookups in full Hold'em."""

import numpy as np
from timing import command, empty_cache, seconds, show

import ordered_signals as osg


def holdem():
    command("build", "limit_holdem(ranks=6,suits=2)", "kroi:3")  # compile
    for spec in ("poi", "kroi:3"):
        with empty_cache():
            taken, memory, *_ = command("build", "limit_holdem", spec)
        show(f"Hold'em {spec} from an empty cache, in seconds", taken)
        show("  its peak memory, in GB", memory / 1000)
    with empty_cache() as folder:
        command("build", "limit_holdem", "ehs:169-5000-5000-5000", "-o", f"{folder}/ehs.osg")
        saved = osg.load_abstraction(f"{folder}/ehs.osg")
        cards = (
            np.random.default_rng(0)
            .permuted(np.tile(np.arange(52, dtype=np.int16), (10**6, 1)), axis=1)[:, :7]
            .copy()
        )
        show(
            "River lookups from a file, in millions a second",
            1 / seconds(lambda: saved.buckets(cards), 3),
        )
        taken = seconds(lambda: saved.save(f"{folder}/ehs.npz"))
        show("Saving all four phases as arrays, in seconds", taken)
        memory = command("compare", "flop_holdem", "lossless", "--iterations", "3", "--json")[1]
    show("Lossless Flop Hold'em, peak memory in GB", memory / 1000)
