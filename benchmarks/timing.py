"""Timing calls and child processes, and printing a row."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from typing import NamedTuple

_PROBE = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
cores = used.ru_utime + used.ru_stime
print(json.dumps([time.perf_counter() - start, peak / 1e6, cores, used.ru_oublock * 512 / 1e6]))
"""


class Run(NamedTuple):
    seconds: float
    peak_megabytes: float
    core_seconds: float
    written_megabytes: float
    output: str


def seconds(work, repeats=1):
    """Return the best of several timings."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def show(name, value, detail=""):
    print(f"{name:<62}{value:>10,.2f}  {detail}", flush=True)


@contextmanager
def empty_cache():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ORDERED_SIGNALS_CACHE"] = folder
        yield folder


def child(*arguments, python=sys.executable, **environment):
    """Run Python in a new process and an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", _PROBE, python, *arguments],
            cwd=folder,
            env=os.environ | environment,
            capture_output=True,
            check=True,
            text=True,
        )
    *output, last = done.stdout.splitlines()
    return Run(*json.loads(last), "\n".join(output))


def command(*arguments, **options):
    return child("-m", "ordered_signals.cli", *arguments, **options)
