import csv
import json
from pathlib import Path

import pytest
from helpers import SMALL

import ordered_signals as osg
from ordered_signals.evaluation.experiments.catalogue import PAPERS


def test_games_and_methods(run):
    assert "ordered_numeral211" in run("games")
    games = {game["name"]: game for game in run("games", "--json")["games"]}
    assert games["ordered_leduc"]["parameters"]["bets"] == "2/4"
    assert "heuristic" in run("methods")


def test_build_saves_what_compare_reads(run):
    assert run("build", "ordered_leduc", "kroi:1", "-o", "k.osg", "--json")["buckets"] == [3, 7]
    first, second = run("compare", "leduc", "k.osg", "kroi:1", "--json")["results"]
    assert first["exploitability"] == second["exploitability"] > 0


def test_compare_prints_scale_of_and_writes_every_file(run):
    arguments = (
        "compare",
        "leduc(ante=2)",
        "lossless",
        "poi",
        "--mode",
        "both",
        "--iterations",
        "30",
    )
    text = run(*arguments, "--out", "out", "--criteria")
    results = json.loads(Path("out/results.json").read_text())["results"]
    expected = osg.evaluate("leduc(ante=2)", "poi", "asymmetric", iterations=30)
    assert [(r["abstraction"], r["mode"][0]) for r in results] == [
        (a, m) for a in ("lossless", "poi") for m in "sa"
    ]
    assert (results[3]["exploitability"], results[3]["value"]) == (
        expected.exploitability,
        expected.value,
    )
    assert f"{500 * expected.exploitability:.1f}" in text.splitlines()[-2]
    with open("out/results.csv") as file:
        assert float(list(csv.DictReader(file))[3]["head_to_head"]) < 0
    assert Path("out/convergence.png").read_bytes().startswith(b"\x89PNG")


def test_the_target_is_in_scale_of(run):
    (row,) = run("compare", "leduc(ante=2)", "lossless", "--target", "5", "--json")["results"]
    assert 0.005 < row["exploitability"] <= 0.01
    assert "did not reach 5 mb/g" in run("compare", "leduc", "poi", "--target", "5")
    assert Path("convergence.png").exists()


def test_a_users_text_stays_text(run):
    name = r"=[red]$\bad{$_.osg"
    run("build", "leduc", "poi", "-o", name)
    assert name in run("compare", "leduc", name, "--iterations", "2", "--out", "out")
    assert Path("out/results.csv").read_text().splitlines()[1].startswith("'=")


def test_hand(run):
    found = run("hand", SMALL, "As5s", "4s", "--abstraction", "ehs:5", "--json")
    built = osg.build_abstraction(SMALL, "ehs:5")
    assert {built.bucket(cards) for cards in found["similar"]} == {found["bucket"]} == {4}
    assert sum(found["histogram"]) == pytest.approx(1)
    assert "equity 0.85556" in run(
        "hand", "limit_holdem", "KcQc-7dQh4h2s3c"
    )  # Ganzfried and Sandholm


def test_grade(run):
    run("solve", "rhode_island", "ehs:5", "--iterations", "5", "-o", "ehs.strategy")
    exact = run("grade", "rhode_island", "ehs.strategy", "--json")
    assert exact["exact"]
    assert exact["exploitability"] == pytest.approx(
        osg.evaluate("rhode_island", "ehs:5", iterations=5).exploitability, rel=1e-5
    )
    sampled = run("grade", "rhode_island", "ehs.strategy", "--boards", "8", "--json")
    assert not sampled["exact"]
    assert sampled["interval"][0] < exact["exploitability"] < sampled["interval"][1]
    assert "2,373.61" in run("grade", "leduc", "uniform")  # OpenSpiel's leduc_poker


def test_a_match_starts_no_long_exact_pass_unasked(run):
    assert (
        run("match", "limit_holdem", "caller", "uniform", "--hands", "9", "--json")["exact"] is None
    )


def test_both_modes_of_lossless_are_one_solve(run):
    first, second = run("compare", "leduc", "lossless", "--mode", "both", "--json")["results"]
    assert first | {"mode": "asymmetric"} == second != first


def test_solve_and_match(run):
    run("solve", "leduc", "poi", "-o", "poi.strategy")
    exploitability = osg.evaluate("leduc", "poi").exploitability
    found = run("match", "leduc", "poi.strategy", "nemesis", "--json")
    assert found["exact"] == pytest.approx(-exploitability, abs=1e-5)
    assert abs(found["mean"] - found["exact"]) < 2 * found["margin"]
    assert run("match", "leduc", "caller", "lbr", "--hands", "400", "--json")["interval"][1] < 0
    assert "±" in run("match", "leduc", "independent-rounds", "kroi:1", "--hands", "100")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("build", "ledcu", "poi"), "Did you mean leduc"),
        (("build", "leduc(ant=1)", "poi"), "Did you mean ante"),
        (("build", "missing.game", "poi"), "Cannot read missing.game"),
        (("build", "leduc", "poi", "-o", "."), "is a folder"),
        (("compare", "numeral211", "lossless", "pio"), "Did you mean poi"),
        (("compare", "limit_holdem", "poi", "--algorithm", "dcfr"), "pcs-mccfr"),
        (("compare", "numeral211", "poi", "--engine", "openspiel"), "histories"),
        (("compare", "leduc", "poi", "--mode", "all"), "both"),
        (("compare", "leduc", "poi", "--target", "nan"), "positive"),
        (("hand", "numeral211", "KsQs"), "23456789TA"),
        (("match", "leduc", "poi", "rule-based"), "Rhode Island"),
        (("solve", "nolimit_holdem", "lossless", "-o", "x"), "bet_sizes"),
        (("grade", "leduc", "raser"), "Did you mean raiser"),
        (("grade", "leduc", "missing.strategy"), "Cannot read missing.strategy"),
        (("compare", "leduc(stack=1000000)", "poi"), "bet_sizes"),
        (("compare", "leduc(players=6)", "poi"), "histories"),
        (("match", "leduc", "caller", "human"), "Unknown player 'human'. Choose from: aggressive"),
        (("build", "leduc(rake=0.05)", "poi"), "'rake'. Choose from"),
        (("build", "leduc(rank_names=AAK)", "poi"), "3 different letters"),
        (("grade", "limit_holdem(players=3)", "caller"), "judge the strategy by `match`"),
        (("reproduce", "schmidt"), "Did you mean schmid"),
        (("reproduce", "fu", "--game", "leduc"), "Drop --game"),
        (("reproduce", "leaderboard", "--game", "numeral"), "numeral211"),
    ],
)
def test_bad_input_gets_one_line(run, arguments, cause):
    (line,) = run(*arguments, code=2).splitlines()
    assert line.startswith("Error: ")
    assert cause in line


def check_fu(rows):
    assert [row[1] for row in rows["table3"][::3]] == [
        "100 / 2,250 / 3,957",
        "100 / 2,260 / 62,020",
    ]
    grades = {(spec, mode): grade for spec, mode, grade, *_ in rows["exploitability"]}
    direct = osg.evaluate(SMALL, "poi", "asymmetric", iterations=50).exploitability
    assert grades["poi", "asymmetric"] == pytest.approx(200 * direct, rel=1e-4)
    assert (
        grades["lossless", "symmetric"] < grades["kroi:2", "symmetric"] < grades["poi", "symmetric"]
    )


def check_ganzfried_sandholm(rows):
    assert [row[1] for row in rows["equities"]] == pytest.approx([0.683, 0.679], abs=5e-4)
    first, second, lead = (row[1] for row in rows["match"][2:])
    assert lead == pytest.approx(first - second)


def check_gilpin_sandholm(rows):
    *_, finest = rows["table1"]
    assert finest[1:3] == ["potential", "13-205-1774"]
    assert rows["table1"][0][3] == pytest.approx(-rows["table1"][1][3], abs=1e-5)  # head to head
    assert all(row[7] <= row[8] < row[5] for row in rows["table1"])  # real, confined, equilibrium


def check_schmid(rows):
    exact, nearest, bounds = rows["shortcut"]
    assert exact[1] == 110 * 109 // 2
    assert nearest[2] <= bounds[2] < 1.1 * exact[2]


def check_shi_littman(rows):
    """Their Figure 2: 20 bins are almost as good as optimal play, and 4 are not."""
    second = {bins: value for bins, _, value, _ in rows["figure2"]}
    assert second[4] < 0.9 * second["optimal"] < 0.98 * second["optimal"] < second[20]
    assert second["optimal"] == pytest.approx(1 / 18, abs=1e-3)  # the continuous game's value


def check_leaderboard(rows):
    lossless, *others = (row[1] for row in rows["heat1"])
    assert rows["heat1"][0][0] == "lossless"
    assert all(lossless < other for other in others)
    resolved = {row[0]: row[-2] for row in rows["heat2"] if row[-2] is not None}
    assert {"learned", "ehs"} < resolved.keys()
    game = "rhode_island(ranks=6,max_bets=1)"
    player = osg.resolving(osg.solve(game, "ehs:6-16-40", iterations=20))
    assert resolved["ehs"] == pytest.approx(osg.exploitability(game, player) * 1000 / 5)


@pytest.mark.parametrize("paper", PAPERS)
def test_reproduce_at_the_quick_size(run, paper):
    tables = run("reproduce", paper, "--quick", "--json")["tables"]
    folder = Path("results", paper)
    assert all(
        table["rows"] and (folder / f"{name}.csv").exists() for name, table in tables.items()
    )
    assert all(len(row) == len(t["header"]) for t in tables.values() for row in t["rows"])
    check = globals()[f"check_{paper.replace('-', '_')}"]
    check({name: table["rows"] for name, table in tables.items()})
    assert next(folder.glob("*.png")).name in (folder / "report.md").read_text()
