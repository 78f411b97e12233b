"""Problems of our own, each of a kind that the public ones lack. The answers are closed forms."""

from math import sqrt

import numpy as np
from scipy import integrate, stats

import ce
from workflow.problems.benchmarks import Problem, normals

Z = stats.norm()


def _either(chance: float, times: int) -> float:
    return -np.expm1(times * np.log1p(-chance))


def _misleading(x: np.ndarray) -> np.ndarray:
    """The gentle slope leads to a region with 1% of the probability; the rest lies off a cliff."""
    return np.minimum(1 - x[:, 0] / 5, np.where(x[:, 1:5].sum(axis=1) > 8, -1, 2))


def _banana(a: float) -> float:
    return Z.pdf(a) * (Z.sf(3.95 - a**2 / 4) - Z.sf(4.05 - a**2 / 4))


def _both_large(common: float) -> float:
    """Given the common factor of a correlation of 1/2, the three inputs are independent."""
    return Z.pdf(common) * Z.sf(sqrt(2) * Z.isf(1e-4) - common) ** 3


_THREE = [stats.gumbel_r(), stats.gamma(2), stats.t(4)]
_THREE_LIMITS = np.array([law.isf(1e-4) for law in _THREE])
_SLOPES = np.cos(np.arange(1000)) / np.linalg.norm(np.cos(np.arange(1000)))

NEW = {
    "forty regions": Problem(
        normals(20), lambda x: 5 - np.abs(x).max(axis=1), _either(2 * Z.sf(5), 20)
    ),
    "thin and curved": Problem(
        normals(2),
        lambda x: np.abs(x[:, 1] + x[:, 0] ** 2 / 4 - 4) - 0.05,
        integrate.quad(_banana, -12, 12, epsabs=0, limit=200)[0],
    ),
    "shell, d = 30": Problem(
        normals(30),
        lambda x: np.abs((x**2).sum(axis=1) - 92) - 2,
        stats.chi2.sf(90, 30) - stats.chi2.sf(94, 30),
    ),
    "misleading levels": Problem(normals(10), _misleading, Z.sf(4) + Z.sf(5) * Z.cdf(4)),
    "steps": Problem(normals(5), lambda x: 5 - np.floor(x.sum(axis=1) / 2), Z.sf(10 / sqrt(5))),
    "linear, d = 1000": Problem(normals(1000), lambda x: 4.5 - x @ _SLOPES, Z.sf(4.5)),
    "gamma sum, 1e-119": Problem(
        [stats.gamma(2), stats.gamma(0.5), stats.expon()],
        lambda x: 287 - x.sum(axis=1),
        stats.gamma.sf(287, 3.5),
    ),
    "Poisson sum": Problem(
        [stats.poisson(rate) for rate in np.linspace(0.5, 2.5, 12)],
        lambda x: 50 - x.sum(axis=1),
        stats.poisson.sf(49, 18),
    ),
    "Cauchy sum, d = 50": Problem(
        [stats.cauchy()] * 50, lambda x: 1e7 - x.sum(axis=1), stats.cauchy.sf(1e7 / 50)
    ),
    "copula": Problem(
        ce.GaussianCopula(_THREE, (np.eye(3) + 1) / 2),
        lambda x: (1 - x / _THREE_LIMITS).max(axis=1),
        integrate.quad(_both_large, -5, 15, epsabs=0)[0],
    ),
}
