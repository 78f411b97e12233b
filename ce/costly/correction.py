"""The last stage: true evaluations that correct the surrogate, whatever it is.

This is two-phase sampling with a difference estimator (Särndal, Swensson and Wretman 1992). The
pool is an importance sample, which the surrogate scores for free. A few of its points, chosen with
known chances, get a true evaluation, and their errors over those chances estimate the error of the
whole pool without bias.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from ce.calling.scores import SignedScore
from ce.costly.pool import ENLARGEMENT, Pool
from ce.costly.surrogate import SURE, Cloud, crossing
from ce.types import Array
from ce.weights import systematic_resample

LEAST_WRONG = 0.01  # the chance that the surrogate is taken to be wrong, wherever it is sure
DEFENSIVE = 0.05  # of the draws go anywhere in the pool, and as many inside the surrogate's event
DEGREES = 4  # of the Student law of the surrogate's errors, which are far from normal


@dataclass(frozen=True)
class Correction:
    """Points `u` that were drawn from a pool, and their true `values`.

    A point's ratio is its weight in the pool, over its chance in one draw. Some methods take the
    true score's `threshold`, and the `guide` that stands for it on the surrogate.
    """

    score: SignedScore
    pool: Pool
    u: Array
    ratios: Array
    values: Array

    @classmethod
    def draw(cls, score: SignedScore, pool: Pool, n: int) -> Self:
        """Evaluate `n` points of the pool, by systematic sampling in order of their margins."""
        model, chances = score.model, _allocation(pool)
        order = np.argsort(pool.margins(pool.threshold))
        rows = order[systematic_resample(chances[order], n, model.rng)]
        # Points with their ratios are an importance sample, even beside another machine's pool.
        batch = pool.u[rows].tolist(), (pool.weights / chances)[rows].tolist()
        u, ratios = map(np.array, model.settled(f"last batch at {model.evaluations}", batch))
        return cls(score, pool, u, ratios, model(u))

    def extended(self, n: int) -> Self:
        """Return the correction with `n` more points."""
        new = self.draw(self.score, self.pool, n)
        pairs = (self.u, new.u), (self.ratios, new.ratios), (self.values, new.values)
        return type(self)(self.score, self.pool, *map(np.concatenate, pairs))

    @cached_property
    def scores(self) -> Array:
        return self.score.of(self.values)

    @cached_property
    def sample(self) -> Cloud:
        """The evaluated points, each with the probability that it stands for."""
        return Cloud(self.pool.surrogate, self.u, self.ratios / len(self.u))

    def terms(self, threshold: float, guide: float) -> Array:
        """Return each point's correction to the surrogate's probability."""
        return self.sample.weights * ((self.scores >= threshold) - self.sample.chances(guide))

    def probability(self, threshold: float, guide: float) -> float:
        return self.pool.probability(guide) + float(self.terms(threshold, guide).sum())

    def thresholds(self, *log_probabilities: float) -> list[float]:
        """Return the scores at which the corrected tail passes each probability."""
        grid = np.union1d(self.pool.scores, self.scores)
        grid = grid[np.isfinite(grid)]
        return [
            crossing(lambda t: self.probability(t, t), p, grid) for p in np.exp(log_probabilities)
        ]

    def log_total(self) -> float:
        """Return the logarithm of the probability that the pool covers."""
        return math.log(self.pool.weights.sum())

    def std_error(self, threshold: float, guide: float) -> float:
        """Add the pool's variance, the corrections', and that of one disagreement not yet seen.

        The corrections' variance is the larger of what was seen and what the surrogate expected.
        """
        pool, n = self.pool, len(self.u)
        weights, chances = pool.weights, pool.chances(guide)
        believed = weights @ chances
        own = max(len(weights) * np.var(weights * chances), (pool.error * believed) ** 2)
        seen = np.sum(self.terms(threshold, guide) ** 2)
        expected = (weights**2 / _allocation(pool)) @ _variances(pool, guide) / n
        return math.sqrt(own + max(seen, expected) + (ENLARGEMENT * believed / n) ** 2)


def _variances(pool: Pool, threshold: float, least: float = 0.0) -> Array:
    """Return the variance of being in the event, for each point that plausibly is."""
    margins = pool.margins(threshold)
    wrong = special.stdtr(DEGREES, -np.abs(margins))
    plausible = (pool.optimistic(pool.threshold) >= pool.level) | (margins > -SURE)
    return np.maximum(wrong * (1 - wrong), least) * plausible


def _allocation(pool: Pool) -> Array:
    """Return each point's chance in a draw: mostly Neyman's, by weight times deviation."""
    neyman = pool.weights * np.sqrt(_variances(pool, pool.threshold, LEAST_WRONG))
    inside = pool.weights * pool.chances(pool.threshold)
    parts = (1 - 2 * DEFENSIVE, neyman), (DEFENSIVE, inside), (DEFENSIVE, np.ones(len(inside)))
    chances = np.sum([share * sizes / (sizes.sum() or 1) for share, sizes in parts], axis=0)
    return chances / chances.sum()
