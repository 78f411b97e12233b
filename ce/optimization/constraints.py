"""SciPy's constraints, as one function of a batch of points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ce.calling import Workers
from ce.calling.exits import without_exit
from ce.families.limits import Limits
from ce.types import Array

LARGEST = 1e75  # stands for infinity, so that a product of three is still a number
KINDS = (LinearConstraint, NonlinearConstraint, Bounds)


class Constraints:
    """Gives residuals: a column for each finite limit, which is at most 0 where the limit holds.

    An equality has one column, which must be within `tol` of 0. `probe` is a point that shows how
    each function is to be called, and how many values it has.
    """

    def __init__(self, given: Any, probe: Array, tol: float, workers: Workers) -> None:
        given = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
        self.tol, self._parts = tol, [_Part.read(one, probe, workers) for one in given]
        low = np.concatenate([[], *(part.low for part in self._parts)])
        high = np.concatenate([[], *(part.high for part in self._parts)])
        kept = np.concatenate([[], *(part.keep_feasible for part in self._parts)]).astype(bool)
        upper = np.flatnonzero(high < np.inf)
        lower = np.flatnonzero((low > -np.inf) & (low < high))
        self._columns, self._limit = np.r_[upper, lower], np.r_[high[upper], low[lower]]
        self._sign = np.r_[np.ones(len(upper)), -np.ones(len(lower))]
        self.equal = (low == high)[self._columns]
        self.kept = kept[self._columns] & ~self.equal  # SciPy ignores the flag for an equality

    def __len__(self) -> int:
        return len(self.equal)

    def residuals(self, x: Array) -> Array:
        if not len(self):
            return np.empty((len(x), 0))
        values = np.hstack([part(x) for part in self._parts])
        return (self._sign * (values[:, self._columns] - self._limit)).clip(-LARGEST, LARGEST)

    def violations(self, residuals: Array) -> Array:
        return np.where(self.equal, abs(residuals), np.maximum(residuals, 0))

    def excess(self, residuals: Array) -> Array:
        """Return each point's total violation, which is 0 if the point is feasible."""
        return np.maximum(self.violations(residuals) - self.tol * self.equal, 0).sum(axis=1)

    def restore(self, x: Array, limits: Limits) -> Array:
        """Return a nearby point of less violation, by Gauss-Newton steps in real coordinates."""
        free = ~limits.whole & (limits.low < limits.high)

        def moved(values: Array) -> Array:
            point = x.astype(float)
            point[free] = values
            return point

        def shortfall(values: Array) -> Array:
            residuals = self.residuals(moved(values)[None])[0]
            # Aim a little inside an inequality, so that rounding does not leave the point outside.
            return np.where(self.equal, residuals, np.maximum(residuals + self.tol / 100, 0))

        if not shortfall(x[free]).any():
            return x
        options = {"method": "dogbox", "ftol": 1e-12, "xtol": 1e-15, "gtol": None, "max_nfev": 50}
        bounds = (limits.low[free], limits.high[free])
        with np.errstate(all="ignore"):
            return moved(optimize.least_squares(shortfall, x[free], bounds=bounds, **options).x)


@dataclass(frozen=True)
class _Part:
    """One of the user's constraints: low <= values(x) <= high."""

    values: Callable[[Array], Array]
    low: Array
    high: Array
    keep_feasible: Array

    @classmethod
    def read(cls, given: Any, probe: Array, workers: Workers) -> "_Part":
        if not isinstance(given, KINDS):
            raise TypeError(
                "each of the constraints must be a LinearConstraint or a NonlinearConstraint of "
                f"scipy.optimize, as in NonlinearConstraint(g, -np.inf, 0), not {given!r}"
            )
        values = _batch_function(given, probe, workers)
        count = values(probe[None]).shape[1]
        try:
            low, high, keep = (
                np.broadcast_to(np.asarray(side, dtype=float), count)
                for side in (given.lb, given.ub, given.keep_feasible)
            )
        except ValueError:
            raise ValueError(
                f"a constraint has {count} values, so its lb and ub must each hold 1 or {count}"
            ) from None
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise ValueError(f"a constraint's lb of {low} and ub of {high} allow no value")
        return cls(values, low, high, keep)

    def __call__(self, x: Array) -> Array:
        values = self.values(x)
        bad = np.isnan(values).any(axis=1)
        if bad.any():
            raise ValueError(
                f"a constraint returned NaN for {bad.sum():,} of {len(x):,} points, such as "
                f"{x[bad][0]}. Return a number there; -inf and inf will do."
            )
        return values


def _rows(function: Callable[[Array], Any], x: Array) -> Array:
    return np.array([function(point) for point in x.copy()], dtype=float).reshape(len(x), -1)


def _batch_function(given: Any, probe: Array, workers: Workers) -> Callable[[Array], Array]:
    """Return a function from points of shape (n, d) to the constraint's values, of shape (n, m)."""
    if isinstance(given, Bounds):
        return lambda x: x
    if isinstance(given, LinearConstraint):
        if given.A.shape[1] != len(probe):
            raise ValueError(
                f"a LinearConstraint needs a column for each of the {len(probe)} coordinates, but "
                f"its matrix has shape {given.A.shape}"
            )
        return lambda x: np.asarray(given.A @ x.T, dtype=float).T
    function = partial(without_exit, given.fun)

    def each(x: Array) -> Array:
        if len(x) == 1 or workers.count == 1:
            return _rows(function, x)
        parts = np.array_split(x, min(len(x), 4 * workers.count))
        return np.vstack(workers.map(_rows, [(function, part) for part in parts]))

    def together(x: Array) -> Array:
        values = np.array(function(x.copy()), dtype=float)
        if values.shape[:1] != (len(x),):
            raise ValueError(
                f"a constraint that takes a batch of shape {x.shape} must return a row for each "
                f"point, not shape {values.shape}"
            )
        return values.reshape(len(x), -1)

    try:
        each(probe[None])
    except (TypeError, ValueError, IndexError) as error:
        try:
            function(probe[None].copy())
        except Exception:
            raise error from None
        return together
    workers.confirm(partial(_rows, function), probe[None])
    return each
