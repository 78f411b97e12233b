"""Checks of arguments. Each error names the argument and what it takes."""

import math
import os
from collections.abc import Collection
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ce.types import Array


def number(name: str, value: Any) -> float:
    """Return `value` as a float that is not NaN."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, not NaN")
    return float(value)


def count(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int of at least `minimum`. Whole floats such as 1e6 will do."""
    if not number(name, value).is_integer() or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def fraction(name: str, value: Any, *, allow_one: bool = False) -> float:
    """Return `value` as a float between 0 and 1."""
    if not (0 < number(name, value) < 1 or (allow_one and value == 1)):
        upper = "at most 1" if allow_one else "below 1"
        raise ValueError(f"{name} must be above 0 and {upper}, not {value}")
    return float(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def array(name: str, value: Any, *, ndim: int = 1, positive: bool = False) -> Array:
    """Return a read-only copy of `value`, finite and with `ndim` axes."""
    try:
        result = np.array(value, dtype=float, ndmin=ndim, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers: {error}") from None
    if result.ndim != ndim or result.size == 0:
        raise ValueError(f"{name} must be a non-empty {ndim}-D array, not of shape {result.shape}")
    good = np.isfinite(result) & (result > 0) if positive else np.isfinite(result)
    if not good.all():
        kind = "positive and finite" if positive else "finite"
        raise ValueError(f"{name} must be {kind}, but holds {result[~good][0]}")
    result.flags.writeable = False
    return result


def same_length(**arrays: Array) -> list[Array]:
    """Stretch the arrays of length 1 to the one length that the others share."""
    lengths = {name: len(a) for name, a in arrays.items()}
    n = max(lengths.values())
    if set(lengths.values()) - {1, n}:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"the lengths differ ({found}): give each one value, or the same number")
    return [a if len(a) == n else np.repeat(a, n, axis=0) for a in arrays.values()]


def cholesky(name: str, matrix: Array) -> Array:
    """Return the lower Cholesky factor of a symmetric, positive definite matrix."""
    scales = np.sqrt(np.abs(np.diag(matrix)))  # so that small units hide nothing
    square = matrix.shape[0] == matrix.shape[1]
    if not square or (np.abs(matrix - matrix.T) > 1e-5 * np.outer(scales, scales)).any():
        raise ValueError(f"{name} must be a symmetric square matrix")
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError(f"{name} must be positive definite") from None


def fits_in_memory(name: str, rows: int, columns: int, copies: int = 4) -> None:
    """Refuse a sample that must be held whole, with its working copies, and cannot be."""
    row_bytes = copies * 8 * (columns + 1)
    if rows * row_bytes > _memory():
        raise ValueError(
            f"{name}={rows:,} needs about {rows * row_bytes / 2**30:,.1f} GiB, and the memory "
            f"limit is {_memory() / 2**30:,.1f} GiB: use at most {int(_memory() // row_bytes):,}"
        )


@cache
def _memory() -> float:
    """Bytes of memory in the machine or its container; infinite where the system does not say."""
    if not hasattr(os, "sysconf"):
        return math.inf
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical


def gibbs_sizes(chains: int, length: int, burn_in: int, dim: int) -> tuple[int, int, int]:
    """Return the sizes of a Gibbs run, which must keep some draws and fit in memory."""
    chains, burn_in = count("chains", chains), count("burn_in", burn_in, 0)
    length = count("length", length, burn_in + 1)
    fits_in_memory("chains * length", chains * length, dim)
    return chains, length, burn_in
