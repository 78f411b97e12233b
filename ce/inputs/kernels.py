"""The map from standard normals to a `gaussian_kde` of several inputs."""

import math

import numpy as np
from scipy import linalg, stats

from ce.compiled import compiled
from ce.distributions import distribution
from ce.inputs.marginals import marginal
from ce.inputs.resolution import SMALLEST
from ce.types import Array

NEGLIGIBLE = 1e-10  # share of a tail below which a kernel is left out
LAST_STEP = 1e-3  # in kernel widths. Halley's method leaves about its cube.


class Kernels:
    """Rosenblatt's transform: each input in turn is the quantile of its law given those before.

    Once the kernel is made a standard normal, each of those laws is a mixture of unit normals. The
    time for a point grows with the number of data.
    """

    def __init__(self, kde: stats.gaussian_kde, label: str) -> None:
        self.dim, self._factor = kde.d, np.linalg.cholesky(kde.covariance)
        self._centers = np.array(
            linalg.solve_triangular(self._factor, kde.dataset, lower=True), order="C"
        )
        self._weights = np.array(kde.weights)
        self._first = marginal(distribution(kde.marginal(0), label), label)
        self.resolution = self._first.resolution.plus(math.log(SMALLEST))

    def __call__(self, u: Array) -> Array:
        z = np.array(u, dtype=float, order="C")
        z[:, 0] = self._first(z[:, 0]) / self._factor[0, 0]
        with np.errstate(divide="ignore"):
            _condition(z, self._centers, np.log(self._weights))
        return z @ self._factor.T


@compiled
def _condition(z: Array, centers: Array, log_weights: Array) -> None:
    """Replace each normal after the first column by its quantile, given the columns before it."""
    for point in z:
        logs = log_weights.copy()
        for j in range(1, len(point)):
            logs -= (point[j - 1] - centers[j - 1]) ** 2 / 2
            side, depth = math.copysign(1, point[j]), min(abs(point[j]), 36.0)
            tail = math.erfc(depth / math.sqrt(2)) / 2
            near = np.flatnonzero(logs > logs.max() + math.log(tail) + math.log(NEGLIGIBLE))
            weights = np.exp(logs[near] - logs.max())
            point[j] = side * _quantile(
                side * centers[j][near], weights / weights.sum(), depth, tail
            )


@compiled
def _quantile(centers: Array, weights: Array, depth: float, tail: float) -> float:
    """Find where a mixture has this upper tail, by Halley's method on its log, within a bracket."""
    low, high = centers.min() + depth, centers.max() + depth
    mean = (weights * centers).sum()
    x = min(mean + depth * math.sqrt(1 + (weights * (centers - mean) ** 2).sum()), high)
    for _ in range(100):
        above = density = slope = 0.0
        for i in range(len(centers)):
            gap = x - centers[i]
            above += weights[i] * math.erfc(gap / math.sqrt(2)) / 2
            height = weights[i] * math.exp(-gap * gap / 2) / math.sqrt(2 * math.pi)
            density, slope = density + height, slope - gap * height
        low, high = (x, high) if above > tail else (low, x)
        step = math.inf
        if above > 0 and density > 0:
            newton = math.log(above / tail) * above / density
            bend = newton * (slope / density + density / above) / 2
            step = newton / min(max(1 + bend, 0.5), 2)
            if abs(newton) < LAST_STEP:
                return x + step
        x = x + step if low < x + step < high else (low + high) / 2
    return x
