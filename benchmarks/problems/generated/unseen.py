"""Kinds on which no estimator is run until its design is fixed."""

import math

import numpy as np
from scipy import special, stats

from benchmarks.problems.generated.base import Rng, Scored, any_of, size


def buckets(rng: Rng, probability: float) -> Scored:
    """The most keys that fall into one bucket of a hash table."""
    keys, slots = size(rng, 20, 120), size(rng, 8, 64)

    def fullest(x: np.ndarray) -> np.ndarray:
        places = (x * slots).astype(int).clip(max=slots - 1) + slots * np.arange(len(x))[:, None]
        return np.bincount(places.ravel(), minlength=slots * len(x)).reshape(-1, slots).max(axis=1)

    def tail(t: float) -> float:
        left = np.arange(keys + 1)
        taken, overflow = left[:, None] - left, np.zeros(keys + 1)  # by the keys that are left
        for remaining in range(1, slots + 1):
            chances = stats.binom.pmf(taken, left[:, None], 1 / remaining)
            overflow = (chances * np.where(taken >= t, 1, overflow)).sum(axis=1)
        return overflow[-1]

    return Scored([stats.uniform()] * keys, fullest, tail, whole=True)


def spectrum(rng: Rng, probability: float) -> Scored:
    """The strongest band of a noise, where a band's power is a sum of squares times its gain."""
    n, k = size(rng, 2, 12), size(rng, 2, 8)
    gains = rng.uniform(0.7, 1, n)
    return Scored(
        [stats.norm()] * (n * k),
        lambda x: ((x**2).reshape(len(x), n, k).sum(axis=2) * gains).max(axis=1),
        lambda t: any_of(special.chdtrc(k, max(t, 0) / gains)),
    )


def bundle(rng: Rng, probability: float) -> Scored:
    """Minus the log of the strength of brittle fibres that share a load equally (Daniels 1945)."""
    n, fibre = size(rng, 4, 50), stats.weibull_min(rng.uniform(3, 12))
    holding, counts = np.arange(n, 0, -1), np.arange(n + 1)

    def tail(t: float) -> float:
        """The bundle fails if, for each k, at least k fibres break under the k-th share of load."""
        ways = np.eye(n + 1)[0]  # by the number broken so far
        for k, chance in enumerate(np.diff(fibre.cdf(math.exp(-t) / holding), prepend=0), 1):
            ways = np.convolve(ways, chance**counts / special.factorial(counts))[: n + 1]
            ways[:k] = 0
        return ways[n] * math.factorial(n)

    return Scored([fibre] * n, lambda x: -np.log((np.sort(x) * holding).max(axis=1)), tail)
