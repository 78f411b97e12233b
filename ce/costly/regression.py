"""One mode's regression, on the scales that cross-validation likes best."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ce.costly import tuning
from ce.costly.process import Kernel, Process
from ce.inputs import Map, Space
from ce.types import Array

CHUNK = 256  # points predicted at once, which stay in the cache
NORMAL_SPREAD = 3.0  # about that of the evaluated normals, so that coordinates are of order 1


class Warp(NamedTuple):
    """A rising map that is straight within `scale` of `center`, and a logarithm beyond."""

    center: float
    scale: float

    def __call__(self, scores: Array | float) -> Array:
        return np.arcsinh((scores - self.center) / self.scale)

    def inverse(self, heights: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.nan_to_num(self.center + self.scale * np.sinh(heights))

    def log_slope(self, scores: Array) -> Array:
        return -np.log(np.hypot(self.scale, scores - self.center))


@dataclass(frozen=True)
class Data:
    """Standard normals, the first few of them nominal draws, and one mode's finite scores."""

    u: Array
    scores: Array
    threshold: float


class Regression:
    """A Gaussian process for the height, which is the warped score, in the given coordinates.

    It is judged by leaving out, one at a time, the half of the points nearest the threshold. Their
    errors set the size of its deviations, and `merit` is their mean log likelihood.
    """

    def __init__(self, data: Data, coordinates: Map, warp: Warp, kernel: Kernel) -> None:
        self.coordinates, self.warp = coordinates, warp
        heights = warp(data.scores)
        self.offset, self.unit = heights.mean(), heights.std() or 1.0
        z, y = coordinates(data.u), (heights - self.offset) / self.unit
        # Noise that grows with the gap lets the fit pass over kinks far from the threshold.
        gaps = np.abs(heights - warp(data.threshold))
        noise = tuning.LEAST_NOISE + (gaps / (np.median(gaps) or gaps.max() or 1)) ** 2
        self.process = process = Process(kernel.tuned(z, y, noise), z, y, noise)
        near = np.argsort(np.abs(data.scores - data.threshold), kind="stable")[: len(y) // 2]
        spread = np.sqrt(np.mean((process.residuals / process.deviations)[near] ** 2)) or 1.0
        self.inflation = max(spread, tuning.LEAST_INFLATION)
        deviations = self.unit * spread * process.deviations[near]
        self.merit = float(np.mean(warp.log_slope(data.scores[near]) - np.log(deviations)))

    def predict(self, u: Array) -> Array:
        """Return two rows: the mean of the height, and its standard deviation."""
        z = self.coordinates(u)
        parts = [self.process.predict(z[i : i + CHUNK]) for i in range(0, len(z), CHUNK)]
        mean, deviation = self.unit * np.hstack(parts)
        return np.array([self.offset + mean, self.inflation * deviation])

    def correlation(self, u: Array) -> Array:
        covariance = self.process.covariance(self.coordinates(u))
        deviations = np.sqrt(np.abs(covariance.diagonal()))
        return covariance / np.outer(deviations, deviations)


def regressions(space: Space, data: Data, earlier: list[Regression]) -> list[Regression]:
    """Fit with each warp in each kind of coordinates, going on from the `earlier` such list."""
    scales = [(view, warp) for view in _coordinates(space, data.u) for warp in _warps(data)]
    kernels = [fit.process.kernel for fit in earlier] or [Kernel.first(space.dim)] * len(scales)
    return [Regression(data, *pair, kernel) for pair, kernel in zip(scales, kernels, strict=True)]


def _warps(data: Data) -> list[Warp]:
    """Return nearly none, one that flattens what is far from the threshold, and a logarithm."""
    low, middle, high = np.quantile(data.scores[: tuning.NOMINAL_DRAWS], [0.2, 0.5, 0.8])
    span = abs(data.threshold - middle) + (high - low) or np.ptp(data.scores) or 1.0
    near, far = Warp(data.threshold, span / 3), Warp(data.threshold, 100 * span)
    return [far, near, Warp(low, high - low or span)]


def _coordinates(space: Space, u: Array) -> list[Map]:
    """Return the normals, and unless the inputs are normal too, their own units."""
    x = space.values(u)
    center = np.quantile(x, 0.5, axis=0, method="nearest")
    spread = np.quantile(np.abs(x - center), 0.9, axis=0, method="nearest")
    spread = np.where(spread > 0, spread, 1)

    def normals(u: Array) -> Array:
        return u / NORMAL_SPREAD

    def own_units(u: Array) -> Array:
        limit = tuning.FARTHEST_INPUT * spread
        return np.clip(space.values(u) - center, -limit, limit) / spread

    line = space.values(np.outer(np.arange(-4.0, 5), np.ones(space.dim)))
    steps = np.diff(line, axis=0)
    straight = steps.all() and np.allclose(steps, steps[0], atol=0)
    return [normals] if straight else [normals, own_units]
