"""Eight more of the hard kinds. No choice in the one call was made with these in view."""

from math import sqrt

import numpy as np
from scipy import integrate, ndimage, stats

from workflow.problems import answers
from workflow.problems.benchmarks import normals
from workflow.problems.hard import Z, distance, exceeds, highest_rise, random_sum
from workflow.problems.harder import oblique

_K = np.arange(1, 1000)
_TRADES, _CLAIMS = stats.nbinom(3, 0.3), stats.poisson(6)
_LIMITS, _COMMON = np.linspace(5, 5.5, 12), 0.3
_RATES = np.linspace(1, 2, 6)
_WEARS = np.linspace(0.001, 0.004, 50)

# Three rails of five nodes from node 0 to node 1, with rungs between them.
_NODES = [[0, *range(2 + 5 * rail, 7 + 5 * rail), 1] for rail in range(3)]
_LADDER = [(rail[i], rail[i + 1]) for i in range(6) for rail in _NODES]
_LADDER += [(_NODES[rail][i], _NODES[rail + 1][i]) for i in range(1, 6) for rail in range(2)]
_LADDER.sort(key=lambda link: max((node - 2) % 5 if node > 1 else 5 * node for node in link))
_BREAKS = 0.002 * (1 + np.arange(len(_LADDER)) % 3)


def _related(x: np.ndarray) -> np.ndarray:
    y = oblique(x, 13)
    return (sqrt(_COMMON) * y[:, :1] + sqrt(1 - _COMMON) * y[:, 1:] - _LIMITS).max(axis=1)


def _any_related(common: float) -> float:
    none = Z.logcdf((_LIMITS - sqrt(_COMMON) * common) / sqrt(1 - _COMMON)).sum()
    return -Z.pdf(common) * np.expm1(none)


def _slowest_terms(threshold: float) -> float:
    """The tail of a sum of exponentials with distinct rates."""
    gaps = _RATES - _RATES[:, None] + np.diag(_RATES)
    return (_RATES / gaps).prod(axis=1) @ np.exp(-_RATES * threshold)


UNSEEN = {
    "logistic walk": exceeds(
        lambda x: x.cumsum(axis=1).max(axis=1),
        [stats.logistic(-0.2)] * 120,
        75,
        answers.passage(lambda x, y: stats.logistic.sf(y - x + 0.2), 120, -40, 75),
    ),
    "reservoir": exceeds(
        lambda x: highest_rise(x - 3),
        [stats.gamma(2)] * 90,
        28,
        answers.passage(lambda x, y: stats.gamma.sf(y - x + 3, 2), 90, 0, 28),
    ),
    "signed random sum": exceeds(
        random_sum,
        [_TRADES] + [stats.norm(0.5)] * 70,
        40,
        _TRADES.pmf(_K) @ Z.sf((40 - _K.clip(max=70) / 2) / np.sqrt(_K.clip(max=70))),
    ),
    "inverse Gaussian claims": exceeds(
        random_sum,
        [_CLAIMS] + [stats.invgauss(0.5)] * 40,
        17,
        _CLAIMS.pmf(_K[:40]) @ stats.invgauss.sf(17, 0.5 / _K[:40], scale=_K[:40] ** 2),
    ),
    "twelve related regions": exceeds(
        _related, normals(60), 0, integrate.quad(_any_related, -10, 15, epsabs=0)[0]
    ),
    "deep unequal sum": exceeds(
        lambda x: x.sum(axis=1), [stats.expon(scale=1 / r) for r in _RATES], 90, _slowest_terms(90)
    ),
    "ladder network": exceeds(
        lambda broken: distance(_LADDER, broken),
        [stats.bernoulli(chance) for chance in _BREAKS],
        1,
        answers.connection(_LADDER, list(1 - _BREAKS))[1],
    ),
    "four of any seven": exceeds(
        lambda x: ndimage.convolve1d(x, np.ones(7), mode="constant").max(axis=1),
        [stats.bernoulli(chance) for chance in _WEARS],
        4,
        answers.crowded_window(list(_WEARS), 7, 4),
    ),
}
