"""Draws that stay inside a box."""

import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from ce.families.base import Family
from ce.families.discrete import Categorical
from ce.families.limits import Limits
from ce.types import Array
from ce.weights import effective_size

MOST_CATEGORIES = 32  # a longer range of whole numbers is treated as continuous, and rounded
MOST_CORRELATED = 30  # past this many coordinates they are independent, so a level costs O(d)


class Box(Family):
    """A normal clipped to a box, beside a categorical for each short range of whole numbers.

    It serves optimization with the textbook's large samples and equal weights. A fit measures the
    normal's spread about the old mean.

    Parameters
    ----------
    bounds, integrality
        As for `ce.minimize`. The bounds must be finite.

    Examples
    --------
    >>> from ce.families import Box
    >>> Box([(0, 1), (3, 3)], integrality=[False, True]).sample(2, rng=0).round(2)
    array([[0.54, 3.  ],
           [0.46, 3.  ]])
    """

    low: Array
    high: Array
    whole: Array
    listed: Array
    mean: Array  # the normal is kept on the unit cube
    factor: Array  # its covariance is this times its transpose; if 1-D, this is a diagonal
    categories: Categorical | None

    def __init__(self, bounds: ArrayLike | Bounds, integrality: ArrayLike = False) -> None:
        low, high, whole = Limits.read(bounds, integrality)
        if not np.isfinite([low, high]).all():
            raise ValueError("the bounds of a Box must be finite")
        listed = whole & (high - low < MOST_CATEGORIES)
        categories = None
        if listed.any():
            sizes = (high - low + 1)[listed, None]
            categories = Categorical((np.arange(sizes.max()) < sizes) / sizes)
        self._set(low=low, high=high, whole=whole, listed=listed, dim=len(low))
        d = int(np.sum(~listed))
        factor = 0.3 * (np.eye(d) if d <= MOST_CORRELATED else np.ones(d))
        self._set(mean=np.full(d, 0.5), factor=factor, categories=categories)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        z = rng.standard_normal((n, len(self.mean)))
        unit = self.mean + (z @ self.factor.T if self.factor.ndim == 2 else z * self.factor)
        offsets = np.empty((n, self.dim))
        offsets[:, ~self.listed] = unit * (self.high - self.low)[~self.listed]
        if self.categories is not None:
            offsets[:, self.listed] = self.categories._sample(n, rng)
        offsets[:, self.whole] = offsets[:, self.whole].round()
        return np.clip(self.low + offsets, self.low, self.high)

    def _logpdf(self, x: Array) -> Array:
        raise TypeError("a clipped normal has no density: it serves optimization only")

    def _fit(self, x: Array, weights: Array) -> Self:
        offsets = x - self.low
        unit = (offsets / np.where(self.high > self.low, self.high - self.low, 1))[:, ~self.listed]
        # Spread about the old mean stays long in the direction of travel, which keeps the search
        # from freezing on a slope or in a curved valley.
        z = (unit - self.mean) * np.sqrt(weights)[:, None]
        if self.factor.ndim == 2:
            factor = _steadied(self.factor, z, effective_size(weights))
        else:
            factor = np.linalg.norm(z, axis=0)
        categories = self.categories and self.categories._fit(offsets[:, self.listed], weights)
        fitted = copy.copy(self)
        fitted._set(mean=weights @ unit, factor=factor, categories=categories)
        return fitted


def _steadied(factor: Array, z: Array, size: float) -> Array:
    """Return a factor of the covariance z'z, blended with the old shape at about the new scale.

    Fitted from few points alone, the shape drifts until it is flat, and the search stops short.
    """
    d = len(factor)
    growth = min((np.linalg.lstsq(factor, z.T)[0] ** 2).sum() / max(d, 1), 2)
    share = size / (size + d**2)
    rows = np.vstack([share**0.5 * z, ((1 - share) * growth**0.7) ** 0.5 * factor.T])
    _, lengths, axes = np.linalg.svd(rows, full_matrices=False)
    return axes.T * lengths
