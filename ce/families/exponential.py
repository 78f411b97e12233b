"""Independent exponentials."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.families.base import DegenerateFitError, Family, average, held
from ce.types import Array


class Exponential(Family):
    """Independent exponentials, fitted by (10) and (11) of Kroese, Rubinstein and Glynn (2013).

    Parameters
    ----------
    mean : array_like
        The mean of each coordinate (v).
    shared : bool
        Fit one mean for all coordinates.
    fixed : "mean", optional
        Leave the means alone in a fit.

    Examples
    --------
    >>> from ce.families import Exponential
    >>> Exponential([1, 1]).fit([[1, 2], [3, 6]])
    Exponential(mean=[2. 4.])
    """

    mean: Array
    shared: bool
    fixed: frozenset[str]

    def __init__(
        self, mean: ArrayLike, *, shared: bool = False, fixed: str | Collection[str] = ()
    ) -> None:
        mean = checks.array("mean", mean, positive=True)
        self._set(mean=mean, dim=len(mean), shared=shared, fixed=held(fixed, "mean"))

    @property
    def parameters(self) -> dict[str, Any]:
        return {"mean": self.mean}

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        x = rng.standard_exponential((self.dim, n))  # contiguous columns are faster to score
        x *= self.mean[:, None]
        return x.T

    def _logpdf(self, x: Array) -> Array:
        result = x @ (-1 / self.mean) - np.log(self.mean).sum()
        if x.min(initial=0) < 0:
            result[(x < 0).any(axis=1)] = -np.inf
        return result

    def _fit(self, x: Array, weights: Array) -> Self:
        if self.fixed:
            return self
        mean = average(x, weights, self.shared)
        if not (mean > 0).all():
            raise DegenerateFitError("an exponential cannot be fitted to a mean of 0 or less")
        return type(self)(mean, shared=self.shared)
