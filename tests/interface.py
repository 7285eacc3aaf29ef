"""Describes the installed public interface. Run by a release, it prints that release's record."""

import inspect
import json
import sys

import pyspiel
import typer.main

import ordered_signals as osg
from ordered_signals import cli
from ordered_signals.abstractions import clustering, emd, features
from ordered_signals.abstractions.spec import methods


def parameters(function):
    """Each is its name, its kind, and its default if it has one."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        [p.name, p.kind.name, *[written(p.default)] * (p.default is not p.empty)] for p in found
    ]


def written(default):
    return getattr(default, "__name__", None) or repr(default)


def members(name, public):
    yield name, parameters(public) if callable(public) else []
    for base in public.__mro__ if inspect.isclass(public) else ():
        for key, member in vars(base).items():
            if base.__module__.startswith("ordered_signals") and not key.startswith("_"):
                is_function = inspect.isfunction(member)
                yield f"{name}.{key}", parameters(member) if is_function else []


def describe():
    calls = {}
    for home in (osg, clustering, emd, features):
        for name in home.__all__:
            calls |= members(f"{home.__name__}.{name}", getattr(home, name))
    commands = {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": {
                flag: repr(p.default)
                for p in command.params
                for flag in p.opts
                if p.param_type_name == "option"
            },
        }
        for name, command in typer.main.get_command(cli.app).commands.items()
    }
    games = {
        kind.short_name: kind.parameter_specification
        for kind in pyspiel.registered_games()
        if kind.short_name.startswith("ordered_")
    }
    specs = {name: method.spellings for name, method in methods.items()}
    return {"calls": calls, "commands": commands, "games": games, "specs": specs}


if __name__ == "__main__":
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for title, entries in describe().items()
    )
    sys.stdout.write("{" + ",\n".join(sections) + "}\n")
