"""Memory limits, installs that cannot be written to, and upgrades."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

import ordered_signals as osg
from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.games.game import _make_space
from ordered_signals.games.rankings import make_ranking
from ordered_signals.runtime import compiled, memory


@pytest.mark.parametrize(
    ("own", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/hidden",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_cgroups_limit_is_respected(own, folder, names, tmp_path, monkeypatch):
    (group := tmp_path / folder).mkdir()
    (group / names[0]).write_text("900000000\n")
    (group / names[1]).write_text("700000000\n")
    (group / "memory.stat").write_text(f"anon 1\n{names[2]} 100000000\n")
    Path("own").write_text(f"1:cpu:/\n{own}\n")
    monkeypatch.setattr(memory, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUPS", Path("own"))
    with pytest.raises(osg.TooLargeError, match="300 MB is free under this cgroup"):
        osg.evaluate("numeral211")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
def test_an_rlimit_is_respected():
    code = (
        "import resource, psutil, ordered_signals as osg\n"
        "limit = psutil.Process().memory_info().vms + 10**9\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        "osg.evaluate('numeral211')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=False)
    assert b"is free under ulimit -v" in done.stderr


KERNELS = """
from ordered_signals.runtime.compiled import kernel
from ordered_signals.helper import step
@kernel
def compute(x):
    return step(x)
"""
HELPER = (
    "from ordered_signals.runtime.compiled import inner\n@inner\ndef step(x):\n    return x + {}\n"
)


def compute(**environment):
    """Run a kernel of two modules that are added to the package."""
    code = (
        "import ordered_signals as osg; osg.__path__.append('added')\n"
        "from ordered_signals.kernels import compute\n"
        "print(compute(0), sum(compute.stats.cache_hits.values()))"
    )
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return done.stdout.decode().strip()


@pytest.fixture
def added():
    Path("added").mkdir()
    Path("added/kernels.py").write_text(KERNELS)
    Path("added/helper.py").write_text(HELPER.format(1))


def test_a_kernel_is_compiled_again_when_only_its_helper_changes(added):
    assert [compute(), compute()] == ["1 0", "1 1"]
    Path("added/helper.py").write_text(HELPER.format(2))
    assert compute() == "2 0"


def test_kernels_run_with_nowhere_to_cache_them(added):
    Path("added/__pycache__").write_text("not a folder")
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    assert compute(**nowhere) == "1 0"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.slow
def test_a_damaged_kernel_cache_mends_itself(added, suffix):
    """A power cut leaves a file empty, or with a run of zeros."""
    compute(NUMBA_CACHE_DIR="kernels")
    (file,) = Path("kernels").rglob(f"*.{suffix}")
    data = file.read_bytes()
    file.write_bytes(data[:500] + bytes(200) + data[700:] if suffix == "nbc" else b"")
    assert [compute(NUMBA_CACHE_DIR="kernels") for _ in range(2)] == ["1 0", "1 1"]


@pytest.mark.parametrize("game", ["leduc(ranks=4)", "flop_holdem(ranks=2,suits=4,board_cards=0/2)"])
def test_light_kernels_give_the_same_results_in_python(game, monkeypatch, own_cache):
    def results(seconds):
        monkeypatch.setattr(compiled, "PYTHON_SECONDS", seconds)
        space, index = _make_space(osg.load_game(game).signals), osg.HandIndex(13, 4, (2, 3, 1, 1))
        hands = index.unindex(np.random.default_rng(0).integers(index.size, size=50))
        ranked = make_ranking("pairs", osg.Deck(13, 4), 4, False).evaluate(hands[:, :4])
        layers = OutcomeGraph(space).layers
        plays = osg.solve(game, "kroi:1", iterations=3).plays
        labels = [layer.table.labels for layer in layers]
        return [
            hands,
            index.index(hands),
            ranked,
            layers[0].future.toarray(),
            *labels,
            *plays[0].tables,
        ]

    monkeypatch.setattr("ordered_signals.storage.cache._WORTH_KEEPING_SECONDS", float("inf"))
    monkeypatch.setattr(compiled, "_SMALL", 10**6)
    for python, fast in zip(results(float("inf")), results(0), strict=True):
        assert np.array_equal(python, fast)


def test_kernels_run_without_a_cache_if_numbas_has_changed(added):
    Path("sitecustomize.py").write_text(
        "import numba.core.caching as caching\ncaching.FunctionCache.__init__ = lambda self: None\n"
    )
    assert [compute(PYTHONPATH=".", NUMBA_CACHE_DIR="kernels") for _ in range(2)] == ["1 0"] * 2


def test_only_one_file_reaches_into_numba():
    private = re.compile(r"numba\.(core(?! import event)|cpython)|_nrt|_numba_type_|\._cache\b")
    files = [
        path
        for layer in ("ordered_signals", "games", "abstractions", "evaluation", "cli")
        for path in (ROOT / layer).rglob("*.py")
    ]
    assert [path.name for path in files if private.search(path.read_text())] == ["private_numba.py"]
