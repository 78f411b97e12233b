"""Find the kinks of a score that is the largest of several: max-affine regression.

Alternating least squares soon sticks, so it starts here from a fit of a smooth maximum that is
sharpened by degrees.
"""

import math

import numpy as np
from scipy import linalg, special

from ce.costly import tuning
from ce.types import Array


def highest(planes: Array, z: Array) -> Array:
    """Return the index of the highest plane at each point. A row holds a height, then slopes."""
    return np.argmax(planes[:, 0] + z @ planes[:, 1:].T, axis=1)


def fit_planes(
    z: Array, y: Array, weights: Array, start: Array, rng: np.random.Generator
) -> tuple[float, Array]:
    """Return planes whose maximum fits `y`, after their information criterion.

    Begin with too many, among them those of `start`, and drop the least useful one by one.
    """
    x = np.column_stack([np.ones(len(z)), z])
    count = int(np.clip(tuning.PLANES_A_POINT * len(x) / x.shape[1], 2, tuning.MOST_PLANES))
    fresh = rng.normal(0, tuning.FIRST_SLOPES, (count, x.shape[1]))
    planes = _annealed(x, y, weights, np.vstack([start, fresh])[:count])
    fits = [_polished(x, y, weights, p) for p in (start, planes) if len(p)]
    while len(planes := fits[-1][1]) > 1:
        heights = x @ planes.T
        second, first = np.sort(heights, axis=1)[:, -2:].T
        losses = np.bincount(heights.argmax(axis=1), weights * (first - second) ** 2, len(planes))
        fits.append(_polished(x, y, weights, np.delete(planes, losses.argmin(), axis=0)))
    return min(fits, key=lambda fit: fit[0])


def _annealed(x: Array, y: Array, weights: Array, planes: Array) -> Array:
    """Take damped Gauss-Newton steps on a log-sum-exp of the planes, as it cools."""
    for temperature in np.geomspace(*tuning.TEMPERATURES, tuning.COOLING_STEPS):
        heights = x @ planes.T
        shares = special.softmax(heights / temperature, axis=1)
        fitted = heights.max(axis=1) - temperature * np.log(shares.max(axis=1))
        slopes = (shares[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        curvature = slopes.T @ (weights[:, None] * slopes)
        curvature.flat[:: planes.size + 1] += tuning.DAMPING * temperature
        pull = slopes.T @ (weights * (y - fitted))
        step = linalg.cho_solve(linalg.cho_factor(curvature, check_finite=False), pull)
        planes = planes + step.reshape(planes.shape)
    return planes


def _polished(x: Array, y: Array, weights: Array, planes: Array) -> tuple[float, Array]:
    """Refit each plane to the points where it is highest. Return the criterion, and the planes."""
    for _ in range(tuning.POLISHING_STEPS):
        heights = x @ planes.T
        own = (heights.argmax(axis=1) == np.arange(len(planes))[:, None]) * weights
        pulled = own[:, None, :] * x.T
        curvatures = pulled @ x + tuning.DAMPING * tuning.TEMPERATURES[1] * np.eye(x.shape[1])
        pulls = pulled @ (y - heights.max(axis=1))
        planes = planes + np.linalg.solve(curvatures, pulls[..., None])[..., 0]
    error = weights @ (y - np.max(x @ planes.T, axis=1)) ** 2 / weights.sum() + tuning.EXACT_FIT**2
    if planes.size >= len(x):
        return math.inf, planes
    return math.log(error) - tuning.PLANE_PENALTY * math.log1p(-planes.size / len(x)), planes
