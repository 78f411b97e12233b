"""A digest of a function that changes when its code or the values that it reads do.

It is a checkpoint's second guard, for an edit that shows at none of the points evaluated again.
"""

import dis
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ce.calling.modules import PACKAGE, is_installed, is_users

PLAIN = (type(None), int, float, complex, str, bytes, np.generic, np.dtype)
GLOBAL_READS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
PROTOCOL = 4  # of pickle
BOOKKEEPING = {"__dict__", "__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}


def fingerprint(function: Any) -> str | None:
    """Return the digest, or None if the function's objects are nested too deeply for one.

    It covers the function's code, defaults, closure and globals, and all that they hold in turn. Of
    a module of the user's it covers the file, and each attribute that any of that code names.
    """
    walk, attributes = _Walk(), dict[str, bytes]()
    try:
        root = walk.digest(function)
        while unread := {k: v for k, v in walk.named_attributes() if k not in attributes}:
            attributes |= {name: walk.digest(value) for name, value in unread.items()}
        return walk.digest([root, attributes]).hex()
    except RecursionError:
        return None


@cache
def release() -> str:
    """Return a digest of Python and the libraries. Only under one can two fingerprints agree."""
    versions = [sys.version_info[:2], np.__version__, scipy.__version__, pd.__version__]
    sources = [path.read_bytes() for path in sorted(PACKAGE.rglob("*.py"))]
    return _Walk().digest([versions, sources]).hex()


class _Walk:
    """Digests objects, and notes the user's modules and the names in their code on the way."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, bytes]] = {}
        self._modules: dict[str, ModuleType] = {}
        self._names: set[str] = set()

    def digest(self, thing: Any) -> bytes:
        if isinstance(thing, PLAIN):
            return _hash(thing if isinstance(thing, bytes) else repr(thing).encode())
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, b"cycle"  # which also keeps its id from being used again
            parts = [self.digest(part) for part in self._parts(thing)]
            ordered = sorted(parts) if type(thing) in (set, frozenset, dict) else parts
            self._seen[id(thing)] = thing, _hash(type(thing).__name__.encode() + b"".join(ordered))
        return self._seen[id(thing)][1]

    def named_attributes(self) -> Iterator[tuple[str, Any]]:
        for label, module in sorted(self._modules.items()):
            for name in sorted(self._names & vars(module).keys()):
                yield f"{label}.{name}", vars(module)[name]

    def _parts(self, thing: Any) -> list[Any]:
        """Return what makes this object what it is, and is the same in each process."""
        if isinstance(thing, FunctionType):
            return list(self._reads(thing))
        if not isinstance(thing, ModuleType):
            return _parts_of_a_value(thing)
        if is_users(vars(thing)):
            self._modules[thing.__name__] = thing
            with suppress(OSError, KeyError, TypeError):  # it may have no file
                return [thing.__name__, Path(vars(thing)["__file__"]).read_bytes()]
        return [thing.__name__]

    def _reads(self, function: FunctionType) -> Iterator[Any]:
        code, namespace = function.__code__, function.__globals__
        yield code
        if is_users(namespace):
            self._names.update(name for own in _nested(code) for name in own.co_names)
            steps = (step for own in _nested(code) for step in dis.get_instructions(own))
            names = {step.argval for step in steps if step.opname.startswith(GLOBAL_READS)}
            yield from (namespace[name] for name in sorted(names) if name in namespace)
            yield from _imported(function)
        elif "<" not in code.co_qualname:  # installed, and closes over nothing of theirs
            return
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                yield cell.cell_contents


def _hash(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


def _parts_of_a_value(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple, set, frozenset):
        return list(thing)
    if type(thing) is dict:
        return list(thing.items())
    if isinstance(thing, np.memmap):  # a file, and perhaps a vast one
        return [thing.shape, thing.filename]
    if type(thing) is np.ndarray:
        data = thing.tolist() if thing.dtype.hasobject else thing.tobytes()
        return [thing.shape, thing.dtype, data]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, property | cached_property):
        return [thing.fget if isinstance(thing, property) else thing.func]
    if isinstance(thing, type):
        if _is_installed_class(thing) and hasattr(sys.modules[thing.__module__], thing.__name__):
            return [thing.__qualname__]
        return [thing.__bases__, {k: v for k, v in vars(thing).items() if k not in BOOKKEEPING}]
    # Each SciPy law holds numpy's global generator. Both of these differ from run to run.
    if thing is np.random.mtrand._rand or thing is os.environ:
        return []
    with suppress(Exception):  # whatever the user's classes raise
        if _is_installed_class(type(thing)) and hasattr(thing, "__wrapped__"):
            return [thing.__wrapped__]  # a compiled, cached or vectorized function
    with suppress(Exception):
        pickled = thing.__reduce_ex__(PROTOCOL)
        if isinstance(pickled, str):
            return [pickled]
        return [list(part) if isinstance(part, Iterator) else part for part in pickled]
    return [type(thing), getattr(thing, "__dict__", None)]  # a lock, say, or an open file


def _is_installed_class(kind: type) -> bool:
    return not is_users(getattr(sys.modules.get(kind.__module__), "__dict__", {}))


def _imported(function: FunctionType) -> Iterator[ModuleType]:
    """Import and yield the user's modules that the function imports only once it runs."""
    for code in _nested(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for i in (i for i, step in enumerate(steps) if step.opname == "IMPORT_NAME"):
            level, members, name = (step.argval for step in steps[i - 2 : i + 1])
            with suppress(Exception):  # the function may never come to an import that fails
                if level or not _is_installed_package(name.partition(".")[0]):
                    yield importlib.__import__(name, function.__globals__, None, members, level)


def _is_installed_package(name: str) -> bool:
    spec = importlib.util.find_spec(name)
    places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    return any(is_installed(place) for place in places if place)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
