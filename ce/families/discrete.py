"""Independent Bernoulli and categorical variables."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.families.base import Family, average, held
from ce.types import Array
from ce.weights import log_abs


class Bernoulli(Family):
    """Independent variables that are 1 with probability `p`, and otherwise 0.

    Parameters
    ----------
    p : array_like
        One probability for each coordinate. A fit can take them to 0 or 1.
    shared : bool
        Fit one probability for all coordinates.
    fixed : "p", optional
        Leave the probabilities alone in a fit.

    Examples
    --------
    >>> from ce.families import Bernoulli
    >>> Bernoulli([0.1, 0.1]).fit([[1, 0], [1, 1]], weights=[3, 1])
    Bernoulli(p=[1.   0.25])
    """

    p: Array
    shared: bool
    fixed: frozenset[str]

    def __init__(
        self, p: ArrayLike, *, shared: bool = False, fixed: str | Collection[str] = ()
    ) -> None:
        p = checks.array("p", p)
        if p.min() < 0 or p.max() > 1:
            raise ValueError("p must hold probabilities, between 0 and 1")
        self._set(p=p, dim=len(p), shared=shared, fixed=held(fixed, "p"))

    @property
    def parameters(self) -> dict[str, Any]:
        return {"p": self.p}

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        x = rng.random((n, self.dim))
        return np.less(x, self.p, out=x)

    def _logpdf(self, x: Array) -> Array:
        sure = (self.p == 0) | (self.p == 1)
        log_one, log_zero = np.log(np.where(sure, 1, [self.p, 1 - self.p]))
        result = x @ (log_one - log_zero) + log_zero.sum()
        outside = (x != 0) & (x != 1)
        outside[:, sure] = x[:, sure] != self.p[sure]
        if outside.any():
            result[outside.any(axis=1)] = -np.inf
        return result

    def _fit(self, x: Array, weights: Array) -> Self:
        if self.fixed:
            return self
        ones, zeros = average(x, weights, self.shared), average(1 - x, weights, self.shared)
        return type(self)(ones / (ones + zeros), shared=self.shared)


class Categorical(Family):
    """Independent variables on 0, ..., k - 1 (Kroese, Rubinstein and Glynn 2013, section 2.3.2).

    Parameters
    ----------
    p : array_like
        The k probabilities of one coordinate, or a row of them for each.
    shared : bool
        Fit one row for all coordinates.
    fixed : "p", optional
        Leave the probabilities alone in a fit.

    Examples
    --------
    >>> from ce.families import Categorical
    >>> Categorical([0.2, 0.3, 0.5]).fit([0, 0, 1, 2])
    Categorical(p=[[0.5  0.25 0.25]])
    """

    p: Array
    shared: bool
    fixed: frozenset[str]

    def __init__(
        self, p: ArrayLike, *, shared: bool = False, fixed: str | Collection[str] = ()
    ) -> None:
        p = checks.array("p", p, ndim=2)
        if p.min() < 0 or not np.allclose(p.sum(axis=1), 1):
            raise ValueError("each row of p must hold probabilities that sum to 1")
        p = p / p.sum(axis=1, keepdims=True)
        self._set(p=p, dim=len(p), shared=shared, fixed=held(fixed, "p"))

    @property
    def parameters(self) -> dict[str, Any]:
        return {"p": self.p}

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self._invert(rng.random((n, self.dim))).astype(float)

    def _invert(self, uniforms: Array) -> Array:
        """Return the categories at these values of the distribution functions."""
        cdfs = np.cumsum(self.p, axis=1)
        pairs = zip(cdfs / cdfs[:, -1:], uniforms.T, strict=True)
        return np.array([np.searchsorted(cdf, u, side="right") for cdf, u in pairs]).T

    def _logpdf(self, x: Array) -> Array:
        index = np.clip(x, 0, self.p.shape[1] - 1).astype(int)
        terms = log_abs(self.p)[np.arange(self.dim), index]
        return np.where(index == x, terms, -np.inf).sum(axis=1)

    def _fit(self, x: Array, weights: Array) -> Self:
        if self.fixed:
            return self
        k = self.p.shape[1]
        if x.min() < 0 or x.max() >= k:
            raise ValueError(f"the points must hold categories, from 0 to {k - 1}")
        p = np.array([np.bincount(column, weights, k) for column in x.T.astype(int)])
        if self.shared:
            p[:] = p.mean(axis=0)
        return type(self)(p, shared=self.shared)
