import json
import os
import sys

import numba
import pytest
from hypothesis import settings

from ordered_signals.cli import main
from ordered_signals.runtime.threads import num_threads

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["ORDERED_SIGNALS_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(monkeypatch, capsys):
    def invoke(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["ordered-signals", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == code, err
        return err if code else json.loads(out) if "--json" in arguments else out

    return invoke


@pytest.fixture
def use_threads(monkeypatch):
    """Our pool is our own, so it can have more threads than numba or the machine allows."""

    def use(count):
        monkeypatch.setattr(numba, "get_num_threads", lambda: count)
        assert num_threads() == count

    return use


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("ORDERED_SIGNALS_CACHE", str(tmp_path / "cache"))
