"""Ordinary models on which an error bar is easily wrong, with their true answers."""

import numpy as np
from scipy import stats
from scipy.special import ndtr

from benchmarks.problems.generated.base import FACTOR, FACTOR_MASSES, total_of
from benchmarks.problems.generated.losses import lognormal_claims
from benchmarks.problems.harder import correlation
from workflow.problems.benchmarks import normals
from workflow.problems.hard import Z, exceeds

_CHANCES, _WEIGHTS = np.geomspace(0.004, 0.15, 24), np.tile([1, 2, 3, 4], 6)

AWKWARD = {
    "two modes in unlike units": exceeds(
        lambda x: np.maximum(correlation(x[:, :30]) - 0.95, 100 * (x[:, 30] - 4.75)),
        normals(31),
        0,
        1 - stats.beta.cdf(0.975, 6.5, 6.5) * Z.cdf(4.75),
    ),
    "decoder": exceeds(
        lambda x: (x.reshape(-1, 32, 3).sum(axis=2) < 0).sum(axis=1),
        [stats.norm(1, 0.32)] * 96,
        1,
        1 - Z.cdf(3**0.5 / 0.32) ** 32,
    ),
    "weighted count": exceeds(
        lambda x: x @ _WEIGHTS,
        [stats.bernoulli(chance) for chance in _CHANCES],
        24,
        total_of(_WEIGHTS, _CHANCES)[24:].sum(),
    ),
}

OPERATIONAL_LOSS = lognormal_claims(100, 180, 2)  # the standard example of Shevchenko (2010)


class Book:
    """1,000 unequal loans in five sectors. Each sector has a factor, and all share a sixth."""

    def __init__(self) -> None:
        rng = np.random.default_rng(0)
        self.sectors, self.sizes = np.arange(1000) % 5, np.ceil(rng.lognormal(0.5, 0.8, 1000))
        self.limits = Z.isf(np.exp(rng.uniform(np.log(0.002), np.log(0.04), 1000)))
        self.inputs = normals(1006)

    def losses(self, x: np.ndarray) -> np.ndarray:
        climates = 0.6 * x[:, :1] + 0.8 * x[:, 1:6]
        defaults = 0.5 * climates[:, self.sectors] + 0.75**0.5 * x[:, 6:] > self.limits
        return defaults * self.sizes

    def loss(self, x: np.ndarray) -> np.ndarray:
        return self.losses(x).sum(axis=1)

    def tail_means(self, probability: float, loans: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the shortfall, and the contributions of these loans, by convolution."""
        masses = self._masses()
        beyond = np.append(masses[::-1].cumsum()[::-1], 0)[1:]
        counted = ((probability - beyond) / masses.clip(1e-300)).clip(0, 1) / probability
        parts = [self.sizes[loan] * self._masses(loan) @ counted for loan in loans]
        return (np.arange(len(masses)) * masses) @ counted, np.array(parts)

    def _masses(self, defaulted: int | None = None) -> np.ndarray:
        """Return the chance of each total loss, jointly with the default of a loan if named."""
        nodes, length = FACTOR[::4], int(self.sizes.sum()) + 1
        chances = ndtr((0.5 * nodes - self.limits[:, None]) / 0.75**0.5)
        climates = stats.norm.pdf(nodes[:, None], 0.6 * nodes, 0.8)
        climates /= climates.sum(axis=0)
        factors = np.ones(len(nodes))
        if defaulted is not None:
            factors, chances[defaulted] = chances[defaulted].copy(), 1
        transform: np.ndarray = np.ones(1)
        for sector in range(5):
            own = self.sectors == sector
            masses = total_of(self.sizes[own].astype(int), chances[own])
            masses *= factors if defaulted is not None and own[defaulted] else 1
            transform = transform * np.fft.rfft(masses @ climates, length, axis=0)
        return np.fft.irfft(transform @ FACTOR_MASSES[::4], length) / FACTOR_MASSES[::4].sum()
