"""The user's function, made safe to call."""

from collections.abc import Callable
from dataclasses import dataclass

import joblib
import numpy as np

from ce.types import Array, Function

POINT_BY_POINT = "If it takes one point at a time, pass vectorized=False."


@dataclass
class Score:
    """Calls `function` on a batch, checks what comes back, and counts the evaluations.

    The methods always look for large scores: `sign` is -1 where the user wants small ones.
    `transform` is a change of variable in front of the function, and `report` hears the size of
    each batch.
    """

    function: Function
    vectorized: bool = True
    n_jobs: int | None = None
    sign: float = 1.0
    transform: Callable[[Array], Array] | None = None
    report: Callable[[int], object] | None = None
    evaluations: int = 0
    best: float = -np.inf

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"the first argument must be a function, not {self.function!r}")

    def __call__(self, x: Array, *, allow_nan: bool = False) -> Array:
        """Return the scores. With `allow_nan`, a NaN counts as the lowest score."""
        if self.transform is not None:
            x = self.transform(x)
        values = self._evaluate(x) if self.sign > 0 else -self._evaluate(x)
        if allow_nan:
            values[np.isnan(values)] = -np.inf
        best = values.max()
        if np.isnan(best):
            bad = np.isnan(values)
            raise ValueError(
                f"the function returned NaN for {bad.sum():,} of {len(x):,} inputs, such as "
                f"{np.array2string(x[bad][0], threshold=20, separator=', ')}. "
                "Return a number there; -inf and inf will do."
            )
        self.best = max(self.best, float(best))
        self.evaluations += len(x)
        if self.report is not None:
            self.report(len(x))
        return values

    def _evaluate(self, x: Array) -> Array:
        call = _call_batch if self.vectorized else _call_points
        workers = 1 if self.n_jobs is None and self.vectorized else self._workers()
        if workers == 1:
            return call(self.function, x)
        parts = np.array_split(x, min(len(x), workers if self.vectorized else 4 * workers))
        tasks = (joblib.delayed(call)(self.function, part) for part in parts)
        return np.concatenate(joblib.Parallel(self.n_jobs)(tasks))

    def _workers(self) -> int:
        return int(joblib.effective_n_jobs(self.n_jobs))


def _call_points(function: Function, x: Array) -> Array:
    values = _numbers([function(point) for point in np.array(x, order="C")])
    if values.size != len(x):
        raise ValueError("with vectorized=False the function must return one number for a point")
    return values.reshape(len(x))


def _call_batch(function: Function, x: Array) -> Array:
    n = len(x)
    if n == x.shape[1] > 1:
        # A function of one point would return the right shape, with the wrong values.
        return np.concatenate([_call_batch(function, x[:1]), _call_batch(function, x[1:])])
    try:
        result = function(np.array(x))  # a copy, which the function may change
    except (TypeError, ValueError, IndexError) as error:
        if not _takes_one_point(function, x[0]):
            raise
        raise ValueError(
            f"the function failed on a batch of shape {x.shape}: {error}. {POINT_BY_POINT}"
        ) from error
    values = _numbers(result)
    if values.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"the function was given a batch of shape {x.shape} and must return shape ({n},), "
            f"not {values.shape}. {POINT_BY_POINT}"
        )
    return values.reshape(n)


def _takes_one_point(function: Function, point: Array) -> bool:
    try:
        return np.size(function(point.copy())) == 1
    except Exception:
        return False


def _numbers(result: object) -> Array:
    if result is None or np.iscomplexobj(result):  # type: ignore[arg-type]
        found = "None" if result is None else "complex ones"
        raise TypeError(f"the function must return real numbers, not {found}")
    return np.array(result, dtype=float)
