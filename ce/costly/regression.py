"""One mode's regression, on the scales that cross-validation likes best."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ce.costly.planes import PLANE_PENALTY, fit_planes
from ce.costly.process import GaussianProcess, Kernel
from ce.inputs import Map, Space
from ce.types import Array

CHUNK = 256  # points predicted at once, which stay in the cache
NORMAL_SPREAD = 3.0  # about that of the evaluated normals, so that coordinates are of order 1
NOMINAL_DRAWS = 10  # the first points, which show the score's usual size
LEAST_INFLATION = 0.5  # cross-validation may shrink the deviations only so far
LEAST_NOISE = 0.1  # at the threshold, beside 1 at the median gap from it
FARTHEST_INPUT = 100  # spreads, beyond which a heavy tail would ruin the arithmetic
LEAST_ACTIVITY = 1e-3  # of the mean over the axes, so that none is ignored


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

    @property
    def near(self) -> Array:
        """The half of the rows whose scores are nearest the threshold."""
        return np.argsort(np.abs(self.scores - self.threshold), kind="stable")[: len(self.u) // 2]

    def gaps(self, warp: Warp) -> Array:
        """Return the warped scores' distances from the threshold, over their median.

        A point in the event is never far: it may be the only sign of a steep failure mode.
        """
        gaps = np.abs(warp(self.scores) - warp(self.threshold))
        gaps /= np.median(gaps) or gaps.max() or 1
        return np.where(self.scores >= self.threshold, np.minimum(gaps, 1), gaps)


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
        noise = LEAST_NOISE + data.gaps(warp) ** 2
        self.process = process = GaussianProcess(kernel.tuned(z, y, noise), z, y, noise)
        near = data.near
        spread = np.sqrt(np.mean((process.residuals / process.deviations)[near] ** 2)) or 1.0
        self.inflation = max(spread, LEAST_INFLATION)
        deviations = self.unit * spread * process.deviations[near]
        self.merit = float(np.mean(warp.log_slope(data.scores[near]) - np.log(deviations)))
        if kernel.planes is not None:  # which saw the points that were left out
            self.merit -= PLANE_PENALTY * kernel.planes.size / len(z)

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


@dataclass
class Selection:
    """Chooses among regressions in each round. Each goes on from where it was in the last."""

    space: Space
    rng: np.random.Generator
    _kernels: dict[object, Kernel] = field(default_factory=dict)
    _planes: dict[object, Array] = field(default_factory=dict)

    def best(self, data: Data) -> Regression:
        views, warps = _coordinates(self.space, data.u), _warps(data)
        fits = [
            self._fit((i, j), data, view, warp)
            for i, view in enumerate(views)
            for j, warp in enumerate(warps)
        ]
        if 2 * (self.space.dim + 1) >= len(data.u):  # too few points to show more than one slope
            return max(fits, key=lambda fit: fit.merit)
        if self.space.dim > 1:
            leader = max(fits, key=lambda fit: fit.merit)
            fits.append(self._fit("turned", data, _turned(leader, data), leader.warp))
        criterion, view, planes = self._kinks(data, views, warps[0])
        if len(planes) > 1:
            fits.append(Regression(data, view, warps[0], Kernel.kinked(planes, min(criterion, 0))))
        return max(fits, key=lambda fit: fit.merit)

    def _fit(self, name: object, data: Data, view: Map, warp: Warp) -> Regression:
        fit = Regression(data, view, warp, self._kernels.get(name, Kernel.first(self.space.dim)))
        self._kernels[name] = fit.process.kernel
        return fit

    def _kinks(self, data: Data, views: list[Map], warp: Warp) -> tuple[float, Map, Array]:
        """Return the criterion, coordinates and planes of the maximum or minimum that fits best."""
        heights, weights, found = warp(data.scores), 1 / (1 + data.gaps(warp) ** 2), []
        y = (heights - heights.mean()) / (heights.std() or 1)
        for i, view in enumerate(views):
            for sign in (1, -1):
                start = self._planes.get((i, sign), np.empty((0, self.space.dim + 1)))
                criterion, planes = fit_planes(view(data.u), sign * y, weights, start, self.rng)
                self._planes[i, sign] = planes
                found.append((criterion, view, planes))
        return min(found, key=lambda fit: fit[0])


def _turned(fit: Regression, data: Data) -> Map:
    """Return the fit's coordinates on the principal axes of its gradients: an active subspace."""
    view, z = fit.coordinates, fit.coordinates(data.u[data.near])
    gradients = fit.process.gradients(z)
    sizes, axes = np.linalg.eigh(gradients.T @ gradients)
    slopes = np.sqrt(np.abs(sizes) / (sizes.mean() or 1) + LEAST_ACTIVITY)
    stretch = np.sqrt(slopes)  # halfway to equal slopes, as they come from a rough fit
    return lambda u: view(u) @ (axes * stretch)


def _warps(data: Data) -> list[Warp]:
    """Return nearly none, one that flattens what is far from the threshold, and a logarithm."""
    low, middle, high = np.quantile(data.scores[:NOMINAL_DRAWS], [0.2, 0.5, 0.8])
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
        limit = FARTHEST_INPUT * spread
        return np.clip(space.values(u) - center, -limit, limit) / spread

    line = space.values(np.outer(np.arange(-4.0, 5), np.ones(space.dim)))
    steps = np.diff(line, axis=0)
    straight = steps.all() and np.allclose(steps, steps[0], atol=0)
    return [normals] if straight else [normals, own_units]
