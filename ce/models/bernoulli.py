"""A sum of independent Bernoulli variables."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.compiled import compiled
from ce.families import Bernoulli
from ce.types import Array, Seed


class BernoulliSum:
    """The number of successes in independent trials: the toy problem of Chan and Kroese (2011).

    Parameters
    ----------
    p : array_like
        The probability of each success.

    Examples
    --------
    >>> from ce.models import BernoulliSum
    >>> f"{BernoulliSum([0.1] * 80).probability(48):.3e}"
    '8.109e-28'
    """

    def __init__(self, p: ArrayLike) -> None:
        self.nominal = Bernoulli(p)

    def score(self, x: ArrayLike) -> Array:
        """Return the sum of each row."""
        return self.nominal._points(x) @ np.ones(self.nominal.dim)

    def probability(self, threshold: float) -> float:
        """Return the true P(score >= threshold)."""
        return _tail(self.nominal.p, checks.number("threshold", threshold))

    def optimal_p(self, threshold: float) -> Array:
        """Return each trial's chance of success given the event: the exact cross-entropy fit."""
        p, needed = self.nominal.p, self._needed(threshold)
        values, first, back = np.unique(p, return_index=True, return_inverse=True)
        joint = values * [_tail(np.delete(p, i), needed - 1) for i in first]
        return joint[back] / _tail(p, needed)

    def sample_event(
        self,
        threshold: float,
        *,
        chains: int = 10,
        length: int = 1000,
        burn_in: int = 0,
        rng: Seed = None,
    ) -> Array:
        """Draw trials given score >= threshold, by Gibbs sampling.

        Each chain starts from its own random set of successes, and gives `length - burn_in` rows.
        """
        needed, dim, rng = self._needed(threshold), self.nominal.dim, np.random.default_rng(rng)
        chains, length, burn_in = checks.gibbs_sizes(chains, length, burn_in, dim)
        x = self.nominal._sample(chains * length, rng).reshape(chains, length, dim)
        for chain in x:
            state = np.zeros(dim)
            state[np.argsort(-self.nominal.p / (1 - rng.random(dim)))[:needed]] = 1
            _gibbs(chain, state, needed)
        return x[:, burn_in:].reshape(-1, dim)

    def _needed(self, threshold: float) -> int:
        most = np.count_nonzero(self.nominal.p)
        if checks.number("threshold", threshold) > most:
            raise ValueError(f"threshold must be at most {most}, the largest sum, not {threshold}")
        return math.ceil(max(threshold, 0))


def _tail(p: Array, threshold: float) -> float:
    masses = np.ones(1)
    for chance in p:
        masses = np.convolve(masses, [1 - chance, chance])
    return float(masses[np.arange(len(masses)) >= threshold].sum())


@compiled
def _gibbs(draws: Array, state: Array, needed: int) -> None:
    """Turn nominal draws into a chain, in place: a trial that the event hangs on stays 1."""
    total = state.sum()
    for row in draws:
        for i in range(len(state)):
            total -= state[i]
            state[i] = row[i] = max(row[i], needed - total)
            total += state[i]
