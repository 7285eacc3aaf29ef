"""The import order, the start-up, and every example that a reader might run."""

import ast
import doctest
import inspect
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from abc import ABC
from collections import Counter, defaultdict
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

import ordered_signals as osg
from ordered_signals.abstractions import clustering, emd, features
from ordered_signals.cli.display import app

LAYERS = ("ordered_signals", "games", "abstractions", "evaluation", "cli")


def modules():
    """Map each module's parts, below the package, to its file. The front is left out."""
    found = {}
    for layer in LAYERS:
        for path in (ROOT / layer).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            found[parts[:-1] if parts[-1] == "__init__" else parts] = path
    del found[(LAYERS[0],)]
    return found


def imports():
    """Map each module to the modules of ours that it imports, wherever in the file."""
    known, graph = modules(), {}
    for importer, path in known.items():
        graph[importer] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(LAYERS[0]):
                for alias in node.names:
                    parts = (*node.module.split("."), alias.name)
                    parts = parts[1:] if parts[1] in LAYERS else parts
                    graph[importer].add(parts if parts in known else parts[:-1])
    return graph


def test_each_folder_imports_only_from_those_below_it():
    edges = {
        (LAYERS.index(importer[0]), LAYERS.index(imported[0]))
        for importer, all_imported in imports().items()
        for imported in all_imported
    }
    assert (4, 3) in edges
    assert [edge for edge in edges if edge[1] > edge[0]] == []


@pytest.mark.parametrize("depth", [2, 3], ids=["rooms", "files"])
def test_nothing_imports_in_a_circle(depth):
    """A room is a folder within a layer, or a file at the layer's top."""
    graph = defaultdict(set)
    for importer, imported in imports().items():
        graph[importer[:depth]] |= {each[:depth] for each in imported} - {importer[:depth]}
    order = list(TopologicalSorter(graph).static_order())  # raises CycleError
    rooms = [parts[:2] for parts in order]
    assert rooms.index(("evaluation", "engine")) < len(rooms) - rooms[::-1].index(("cli", "grade"))


def test_no_room_is_crowded_and_each_is_installed():
    folders = Counter(path.parent for path in modules().values() if not path.stem.startswith("__"))
    assert max(folders.values()) <= 13
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert len(listed) == len(folders)


def public_objects():
    homes = (osg, clustering, emd, features)
    found = [getattr(home, name) for home in homes for name in home.__all__]
    return [each for each in found if callable(each)]


@pytest.mark.parametrize("public", public_objects(), ids=lambda each: each.__name__)
def test_the_public_interface_documents_its_parameters_and_its_examples_run(public):
    if not issubclass(public if inspect.isclass(public) else object, Exception | ABC):
        names = inspect.signature(public).parameters
        assert [name for name in names if not re.search(rf"\b{name}\b", public.__doc__)] == []
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(public, extraglobs={"osg": osg}):
        runner.run(test)
    assert runner.failures == 0 < len(public.__doc__)


@pytest.mark.parametrize("command", [each.callback.__name__ for each in app.registered_commands])
def test_each_commands_help_has_an_example_that_runs(command, run):
    (example,) = re.findall(r"^ +ordered-signals (.*)", run(command, "--help"), re.MULTILINE)
    assert example.startswith(command)
    if command == "show":
        run("solve", "leduc", "poi", "--iterations", "5", "-o", "my.strategy")
    if command != "reproduce":  # test_cli.py runs those
        assert run(*shlex.split(example))


def test_the_tutorials_small_steps_run_and_print_what_it_shows(run):
    def figures(text):
        """The cells of each table row, but for the seconds and an asymmetric value."""
        lines = [list(map(as_number, line.split())) for line in text.splitlines()]
        rows = [cells[:-1] for cells in lines if cells and isinstance(cells[-1], float)]
        # Two strategies that were trained apart meet where each is indifferent.
        return [cells[:5] if "asymmetric" in cells else cells for cells in rows]

    small = (ROOT / "docs" / "tutorial.md").read_text().partition("## Hold'em")[0]
    printed, rows = "", 0
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", small, re.DOTALL):
        if kind == "python":
            exec(block, {})
        elif kind == "sh":
            printed = "".join(run(*shlex.split(line)[1:]) for line in block.splitlines())
        else:
            for shown, found in zip(figures(block), figures(printed), strict=True):
                assert found == [roughly(cell) for cell in shown]
                rows += 1
    assert rows > 3


def as_number(cell):
    return float(cell.replace(",", "")) if re.fullmatch(r"[+-]?[\d,]+\.?\d*", cell) else cell


def roughly(cell):
    """Under imperfect recall, another processor's rounding can move a figure a little."""
    return cell if isinstance(cell, str) else pytest.approx(cell, rel=0.05, abs=3)


def test_importing_compiles_nothing_and_ignores_a_users_modules(tmp_path):
    for name in ("games", "evaluation", "abstractions", "cli"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    code = (
        "import gc, sys, numba, ordered_signals.cli\n"
        "kernels = [o for o in gc.get_objects() if type(o) is numba.core.registry.CPUDispatcher]\n"
        "print(len(kernels) > 20, any(k.signatures for k in kernels), 'matplotlib' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout.split() == [b"True", b"False", b"False"]


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples_run(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


PAGES = [
    p
    for p in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if "```python" in p.read_text()
]


@pytest.mark.parametrize("path", PAGES, ids=lambda p: p.name)
def test_the_docs_examples_run_and_print_what_they_say(path, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", path.read_text(), re.DOTALL))
    exec(compile(code, path.name, "exec"), {"__name__": "docs"})
    printed = capsys.readouterr().out.splitlines()
    assert printed == re.findall(r"print\(.*\)  +# (.*)", code)


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)}


def test_links_between_pages_resolve():
    links = [
        (page.parent / name if name else page, anchor)
        for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert any(anchor for _, anchor in links)
    assert [page for page, _ in links if not page.exists()] == []
    assert [(page.name, to) for page, to in links if to and to not in anchors(page)] == []
