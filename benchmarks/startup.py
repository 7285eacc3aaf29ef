"""Importing the package, and the first run."""

import tempfile

from timing import child, command, empty_cache, show


def startup():
    base = min(child("-c", "import pyspiel, numba")[0] for _ in range(5))
    ours = min(child("-c", "import ordered_signals")[0] for _ in range(5))
    show(
        "import ordered_signals, in imports of pyspiel and numba",
        ours / base,
        detail=f"{ours:.2f} s",
    )
    show("--help, in the same", min(command("--help")[0] for _ in range(5)) / base)
    with tempfile.TemporaryDirectory() as folder, empty_cache():
        first = command("compare", "leduc", "lossless", "poi", NUMBA_CACHE_DIR=folder)[0]
    show("First Leduc compare, with compiling, in seconds", first)
