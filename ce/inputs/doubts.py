"""Reasons, found in the inputs' laws, not to trust an estimate."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ce.inputs.marginals import Continuous
from ce.inputs.space import Space
from ce.types import Array

TOLERANCES = (1e-6, 0.1)  # a relative bias below the first never matters; one above the second does
NOT_FOUND = math.log(1e-20)  # a law that ends before this may be why no event was found
INNER, OUTER = 0.05, 0.995  # quantiles of the estimate's mass: where it starts, and where it ends
PUSHED = 1.0  # a mean normal score, given the event, that shows an input's tail to matter

MEAN_PROBES = 40  # the most evaluations that `mean_doubts` spends
DEPTHS = (37, 31, 26, 21, 17, 13, 10, 7, 5)  # in standard deviations; a tail of 1e-300 is at 37
HEAVY = 1e4  # growth of an input from 2 standard deviations to 8; a lognormal(1) has 470
NEGLIGIBLE = 1e-3  # share of the mean in one standard deviation, as far out as can be computed
FALL = 0.5  # in the log of that share from one depth to the next, if it is dying out


def input_doubts(
    space: Space, u: Array, weights: Array, log_probability: float | None, relative_error: float
) -> list[str]:
    """Return a doubt for each input whose law is not known finely enough for this estimate.

    The normals `u` and their `weights` stand for the estimate's mass. `log_probability` is that of
    the event, or None for a mean. An error of the law counts once it could exceed `relative_error`.
    """
    tolerance = float(np.clip(relative_error, *TOLERANCES))
    u, weights = u[weights > 0], weights[weights > 0]
    scores, doubts = space.tied(u) if len(u) else u, []
    for convert, columns in [*space.margins, *space.joints]:
        resolution, depth = convert.resolution, log_probability
        if depth is None and len(u):
            depth = special.log_ndtr(-_quantile(np.abs(u[:, columns]).max(axis=1), weights, OUTER))
        if depth is None or depth == -math.inf:
            depth = NOT_FOUND
        if (bias := resolution.bias(depth - math.log(len(columns)))) > tolerance:
            percent = float(f"{100 * bias:.1g}")
            effect = "decide the answer" if bias > 0.5 else f"change it by {percent:g}%"
            doubts.append(
                f"The law of input {space.names[columns[0]]} cannot be computed as finely as this "
                f"estimate needs: its errors could {effect}. {resolution.remedy}".strip()
            )
    if log_probability is not None and len(u):
        doubts += _rounding_doubts(space, scores, weights, tolerance)
    return doubts


def _rounding_doubts(space: Space, scores: Array, weights: Array, tolerance: float) -> list[str]:
    """Look for an input that the event pushes to where floats are too coarse for it."""
    doubts, means = [], weights @ scores / weights.sum()
    for convert, columns in space.margins:
        for i in np.compress(np.abs(means[columns]) > PUSHED, columns):
            side = np.sign(means[i])
            start = _quantile(side * scores[:, i], weights, INNER)
            # Over this step the tail changes by the tolerance, so the input should move.
            step = tolerance / (abs(start) + 1)
            with np.errstate(all="ignore"):
                x, beyond = convert(side * np.array([start - step, start + step]))
                stuck = abs(beyond - x) < 2 * np.spacing(abs(x))
            if stuck and isinstance(convert, Continuous) and x not in convert.atoms:
                doubts.append(
                    f"The event needs input {space.names[i]} so near {x:.6g} that floats cannot "
                    "tell its values apart. Take its distance from there as the input."
                )
    return doubts


def _quantile(values: Array, weights: Array, level: float) -> float:
    return float(np.quantile(values, level, weights=weights, method="inverted_cdf"))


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
        if not len(rays):
            break
        usable = np.flatnonzero(_followed(space, depth * rays))[:left]
        shares, left = np.full(len(rays), np.nan), left - len(usable)
        if len(usable):
            sizes = log_size(depth * rays[usable])
            shares[usable] = sizes - (depth**2 + math.log(2 * math.pi)) / 2 - log_mean
        computed, first = shares < np.inf, np.isnan(outer)
        large, rising = shares > math.log(NEGLIGIBLE), (shares > -np.inf) & (outer > shares - FALL)
        if (alive := computed & np.where(first, large, rising)).any():
            name = space.names[np.abs(rays[alive][0]).argmax()]
            return [
                f"The mean may be infinite: the far tail of input {name} still adds to it, as far "
                "out as can be computed. Estimate a quantile, or the mean of a bounded function."
            ]
        outer = np.where(computed, shares, outer)[first | ~computed]
        rays = rays[first | ~computed]
    return []


def _followed(space: Space, u: Array) -> Array:
    """Tell at which points the leading input still follows its law, and has not been cut short."""
    rows, leading = np.arange(len(u)), np.abs(u).argmax(axis=1)
    with np.errstate(all="ignore"):
        followed = (space.values(u) != space.values(1.01 * u))[rows, leading]
    for convert, columns in [*space.margins, *space.joints]:
        for row in np.flatnonzero(np.isin(leading, columns)):
            depth = special.log_ndtr(-np.abs(u[row]).max())
            followed[row] &= convert.resolution.bias(depth) < TOLERANCES[1]
    return followed


def _rays(space: Space, u: Array, weights: Array) -> Array:
    """Return unit vectors along which the integrand is likeliest to grow, the likeliest first."""
    rays = []
    if len(u) and weights.any():
        for point in u[np.argsort(-weights)[:2]]:
            rays += [np.where(np.abs(point) >= np.abs(point).max() / 2, point, 0), point]
    for side in (1.0, -1.0):
        with np.errstate(all="ignore"):
            body, near, far = space.values(np.outer([0, 2 * side, 8 * side], np.ones(space.dim)))
            heavy = np.flatnonzero(np.abs(far - body) > HEAVY * np.abs(near - body))
        rays += [side * (np.arange(space.dim) == column) for column in heavy[: MEAN_PROBES // 8]]
    units = [ray / np.linalg.norm(ray) for ray in rays if ray.any()]
    return np.array(list(dict.fromkeys(map(tuple, units)))).reshape(-1, space.dim)
