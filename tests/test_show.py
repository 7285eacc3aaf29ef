"""The `show` command, against what the strategy answers in OpenSpiel's states."""

import csv
from pathlib import Path

import pytest
from helpers import SMALL
from matplotlib.image import imread

import ordered_signals as osg
from ordered_signals.evaluation.inside import hand_grid

NO_LIMIT = "leduc(stack=20,bets=1/1,max_bets=9,bet_sizes=1/allin,compact_actions=true)"


def solved(game=SMALL, spec="ehs:9"):
    return osg.solve(game, spec, iterations=10, output="my.strategy")


def test_it_gives_each_hands_own_probabilities_bucket_and_reach(run):
    strategy = solved()
    shown, deck = (
        run("show", "my.strategy", "rc/cr", "--board", "As", "--json"),
        strategy.game.signals,
    )
    assert (shown["player"], shown["actions"]) == (0, ["fold", "call", "raise"])
    assert len({hand["cards"] for hand in shown["hands"]}) == 19 * 18 / 2
    for hand in shown["hands"]:
        cards = deck.parse(hand["cards"] + "As")
        signal = [*cards[:2], *[card for card in range(20) if card not in cards][:2], cards[2]]
        root, flop, here = (
            strategy.action_probabilities(strategy.game.state_at(signal, history))
            for history in ([], [2, 1], [2, 1, 1, 2])
        )
        assert hand["probabilities"] == pytest.approx(list(here.values()))
        assert hand["reach"] == pytest.approx(root[2] * flop[1])
        assert hand["bucket"] == strategy.plays[0].abstraction.bucket(hand["cards"], "As")


def test_the_grid_has_pairs_on_the_diagonal_and_suited_hands_above(run, monkeypatch):
    cells = hand_grid.grid(solved().decision().chart)
    assert [cell.name for cell in cells[0]] == ["AA", "A5s", "A4s", "A3s", "A2s"]
    assert [cell.name for cell in cells[2]] == ["A4o", "54o", "44", "43s", "42s"]
    assert "A4o   54o    44   43s   42s" in run("show", "my.strategy")
    for name, value in (("FORCE_COLOR", "1"), ("COLORTERM", "truecolor"), ("TERM", "xterm")):
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "48;2;76;159;96m" in run("show", "my.strategy")  # check is green


@pytest.mark.parametrize(
    ("hand", "count"), [("A5s", 3), ("5ao", 9), ("A5", 12), ("aa", 3), ("5s Ah", 1)]
)
def test_a_hand_narrows_it(hand, count):
    assert len(solved().decision("cc", "As", hand).hands) == count


@pytest.mark.parametrize(
    ("game", "betting", "board", "text", "actions", "hands"),
    [
        ("kuhn(players=3)", "cr", "", "cr", ["fold", "call"], 4),
        ("leduc", "K B C k", "K", "crc/c", ["check", "bet"], 5),
        (NO_LIMIT, "r3c", "Ks", "r3c/", ["check", "bet 6", "all-in"], 5),
        ("dice", "cc/", "3", "cc/", ["check", "bet"], 6),
        ("stud", "c", "Js Qh", "c", ["check", "bet"], 6),
    ],
)
def test_any_game_can_be_shown(game, betting, board, text, actions, hands, run):
    solved(game, "poi")
    arguments = ("show", "my.strategy", betting, "--board", board)
    shown = run(*arguments, "--json")
    assert (shown["betting"], shown["actions"], len(shown["hands"])) == (text, actions, hands)
    assert shown["hands"][0]["cards"] in run(*arguments, "--out", "bars.png")


def test_files(run):
    solved()
    shown = run("show", "my.strategy", "r", "--out", "spot.csv", "--json")
    rows = list(csv.DictReader(Path("spot.csv").read_text().splitlines()))
    assert [float(row["fold"]) for row in rows] == [h["probabilities"][0] for h in shown["hands"]]
    run("show", "my.strategy", "r", "--out", "spot.png")
    pixels = (imread("spot.png")[..., :3] * 255).round().reshape(-1, 3)
    assert (pixels == (0x3F, 0x7C, 0xBA)).all(axis=1).mean() > 0.01  # folds are blue


@pytest.mark.parametrize(
    ("game", "arguments", "cause"),
    [
        (
            SMALL,
            ["rc/f"],
            "After 'rc/', 'f' cannot follow. The legal actions of player 0: c (check)",
        ),
        (SMALL, ["rrr"], "f (fold), c (call)."),
        (SMALL, ["c/c"], "the phase is not over"),
        (SMALL, ["rf"], "The hand is over"),
        (SMALL, ["rc/"], "1 public card is dealt, and the board has 0"),
        (SMALL, ["--board", "As"], "Give no board"),
        (SMALL, ["cc", "--board", "Zs"], "no card"),
        (SMALL, ["cc", "--board", "As", "--hand", "As5s"], "cannot hold As5s"),
        (SMALL, ["--out", "x.pdf"], ".png or .csv"),
        (NO_LIMIT, ["r30"], "c (check), r3 (bet 2), r20 (bet 19)"),
    ],
)
def test_bad_input_gets_one_line(game, arguments, cause, run):
    solved(game)
    error = run("show", "my.strategy", *arguments, code=2)
    assert cause in error
    assert error.count("\n") == 1
