"""A program written for a release keeps working. test_released_files.py guards what it saved.

Each release printed its record by running interface.py. Never regenerate one.
"""

import json

import pytest
from helpers import ROOT
from interface import describe

RECORDS = {"933aeaf": "interface_v1.json", "b7d5ac6": "b7d5ac6/interface.json"}


@pytest.fixture(params=RECORDS)
def released(request):
    return json.loads((ROOT / "tests" / "data" / RECORDS[request.param]).read_text())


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


def test_every_name_takes_the_same_arguments_with_the_same_defaults(released, present):
    calls = present["calls"]
    broken = [
        name
        for name, old in released["calls"].items()
        if name not in calls or not accepts_the_same_calls(old, calls[name])
    ]
    assert broken == []


def test_every_command_keeps_its_arguments_and_flags(released, present):
    for name, old in released["commands"].items():
        new = present["commands"][name]
        assert len(new["arguments"]) == len(old["arguments"]), name
        assert old["flags"].items() <= new["flags"].items(), name


def test_every_game_keeps_its_parameters_and_defaults(released, present):
    for name, old in released["games"].items():
        assert {key: present["games"][name].get(key) for key in old} == old, name


def test_every_spec_keeps_its_options(released, present):
    for name, options in released["specs"].items():
        assert set(options) <= set(present["specs"][name]), name
