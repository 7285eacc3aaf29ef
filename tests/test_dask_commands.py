"""`dask scheduler` and `dask worker` on loopback, as docs/clusters.md starts them."""

import json
import os
import runpy
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

import ordered_signals as osg
from ordered_signals import compare
from ordered_signals.runtime import remote
from ordered_signals.runtime.executor import distribute

GAME = """
import ordered_signals as osg

def lowest(hands):
    return {sign} * (hands // 2).sum(axis=1)

def rules(ranks=4):
    schedule = [[osg.Deal(0), osg.Deal(1)], [osg.Deal(public=True)]]
    ranking = osg.Ranking("lowest", lowest, uses_suits=False)
    return osg.CardSignals(2, osg.Deck(ranks, 2), schedule, ranking), osg.Betting(2, [1, 2])

osg.register_game("preloaded", rules)
osg.register_game("{name}", rules)
"""


@contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            for each in (*psutil.Process(process.pid).children(recursive=True), process):
                each.kill()


@contextmanager
def scheduler(folder):
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", "address.json"):
        for _ in range(600):
            time.sleep(0.1)
            if (found := Path(folder, "address.json")).exists() and found.stat().st_size:
                break
        yield json.loads(found.read_text())["address"]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A worker with 1.2 GB, in a folder of its own with other files."""
    folder = tmp_path_factory.mktemp("worker")
    edited = GAME.format(sign=-1, name="edited")
    (folder / "my_game.py").write_text(edited)
    osg.build_abstraction("leduc", "poi").save(folder / "same name.osg")
    (folder / "mine.py").write_text(
        edited.replace('"edited", rules', '"edited", lambda ranks=4: rules(5)')
        + 'osg.register_game("unknown", rules)'
    )
    runpy.run_path(str(folder / "mine.py"))
    with ExitStack() as stack:
        found = stack.enter_context(scheduler(folder))
        options = ("--nworkers", "1", "--nthreads", "1", "--memory-limit", "1.2GB")
        stack.enter_context(dask(folder, "worker", found, *options, "--preload", "my_game.py"))
        yield found


def rows(game, *specs):
    found = compare(osg.load_game(game), specs, iterations=10)
    return [(row.buckets, row.curve) for row in found]


def test_a_preloaded_game_gives_the_same_results(address, monkeypatch):
    monkeypatch.setattr(remote, "PATIENCE_SECONDS", 90)  # the worker may still be starting
    with osg.cluster(address):
        there = rows("preloaded", "poi", "lossless"), osg.grade("preloaded(ranks=9)", "raiser", 5)
    assert there == (
        rows("preloaded", "poi", "lossless"),
        osg.grade("preloaded(ranks=9)", "raiser", 5),
    )


def test_the_clients_files_are_the_ones_graded(address, run):
    osg.build_abstraction("leduc", "kroi:1").save("same name.osg")
    found = run("compare", "leduc", "same name.osg", "lossless", "--scheduler", address, "--json")
    assert found["results"][0]["buckets"] == [3, 7]


@pytest.mark.parametrize(
    ("game", "cause"),
    [
        ("unknown", "--preload my_game.py"),
        ("edited", "other rules than yours"),
        ("numeral211", "under this Dask worker's --memory-limit"),
    ],
)
def test_what_a_worker_cannot_do_is_named(address, game, cause):
    with osg.cluster(address), pytest.raises(osg.InputError, match=cause):
        rows(game, "lossless", "kroi:2")


@pytest.mark.parametrize("is_kept", [False, True], ids=["by a piece", "by the job"])
@pytest.mark.slow
def test_a_worker_that_dask_pauses_finishes_the_job(address, is_kept, monkeypatch):
    def fill(number, kept):
        ballast = b"x" * int(0.86 * 1.2e9 - psutil.Process().memory_info().rss)
        kept += [ballast] * is_kept
        time.sleep(1 if is_kept else 3 * (1 - number))
        return number

    with osg.cluster(address):
        monkeypatch.setattr(remote, "POLL_SECONDS", 0.2)
        monkeypatch.setattr(remote, "PATIENCE_SECONDS", 3 if is_kept else 1.5)
        assert list(distribute("", fill, range(2), [])) == [0, 1]
        time.sleep(0.3)
        list(distribute("", abs, range(2)))  # so that the worker lets go of the job


def test_a_scheduler_that_stops_is_named(monkeypatch):
    monkeypatch.setattr(remote.Workers, "require_ready", lambda workers: None)
    with ExitStack() as running, osg.cluster(running.enter_context(scheduler(os.getcwd()))):
        threading.Timer(0.5, running.close).start()
        with pytest.raises(osg.InputError, match="has stopped"):
            list(distribute("", abs, range(2)))


def test_another_version_is_named(address, monkeypatch):
    monkeypatch.setattr(remote, "release", lambda: "a later one")
    with pytest.raises(osg.InputError, match="another version"), osg.cluster(address):
        pass


def test_a_starved_worker_is_named(address, monkeypatch):
    monkeypatch.setattr(remote, "MIN_WORKER_BYTES", 2e9)
    with pytest.raises(osg.InputError, match="Raise its --memory-limit"), osg.cluster(address):
        pass


def test_no_workers_is_named(monkeypatch):
    monkeypatch.setattr(remote, "PATIENCE_SECONDS", 0.5)
    with (
        scheduler(os.getcwd()) as empty,
        pytest.raises(osg.InputError, match="dask worker"),
        osg.cluster(empty),
    ):
        pass
