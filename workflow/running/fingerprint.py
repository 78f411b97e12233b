"""Which code a job runs, so that an edit reruns the jobs that it can change, and no others."""

import ast
import hashlib
import importlib
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
NO_NUMBERS = {"ce.plotting"}


def fingerprint(*modules: str, salt: object = "") -> str:
    """Hash the source of these modules, and of all that they use in `ce` and in the study."""
    digest = hashlib.sha256(repr(salt).encode())
    for name in sorted(closure(*modules)):
        digest.update(_source(name).encode())
    return digest.hexdigest()[:12]


def closure(*modules: str) -> set[str]:
    found, waiting = set(), set(modules)
    while waiting:
        found |= waiting
        waiting = {used for name in waiting for used in _used(name)} - found - NO_NUMBERS
    return found


@cache
def _source(name: str) -> str:
    return Path(inspect.getfile(importlib.import_module(name))).read_text("utf-8-sig")


@cache
def _used(name: str) -> set[str]:
    """A package only passes names on, so a name counts for the module that defines it."""
    module = importlib.import_module(name)
    if hasattr(module, "__path__") and name.split(".")[0] == "ce":
        return set()
    return {owner.__name__ for owner in _owners(module) if _is_ours(owner)}


def _owners(module: ModuleType) -> Iterator[ModuleType]:
    nodes, names = list(ast.walk(ast.parse(_source(module.__name__)))), dict(vars(module))
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from filter(None, [_imported(alias.name, module)])
                bound = alias.name if alias.asname else alias.name.split(".")[0]
                names.setdefault(alias.asname or bound, sys.modules.get(bound))
        elif isinstance(node, ast.ImportFrom):
            parent = _imported("." * node.level + (node.module or ""), module)
            for alias in node.names if parent else ():
                yield from _defining(parent, alias.name)
    for node in nodes:
        if isinstance(node, ast.Attribute):
            yield from _defining(_module_at(node.value, names), node.attr)


def _imported(name: str, module: ModuleType) -> ModuleType | None:
    try:
        return importlib.import_module(name, module.__package__)
    except ImportError:  # an optional import
        return None


def _module_at(node: ast.expr, names: dict[str, Any]) -> ModuleType | None:
    """Return the module that an expression such as `ce.methods` names, if it names one."""
    value = None
    if isinstance(node, ast.Name):
        value = names.get(node.id)
    elif isinstance(node, ast.Attribute):
        value = getattr(_module_at(node.value, names), node.attr, None)
    return value if inspect.ismodule(value) and _is_ours(value) else None


def _defining(parent: ModuleType | None, name: str) -> Iterator[ModuleType]:
    if parent is not None and _is_ours(parent):
        yield parent
        yield inspect.getmodule(getattr(parent, name, None)) or parent


@cache
def _is_ours(module: ModuleType) -> bool:
    """Tell whether this is `ce`, or a file of the study, such as a user's own model."""
    package, file = module.__name__.split(".")[0], getattr(module, "__file__", None) or ""
    places = (ROOT / package, ROOT / f"{package}.py")
    local = file.endswith(".py") and any(Path(file).resolve().is_relative_to(p) for p in places)
    return local or package == "ce"
