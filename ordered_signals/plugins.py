"""A user's Python files, which register games, methods and algorithms when they run."""

import hashlib
import linecache
import sys
import traceback
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ordered_signals.errors import InputError


class Plugin(NamedTuple):
    """It carries its source, so that a worker needs no copy of the file."""

    path: str
    source: bytes

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()


_loaded: dict[str, Plugin] = {}


def loaded_plugins() -> list[Plugin]:
    return list(_loaded.values())


def load_plugin(path: Path) -> None:
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"The plugin {path} is no Python file. Give the path of a .py file.")
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)  # last, so that the files beside it hide no installed package
    run_plugin(Plugin(str(path), path.read_bytes()))


def run_plugin(plugin: Plugin) -> None:
    if _loaded.get(plugin.path) == plugin:
        return
    module = ModuleType(f"plugin_{plugin.digest[:16]}")
    module.__file__ = plugin.path
    sys.modules[module.__name__] = module  # where pickle and dataclasses look for it
    try:
        text = decode_source(plugin.source)
        linecache.cache[plugin.path] = (len(text), None, text.splitlines(True), plugin.path)
        exec(compile(text, plugin.path, "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == plugin.path]
        raise InputError(
            f"The plugin {plugin.path}{''.join(lines[-1:])}, fails with {type(error).__name__}: "
            f"{error}"
        ) from None
    _loaded[plugin.path] = plugin
