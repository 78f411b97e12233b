"""A family made from any log density and sampler."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, Self

import numpy as np
from scipy import optimize

from ce import checks
from ce.families.base import DegenerateFitError, Family, held
from ce.labels import aligned
from ce.types import Array


class Parametric(Family):
    """Any parametric family, fitted numerically (Laub 2019, sections 1 to 3).

    Parameters
    ----------
    logpdf : callable
        ``logpdf(x, **parameters)`` for `x` of shape (n, dim). It returns shape (n,), or shape
        (n, dim) for independent coordinates.
    sample : callable
        ``sample(n, rng, **parameters)`` returns shape (n, dim), or (n,) for one coordinate.
    parameters : dict
        The starting value of each parameter, a number or a 1-D array.
    dim : int
        The number of coordinates.
    bounds : dict, optional
        (low, high) for each parameter that has limits, with None for no limit. The fit stays
        strictly between them.
    fixed : str or collection of str
        The parameters that a fit leaves alone.

    Examples
    --------
    >>> from scipy import stats
    >>> from ce.families import Parametric
    >>> family = Parametric(
    ...     lambda x, scale: stats.rayleigh.logpdf(x, scale=scale),
    ...     lambda n, rng, scale: rng.rayleigh(scale, n),
    ...     {"scale": 1.0},
    ...     bounds={"scale": (0, None)},
    ... )
    >>> round(family.fit([2, 14]).parameters["scale"] ** 2)
    50
    """

    bounds: dict[str, tuple[float, float]]
    fixed: frozenset[str]
    _density: Callable[..., Any]
    _sampler: Callable[..., Any]
    _values: dict[str, Any]

    def __init__(
        self,
        logpdf: Callable[..., Any],
        sample: Callable[..., Any],
        parameters: Mapping[str, Any],
        *,
        dim: int = 1,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
        fixed: str | Collection[str] = (),
    ) -> None:
        values: dict[str, Any] = {
            name: checks.array(name, value) if np.ndim(value) else checks.number(name, value)
            for name, value in zip(parameters, aligned(parameters), strict=True)
        }
        limits = dict.fromkeys(values, (-np.inf, np.inf))
        for name, (low, high) in (bounds or {}).items():
            checks.choice("a name in bounds", name, values)
            limits[name] = (-np.inf if low is None else low, np.inf if high is None else high)
            if not np.all((limits[name][0] < values[name]) & (values[name] < limits[name][1])):
                raise ValueError(f"{name} must start strictly between its bounds, {limits[name]}")
        self._set(_density=logpdf, _sampler=sample, _values=values, bounds=limits)
        self._set(dim=checks.count("dim", dim), fixed=held(fixed, *values))

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._values)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self._points(self._sampler(n, rng, **self._values))

    def _logpdf(self, x: Array, values: Mapping[str, Any] | None = None) -> Array:
        result = np.asarray(self._density(x, **(values or self._values)), dtype=float)
        if result.shape not in (x.shape, x.shape[:1]):
            raise ValueError(f"logpdf must return shape {x.shape[:1]}, not {result.shape}")
        return result.sum(axis=1) if result.ndim == 2 else result

    def _fit(self, x: Array, weights: Array) -> Self:
        free = [name for name in self._values if name not in self.fixed]
        if not free:
            return self
        ends = np.cumsum([np.size(self._values[name]) for name in free])

        def moved(steps: Array) -> dict[str, Any]:
            pairs = zip(free, np.split(steps, ends[:-1]), strict=True)
            return self._values | {k: _move(self._values[k], s, *self.bounds[k]) for k, s in pairs}

        def loss(steps: Array) -> float:
            value = float(-weights @ self._logpdf(x, moved(steps)))
            return value if np.isfinite(value) else np.inf

        with np.errstate(all="ignore"):
            best = optimize.minimize(loss, np.zeros(ends[-1]), method="BFGS")
            if not best.success:  # kinks and moving supports defeat gradients
                start = best.x if np.isfinite(best.fun) else np.zeros(ends[-1])
                simplex = start + np.eye(len(start) + 1, len(start), -1) / 4
                options = {"initial_simplex": simplex}
                best = optimize.minimize(loss, start, method="Nelder-Mead", options=options)
            values = moved(best.x)
        if not np.isfinite(best.fun):
            raise DegenerateFitError("logpdf is not finite at the points for any parameters tried")
        return type(self)(
            self._density, self._sampler, values, dim=self.dim, bounds=self.bounds, fixed=self.fixed
        )


def _move(value: Any, step: Array, low: float, high: float) -> Any:
    """Move a parameter by a step of any size, on its own scale, without reaching its bounds."""
    if np.isfinite(low) and np.isfinite(high):
        result = low + (high - low) / (1 + (high - value) / (value - low) * np.exp(-step))
    elif np.isfinite(low):
        result = low + (value - low) * np.exp(step)
    elif np.isfinite(high):
        result = high - (high - value) * np.exp(-step)
    else:
        result = value + step * np.maximum(np.abs(value), 1)
    result = np.clip(result, np.nextafter(low, high), np.nextafter(high, low))
    return result if np.ndim(value) else float(result[0])
