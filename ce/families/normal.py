"""Normal laws."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.families.base import DegenerateFitError, Family, average, held
from ce.labels import aligned, symmetric
from ce.types import Array

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Normal(Family):
    """A normal law with independent coordinates (`std`) or a full covariance (`cov`).

    Parameters
    ----------
    mean : array_like
    std : array_like, optional
        The standard deviations; 1 unless this or `cov` is given.
    cov : array_like, optional
        The covariance matrix. A fit then gives a full matrix too.
    shared : bool
        Fit one mean and one standard deviation for all coordinates.
    fixed : str or collection of str
        Which of "mean" and "std" (or "cov") a fit leaves alone. Hold the spread when you estimate
        a tail: a fitted one shrinks so fast that the levels stall.

    Examples
    --------
    >>> from ce.families import Normal
    >>> Normal([0, 0], fixed="std").fit([[1, 2], [3, 6]])
    Normal(mean=[2. 4.], std=[1. 1.])
    """

    mean: Array
    std: Array
    cov: Array | None
    shared: bool
    fixed: frozenset[str]
    _factor: Array
    _whitener: Array

    def __init__(
        self,
        mean: ArrayLike,
        std: ArrayLike | None = None,
        *,
        cov: ArrayLike | None = None,
        shared: bool = False,
        fixed: str | Collection[str] = (),
    ) -> None:
        mean, std = aligned({"mean": mean, "std": std})
        cov = symmetric("cov", cov, mean, "mean")
        mean = checks.array("mean", mean)
        if cov is None:
            std = checks.array("std", 1 if std is None else std, positive=True)
            mean, std = checks.same_length(mean=mean, std=std)
            fixed = held(fixed, "mean", "std")
        elif std is not None or shared:
            raise ValueError("cov goes with neither std nor shared=True: leave one out")
        else:
            cov = checks.array("cov", cov, ndim=2)
            factor = checks.cholesky("cov", cov)
            mean, std = checks.same_length(mean=mean, cov=np.sqrt(np.diag(cov)))
            if len(mean) != len(cov):
                raise ValueError(f"cov must be {len(mean)} by {len(mean)}, to match the mean")
            fixed = held(fixed, "mean", "cov")
            self._set(_factor=factor, _whitener=np.linalg.inv(factor))
        self._set(mean=mean, std=std, cov=cov, dim=len(mean), shared=shared, fixed=fixed)

    @property
    def parameters(self) -> dict[str, Any]:
        return {"mean": self.mean} | ({"std": self.std} if self.cov is None else {"cov": self.cov})

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        z = rng.standard_normal((n, self.dim))
        if self.cov is not None:
            z = z @ self._factor.T
        elif (self.std != 1).any():
            z *= self.std
        if self.mean.any():
            z += self.mean
        return z

    def _logpdf(self, x: Array) -> Array:
        z = x - self.mean
        if self.cov is None:
            squares, scales = np.square(z, out=z) @ self.std**-2.0, self.std
        else:
            z = z @ self._whitener.T
            squares, scales = np.einsum("ij,ij->i", z, z), np.diag(self._factor)
        return -0.5 * squares - np.log(scales).sum() - self.dim * LOG_ROOT_TWO_PI

    def _fit(self, x: Array, weights: Array) -> Self:
        mean = self.mean if "mean" in self.fixed else average(x, weights, self.shared)
        std, cov = (self.std, None) if self.cov is None else (None, self.cov)
        if not self.fixed - {"mean"}:
            z = x - mean
            if cov is None:
                std = np.sqrt(average(z * z, weights, self.shared))
            else:
                cov = (z.T * weights) @ z
        try:
            return type(self)(mean, std, cov=cov, shared=self.shared, fixed=self.fixed)
        except ValueError as error:
            raise DegenerateFitError(
                "the weighted points have no spread in some direction: use more of them, or hold "
                "the spread with fixed="
            ) from error
