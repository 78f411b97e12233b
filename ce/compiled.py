"""Compilation of the loops that numpy cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F, **options: Any) -> F:
    """Compile `function` at its first call, and keep the code on disk where that is allowed."""
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the home folder can be written
        return cast(F, numba.njit(**options)(function))


def vectorized(function: F) -> F:
    """Compile it so that its loops can take several numbers at once. 1 / 0 is then infinite."""
    return compiled(function, error_model="numpy", fastmath={"contract"})
