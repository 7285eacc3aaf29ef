"""What the user is told: warnings, notes, forecasts, and the command that repeats a solve."""

import logging
import re
import shlex
from pathlib import Path

import pytest
from helpers import SMALL, Notes

import ordered_signals as osg
from ordered_signals.evaluation.runs import choice, forecast
from ordered_signals.runtime import memory
from ordered_signals.runtime.executor import distribute
from ordered_signals.runtime.progress import reporter, reporting
from ordered_signals.runtime.threads import thread_map

DEFINITION = (
    "limit\nnumPlayers = 2\nnumRounds = 2\nblind = 1 1\nraiseSize = 2 4\nmaxRaises = 2 2\n"
    "numSuits = 2\nnumRanks = 3\nnumHoleCards = 1\nnumBoardCards = 0 1\n"
)


def test_a_checkpoint_that_cannot_be_written_warns_at_the_users_line():
    Path("blocked").write_text("a file, where a folder is needed")
    with pytest.warns(UserWarning, match="checkpoint") as caught:
        osg.solve("leduc", iterations=3, checkpoint="blocked/run.checkpoint")
    assert "keeps no checkpoint" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_input_that_is_read_otherwise_warns():
    with pytest.warns(UserWarning, match="stacks are ignored"):
        osg.load_acpc(DEFINITION + "stack = 3 3\n")
    Path("poi").mkdir()
    with pytest.warns(UserWarning, match=r"read as our method.*\./poi"):
        assert osg.build_abstraction("leduc", "poi").num_buckets == (3, 3)
    Path("caller").touch()
    with pytest.warns(UserWarning, match="read as our opponent"):
        osg.grade("leduc", "caller")


def test_the_dealers_names_for_the_ranks(caplog):
    caplog.set_level(logging.INFO, "ordered_signals")
    ours = osg.load_acpc(DEFINITION)
    assert "rank_names=QKA" in caplog.text
    caplog.clear()
    dealers = osg.load_acpc(DEFINITION, rank_names="QKA")
    assert not caplog.text
    assert osg.hand_strength(ours, "Ks").equity == pytest.approx(0.7)
    assert osg.hand_strength(dealers, "Ks").equity == pytest.approx(0.5)
    built = osg.build_abstraction(dealers, "kroi:1")
    assert osg.build_abstraction(ours, built).bucket("Js Qh") == built.bucket("Qs Kh")
    built.save("theirs.csv")
    with pytest.warns(UserWarning, match="as the ACPC's dealer does"):
        assert osg.load_abstraction("theirs.csv", ours).bucket("Js Qh") == built.bucket("Qs Kh")


def test_worker_threads_are_heard(use_threads, caplog):
    def work():
        thread_map(lambda n: reporter().note(f"mapped {n}"), range(2))
        list(distribute("", lambda n: reporter().warn(f"distributed {n}"), range(2)))

    use_threads(2)
    caplog.set_level(logging.INFO, "ordered_signals")
    with pytest.warns(UserWarning, match="distributed"):
        work()
    assert "mapped 1" in caplog.text
    with reporting(heard := Notes()):
        work()
    assert sorted(heard.notes) == ["distributed 0", "distributed 1", "mapped 0", "mapped 1"]


def test_a_long_solve_says_its_algorithm_and_its_time(monkeypatch):
    class Impatient(Notes):
        def note(self, message):
            super().note(message)
            if "take" in message:
                raise KeyboardInterrupt

    monkeypatch.setattr(forecast, "TIMED_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt), reporting(heard := Impatient()):
        osg.solve(SMALL, "ehs:5", iterations=10**12)
    assert "Solving by dcfr on the vector engine" in " ".join(heard.notes)
    assert re.search(r"000 iterations of dcfr take about [\d,]+ days", heard.notes[-1])


def stated_cost(spec):
    class Impatient(Notes):
        def note(self, message):
            raise KeyboardInterrupt(message)

    with pytest.raises(KeyboardInterrupt) as stopped, reporting(Impatient()):
        osg.build_abstraction("limit_holdem", spec)
    return str(stopped.value)


def stated_seconds(spec):
    number, unit = re.search(r"takes roughly ([\d.]+) (\w+)", stated_cost(spec)).groups()
    return float(number) * {"seconds": 1, "minutes": 60, "hours": 3600}[unit]


def test_a_long_builds_stated_time_follows_its_size(monkeypatch, use_threads):
    monkeypatch.setattr(memory, "free_memory", lambda: (10**10, ""))
    use_threads(2)
    usual = stated_seconds("distribution:169-5000-5000-5000")
    assert usual == pytest.approx(162, rel=0.25)  # measured, in docs/holdem.md
    assert stated_seconds("distribution:169-40000-20000-7380") > 4 * usual
    assert stated_seconds("ehs:169-40000-20000-7380") == stated_seconds("ehs:10")
    learned = stated_seconds("learned:169-1000-1000-1000")
    on_zen_5 = 26 * 60  # likewise
    on_zen_3 = on_zen_5 * 105 / 58  # scaled by the build that ran on both
    assert on_zen_5 < learned < on_zen_3
    assert stated_seconds("learned:169-1000-1000-1000:rounds2") < learned
    assert stated_seconds("learned:169-1000-1000-1000:iterations100") > learned
    assert stated_seconds("learned:169-1000-4000-1000") > 1.5 * learned


@pytest.mark.parametrize(
    ("spec", "measured"),  # in docs/holdem.md
    [("learned:169-1000-1000-1000", 7.5), ("learned:169-40000-20000-7380", 10.9)],
)
def test_a_long_builds_stated_memory_includes_its_training(
    monkeypatch, use_threads, spec, measured
):
    monkeypatch.setattr(memory, "free_memory", lambda: (2 * 10**10, ""))
    use_threads(2)
    stated = stated_cost(spec)
    gigabytes = float(re.search(r"([\d.]+) GB of memory", stated)[1])
    assert gigabytes == pytest.approx(measured, rel=0.25)


@pytest.mark.parametrize(
    ("spec", "free", "remedy"),
    [
        ("learned:169-40000-20000-7380", 8 * 10**9, "Use distribution"),
        ("distribution:169-40000-20000-7380", 10**9, "Use a smaller deck"),
    ],
)
def test_a_refused_build_names_the_remedy_for_its_largest_part(monkeypatch, spec, free, remedy):
    monkeypatch.setattr(memory, "free_memory", lambda: (free, ""))
    with pytest.raises(osg.TooLargeError, match=remedy):
        stated_cost(spec)


def test_the_printed_command_repeats_a_timed_solve(run, monkeypatch):
    monkeypatch.setattr(
        choice, "_SLOW_VISITS", 0
    )  # so that seconds and iterations get other defaults
    printed = run("solve", SMALL, "ehs:5", "--seconds", "0.05", "--seed", "3", "-o", "a b.strategy")
    first = Path("a b.strategy").rename("first.strategy").read_bytes()
    _, *arguments = shlex.split(printed.partition("To repeat it: ")[2])
    assert run(*arguments, "--json")["algorithm"] == "pcs-mccfr"
    assert Path("a b.strategy").read_bytes() == first


def test_an_algorithm_that_memory_chose_is_a_warning(monkeypatch):
    game = osg.load_game("limit_holdem(ranks=5)")
    monkeypatch.setattr(memory, "free_memory", lambda: (10**6, ""))
    with pytest.warns(UserWarning, match="lack of free memory this runs pcs-mccfr.*place of dcfr"):
        assert choice.choose(game, "symmetric", "auto", None, True).name == "pcs-mccfr"


def test_a_need_and_a_limit_never_read_alike(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: (900_000, ""))
    with pytest.raises(osg.TooLargeError, match="1,200,000 bytes of memory, and 900,000 bytes"):
        memory.require_memory(1_200_000, "This", "")


def test_seats_that_differ_are_both_asked_and_both_shown(run):
    def blind_first_seat(seen):
        return (seen.hole, seen.board) if seen.player else 0

    found = osg.evaluate("leduc", blind_first_seat, iterations=50)
    by_specs = osg.evaluate("leduc", "ehs:1;none", iterations=50)
    assert found.exploitability == pytest.approx(by_specs.exploitability, rel=1e-4)
    assert found.seat_buckets == ((1, 1), (6, 30))
    (row,) = osg.compare("leduc", [blind_first_seat], iterations=50)
    assert row.exploitability == found.exploitability
    with pytest.raises(osg.InputError, match="gives the seats different buckets"):
        osg.build_abstraction("leduc", blind_first_seat)
    assert osg.build_abstraction("leduc", lambda seen: (seen.player, seen.hole)).num_buckets == (
        6,
        6,
    )
    assert "3-3;3-9" in run("compare", "leduc", "poi;lossless", "--iterations", "2")


def test_show_numbers_lossless_buckets_as_hand_does(run):
    run("solve", "leduc", "lossless", "--iterations", "2", "-o", "s.strategy")
    lossless = osg.build_abstraction("leduc", "lossless")
    for row in run("show", "s.strategy", "cc", "--board", "Ks", "--json")["hands"]:
        assert row["bucket"] == lossless.bucket(row["cards"], "Ks")


@pytest.mark.parametrize("recipe", [3, None, lambda seen: 0])
def test_what_is_no_recipe_is_refused_at_once(recipe):
    with pytest.raises(osg.InputError, match="is no Recipe"):
        osg.register_method("mine", recipe)
