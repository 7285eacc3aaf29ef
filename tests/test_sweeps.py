"""Comparisons over seeds and sizes, and how results look in a notebook."""

import json
import pickle
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import SMALL
from jupyter_client import KernelManager
from matplotlib.image import imread

import ordered_signals as osg

SPECS = ["distribution:4-6-6", "distribution:8-12-12", "ehs:4-6-6"]


def test_each_seed_gives_what_it_gives_alone():
    rows = osg.compare(SMALL, SPECS[:2], "both", iterations=5, seed=4, seeds=2)
    assert len({row.exploitability for row in rows}) == len(rows) == 8
    for row in rows:
        alone = osg.evaluate(SMALL, row.abstraction, row.mode, iterations=5, seed=row.seed)
        assert row.exploitability == alone.exploitability


def test_the_table_and_the_plot_have_the_mean_and_the_spread():
    rows = osg.compare(SMALL, SPECS, iterations=5, seeds=3)
    grades = pandas.DataFrame(rows).groupby("abstraction", sort=False).mb_per_game
    table = pandas.DataFrame(rows.sheet().rows, columns=rows.sheet().header)
    assert table["exploitability"].tolist() == pytest.approx(grades.mean().tolist())
    assert table["std. dev."].tolist() == pytest.approx(grades.std().tolist(), abs=1e-9)
    lines = [line.get_xydata() for line in rows.plot(against="size").axes[0].lines]
    assert lines[0][:, 1] == pytest.approx([grades.min().iloc[0], grades.max().iloc[0]])
    assert lines[2] == pytest.approx(np.column_stack([[16, 32], grades.mean()[:2]]))
    assert pickle.loads(pickle.dumps(rows)).sheet() == rows.sheet()


def test_the_saved_arguments_repeat_the_run(run):
    flags = ("--iterations", "5", "--seed", "2", "--seeds", "2", "--criteria", "--out", "out")
    assert "std. dev." in run("compare", SMALL, *SPECS, *flags)
    saved = json.loads(Path("out/results.json").read_text())
    assert [row["seed"] for row in saved["results"]] == [2, 3] * 3
    assert saved["release"] == version("ordered-signals")
    again = osg.compare(**saved["arguments"])
    assert [r.exploitability for r in again] == [r["exploitability"] for r in saved["results"]]
    assert imread("out/size.png").std() > 0.05


def test_specs_of_one_size_get_no_plot_of_it(run):
    assert "size.png" not in run("compare", "leduc", "ehs:2", "ehs2:2", "--seeds", "2")


def test_reprs_are_short_and_have_both_units():
    result = osg.evaluate("leduc", "poi")
    assert f"{result.exploitability:.4g} chips ({1000 * result.exploitability:,.1f} mb/g)" in repr(
        result
    )
    assert "2,373.6 mb/g" in repr(osg.grade("leduc", "uniform"))  # OpenSpiel's 2.373611 chips
    assert "mb/g" in repr(osg.match("leduc", result.policy, "caller", 100))
    strategy = result.policy
    parts = (strategy.plays[0].abstraction, strategy.decision(), osg.action_values(strategy, 0, 0))
    for each in (result, strategy, *parts, osg.hands("leduc", 1)):
        assert len(repr(each)) < 160 and " at 0x" not in repr(each)


def test_quiet_leaves_only_the_result(run, capsys, monkeypatch):
    from ordered_signals.cli import main

    for flags, is_silent in (((), False), (("--quiet",), True)):
        monkeypatch.setattr(sys, "argv", ["", "solve", "kuhn", "none", "-o", "s.strategy", *flags])
        with pytest.raises(SystemExit):
            main()
        out, err = capsys.readouterr()
        assert "Saved" in out and (err == "") == is_silent


@pytest.fixture
def cell():
    """Run code in a real Jupyter kernel, and return what each of its outputs holds."""
    manager = KernelManager()
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel()
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(120)

    def execute(code):
        messages = []
        reply = client.execute_interactive(code, timeout=300, output_hook=messages.append)
        assert reply["content"]["status"] == "ok", reply["content"]["evalue"]
        contents = [message["content"] for message in messages]
        return [each.get("data", each) for each in contents if {"data", "text"} & set(each)]

    yield execute
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_in_a_jupyter_kernel(cell):
    cell("import ordered_signals as osg")
    table = cell("rows = osg.compare('leduc', ['lossless', 'poi']); rows")[-1]
    assert "<td>poi</td>" in table["text/html"] and table["text/plain"].startswith("In mb/g")
    assert "<table>" in cell("osg.leaks('leduc', 'uniform')")[-1]["text/html"]
    for code in ("rows.plot()", "osg.solve('leduc').decision().plot()"):
        assert sum("image/png" in output for output in cell(code)) == 1
    long_call = "osg.solve('leduc', seconds=2.5);"
    shown = cell(long_call)
    assert "<progress" in shown[0]["text/html"] and shown[-1]["text/html"] == ""
    assert cell(f"osg.show_progress(False); {long_call}") == []
