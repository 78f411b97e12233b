"""Five problems that were written after the design of the surrogate was fixed."""

import numpy as np
from scipy import integrate, stats

from workflow.problems.benchmarks import Problem, normals

STRENGTH, WIND, WEIGHT = (
    stats.weibull_min(12, scale=30),
    stats.gumbel_r(4, 1),
    stats.gamma(9, 0, 0.4),
)
FORCE, FREQUENCY, DAMPING = (
    stats.lognorm(s, scale=m) for s, m in [(0.25, 1), (0.1, 0.6), (0.3, 0.05)]
)
CENTER = np.array([3.0, -2, 2, 1])


def _mean(values: np.ndarray) -> float:
    """Integrate values on the grid of two standard normals."""
    return float(integrate.trapezoid(integrate.trapezoid(values * DENSITY, GRID), GRID))


def _gain(ratio: np.ndarray, damping: np.ndarray) -> np.ndarray:
    return 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)


GRID = np.linspace(-8, 8, 801)
TAILS, DENSITY = stats.norm.sf(GRID), np.outer(*[stats.norm.pdf(GRID)] * 2)

FRESH = {
    "strength and two loads": Problem(
        [STRENGTH, WIND, WEIGHT],
        lambda x: x[:, 0] - x[:, 1] - x[:, 2],
        _mean(STRENGTH.cdf(WIND.isf(TAILS)[:, None] + WEIGHT.isf(TAILS))),
    ),
    "near miss": Problem(
        normals(4),
        lambda x: np.linalg.norm(x - CENTER, axis=1) - 1,
        stats.ncx2.cdf(1, 4, CENTER @ CENTER),
    ),
    "two of five": Problem(
        [stats.gumbel_r()] * 5,
        lambda x: 6 - np.sort(x, axis=1)[:, -2],
        stats.binom.sf(1, 5, stats.gumbel_r.sf(6)),
    ),
    "resonance": Problem(
        [FORCE, FREQUENCY, DAMPING],
        lambda x: 7 - x[:, 0] * _gain(x[:, 1], x[:, 2]),
        _mean(FORCE.sf(7 / _gain(FREQUENCY.isf(TAILS)[:, None], DAMPING.isf(TAILS)))),
    ),
    "t statistic": Problem(
        normals(8),
        lambda x: 7 - np.sqrt(8) * x.mean(axis=1) / x.std(axis=1, ddof=1),
        stats.t.sf(7, 7),
    ),
}
