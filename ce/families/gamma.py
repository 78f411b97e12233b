"""Independent gamma variables."""

from collections.abc import Collection
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ce import checks
from ce.families.base import DegenerateFitError, Family, held
from ce.labels import aligned
from ce.types import Array

TINY = np.finfo(float).tiny


class Gamma(Family):
    """Independent gamma variables, by shape and rate.

    Parameters
    ----------
    shape, rate : array_like
    method : {"likelihood", "moments"}
        Fit by maximum likelihood, or match the mean and variance as Chan and Kroese (2011) do.
    fixed : str or collection of str
        Which of "shape" and "rate" a fit leaves alone.

    Examples
    --------
    >>> from ce.families import Gamma
    >>> Gamma(1, 1, method="moments").fit([1, 3])
    Gamma(shape=[4.], rate=[2.])
    """

    shape: Array
    rate: Array
    method: Literal["likelihood", "moments"]
    fixed: frozenset[str]

    def __init__(
        self,
        shape: ArrayLike,
        rate: ArrayLike = 1,
        *,
        method: Literal["likelihood", "moments"] = "likelihood",
        fixed: str | Collection[str] = (),
    ) -> None:
        shape, rate = aligned({"shape": shape, "rate": rate})
        shape, rate = checks.same_length(
            shape=checks.array("shape", shape, positive=True),
            rate=checks.array("rate", rate, positive=True),
        )
        self._set(shape=shape, rate=rate, dim=len(shape), fixed=held(fixed, "shape", "rate"))
        self._set(method=checks.choice("method", method, ("likelihood", "moments")))

    @property
    def parameters(self) -> dict[str, Any]:
        return {"shape": self.shape, "rate": self.rate}

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return np.maximum(rng.standard_gamma(self.shape, (n, self.dim)) / self.rate, TINY)

    def _logpdf(self, x: Array) -> Array:
        constant = (self.shape * np.log(self.rate) - special.gammaln(self.shape)).sum()
        result = np.log(np.maximum(x, TINY)) @ (self.shape - 1) - x @ self.rate + constant
        return np.where((x > 0).all(axis=1), result, -np.inf)

    def _fit(self, x: Array, weights: Array) -> Self:
        if x.min() <= 0:
            raise DegenerateFitError("a gamma law can be fitted to positive points only")
        shape = self.shape if "shape" in self.fixed else self._fit_shape(x, weights)
        rate = self.rate if "rate" in self.fixed else shape / (weights @ x)
        return type(self)(shape, rate, method=self.method, fixed=self.fixed)

    def _fit_shape(self, x: Array, weights: Array) -> Array:
        mean, mean_log = weights @ x, weights @ np.log(x)
        if "rate" in self.fixed:
            if self.method == "moments":
                return mean * self.rate
            return _inverse_digamma(mean_log + np.log(self.rate))
        gap = np.log(mean) - mean_log
        if gap.min() < 1e-12:
            raise DegenerateFitError("the weighted points have no spread: use more of them")
        if self.method == "moments":
            return mean**2 / (weights @ (x - mean) ** 2)
        shape = 0.5 / gap  # below the root of a convex, falling function: Newton's steps rise to it
        for _ in range(12):
            residual = np.log(shape) - special.digamma(shape) - gap
            shape = shape - residual / (1 / shape - special.zeta(2, shape))
        return shape


def _inverse_digamma(y: Array) -> Array:
    x = 1 / np.logaddexp(0, -y)
    for _ in range(12):
        x = x * np.exp((y - special.digamma(x)) / (x * special.zeta(2, x)))
    return x
