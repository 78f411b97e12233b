"""Carrying functions to another process, and their exceptions back."""

import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numpy as np
from joblib.externals import loky

T = TypeVar("T")


def dumps(thing: Any) -> bytes:
    """Pickle as joblib's workers do, which carries lambdas and the classes of a script too."""
    return bytes(loky.backend.reduction.dumps(thing))


def isolated(thing: T) -> T:
    """Copy as for a worker, so that a call leaves nothing in the original, such as an open file.

    Arrays are not copied, as they may be vast. Nor are classes: to load one of a script would
    replace the original's methods.
    """
    shared, file = dict[int, Any](), io.BytesIO()

    class Pickler(loky.backend.reduction.get_loky_pickler()):  # type: ignore[misc]
        def persistent_id(self, part: Any) -> int | None:
            is_shared = isinstance(part, type | np.ndarray)
            return id(shared.setdefault(id(part), part)) if is_shared else None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return shared[key]

    with suppress(Exception):  # whatever the user's classes raise
        Pickler(file).dump(thing)
        return cast(T, Unpickler(io.BytesIO(file.getvalue())).load())
    return thing


class _Dismantled(Exception):
    """The class, arguments and attributes of an exception that pickle cannot carry whole."""


def run(ticket: int, task: Callable[..., T], *arguments: Any) -> tuple[int, T]:
    """Run a task in a worker. Its exception comes back whole within `failures_restored`."""
    try:
        return ticket, task(*arguments)
    except Exception as error:
        if _survives(error):
            raise
        kind = next(kind for kind in type(error).__mro__ if _survives(kind))
        parts = tuple(part if _survives(part) else repr(part) for part in error.args)
        state = {name: part for name, part in vars(error).items() if _survives(part)}
        raise _Dismantled(kind, parts, state) from error


def _survives(thing: Any) -> bool:
    """Tell whether a copy reaches another process; of an exception, with the same message."""
    with suppress(Exception):  # whatever the user's classes raise
        copy = pickle.loads(dumps(thing))
        return not isinstance(thing, Exception) or str(copy) == str(thing)
    return False


@contextmanager
def failures_restored() -> Iterator[None]:
    try:
        yield
    except _Dismantled as parts:
        kind, arguments, state = parts.args
        error = kind.__new__(kind)  # its own constructor may take anything
        error.args, error.__dict__ = arguments, state
        raise error from parts.__cause__
