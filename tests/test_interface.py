"""A program written for release 933aeaf keeps working. test_files.py guards its files and pickles.

That release printed data/interface_v1.json by running interface.py. Never regenerate it.
"""

import json

import pytest
from helpers import ROOT
from interface import describe

RELEASED = json.loads((ROOT / "tests" / "data" / "interface_v1.json").read_text())


@pytest.fixture(scope="module")
def present():
    return describe()


def accepts_the_same_calls(old, new):
    positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
    by_name = {name: rest for name, _, *rest in new}
    added = [each for each in new if each[0] not in [name for name, *_ in old]]
    return (
        [each[:2] for each in new[: len(positional)]] == [each[:2] for each in positional]
        and all(name in by_name and rest in ([], by_name[name]) for name, _, *rest in old)
        and all(len(each) == 3 or each[1].startswith("VAR_") for each in added)
    )


def test_every_name_takes_the_same_arguments_with_the_same_defaults(present):
    calls = present["calls"]
    broken = [
        name
        for name, old in RELEASED["calls"].items()
        if name not in calls or not accepts_the_same_calls(old, calls[name])
    ]
    assert broken == []


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_every_command_keeps_its_arguments_and_flags(name, present):
    old, new = RELEASED["commands"][name], present["commands"][name]
    assert len(new["arguments"]) == len(old["arguments"])
    assert old["flags"].items() <= new["flags"].items()


@pytest.mark.parametrize("name", RELEASED["games"])
def test_every_game_keeps_its_parameters_and_defaults(name, present):
    old = RELEASED["games"][name]
    assert {key: present["games"][name].get(key) for key in old} == old


def test_every_spec_keeps_its_options(present):
    for name, options in RELEASED["specs"].items():
        assert set(options) <= set(present["specs"][name])
