"""Telling whether two installations are the same code."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^from (ordered_signals[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def release() -> str:
    """Hash the installed source, since two checkouts can share a version number."""
    texts: set[str] = set()  # a set, as the folders nest in a wheel and not in a checkout
    for package in ("", ".games", ".abstractions", ".evaluation"):
        folder = Path(str(sys.modules[f"ordered_signals{package}"].__file__)).parent
        texts |= {
            path.read_text("utf-8")
            for path in folder.rglob("*.py")
            if "cli" not in path.relative_to(folder).parts
        }
    return hashlib.sha256("".join(sorted(texts)).encode()).hexdigest()


@cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    if path is None or path.endswith("__init__.py"):  # a package only gathers names
        return ""
    return Path(path).read_text(encoding="utf-8")


@cache
def source_digest(module: str) -> str:
    """Hash a module with every one of ours that it imports, however indirectly."""
    modules = [module]
    for importer in modules:
        for package, names in _IMPORT.findall(_source(importer)):
            members = {f"{package}.{name}" for name in re.findall(r"\w+", names)}
            modules += sorted({package, *members} - set(modules))
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()
