"""Files for some phases, under people's own names, and files of the wrong kind."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, same_buckets

import ordered_signals as osg
from ordered_signals.abstractions.tables.kinds import ListedTable

STREETS = ("preflop", "flop", "turn")


@pytest.fixture(scope="module")
def built():
    return osg.build_abstraction(SMALL, "ehs:4-6-8")


@pytest.fixture
def arrays(built):
    built.save("whole.npz")
    Path("tables").mkdir()
    return list(np.load("whole.npz").values())


def write_chart(ranks):
    """Pairs, suited hands and the rest."""
    pairs = [(high, low) for n, high in enumerate(ranks) for low in ranks[:n]]
    rows = [f"{r}{r},2" for r in ranks] + [
        f"{a}{b}{s},{int(s == 's')}" for a, b in pairs for s in "so"
    ]
    Path("Chart.csv").write_text("\n".join(["hand,bucket", *rows]))


@pytest.mark.parametrize(
    "spec", ["Chart.csv+ehs:5+ehs:5", "Chart.csv+ehs:5", [Path("Chart.csv"), "ehs:5"]]
)
def test_a_chart_for_one_phase_mixes_with_methods(spec):
    write_chart("2345A")
    mixed = osg.build_abstraction(SMALL, spec)
    assert mixed.num_buckets == (3, 5, 5)
    assert [mixed.bucket(cards) for cards in ("As2h", "As2s", "3s3h")] == [0, 1, 2]
    assert osg.compare(SMALL, [spec], iterations=1)[0].buckets == (3, 5, 5)


def test_a_chart_serves_holdem_and_alone_it_says_what_it_lacks():
    write_chart("23456789TJQKA")
    assert osg.build_abstraction("limit_holdem", "Chart.csv+lossless").num_buckets[:2] == (
        3,
        1286792,
    )
    with pytest.raises(osg.InputError, match=r"no hand of phase 1.*Chart\.csv\+ehs:50"):
        osg.build_abstraction("limit_holdem", "Chart.csv")


def test_what_is_built_on_a_file_follows_its_content(own_cache, monkeypatch):
    monkeypatch.setattr("ordered_signals.storage.cache._WORTH_KEEPING_SECONDS", -1)
    for first in ("ehs:2", "ehs:3"):
        osg.build_abstraction(SMALL, first).save("first.osg")
        mixed = osg.build_abstraction(SMALL, "first.osg+expectation:6+expectation:12")
        assert same_buckets(
            mixed, osg.build_abstraction(SMALL, f"{first}+expectation:6+expectation:12")
        )


@pytest.mark.parametrize(
    "name", ["{}_buckets.npy", "clusters-{}.npy", "{}Buckets.npy", "{}_kmeans.csv", "{}.txt.gz"]
)
def test_a_folder_of_tables_under_their_usual_names(name, arrays, built):
    for street, array in zip(STREETS, arrays, strict=True):
        (np.save if name.endswith("npy") else np.savetxt)(
            Path("tables", name.format(street)), array
        )
        np.save(f"tables/{street}_centroids.npy", np.ones((9, 3)))
        np.save(f"tables/{street}_equity.npy", np.ones(len(array)))
    assert same_buckets(osg.load_abstraction("tables", SMALL), built)


def test_a_missing_preflop_is_lossless_and_one_street_can_stand_alone(arrays):
    np.save("tables/flop_buckets.npy", arrays[1])
    Path("tables/turn.csv").write_text("cluster\r\n" + "\r\n".join(map(str, arrays[2])), "utf-16")
    expected = osg.build_abstraction(SMALL, "lossless+ehs:6+ehs:8")
    with pytest.warns(UserWarning, match="left lossless"):
        assert same_buckets(osg.load_abstraction("tables", SMALL), expected)
    spec = "lossless+tables/flop_buckets.npy+tables/turn.csv"
    assert same_buckets(osg.build_abstraction(SMALL, spec), expected)
    np.save("tables/flop_buckets_old.npy", arrays[1])
    with pytest.raises(osg.InputError, match="could each hold phase 1"):
        osg.load_abstraction("tables", SMALL)


@pytest.mark.parametrize(
    "edit",
    [
        lambda cards, bucket: f"{cards} {bucket}",
        lambda cards, bucket: f"  {cards:12}  {bucket}  ",
        lambda cards, bucket: f"{bucket} {cards}",
        lambda cards, bucket: f'"{cards}" {bucket} {bucket == "bucket" and "note"}',
    ],
)
def test_columns_parted_by_spaces(edit):
    built = osg.build_abstraction("leduc", "kroi:1")
    built.save("clean.csv")
    rows = [edit(*line.split(",")) for line in Path("clean.csv").read_text().splitlines()]
    Path("spaced.txt").write_text("\n".join(["# by me, today", *rows]))
    assert same_buckets(osg.load_abstraction("spaced.txt", "leduc"), built)


def test_numpys_savetxt_for_a_deck_of_one_suit():
    np.savetxt("kuhn.txt", [["Js", "0e+00"], ["Qs", "0e+00"], ["Ks", "1e+00"]], "%s", header="a b")
    loaded = osg.load_abstraction("kuhn.txt", "kuhn")
    assert [loaded.bucket(card) for card in "JQK"] == [0, 0, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("grade", "leduc", "x.json"), "x.json is JSON, and no strategy. Give a file that solve"),
        (("grade", "leduc", "x.npz"), "an archive of NumPy arrays, and no strategy"),
        (("grade", "leduc", "x.osg"), "of kind 'abstraction', and no strategy"),
        (("grade", "leduc", "x.pkl"), "a pickle"),
        (("grade", "leduc", "."), "a folder, and no strategy"),
        (("grade", "x.strategy", "leduc"), "of kind 'strategy', and no game. The game comes first"),
        (("grade", "x.npz", "leduc"), "NumPy arrays, and text is needed"),
        (("build", "leduc", "x.json"), "JSON, and no abstraction. Give a spec"),
        (("build", "leduc", "pickle.npz"), "a pickle"),
        (("build", "leduc", "pickle.csv.gz"), "a pickle"),
    ],
)
def test_a_file_of_the_wrong_kind_is_told_what_it_is(run, arguments, cause):
    for name in ("x.npz", "x.osg"):
        osg.build_abstraction("leduc", "poi").save(name)
    osg.opponent("leduc", "caller").save("x.strategy")
    Path("x.json").write_text(json.dumps({"Js": [0.5, 0.5]}))
    for name in ("x.pkl", "pickle.npz"):
        Path(name).write_bytes(pickle.dumps({}))
    Path("pickle.csv.gz").write_bytes(gzip.compress(pickle.dumps({})))
    assert cause in run(*arguments, code=2)


@pytest.mark.parametrize("replacement", ["raiser", None])
def test_a_file_that_is_overwritten_changes_nothing_that_was_loaded(replacement):
    for name in ("caller", "raiser"):
        osg.opponent("leduc", name).save(f"{name}.strategy")
    loaded = osg.load_strategy("caller.strategy")
    with open("caller.strategy", "wb") as file:  # in place, as cp does
        file.write(Path("raiser.strategy").read_bytes() if replacement else b"")
    assert osg.grade("leduc", loaded) == osg.grade("leduc", "caller")


def test_a_table_that_no_format_holds_is_not_saved(built):
    class Halved(ListedTable):
        def lookup(self, keys):
            return super().lookup(keys) // 2

    tables = [Halved(each.space, each.phase, each.labels) for each in built.tables]
    with pytest.raises(osg.InputError, match="A Halved cannot be saved"):
        osg.Abstraction(built.game, tables, "halved").save("x.osg")
