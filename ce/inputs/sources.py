"""The two ways to a law's normal scores: integrate its density, or read its cdf and sf."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from ce.inputs.cells import Cells
from ce.inputs.standard import Map, Standard
from ce.inputs.table import DEPTH, FLAT, LAST_SCORE, NODES, ROUNDING, log_mass, normal_scores
from ce.types import Array

# The log density is read at Chebyshev points. Its polynomial is integrated by Gauss's rule between
# each two nodes, so that a slow density is called 17 times a cell and not 250.
DEGREE, GAUSS_POINTS = 16, 5
GAUSS_ERROR = 4e-13  # of that rule on exp(a s), over a^10
SAMPLES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
_ROOTS, _WEIGHTS = legendre.leggauss(GAUSS_POINTS)
_FINE = (NODES[:-1, None] + NODES[1] * (_ROOTS + 1) / 2).ravel()
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * SAMPLES - 1, DEGREE)).T
BY_POLYNOMIAL = TO_COEFFICIENTS @ chebyshev.chebvander(2 * _FINE - 1, DEGREE).T
BY_LINES = np.array([np.interp(_FINE, SAMPLES, row) for row in np.eye(DEGREE + 1)])
WIDEST_RANGE = 600  # of the log density in a cell, so that its exponential is a float
ROUGH = 0.1  # an error of the log density at which the polynomial is no better than straight lines


@dataclass
class Density:
    """Scores from the integral of a density, and from `atoms`: log masses, by left edge of cell.

    The density need not be normalized: `log_total` is its integral, and `doubt` the error of that.
    """

    logpdf: Map
    atoms: dict[float, float] = field(default_factory=dict)
    log_total: float = -np.inf
    doubt: float = 0.0

    def measure(self, cells: Cells) -> tuple[Array, Array]:
        """Return rows of the log masses before each node and after it, and of their error."""
        x = cells.points(SAMPLES)
        moved = cells.coordinates(x)
        heights = self.logpdf(x) + cells.log_slope(moved)
        alive = np.isfinite(heights)
        top = heights.max(axis=1, where=alive, initial=-1e300)[:, None]
        whole = (alive & (heights > top - WIDEST_RANGE)).all(axis=1)
        heights = np.where(alive, heights - top, -np.inf).clip(-WIDEST_RANGE)
        # Undo the rounding of the points, which is exact where the density is a power of distance.
        heights += (heights[:, -1:] - heights[:, :1]) * (SAMPLES - moved) * whole[:, None]
        errors = np.abs(heights @ TO_COEFFICIENTS[:, -3:]).sum(axis=1)
        errors[errors < ROUNDING * np.ptp(heights, axis=1) / cells.floats] = 0
        errors[~whole] = 1
        fine = np.where(errors[:, None] < ROUGH, heights @ BY_POLYNOMIAL, heights @ BY_LINES)
        # Where the density dies within a cell, lines through its log would fall at once, and the
        # cell would seem too light to be worth splitting.
        fine[~whole] = np.log(np.exp(heights[~whole]) @ BY_LINES)
        fine = fine.clip(max=WIDEST_RANGE).reshape(len(cells), -1, GAUSS_POINTS)
        steepest = np.abs(np.diff(fine[:, :, 0])).max(axis=1)
        errors = np.minimum(errors + GAUSS_ERROR * steepest**10, 1)
        masses = np.exp(fine) @ _WEIGHTS * (NODES[1] / 2)
        if (ends := cells.indivisible).any():
            masses[ends], errors[ends] = NODES[1], 0
            top[ends, 0] = self._indivisible(cells[ends])
        none = np.zeros((len(cells), 1))
        before = np.hstack([none, masses.cumsum(axis=1)])
        after = np.hstack([masses[:, ::-1].cumsum(axis=1)[:, ::-1], none])
        data = np.hstack([top + np.log(before), top + np.log(after), errors[:, None]])
        return data, top[:, 0] > -1e300

    def _indivisible(self, cells: Cells) -> Array:
        """Return the log masses. At a pole the density is taken to go on as a power law."""
        after, before = np.isin(cells.left, cells.poles), np.isin(cells.right, cells.poles)
        near = np.where(after, cells.right, cells.left)
        first, second = self.logpdf(np.array([near, near + np.where(before, -1, 1) * cells.width]))
        power = np.where(after | before, 1 + (second - first) / np.log(2), 1)
        logs = first + np.log(cells.width) - np.log(power)
        logs[~(np.isfinite(logs) & np.isfinite(second))] = -np.inf
        return np.array([self.atoms.get(x, log) for x, log in zip(cells.left, logs, strict=True)])

    def scores(self, cells: Cells, data: Array) -> tuple[Array, Array]:
        before, after, errors = data[:, : len(NODES)], data[:, len(NODES) : -1], data[:, -1]
        masses = after[:, 0]
        below = np.logaddexp.accumulate(np.append(-np.inf, masses))
        above = np.logaddexp.accumulate(np.append(masses, -np.inf)[::-1])[::-1]
        self.log_total = total = float(below[-1])
        self.doubt = float(np.exp(masses - total) @ errors)
        lower = (below[1:] < above[:-1])[:, None]
        beyond = np.where(lower, below[:-1, None], above[1:, None])
        tails = np.logaddexp(beyond, np.where(lower, before, after)) - total
        z = np.where(lower, 1, -1) * special.ndtri_exp(tails.clip(-DEPTH, 0))
        return _increasing(z), errors


@dataclass
class Cumulative:
    """Scores from the law's `cdf` and `sf`, which alone show atoms and cannot miss a part."""

    law: Standard

    def at(self, x: Array) -> Array:
        below, above = (np.log(tail.clip(0, 1)) for tail in self.law.tails(x))
        below = np.where(np.isnan(below), np.log1p(-np.exp(above)), below)
        return normal_scores(below, above).clip(-LAST_SCORE, LAST_SCORE)

    def measure(self, cells: Cells) -> tuple[Array, Array]:
        z = self.at(cells.points(NODES))
        return z, ~((z == z[:, :1]).all(axis=1) | np.isnan(z).all(axis=1))

    def scores(self, cells: Cells, data: Array) -> tuple[Array, Array]:
        # A formula may give up far out. So trust it from the median outward, while it keeps rising.
        x, flat = cells.points(NODES).ravel(), data.ravel()
        crossings = np.flatnonzero((flat[:-1] <= 0) & (flat[1:] > 0)) + 1
        median = min(crossings, key=lambda i: abs(x[i]), default=0)
        raw = np.where(np.isnan(flat), np.sign(np.arange(len(x)) - median) * LAST_SCORE, flat)
        z = np.append(-_increasing(-raw[:median][::-1])[::-1], _increasing(raw[median:]))
        falls = np.abs(special.ndtr(-np.abs(z)) - special.ndtr(-np.abs(raw)))
        if (serious := (falls > 1e-3) & (np.abs(z) < 5)).any():
            raise ValueError(
                f"the cdf of {self.law.label} falls near {x[serious][0]:.6g}: correct it, or give "
                "the bounds of the support as a= and b="
            )
        falls = np.where(np.abs(z - raw) > FLAT, falls, 0).reshape(data.shape).max(axis=1)
        scores = z.reshape(data.shape)
        errors = np.fmin(np.exp(np.log(falls) - log_mass(scores[:, 0], scores[:, -1])), 1)
        return scores, np.where(np.isnan(data).any(axis=1), 1, errors)


def _increasing(z: Array) -> Array:
    return np.maximum.accumulate(z.ravel()).reshape(z.shape).clip(-LAST_SCORE, LAST_SCORE)
