"""Compilation of the loops that numpy cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile `function` at its first call, and keep the code on disk where that is allowed."""
    try:
        return cast(F, numba.njit(cache=True)(function))
    except RuntimeError:  # neither the install nor the home folder can be written
        return cast(F, numba.njit(function))
