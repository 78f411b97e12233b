"""The optimizer's family: draws that stay inside a box."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ce.families.base import Family
from ce.families.discrete import Categorical
from ce.types import Array
from ce.weights import effective_size

MOST_CATEGORIES = 32  # a longer range of whole numbers is treated as continuous, and rounded
MOST_CORRELATED = 30  # past this many coordinates they are independent, so a level costs O(d)


class Box(Family):
    """A normal clipped to a box, beside a categorical for each short range of whole numbers.

    The normal is kept on the unit cube, with covariance `factor` times its transpose; a 1-D
    `factor` is a diagonal.
    """

    low: Array
    high: Array
    whole: Array
    listed: Array
    mean: Array
    factor: Array
    categories: Categorical | None

    def __init__(self, **attributes: object) -> None:
        self._set(**attributes)

    @classmethod
    def around(cls, bounds: ArrayLike, integrality: ArrayLike) -> Self:
        """Return a member that spreads over the whole box."""
        bounds = np.array(bounds, dtype=float, ndmin=2)
        if bounds.shape[1:] != (2,) or not np.isfinite(bounds).all():
            raise ValueError(
                "bounds must hold a finite (low, high) for each coordinate, as in [(-5, 5)] * 3. "
                "To search without limits, pass family=ce.families.Normal(start, spread) instead."
            )
        if np.size(integrality) not in (1, len(bounds)):
            raise ValueError(f"integrality must hold one value, or {len(bounds)}, as bounds does")
        whole = np.broadcast_to(np.asarray(integrality, dtype=bool), len(bounds))
        low = np.where(whole, np.ceil(bounds[:, 0]), bounds[:, 0])
        high = np.where(whole, np.floor(bounds[:, 1]), bounds[:, 1])
        if (low > high).any():
            i = np.argmax(low > high)
            raise ValueError(f"bounds[{i}] is {bounds[i]}, which holds no allowed value")
        listed = whole & (high - low < MOST_CATEGORIES)
        categories = None
        if listed.any():
            sizes = (high - low + 1)[listed, None]
            categories = Categorical((np.arange(sizes.max()) < sizes) / sizes)
        d = int(np.sum(~listed))
        factor = 0.3 * (np.eye(d) if d <= MOST_CORRELATED else np.ones(d))
        box = {"low": low, "high": high, "whole": whole, "listed": listed, "dim": len(bounds)}
        return cls(mean=np.full(d, 0.5), factor=factor, categories=categories, **box)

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
        fitted = {"mean": weights @ unit, "factor": factor, "categories": categories}
        return type(self)(**vars(self) | fitted)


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
