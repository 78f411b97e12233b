"""Maps from a standard normal to each input's own law, right far into both tails."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special, stats

from ce.distributions import Distribution
from ce.types import Array
from ce.weights import log_sum

Map: TypeAlias = Callable[[Array], Array]

DEPTH = 3000  # a tabulated tail ends when its density has fallen by exp(-DEPTH)
WIDEST_WINDOW = 2**15  # values on each side of a discrete law's median that are listed one by one

# Standard forms, from the normal variable and the shape parameters.
CLOSED_FORMS: dict[str, Callable[..., Array]] = {
    "norm": lambda u: u,
    "lognorm": lambda u, s: np.exp(s * u),
    "uniform": lambda u: np.minimum(special.ndtr(u), 1 - 2**-53),
    "expon": lambda u: -special.log_ndtr(-u),
    "weibull_min": lambda u, c: (-special.log_ndtr(-u)) ** (1 / c),
}


def marginal(law: Distribution) -> Map:
    """Return the increasing map that takes a standard normal to `law`."""
    # SciPy may warn where it fails far out. Its answers are checked, and a table stands in.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return _listed(law) if law.discrete else Continuous(law)


class Continuous:
    """The map to a continuous law."""

    def __init__(self, law: Distribution) -> None:
        self._law, self._convert = law, _closed_form(law.source) or _inverted(law)

    def __call__(self, u: Array) -> Array:
        return self._convert(u)

    def __reduce__(self) -> tuple[Any, ...]:
        return marginal, (self._law,)


def _closed_form(source: Any) -> Map | None:
    family = getattr(source, "dist", None)
    name = getattr(family, "name", "")
    if name not in CLOSED_FORMS or type(family) is not type(getattr(stats, name)):
        return None
    names = [*(family.shapes or "").split(), "loc", "scale"]  # type: ignore[union-attr]
    given = dict(zip(names, source.args, strict=False)) | source.kwds
    loc, scale = given.pop("loc", 0), given.pop("scale", 1)
    return lambda u: loc + scale * CLOSED_FORMS[name](u, **given)


def _inverted(law: Distribution) -> Map:
    """Use the law's own quantiles as far out as they prove right, and a table beyond."""
    median, quartile = float(law.ppf(0.5)), float(law.ppf(0.75))
    lower = _half(law, law.ppf, law.logcdf, law.low, median, quartile - median)
    upper = _half(law, law.isf, law.logsf, law.high, median, quartile - median)

    def convert(u: Array) -> Array:
        x, up = np.empty(u.shape), u > 0
        x[up], x[~up] = upper(u[up]), lower(-u[~up])
        return x

    return convert


def _half(
    law: Distribution, quantile: Map, log_tail: Map, bound: float, median: float, scale: float
) -> Map:
    """Return the map from a distance in standard deviations to one half of the law."""
    reach, start = 0.0, median
    family = type(getattr(law.source, "dist", None))
    if getattr(family, "_ppf", None) is not stats.rv_continuous._ppf:  # which is far too slow
        for u in (np.arange(1.0, 8), np.arange(8.0, 38)):
            try:
                x = quantile(special.ndtr(-u))
                right = np.abs(log_tail(x) - special.log_ndtr(-u)) < 1e-6
            except (ArithmeticError, RuntimeError, ValueError):
                break
            good = int(np.cumprod(right).sum())
            if good:
                reach, start = u[good - 1], x[good - 1]
            if not right.all():
                break
    values, log_masses = _tail_table(law.logpdf, start, bound, scale)
    distances = -special.ndtri_exp(log_masses - log_masses[0] + special.log_ndtr(-reach))

    def convert(u: Array) -> Array:
        x, far = np.empty(u.shape), u >= reach
        x[~far] = quantile(special.ndtr(-u[~far]))
        x[far] = np.interp(u[far], distances, values)
        return x

    return convert


def _tail_table(logpdf: Map, start: float, bound: float, scale: float) -> tuple[Array, Array]:
    """Return points from `start` toward `bound`, and the log of the mass beyond each."""

    def along(t: Array) -> tuple[Array, Array]:
        """Return the points, and the log density of t, which takes them ever nearer the bound."""
        if np.isinf(bound):
            unit = np.sign(bound) * max(scale, abs(start) / 100)
            x, log_slope = start + unit * np.expm1(t), np.log(abs(unit)) + t
        else:
            x, log_slope = bound - (bound - start) * np.exp(-t), np.log(abs(bound - start)) - t
        return x, np.nan_to_num(logpdf(x) + log_slope, nan=-1e9, posinf=-1e9, neginf=-1e9)

    t = np.geomspace(1e-6, 690, 200)
    x, heights = along(t)
    alive = np.flatnonzero((heights > max(heights.max() - DEPTH, -1e8)) & np.isfinite(x))
    if not len(alive):
        return np.array([start]), np.array([-1e9])
    t = t[min(alive[-1] + 1, len(t) - 1)] * np.linspace(0, 1, 8001) ** 2
    x, heights = along(t)
    # Between two points the log density is taken as straight.
    top, drop = np.maximum(heights[1:], heights[:-1]), np.abs(np.diff(heights))
    pieces = top + np.log(special.exprel(-drop) * np.diff(t))
    return np.nan_to_num(x[:-1]), np.logaddexp.accumulate(pieces[::-1])[::-1]


@dataclass
class Listed:
    """A discrete law as a list of values, with `tails` for what lies beyond the list."""

    values: Array
    log_masses: Array
    edges: Array  # of each value's cell on the normal scale, the outer two included
    tails: dict[int, tuple[Array, Array]]  # by side: distances and values

    def cells(self, u: Array) -> Array:
        return np.searchsorted(self.edges[1:-1], u)

    def __call__(self, u: Array) -> Array:
        x = self.values[self.cells(u)]
        for side, (distances, values) in self.tails.items():
            far, offset = side * u > distances[0], self.values[0] % 1
            x[far] = np.round(np.interp(side * u[far], distances, values) - offset) + offset
        return x


def _listed(law: Distribution) -> Listed:
    """Sum the masses themselves: SciPy's discrete quantiles go wrong far out."""
    points = getattr(getattr(law.source, "dist", law.source), "xk", None)
    tables = {}
    if points is not None:
        values = points - points[0] + law.low
        log_masses = np.log(getattr(law.source, "dist", law.source).pk)
    else:
        median = float(law.ppf(0.5))
        for width in (64, 512, 4096, WIDEST_WINDOW):
            values = np.arange(max(median - width, law.low), min(median + width, law.high) + 1)
            log_masses = law.logpdf(values)
            ends = {-1: (0, law.low), 1: (-1, law.high)}
            cut = {
                s: (i, b) for s, (i, b) in ends.items() if values[i] != b and log_masses[i] > -900
            }
            if not cut:
                break

        def nearest(x: Array) -> Array:
            return law.logpdf(median + np.round(x - median))

        for side, (i, bound) in cut.items():
            tables[side] = _tail_table(nearest, values[i] + side / 2, bound + side / 2, width)
    values, log_masses = values[log_masses > -900].astype(float), log_masses[log_masses > -900]
    beyond = {side: tables[side][1][0] if side in tables else -np.inf for side in (-1, 1)}
    total = log_sum(np.append(log_masses, list(beyond.values())))
    below = np.logaddexp.accumulate(np.append(beyond[-1], log_masses)) - total
    above = np.logaddexp.accumulate(np.append(beyond[1], log_masses[::-1]))[::-1] - total
    edges = np.where(below < above, special.ndtri_exp(below), -special.ndtri_exp(above))
    tails = {side: (-special.ndtri_exp(logs - total), x) for side, (x, logs) in tables.items()}
    return Listed(values, log_masses - total, edges, tails)
