"""Which code a job runs, so that an edit reruns the jobs that it can change, and no others."""

import ast
import hashlib
import importlib
import inspect
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from workflow.running.files import ROOT, is_installed

NO_NUMBERS = {"ce.plotting", "ce.estimate.printout"}
PLANNING = {  # these options of a declaration change no run
    "experiment": {
        *("replications", "seconds", "megabytes", "limits", "sweeps", "follows", "index", "rivals")
    },
    "method": {"on", "label", "mirrors", "seconds", "grid"},
}


def fingerprint(*modules: str, salt: object = "") -> str:
    """Hash the code of these modules, and of all that they use in `ce` and in the study."""
    return digest(salt, [_code(name) for name in sorted(closure(*modules))])


def files_of(*modules: str) -> dict[str, str]:
    """Return the file of each module behind a fingerprint."""
    return {name: inspect.getfile(sys.modules[name]) for name in closure(*modules)}


def edited(*modules: str) -> list[str]:
    """Return the files behind a fingerprint whose code has changed since it was taken."""
    return sorted(
        path
        for name, path in files_of(*modules).items()
        if Path(path).read_bytes() != _text(name) and not _means_the_same(path, _text(name))
    )


def _means_the_same(path: str, text: bytes) -> bool:
    try:
        return bool(meaning(ast.parse(Path(path).read_bytes())) == meaning(ast.parse(text)))
    except SyntaxError:
        return False


def digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def meaning(node: Any) -> Any:
    """Return a syntax tree as lists, less its docstrings. Comments and layout are not in one.

    Empty fields are left out, as each version of Python adds some.
    """
    if isinstance(node, list):
        return [meaning(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    kept: list[Any] = [type(node).__name__]
    for name in node._fields:
        value = getattr(node, name, None)
        if name == "keywords" and isinstance(node, ast.Call):
            ignored = PLANNING.get(getattr(node.func, "id", ""), ())
            value = [option for option in node.keywords if option.arg not in ignored]
        if name != "ctx" and value is not None and (value := meaning(value)):
            kept += name, value
    return kept


def imported_by(notebook: str) -> list[str]:
    """Return the study's modules that the source of a notebook imports."""
    found = set()
    for parent, names in re.findall(
        r"^ *from ([\w.]+) import (\([^)]*|.*)", notebook, re.MULTILINE
    ):
        found |= {parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))}
    found |= set(re.findall(r"^ *import ([\w.]+)", notebook, re.MULTILINE))
    return sorted(name for name in found if (ROOT / f"{name.replace('.', '/')}.py").exists())


def closure(*modules: str) -> set[str]:
    found, waiting = set(), set(modules)
    while waiting:
        found |= waiting
        waiting = {used for name in waiting for used in _used(name)} - found - NO_NUMBERS
    return found


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_for_type_checkers(node: ast.stmt) -> bool:
    return (
        isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING" and not node.orelse
    )


def _passes_names_on(node: ast.stmt) -> bool:
    if isinstance(node, ast.ImportFrom):
        return not any(alias.asname for alias in node.names)
    return isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"


def _is_package_of_ce(module: ModuleType) -> bool:
    return hasattr(module, "__path__") and module.__name__.split(".")[0] == "ce"


@cache
def _text(name: str) -> bytes:
    return Path(inspect.getfile(importlib.import_module(name))).read_bytes()


@cache
def _tree(name: str) -> ast.Module:
    """Return a module's code, less what never runs and the names that a package passes on.

    Such a name counts for the module that defines it, and only where it is used.
    """
    module = importlib.import_module(name)
    tree = ast.parse(_text(name))
    skipped = _passes_names_on if _is_package_of_ce(module) else _is_for_type_checkers
    tree.body = [node for node in tree.body if not skipped(node)]
    return tree


@cache
def _code(name: str) -> str:
    return digest(meaning(_tree(name)))


@cache
def _used(name: str) -> set[str]:
    owners = _owners(importlib.import_module(name))
    return {owner.__name__ for owner in owners if _is_ours(owner)}


def _owners(module: ModuleType) -> Iterator[ModuleType]:
    nodes, names = list(ast.walk(_tree(module.__name__))), dict(vars(module))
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
    """Tell whether this is `ce`, the study, or other code that is not installed, as a model is."""
    package, file = module.__name__.split(".")[0], getattr(module, "__file__", None) or ""
    return package == "ce" or (
        file.endswith(".py") and (package == "workflow" or not is_installed(file))
    )
