"""Sums of independent heavy-tailed increments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special

from ce import checks
from ce.types import Array
from ce.weights import log_abs, log_sum


class _Law:
    """SciPy's methods from a log tail and its inverse, without SciPy's cost for each call."""

    low = 0.0
    logsf: Callable[..., Array]
    isf: Callable[..., Array]

    def support(self) -> tuple[float, float]:
        return self.low, math.inf

    def sf(self, x: Array) -> Array:
        return np.exp(self.logsf(x))

    def cdf(self, x: Array) -> Array:
        return -np.expm1(self.logsf(x))

    def logcdf(self, x: Array) -> Array:
        return log_abs(self.cdf(x))

    def ppf(self, q: Array) -> Array:
        return self.isf(1 - q)


class _Pareto(_Law):
    closed_form = "pareto", 0.5, 1.0  # the kind, shape and scale, for the compiled sampler

    def logsf(self, x: Array) -> Array:
        return -0.5 * np.log1p(np.maximum(x, 0))

    def isf(self, q: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.square(q) - 1

    def logpdf(self, x: Array) -> Array:
        return np.where(x < 0, -np.inf, 3 * self.logsf(x) - math.log(2))


@dataclass
class _Weibull(_Law):
    shape: float
    scale: float
    low: float = 0.0

    @property
    def closed_form(self) -> tuple[str, float, float]:
        return "weibull", self.shape, self.scale

    def logsf(self, x: Array) -> Array:
        return -((np.maximum(x - self.low, 0) / self.scale) ** self.shape)

    def isf(self, q: Array) -> Array:
        return self.low + self.scale * (-log_abs(q)) ** (1 / self.shape)

    def logpdf(self, x: Array) -> Array:
        rate = special.xlogy(self.shape - 1, np.abs(x - self.low) / self.scale)
        inside = math.log(self.shape / self.scale) + rate + self.logsf(x)
        return np.where(x < self.low, -np.inf, inside)


class _Sum:
    def __init__(self, terms: int, increment: _Law) -> None:
        self.terms, self.increment = checks.count("terms", terms), increment
        self.nominal = [increment] * self.terms

    def score(self, x: ArrayLike) -> Array:
        """Return the sum of each row."""
        return np.asarray(x, dtype=float) @ np.ones(self.terms)


class ParetoSum(_Sum):
    """A sum of `terms` increments with tail `(1 + x)^(-1/2)` (Blanchet and Shi 2011, section 5.1).

    Examples
    --------
    >>> from ce.models import ParetoSum
    >>> round(ParetoSum(2).probability(5), 7)
    0.6998542
    """

    def __init__(self, terms: int) -> None:
        super().__init__(terms, _Pareto())

    def probability(self, threshold: float) -> float:
        """Return the true P(score > threshold), by inverting its Laplace transform on the cut."""
        if checks.number("threshold", threshold) <= 0:
            return 1.0
        scale = math.sqrt(1 + threshold)

        def integrand(u: float) -> float:
            r = u / scale
            imaginary = math.sqrt(math.pi) * r * math.exp(-r * r)
            transform = complex(1 - 2 * r * special.dawsn(r), imaginary)
            return math.exp(-threshold * r * r) * (transform**self.terms).imag / u

        area = integrate.quad(integrand, 0, 8, epsabs=0, epsrel=1e-11, limit=1000)[0]
        return min(2 / math.pi * area, 1.0)


class WeibullSum(_Sum):
    """A sum of `terms` increments with tail `exp(-((x - shift) / scale)^shape)`.

    The defaults give the tail exp(-2 sqrt(x + 1)) of Blanchet and Shi (2011), section 5.2.

    Examples
    --------
    >>> from ce.models import WeibullSum
    >>> f"{WeibullSum(4).probability(150):.5e}"
    '7.64427e-11'
    """

    def __init__(
        self, terms: int, *, shape: float = 0.5, scale: float = 0.25, shift: float = -1.0
    ) -> None:
        shape, scale = checks.array("shape and scale", [shape, scale], positive=True).tolist()
        super().__init__(terms, _Weibull(shape, scale, checks.number("shift", shift)))
        self._unshifted = _Weibull(shape, scale)

    def probability(self, threshold: float) -> float:
        """Return the true P(score > threshold), by convolution, for up to four terms."""
        if self.terms > 4:
            raise ValueError("the true answer is computed for up to 4 terms: estimate this one")
        gap = checks.number("threshold", threshold) - self.terms * self.increment.low
        law = self._unshifted
        return math.exp(convolved(law.logpdf, law.logsf, self.terms, gap)) if gap > 0 else 1.0

    def fallback_probability(self, threshold: float) -> float:
        """Return the true chance that the sum is past `threshold` before its last term, not after.

        Equation (3) of the paper adds this to the probability. It is 0 unless `shift` is negative.
        """
        if self.terms > 4:
            raise ValueError("the true answer is computed for up to 4 terms: estimate this one")
        law, drop = self._unshifted, -self.increment.low
        gap = checks.number("threshold", threshold) + self.terms * drop
        if self.terms == 1 or min(drop, gap) <= 0:
            return 0.0
        # The other terms fall short of the gap by y, less than the drop, and the last is below y.
        nodes, weights = special.roots_legendre(12)
        angles, most = np.pi / 4 * (nodes + 1), min(drop, gap)
        y, dy = most * np.sin(angles) ** 2, most * np.sin(2 * angles) * np.pi / 4 * weights
        log_densities = [convolved(law.logpdf, None, self.terms - 1, gap - one) for one in y]
        return float(np.exp(log_densities) * law.cdf(y) @ dy)


def convolved(logpdf: Callable, logsf: Callable | None, terms: int, at: ArrayLike) -> Array:
    """Return the log tail of a sum of positive terms; without `logsf`, its log density.

    The sum is split in two, and the tanh-sinh rule integrates over whichever half is smaller.
    """
    at = np.asarray(at, dtype=float)
    if terms == 1:
        return (logsf or logpdf)(at)
    t = np.arange(-4.5, 3.5, 1 / 48).reshape(-1, *[1] * at.ndim)
    share = special.expit(np.pi * np.sinh(t))
    x = share * at / 2
    log_dx = log_abs(x * special.expit(-np.pi * np.sinh(t)) * np.pi * np.cosh(t) / 48)
    part, a, b = partial(convolved, logpdf), terms // 2, terms - terms // 2
    sides = [part(None, i, x) + part(logsf, j, at - x) + log_dx for i, j in ((a, b), (b, a))]
    both_large = -np.inf if logsf is None else part(logsf, a, at / 2) + part(logsf, b, at / 2)
    return np.logaddexp(log_sum(np.concatenate(sides)), both_large)
