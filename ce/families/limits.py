"""The bounds of an optimization problem, read and checked."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from ce import checks
from ce.labels import aligned
from ce.types import Array


class Limits(NamedTuple):
    """The lowest and highest value of each coordinate, and whether it must be a whole number."""

    low: Array
    high: Array
    whole: Array

    @classmethod
    def read(cls, bounds: ArrayLike | Bounds, integrality: ArrayLike = False) -> Self:
        """Read SciPy's two forms of bounds, in which None or an infinity is no limit."""
        bounds, integrality = aligned({"bounds": bounds, "integrality": integrality})
        if isinstance(bounds, Bounds):
            bounds = np.column_stack([bounds.lb, bounds.ub])
        given = np.array(bounds, dtype=object, ndmin=2)
        if given.shape[1:] != (2,):
            raise ValueError(
                "bounds must hold a (low, high) for each coordinate, as in [(-5, 5)] * 3"
            )
        pairs = np.where(np.equal(given, np.array(None)), [-np.inf, np.inf], given).astype(float)
        whole = _mask(integrality, len(pairs))
        low = np.where(whole, np.ceil(pairs[:, 0]), pairs[:, 0])
        high = np.where(whole, np.floor(pairs[:, 1]), pairs[:, 1])
        empty = ~(low <= high) | np.isposinf(low) | np.isneginf(high)
        if empty.any():
            i = empty.argmax()
            raise ValueError(f"bounds[{i}] is {pairs[i]}, which holds no allowed value")
        return cls(low, high, whole)

    def point(self, name: str, value: ArrayLike) -> Array:
        """Return a point that must lie within the limits, rounded where it must be whole."""
        x = checks.array(name, value)
        if len(x) != len(self.low):
            raise ValueError(f"{name} must hold {len(self.low)} values, not {len(x)}")
        x = np.where(self.whole, x.round(), x)
        outside = (x < self.low) | (x > self.high)
        if outside.any():
            i = outside.argmax()
            raise ValueError(
                f"{name}[{i}] is {x[i]}, outside its bounds of {self.low[i]} and {self.high[i]}"
            )
        return x

    def holding(self, x: Array) -> Self:
        """Return the limits that hold the whole numbers at their values in `x`."""
        low, high = np.where(self.whole, x, [self.low, self.high])
        return self._replace(low=low, high=high)


def _mask(integrality: ArrayLike, dim: int) -> Array:
    mask = np.asarray(False if integrality is None else integrality)
    for_all = mask.shape == () or (mask.shape == (1,) and mask.dtype == bool)
    if not (for_all or mask.shape == (dim,)) or not np.isin(mask, (0, 1)).all():
        raise ValueError(
            f"integrality must be True, False, or one of them for each of the {dim} coordinates, "
            f"not {integrality!r}. For indices, pass np.isin(range({dim}), indices)."
        )
    return np.broadcast_to(mask.astype(bool), dim)
