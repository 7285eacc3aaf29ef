import errno
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from helpers import SMALL, same_buckets
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ordered_signals as osg
from ordered_signals.evaluation.runs.training import Training
from ordered_signals.storage import archive, cache

with_scratch = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize("name", ["saved.osg", "saved.csv", "saved.tsv.gz"])
@pytest.mark.parametrize(
    "spec", ["lossless", "poi", "kroi:2", "krwemd:5-9-20", "expectation:5-9-20"]
)
def test_abstractions_come_back_whole(name, spec):
    built = osg.build_abstraction(SMALL, spec, seed=4)
    built.save(name)
    assert same_buckets(built, osg.load_abstraction(name, SMALL))


def test_a_file_knows_its_game_spec_and_seed_and_works_as_a_spec():
    osg.build_abstraction("leduc", "ehs:2-3", seed=4).save("my folder/a b.osg")
    loaded = osg.load_abstraction("my folder/a b.osg")
    assert (str(loaded.game), loaded.spec, loaded.seed) == (
        str(osg.load_game("leduc")),
        "ehs:2-3",
        4,
    )
    game = pyspiel.load_game(
        "ordered_abstracted(game=ordered_leduc(),abstraction=my folder/a b.osg)"
    )
    assert game.seats[0].num_buckets == (2, 3)
    assert osg.evaluate("leduc(ante=3)", "my folder/a b.osg", iterations=1).buckets == (2, 3)
    with pytest.raises(osg.InputError, match=r"a b\.osg is for ordered_leduc.*not for kuhn"):
        osg.build_abstraction("kuhn", "my folder/a b.osg")


@pytest.mark.parametrize("spec", ["poi", "poi;lossless"])
def test_strategies_come_back_whole(spec):
    result = osg.evaluate("leduc", spec, iterations=20)
    result.policy.save("saved.strategy")
    for loaded in (osg.load_strategy("saved.strategy"), pickle.loads(pickle.dumps(result.policy))):
        assert osg.exploitability("leduc", loaded) == pytest.approx(result.exploitability, abs=1e-6)
    with pytest.raises(osg.InputError, match="of kind 'strategy'"):
        osg.load_abstraction("saved.strategy")


@with_scratch
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_damage_is_refused_by_name_or_harmless(place, flip, cut):
    built = osg.build_abstraction("leduc", "kroi:1")
    built.save("whole.osg")
    data = bytearray(Path("whole.osg").read_bytes())
    data[int(place * len(data))] ^= flip
    Path("hurt.osg").write_bytes(data[: int(place * len(data))] if cut else data)
    try:
        assert same_buckets(osg.load_abstraction("hurt.osg"), built)  # the byte was padding
    except osg.InputError as error:
        assert "hurt.osg" in str(error)


@pytest.mark.parametrize("name", ["layout", "classes1", "starts0", "children0"])
def test_a_consistent_file_with_wild_numbers_is_refused(name):
    osg.build_abstraction("leduc", "kroi:1").save("whole.osg")
    with archive.open_archive("whole.osg", "abstraction") as (fields, arrays):
        archive.write_archive(
            "wild.osg", "abstraction", fields, arrays | {name: arrays[name] + 999}
        )
    with pytest.raises(osg.InputError, match=r"wild\.osg is damaged"):
        osg.load_abstraction("wild.osg")


def test_a_newer_format_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(archive, "VERSION", 2)
        osg.build_abstraction("leduc", "poi").save("new.osg")
    with pytest.raises(osg.InputError, match=r"version 2.*Upgrade"):
        osg.load_abstraction("new.osg")


@pytest.mark.parametrize("name", ["kept.osg", "kept.csv"])
def test_a_full_disk_keeps_the_old_file(name, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    osg.build_abstraction("leduc", "poi").save(name)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(osg.InputError, match="No space left"):
        osg.build_abstraction("leduc", "lossless").save(name)
    assert os.listdir() == [name]
    assert osg.load_abstraction(name, "leduc").num_buckets == (3, 3)


def test_a_kill_during_a_write_keeps_the_old_file():
    Path("kept").write_text("old")
    code = (
        "import os; from ordered_signals.storage.archive import atomic_write\n"
        "with atomic_write('kept') as f: f.write(b'new'); f.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == -9
    assert Path("kept").read_text() == "old"


def leduc_csv():
    osg.build_abstraction("leduc", "kroi:1").save("clean.csv")
    return Path("clean.csv").read_text()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: re.sub(r"\d+", lambda found: f"{int(found[0]):.18e}", text).encode(),
        lambda text: text.replace("\n", "\r\n").replace(",", ";").encode(),
        lambda text: text.upper().replace("\n", "\n\n,\n").encode(),
        lambda text: f"Buckets, café edition\n\n{text}".encode("cp1252"),
        lambda text: text.partition("\n")[2].replace(" ", ",").encode(),
        lambda text: text.replace("h", "♥").replace(",", " , ").encode(),
    ],
)
def test_csv_is_read_as_people_save_it(save):
    Path("saved.csv").write_bytes(save(leduc_csv()))
    assert same_buckets(
        *(osg.load_abstraction(name, "leduc") for name in ("saved.csv", "clean.csv"))
    )


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text + "JsJs,1\n", "line 14: Js is repeated"),
        (lambda text: text + "As,1\n", "line 14: 'as'"),
        (lambda text: text + "Js,high\n", "line 14: The bucket 'high'"),
        (lambda text: text + "Js,1.000\n", "line 14: The bucket '1.000'"),
        (lambda text: text + "Js,Qs,1\n", "line 14: more cells"),
        (lambda text: text + "Jh,7\n", "line 2 puts Jh.*line 14.*same hand"),
        (lambda text: text + "Js,7\n", "line 2.*line 14.*differ only in suits.*Qs is missing"),
        (
            lambda text: text.rpartition("K")[0].rpartition("\n")[0],
            "lacks 1 of the hands of phase 1",
        ),
        (lambda text: "", "no hand of phase 0"),
    ],
)
def test_csv_errors_name_the_line_and_the_cause(edit, cause):
    Path("bad.csv").write_text(edit(leduc_csv()))
    with pytest.raises(osg.InputError, match=cause):
        osg.load_abstraction("bad.csv", "leduc")


def test_csv_may_tell_suits_apart_if_it_lists_them_all():
    osg.build_abstraction("leduc", lambda seen: seen.hole[0][1]).save("suits.csv")
    loaded = osg.load_abstraction("suits.csv", "leduc")
    assert (loaded.bucket("Kh Js"), loaded.bucket("Ks Jh")) == (0, 1)


@with_scratch
@given(st.integers(0, 120), st.integers(0, 9), st.binary(max_size=6))
def test_any_edit_of_a_csv_loads_or_is_refused(start, length, insert):
    data = leduc_csv().encode()
    Path("edited.csv").write_bytes(data[:start] + insert + data[start + length :])
    try:
        assert len(osg.load_abstraction("edited.csv", "leduc").num_buckets) == 2
    except osg.InputError as error:
        assert "edited.csv" in str(error)


def test_the_cache_is_used_and_survives_damage_and_a_bad_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("ORDERED_SIGNALS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", -1)
    calls = []

    def fetch():
        return cache.cached("key", lambda: calls.append(1) or {"x": np.arange(9)})["x"].sum(), len(
            calls
        )

    assert [fetch(), fetch()] == [(36, 1), (36, 1)]
    cache.cache_path("key").write_bytes(cache.cache_path("key").read_bytes()[:-1])
    assert [fetch(), fetch()] == [(36, 2), (36, 2)]
    monkeypatch.setenv("ORDERED_SIGNALS_CACHE", str(cache.cache_path("key") / "not a folder"))
    assert [fetch(), fetch()] == [(36, 3), (36, 4)]


def test_a_stopped_build_resumes_after_its_finished_phases(monkeypatch, tmp_path):
    from ordered_signals.abstractions.methods import ochs

    whole = osg.build_abstraction(SMALL, "ochs:4-5-6")
    monkeypatch.setenv("ORDERED_SIGNALS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", -1)
    counts, cluster = [], ochs.kmeans_streamed

    def stopping(source, shards, count, *rest):
        counts.append(count)
        if counts == [6, 5]:
            raise KeyboardInterrupt
        return cluster(source, shards, count, *rest)

    monkeypatch.setattr(ochs, "kmeans_streamed", stopping)
    with pytest.raises(KeyboardInterrupt):
        osg.build_abstraction(SMALL, "ochs:4-5-6")
    assert same_buckets(osg.build_abstraction(SMALL, "ochs:4-5-6"), whole)
    assert counts == [6, 5, 5, 4]


def test_two_processes_compute_a_cached_result_once():
    code = (
        "import time, numpy; from ordered_signals.storage.cache import cached\n"
        "def slow(): print('computed'); time.sleep(2); return {'x': numpy.arange(9)}\n"
        "print(cached('shared by two', slow)['x'].sum())"
    )
    runs = [subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) for _ in "12"]
    assert sorted(run.communicate()[0].split() for run in runs) == [[b"36"], [b"computed", b"36"]]


@pytest.mark.parametrize(
    ("algorithm", "mode", "iterations"),
    [
        ("dcfr", "asymmetric", 900),
        ("cfr-br", "symmetric", 900),
        ("pcfr+", "symmetric", 900),
        ("dcfr:1-0-9", "symmetric", 900),
        ("es-mccfr", "symmetric", 70_000),
    ],
)
def test_ctrl_c_saves_and_the_solve_resumes_to_the_same_result(
    algorithm, mode, iterations, monkeypatch
):
    def run(checkpoint):
        return osg.evaluate(
            "leduc", "poi", mode, iterations=iterations, algorithm=algorithm, checkpoint=checkpoint
        )

    whole, iterate, starts = run(False), Training.iterate, []

    def interrupted(training, span):
        starts.append(span.start)
        if len(starts) == 5:
            signal.raise_signal(signal.SIGINT)
        iterate(training, span)

    monkeypatch.setattr(Training, "iterate", interrupted)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
    with pytest.raises(KeyboardInterrupt):
        run(True)
    resumed = run(True)
    assert starts == sorted(set(starts))
    assert (resumed.curve, resumed.value) == (whole.curve, whole.value)


def test_a_killed_solve_resumes_to_the_same_result():
    code = (
        "import ordered_signals as osg; from ordered_signals.storage import store\n"
        "store.INTERVAL_SECONDS = 0.05\n"
        "osg.evaluate('leduc', 'poi', iterations=10**9, checkpoint='run.checkpoint')"
    )
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        while not os.path.exists("run.checkpoint") and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    with archive.open_archive("run.checkpoint", "checkpoint") as (fields, _):
        iterations = fields["iteration"] + 100
    resumed = osg.evaluate("leduc", "poi", iterations=iterations, checkpoint="run.checkpoint")
    assert resumed.curve == osg.evaluate("leduc", "poi", iterations=iterations).curve
    with pytest.raises(osg.InputError, match="another run"):
        osg.evaluate("leduc", "kroi:1", iterations=iterations, checkpoint="run.checkpoint")
