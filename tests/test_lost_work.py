"""Checkpoints, saves and the cache under interrupts, kills and other runs."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import SMALL, Notes, same_buckets

import ordered_signals as osg
from ordered_signals.abstractions.clustering import lloyd as kmeans
from ordered_signals.abstractions.clustering import points as clustering
from ordered_signals.evaluation import compare
from ordered_signals.evaluation.engine.kernels import rules
from ordered_signals.evaluation.experiments import runs
from ordered_signals.evaluation.runs.training import Training
from ordered_signals.runtime.progress import reporting
from ordered_signals.storage import cache, journal, store

COMMAND = [sys.executable, "-m", "ordered_signals.cli"]


@pytest.fixture(autouse=True)
def interruptible(own_cache):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it


def during_iteration(monkeypatch, action, after=1):
    """Call `action` once, in a solve's first step past that iteration."""
    iterate, pending = Training.iterate, [action]

    def hooked(training, span):
        iterate(training, span)
        if span.stop > after and pending:
            pending.pop()()

    monkeypatch.setattr(Training, "iterate", hooked)


def notes_of(work):
    with reporting(heard := Notes()):
        work()
    return " ".join(heard.notes)


def test_a_run_neither_deletes_nor_takes_over_anothers_checkpoint(monkeypatch):
    def solve():
        osg.solve("leduc", "kroi:1", iterations=1000, checkpoint=True)

    during_iteration(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        solve()
    for iterations in (10, 1000, 2000):
        other = osg.evaluate("leduc", "kroi:1", iterations=iterations, checkpoint=True)
        assert other.curve[0].iteration == 1
    assert "Resuming from iteration" in notes_of(solve)
    assert "Resuming" not in notes_of(solve)


def test_a_file_that_a_running_solve_uses_is_refused(monkeypatch):
    def second():
        with pytest.raises(osg.InputError, match="running solve"):
            osg.solve("leduc", iterations=5, checkpoint="run.checkpoint")
        Path("was refused").touch()

    during_iteration(monkeypatch, second)
    osg.solve("leduc", iterations=5, checkpoint="run.checkpoint")
    assert Path("was refused").exists()


def test_a_solve_whose_save_fails_keeps_its_work():
    Path("blocked").write_text("a file, where a folder is needed")
    with pytest.raises(osg.InputError, match="Cannot write"):
        osg.solve("leduc", iterations=9, checkpoint=True, output="blocked/s.strategy")
    said = notes_of(lambda: osg.solve("leduc", iterations=9, checkpoint=True, output="s.strategy"))
    assert "Resuming from iteration 9." in said


def test_a_stopped_comparison_keeps_its_finished_rows(monkeypatch):
    def run():
        return compare.compare(osg.load_game("leduc"), ["poi", "kroi:1"], iterations=20)

    def stop_at_the_second(game, seats, *arguments, **options):
        if seats[0].spec == "kroi:1":
            raise KeyboardInterrupt
        return osg.evaluate(game, seats, *arguments, **options)

    whole = [(row.curve, row.buckets) for row in run()]
    monkeypatch.setattr(compare, "WORTH_KEEPING_SECONDS", 0)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(compare, "evaluate", stop_at_the_second)
        run()
    with reporting(heard := Notes()):
        assert [(row.curve, row.buckets) for row in run()] == whole
    assert "poi, symmetric is kept from a stopped run." in heard.notes
    assert cache.contents().entries == 0


def test_a_stopped_comparison_keeps_its_criteria_and_their_opponents(monkeypatch):
    def run():
        rows = osg.compare("leduc", ["poi", "ehs:2", "kroi:1"], iterations=20, criteria=True)
        return [(row.curve, row.criteria, row.seat_buckets) for row in rows]

    def counted(game, seats, *arguments, **options):
        solved.append(seats[0].spec)
        if solved == ["lossless", "poi", "ehs:2", "kroi:1"]:
            raise KeyboardInterrupt
        return osg.evaluate(game, seats, *arguments, **options)

    whole, solved = run(), []
    monkeypatch.setattr(compare, "WORTH_KEEPING_SECONDS", 0)
    monkeypatch.setattr(compare, "evaluate", counted)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert run() == whole
    assert solved[4:] == ["kroi:1"]
    assert cache.contents().entries == 0


def test_a_stopped_learned_build_keeps_its_rounds(monkeypatch):
    class Stopper(Notes):
        def task(self, description, total):
            if description == "Learning, round 3, seat 1":
                raise KeyboardInterrupt
            return super().task(description, total)

    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", float("inf"))
    monkeypatch.setattr(journal, "_WORTH_A_FILE_SECONDS", -1)
    spec = "learned:6-14-30:iterations4"
    whole = osg.build_abstraction(SMALL, spec)
    with pytest.raises(KeyboardInterrupt), reporting(Stopper()):
        osg.build_abstraction(SMALL, spec)
    with reporting(heard := Notes()):
        assert same_buckets(osg.build_abstraction(SMALL, spec), whole)
    assert {name[16] for name in heard.tasks if name.startswith("Learning")} == {"3", "4"}


def test_a_figure_is_cached_under_the_code_that_made_it(monkeypatch):
    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", -1)
    game = osg.load_game("leduc")
    poi = osg.build_abstraction(game, "poi")
    before = runs.grade(game, poi, "symmetric", 9).exploitability
    monkeypatch.setattr(rules, "kept_share", lambda exponent, t: 1)
    assert runs.grade(game, poi, "symmetric", 9).exploitability == before
    monkeypatch.setattr(store, "release", lambda: "a later one")
    assert runs.grade(game, poi, "symmetric", 9).exploitability != before


@pytest.mark.parametrize("stage", ["_sample_shard", "_assign_shard"])
def test_a_stopped_build_resumes_within_its_phase(stage, monkeypatch):
    from ordered_signals.abstractions.methods import ochs

    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", float("inf"))
    monkeypatch.setattr(store, "INTERVAL_SECONDS", 0)
    monkeypatch.setattr(journal, "_WORTH_A_FILE_SECONDS", -1)
    monkeypatch.setattr(clustering, "_MAX_GATHERED", 0)
    monkeypatch.setattr(clustering, "FIT_POINTS", 2000)
    monkeypatch.setattr(ochs, "SHARD", 200)
    spec, work, shards, stops = "poi+poi+ochs:9", getattr(clustering, stage), [], []

    def counted(shard, *rest):
        shards.append(shard.start)
        if stops and shard.start > 2000:
            raise KeyboardInterrupt
        return work(shard, *rest)

    monkeypatch.setattr(clustering, stage, counted)
    whole = osg.build_abstraction(SMALL, spec)
    stops.append(True)
    with pytest.raises(KeyboardInterrupt):
        osg.build_abstraction(SMALL, spec)
    time.sleep(0.1)  # for a thread that was already at work
    stops.clear()
    shards.clear()
    if stage == "_assign_shard":
        monkeypatch.setattr(kmeans, "_seed", None)  # the fit is not done again either
    assert same_buckets(osg.build_abstraction(SMALL, spec), whole)
    assert min(shards) > 2000
    assert cache.contents().entries == 0


def test_clearing_the_cache_spares_running_jobs_and_the_users_files(run, monkeypatch):
    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", -1)
    osg.build_abstraction("leduc", "ehs:2")
    (cache.cache_folder() / "mine.osg").write_text("the user's")
    before = run("cache", "--json")
    assert before["entries"] > 1 < before["bytes"]
    in_use = next(cache.cache_folder().glob("?" * 32 + ".osg"))
    with cache.claimed(in_use):
        assert run("cache", "--clear", "--json")["entries"] == 1
    assert "0 MB in 0 entries" in run("cache", "--clear")
    assert os.listdir(cache.cache_folder()) == ["mine.osg"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", "numeral211", "lossless", "-o", "s.csv"),
        ("solve", "numeral211", "lossless", "-o", "s.png"),
        ("build", "limit_holdem", "poi", "-o", "a.npy"),
        ("build", "limit_holdem", "poi", "-o", "a.JSON"),
    ],
)
def test_a_name_that_promises_another_format_is_refused_before_the_job(run, arguments):
    assert "End the name" in run(*arguments, code=2)
    assert os.listdir() == []


def test_a_table_has_the_separator_that_its_name_promises():
    osg.build_abstraction("leduc", "poi").save("a.tsv")
    assert Path("a.tsv").read_text().startswith("cards\tbucket\n")


def test_the_next_save_removes_what_a_killed_one_left():
    code = (
        "import os; from ordered_signals.storage.archive import atomic_write\n"
        "with atomic_write('a.osg') as f: f.write(b'new'); os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", code], check=False)
    assert len(os.listdir()) == 1
    osg.build_abstraction("leduc", "lossless").save("b.osg")
    assert os.listdir() == ["b.osg"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_results_are_saved_before_they_are_printed():
    with open("/dev/full", "w") as full:
        arguments = ["compare", "leduc", "poi", "--iterations", "2", "--out", "res"]
        done = subprocess.run(
            [*COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, check=False
        )
    assert done.stderr.decode().splitlines()[-1].startswith("Error: Cannot use the output")
    assert json.loads(Path("res/results.json").read_text())["results"]


def test_a_plot_that_cannot_be_saved_is_only_a_note(run):
    Path("convergence.png").mkdir()
    assert "poi" in run("compare", "leduc", "poi", "--iterations", "2")


def test_ctrl_c_ends_a_command_that_is_stuck_in_compiled_code():
    code = (
        "import numba; from ordered_signals.runtime import interrupts\n"
        "@numba.njit('void(f8)', nogil=True)\n"
        "def spin(x):\n"
        "    while x > 0: x = x * x\n"
        "    print(x)\n"
        "interrupts.GRACE_SECONDS = 0.1; interrupts.exit_soon_after_interrupt()\n"
        "print(flush=True); spin(1.0)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
