"""Methods as plain functions, plugins that hold them, and `weva`, which is written as one."""

import ast
import hashlib
import json
import shlex
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from helpers import ROOT, SMALL, SUITED, same_buckets

import ordered_signals as osg
from ordered_signals import plugins
from ordered_signals.abstractions import clustering


def by_first_card(game, counts, seed):
    return [osg.hands(game, phase).cards[:, 0] // 2 % count for phase, count in enumerate(counts)]


@pytest.mark.parametrize("name", ["leduc", SUITED, SMALL])
def test_it_gives_the_buckets_of_the_same_rule_for_one_hand(name):
    game = osg.load_game(name)
    suits = game.signals.deck.suits

    def last_rank(game, counts, seed):
        return [osg.hands(game, p).cards[:, -1] // suits * 10 - 5 for p in range(len(counts))]

    osg.register_method("last_rank", last_rank)
    expected = osg.build_abstraction(game, lambda seen: max(seen.groups[-1]) // suits)
    assert same_buckets(osg.build_abstraction(game, "last_rank:9"), expected)


def test_it_gets_the_game_the_counts_the_seed_and_its_options():
    calls = []

    def spy(
        game,
        counts,
        seed,
        *,
        rounds=1,
        rounds_last: int = 2,
        decay: float = 1,
        fast=False,
        kind: Literal["near", "far"] = "near",
        path="",
        sizes: tuple[int, ...] | None = None,
        anything=None,
    ):
        calls.append(
            (
                game.game_type.short_name,
                counts,
                seed,
                rounds,
                rounds_last,
                decay,
                fast,
                kind,
                path,
                sizes,
                anything,
            )
        )
        return by_first_card(game, counts, seed)

    osg.register_method("spy", spy)
    osg.build_abstraction("leduc", "spy:2-3", seed=7)
    options = "rounds5:rounds_last=6:decay-1e-3:fast:far:path=Net.pt:sizes4-5:anything0.5:seed3"
    osg.build_abstraction("leduc", f"lossless+spy:2:{options}")
    assert calls == [
        ("ordered_leduc", (2, 3), 7, 1, 2, 1, False, "near", "", None, None),
        ("ordered_leduc", (2, 2), 3, 5, 6, -0.001, True, "far", "Net.pt", (4, 5), 0.5),
    ]
    for wrong in ("round5", "rounds0.5", "decayfast", "fast=maybe", "decay=nan"):
        with pytest.raises(osg.InputError, match="option of spy"):
            osg.build_abstraction("leduc", f"spy:2:{wrong}")


def test_a_name_is_replaced_and_nothing_of_the_old_method_is_kept():
    for count in (2, 3):
        osg.register_method("rerun", lambda game, _, seed, n=count: by_first_card(game, [n] * 2, 0))
        assert osg.compare("leduc", "rerun:9", iterations=1)[0].buckets == (count, count)
    with pytest.raises(osg.InputError, match="taken"):
        osg.register_method("ehs", by_first_card)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (None, "list of 2 arrays"),
        ([[0, 1, 2]], "list of 2 arrays"),
        ([[0, 1, 2], [0] * 8], r"shape \(8,\) for phase 1. Expected 9 integers"),
        ([[0, 1, 2], np.zeros(9)], "float64.*Expected 9 integers"),
        ([list("abc"), [0] * 9], "phase 0. Expected 3 integers"),
        ([[0, [1, 2], 2], [0] * 9], "phase 0. Expected 3 integers"),
        ([None, [0] * 9], "None for phase 0"),
    ],
)
def test_wrong_labels_are_told_what_was_expected(given, cause):
    osg.register_method("wrong", lambda game, counts, seed: given)
    with pytest.raises(osg.InputError, match=cause):
        osg.build_abstraction("leduc", "wrong:3")


def test_an_option_without_a_default_must_be_given():
    osg.register_method("needy", lambda game, counts, seed, *, n: by_first_card(game, [n] * 2, 0))
    assert osg.build_abstraction("leduc", "needy:3:n2").num_buckets == (2, 2)
    with pytest.raises(osg.InputError, match=r"missing.*'n'"):
        osg.build_abstraction("leduc", "needy:3")


def test_one_that_takes_player_is_called_for_each_seat(run):
    def by_seat(game, counts, seed, *, player):
        return by_first_card(game, [2 + player] * 2, seed)

    osg.register_method("by_seat", by_seat)
    assert osg.compare("leduc", "by_seat:3", iterations=1)[0].seat_buckets == ((2, 2), (3, 3))
    assert osg.evaluate("leduc", "poi;by_seat:3", iterations=1).seat_buckets[1] == (3, 3)
    assert "which player" in run("build", "leduc", "by_seat:3", code=2)
    assert run("build", "leduc", "by_seat:3", "--player", "0", "--json")["buckets"] == [2, 2]


def test_in_stud_each_seat_has_its_own_rows():
    def own_card(game, counts, seed, *, player):
        return [osg.hands(game, p, player).cards[:, 0] // suits for p in range(len(counts))]

    suits = osg.load_game("stud").signals.deck.suits
    osg.register_method("own_card", own_card)
    expected = osg.build_abstraction("stud", lambda seen: seen.groups[0][0] // suits)
    assert same_buckets(osg.build_abstraction("stud", "own_card:9"), expected)


PLUGIN = """
import ordered_signals as osg

def halves(game, counts, seed):
    "The first card's rank."
    return [osg.hands(game, p).cards[:, 0] // 2 % count for p, count in enumerate(counts)]

osg.register_method("halves", halves)
leduc = osg.load_game("leduc(max_bets=1)")
osg.register_game("plugged", lambda: (leduc.signals, leduc.tree))

if __name__ == "__main__":
    raise SystemExit("this is for running the file itself")
"""


@pytest.fixture
def plugin(monkeypatch):
    monkeypatch.setattr(plugins, "_loaded", {})
    Path("mine.py").write_text(PLUGIN)
    return "--plugin", "mine.py"


def test_every_command_takes_a_plugin(run, plugin):
    assert "The first card's rank." in run("methods", *plugin)
    assert "plugged" in run("games", *plugin)
    solved = run("solve", "plugged", "halves:2", "-o", "s.strategy", *plugin, "--json")
    assert run(*shlex.split(solved["command"])[1:], "--json")["buckets"] == [2, 2]
    assert "--plugin mine.py" in solved["command"]
    run("compare", "plugged", "halves:3", "--iterations", "2", "--out", "out", *plugin)
    digest = hashlib.sha256(PLUGIN.encode()).hexdigest()
    recorded = json.loads(Path("out/results.json").read_text())["plugins"]
    assert recorded == [{"file": "mine.py", "sha256": digest}]
    for command in ("build", "hand", "show", "grade", "match", "reproduce", "cache"):
        assert "--plugin" in run(command, "--help")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (None, "no Python file"),
        (b"x = 1\nimport not_installed", "line 2, fails with ModuleNotFoundError"),
        (b"def f(:", "SyntaxError"),
        (b"\xff\xfe", "bad.py"),
    ],
)
def test_a_bad_plugin_is_named_with_its_fault(run, source, cause):
    if source is not None:
        Path("bad.py").write_bytes(source)
    assert cause in run("games", "--plugin", "bad.py", code=2)


def test_weva_imports_only_what_is_public_and_its_own_registration():
    tree = ast.parse((ROOT / "evaluation/learning/weva.py").read_text())
    ours = [n for n in tree.body if isinstance(n, ast.ImportFrom) and "ordered" in n.module]
    names = {alias.name for node in ours for alias in node.names}
    public = {*osg.__all__, *clustering.__all__}
    assert names - public == {"add_method", "function_method", "Array"}


def test_weva_beats_equity_buckets_as_its_authors_found():
    """Li and Huang (2026) report that against equity buckets, in games of one betting round."""
    game = "rhode_island(ranks=7,max_bets=2)"
    specs = ["weva:7-40-150", "weva:7-40-150:initial", "ehs:7-40-150"]
    reached, initial, ehs = osg.compare(game, specs, "asymmetric", iterations=100)
    assert reached.exploitability < initial.exploitability < ehs.exploitability
