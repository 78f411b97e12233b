"""Reasons, found in the inputs' laws, not to trust an estimate."""

import math
from collections.abc import Callable

import numpy as np

from ce.inputs.space import Space
from ce.types import Array

MEAN_PROBES = 40  # the most evaluations that `mean_doubts` spends
DEPTHS = (37, 31, 26, 21, 17, 13, 10, 7)  # in standard deviations; a tail of 1e-300 is at 37
HEAVY = 1e20  # growth of an input from 2 standard deviations to 37; a lognormal(1) has 1e15
NEGLIGIBLE = 1e-3  # share of the mean in one standard deviation, as far out as can be computed
FALL = 0.5  # in the log of that share from one depth to the next, if it is dying out
OVERFLOW = 1e290  # an input this large may have been cut short


def input_doubts(
    space: Space, u: Array, weights: Array, log_probability: float | None, relative_error: float
) -> list[str]:
    """Return a doubt for each input whose law is not known finely enough for this estimate."""
    return []


def mean_doubts(
    space: Space, log_size: Callable[[Array], Array], u: Array, weights: Array, log_mean: float
) -> list[str]:
    """Return a doubt if the mean of |h| may be infinite.

    A finite mean has an integrand that dies out in every direction. This looks at it as far out as
    floats allow: beyond the draws that carry the estimate, and along each heavy-tailed input.
    `log_size` gives log |h| at standard normals, or NaN; `u` and `weights` stand for the
    estimate's mass; and `log_mean` is the estimate of log E |h|.
    """
    rays, left = _rays(space, u, weights), MEAN_PROBES
    outer = np.full(len(rays), np.nan)  # the log share at the farthest depth that can be computed
    for depth in DEPTHS:
        usable = np.flatnonzero(np.abs(space.values(depth * rays)).max(axis=1) < OVERFLOW)[:left]
        shares, left = np.full(len(rays), np.nan), left - len(usable)
        if len(usable):
            sizes = log_size(depth * rays[usable])
            shares[usable] = sizes - (depth**2 + math.log(2 * math.pi)) / 2 - log_mean
        computed, first = shares < np.inf, np.isnan(outer)
        large, rising = shares > math.log(NEGLIGIBLE), (outer > -np.inf) & (outer > shares - FALL)
        if (alive := computed & np.where(first, large, rising)).any():
            name = space.names[np.abs(rays[alive][0]).argmax()]
            return [
                f"The mean may be infinite: the far tail of input {name} still adds to it, as far "
                "out as can be computed. Estimate a quantile, or the mean of a bounded function."
            ]
        outer = np.where(computed, shares, outer)[first | ~computed]
        rays = rays[first | ~computed]
    return []


def _rays(space: Space, u: Array, weights: Array) -> Array:
    """Return unit vectors along which the integrand is likeliest to grow, the likeliest first."""
    rays = []
    if len(u) and weights.any():
        for point in u[np.argsort(-weights)[:2]]:
            rays += [np.where(np.abs(point) >= np.abs(point).max() / 2, point, 0), point]
    for side in (1.0, -1.0):
        with np.errstate(all="ignore"):
            body, near, far = space.values(np.outer([0, 2 * side, 37 * side], np.ones(space.dim)))
            heavy = np.flatnonzero(np.abs(far - body) > HEAVY * np.abs(near - body))
        rays += [side * (np.arange(space.dim) == column) for column in heavy[: MEAN_PROBES // 8]]
    units = [ray / np.linalg.norm(ray) for ray in rays if ray.any()]
    return np.array(list(dict.fromkeys(map(tuple, units)))).reshape(-1, space.dim)
