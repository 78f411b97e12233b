"""The data files that an experiment reads, so that runs from two versions of one never mix.

A declared file is part of the name of its experiment's batches from the start. An undeclared one
is noticed as Python opens it: each batch leaves a record of what it read, and once that is out of
date the batches get a new name. So is a user's module as Python runs it.
"""

import hashlib
import json
import os
import site
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import ce
from workflow.running.files import ROOT, is_installed, write_text

Versions: TypeAlias = set[tuple[str, str]]  # paths, each with the hash of what it held

CODE = (".py", ".pyc", ".pyi", ".so", ".pyd", ".nbi", ".nbc")
NOT_DATA = tuple(
    os.path.join(folder, "")
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        os.path.dirname(os.__file__),
        *("/proc", "/sys", "/dev", "/etc", "/usr/share"),
    )
)
OWN_CODE = (ROOT / "workflow", Path(ce.__file__).resolve().parent)
CLOCK_STEP = 0.02  # seconds by which the time of a file can lag the clock
_watchers: list[tuple[float, Versions]] = []


def versions(paths: Iterable[str | Path]) -> Versions:
    """Return the present version of each of these files, and of each file in these folders."""
    files = (p for path in map(Path, paths) for p in (path.rglob("*") if path.is_dir() else [path]))
    return {(_name(file), _hash(file)) for file in files if not file.is_dir()}


@contextmanager
def watching() -> Iterator[Versions]:
    """Yield a set that collects the data files that are read in this block."""
    _install_hook()
    found: Versions = set()
    _watchers.append((time.time(), found))
    try:
        yield found
    finally:
        _watchers.pop()


def save_record(path: str, read: Versions) -> None:
    """Record what a batch read, apart from scratch files that have gone again."""
    if lasting := sorted(version for version in read if os.path.exists(version[0])):
        write_text(path, json.dumps(lasting, indent=1) + "\n")


def recorded(folder: str) -> Versions:
    """Return all that the batches whose records are in this folder have read."""
    records = (json.loads(path.read_bytes()) for path in Path(folder).glob("*.json"))
    return {(name, digest) for record in records for name, digest in record}


def changed(read: Versions) -> Versions:
    """Return the present version of each file that is no longer as it was read."""
    return {(name, _hash(name)) for name, digest in read if _hash(name) != digest}


def _name(path: str | Path) -> str:
    """A file under the working directory keeps its name when that is moved."""
    path = Path(os.path.abspath(path))
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def _hash(path: str | Path) -> str:
    try:
        facts = os.stat(path)
        return _hash_once(
            os.path.abspath(path), facts.st_ctime_ns, facts.st_mtime_ns, facts.st_size
        )
    except OSError:
        return "missing"


@cache
def _hash_once(path: str, *version: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@cache
def _install_hook() -> None:
    sys.addaudithook(_notice)


def _notice(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("open", "sqlite3.connect", "exec") and _watchers:
        start, found = watcher = _watchers.pop()  # hashing opens the file too
        try:
            if event == "exec":
                path = getattr(arguments[0], "co_filename", "")
                found |= versions([path] * _is_users(path))
            else:
                writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC)
                if not writes and _is_data(arguments[0], start):
                    found |= versions([os.fsdecode(arguments[0])])
        finally:
            _watchers.append(watcher)


def modules(paths: Iterable[str]) -> list[str]:
    """Return the names under which a job would record these modules."""
    return sorted(_name(path) for path in paths if _is_users(path))


def _is_users(path: str) -> bool:
    """Tell whether this is a module of the user's, other than the study's and the library's."""
    own = any(Path(path).resolve().is_relative_to(place) for place in OWN_CODE)
    return path.endswith(".py") and os.path.isfile(path) and not own and not is_installed(path)


def _is_data(path: Any, start: float) -> bool:
    """A file that was written after the `start` of a replication is that one's own product."""
    try:
        name = os.path.abspath(os.fsdecode(path))
        facts = os.stat(name)
    except (TypeError, ValueError, OSError):  # a descriptor, or no such file
        return False
    own = start - CLOCK_STEP <= facts.st_mtime <= time.time() + CLOCK_STEP
    library = name.endswith(CODE) or name.startswith(NOT_DATA)
    return stat.S_ISREG(facts.st_mode) and not own and not library
