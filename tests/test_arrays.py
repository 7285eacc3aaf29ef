"""Buckets as NumPy arrays in the order of HandIndex."""

import pickle
import shutil
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import SMALL, SUITED, Notes, same_buckets
from hypothesis import given
from hypothesis import strategies as st

import ordered_signals as osg
from ordered_signals.abstractions.files import bucket_arrays
from ordered_signals.runtime.progress import reporting


def exported(spec, game=SMALL):
    built = osg.build_abstraction(game, spec)
    built.save("ours.npz")
    with np.load("ours.npz", allow_pickle=False) as arrays:
        return built, dict(arrays)


@pytest.mark.parametrize(
    ("spec", "last_rounds", "kind"),
    [
        ("ehs:9", (2, 2), np.uint8),
        ("ochs:300", (2, 2), np.uint16),
        ("kroi:1", (2, 1, 1), np.uint16),
        (lambda seen: min(seen.board, default="")[:1], (2, 2), np.uint8),
        (lambda seen: "".join(seen.board[-1:])[:1], (2, 1, 1), np.uint8),
    ],
)
def test_an_array_holds_each_hands_bucket_at_its_index(spec, last_rounds, kind):
    built, arrays = exported(spec)
    assert list(arrays) == ["phase0", "phase1", "phase2"]
    assert arrays["phase2"].dtype == kind
    decks = np.random.default_rng(0).permuted(np.tile(np.arange(20), (5000, 1)), axis=1)
    for rounds, array in zip([(2,), (2, 1), last_rounds], arrays.values(), strict=True):
        index, hands = osg.HandIndex(5, 4, rounds), decks[:, : sum(rounds)]
        assert len(array) == index.size
        assert np.array_equal(array[index.index(hands)], built.buckets(hands))
    assert same_buckets(osg.load_abstraction("ours.npz"), built)


def test_rounding_never_parts_hands_that_differ_only_in_suits():
    built = osg.build_abstraction(SMALL, "ochs:300")
    assert osg.build_abstraction(SMALL, "lossless").refines(built)


def save_folder(arrays):
    Path("theirs").mkdir()
    for name, array in zip(("preflop", "Flop", "turn"), arrays.values(), strict=True):
        np.save(f"theirs/{name}.npy", array)


@pytest.mark.parametrize(
    "save",
    [
        lambda arrays: np.savez("theirs", *arrays.values()),
        lambda arrays: np.savez_compressed("theirs", centres=np.eye(3), **arrays),
        lambda arrays: np.savez("theirs", **{k: a.astype(float) for k, a in arrays.items()}),
        lambda arrays: np.savez("theirs", **{k: a.astype(">i8") for k, a in arrays.items()}),
        lambda arrays: np.savez("theirs", **{k: a[:, None] for k, a in arrays.items()}),
        lambda arrays: np.savez("theirs", **{k: 10**12 * a.astype(int) for k, a in arrays.items()}),
        lambda arrays: np.savez("theirs", **{f"round{int(k[5]) + 1}": arrays[k] for k in arrays}),
        save_folder,
    ],
)
def test_arrays_load_as_people_save_them(save):
    built, arrays = exported("ehs:9")
    save(arrays)
    (path,) = Path().glob("theirs*")
    assert same_buckets(osg.build_abstraction(SMALL, str(path)), built)


def test_arrays_work_wherever_a_spec_does(run):
    run("build", SMALL, "kroi:1", "-o", "x.npz")
    rows = run("compare", SMALL, "kroi:1", "x.npz", "--iterations", "3", "--json")["results"]
    assert rows[0]["exploitability"] == rows[1]["exploitability"]
    loaded = osg.load_abstraction("x.npz")
    osg.solve(SMALL, "x.npz", iterations=1, output="x.strategy")
    loaded.save("x.osg")
    for copy in (
        osg.load_strategy("x.strategy").plays[0].abstraction,
        osg.load_abstraction("x.osg"),
        pickle.loads(pickle.dumps(loaded)),
        osg.load_game(f"abstracted(game={SMALL},abstraction=x.npz)").seats[0],
    ):
        assert same_buckets(copy, loaded)


def test_a_users_own_numbers_are_kept():
    np.savez("theirs", phase0=[2, 2, 1], phase1=np.full(15, 7))
    loaded = osg.load_abstraction("theirs.npz", "leduc")
    assert (loaded.bucket("Kh"), loaded.bucket("Kh Js")) == (1, 7)


def test_a_small_game_of_three_saves_and_loads_its_own_buckets():
    built, _ = exported("poi", "leduc(players=3)")
    assert same_buckets(osg.load_abstraction("ours.npz"), built)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"phase2": np.zeros(5)}, r"5 entries.*1,665 for rounds \(2, 2\) or 3,185 for rounds"),
        ({"phase0": np.zeros((5, 5))}, r"shape \(5, 5\).*25 for rounds \(2,\)"),
        ({"phase0": np.arange(25) - 1}, "-1 at index 0"),
        ({"phase0": np.append(np.zeros(24), np.nan)}, "nan at index 24"),
        ({"phase0": np.full(25, 0.5)}, "0.5 at index 0"),
        ({"phase0": np.array([print] * 25)}, "holds object"),
        ({"phase3": np.zeros(5)}, "phase0 to phase2"),
    ],
)
def test_wrong_arrays_are_refused_with_the_cause(change, cause):
    np.savez("theirs", **exported("ehs:9")[1] | change)
    with pytest.raises(osg.InputError, match=cause):
        osg.load_abstraction("theirs.npz", SMALL)


def test_other_refusals():
    exported("ehs:9")
    with pytest.raises(osg.InputError, match="Make one for this game"):
        osg.load_abstraction("ours.npz", "numeral211(ranks=5,wheel=true)")
    with pytest.raises(osg.InputError, match="tell suits apart"):
        osg.build_abstraction(SUITED, "none").save("x.npz")
    with pytest.raises(osg.InputError, match="does not number"):
        osg.build_abstraction("dice", "poi").save("x.npz")
    with zipfile.ZipFile("ours.npz", "a") as archive:
        archive.comment = archive.comment.replace(b'"version": 1', b'"version": 2')
    with pytest.raises(osg.InputError, match="Upgrade"):
        osg.load_abstraction("ours.npz")
    assert not Path("x.npz").exists()


@given(st.floats(0, 0.999), st.integers(1, 255), st.booleans())
def test_damage_is_refused_or_harmless(place, flip, cut):
    built, _ = exported("poi", "leduc")
    data = bytearray(Path("ours.npz").read_bytes())
    data[int(place * len(data))] ^= flip
    Path("ours.npz").write_bytes(data[: int(place * len(data))] if cut else data)
    try:
        loaded = osg.load_abstraction("ours.npz", "leduc")
    except osg.InputError:
        return
    assert same_buckets(loaded, built)


def test_a_large_file_states_its_size_and_needs_the_room(monkeypatch):
    monkeypatch.setattr(bucket_arrays, "_LARGE_BYTES", 1)
    with reporting(heard := Notes()):
        exported("ehs:9")
    assert "ours.npz will take 0 MB." in heard.notes
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**9))
    with pytest.raises(osg.TooLargeError, match=r"9\.9 GB"):
        osg.build_abstraction("limit_holdem", "lossless").save("x.npz")
