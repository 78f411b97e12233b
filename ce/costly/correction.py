"""The last stage: true evaluations that correct the surrogate, whatever it is.

This is two-phase sampling with a difference estimator. The pool is an importance sample, which the
surrogate scores for free. A few of its points, chosen with known chances, get a true evaluation,
and their errors over those chances estimate the error of the whole pool without bias.
"""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import special, stats

import ce
from ce.costly import design, tuning
from ce.costly.question import Question
from ce.costly.surrogate import Cloud
from ce.types import Array


@dataclass(frozen=True)
class Correction:
    """A pool, each point's chance of being `chosen`, and the true scores of those that were."""

    pool: Cloud
    inclusion: Array
    chosen: Array
    scores: Array
    failed: Array

    @classmethod
    def draw(cls, question: Question, pool: Cloud, level: float, threshold: float, n: int) -> Self:
        """Evaluate `n` points of the pool, by systematic sampling in order of their margins."""
        margins = pool.margins(threshold)
        inclusion = _capped(_sizes(pool.weights, margins, pool.optimistic(threshold) >= level), n)
        order, places = np.argsort(margins), np.arange(n) + question.model.rng.random()
        chosen = order[np.searchsorted(np.cumsum(inclusion[order])[:-1], places)]
        values = question.model(pool.u[chosen])
        failed = np.isnan(values).reshape(n, -1)[:, 0]
        return cls(pool, inclusion, chosen, question.combine(question.modes(values)), failed)

    @property
    def weights(self) -> Array:
        """The probability that each chosen point stands for."""
        return self.pool.weights[self.chosen] / self.inclusion[self.chosen]

    def terms(self, threshold: float, guide: float) -> Array:
        """Return the chosen points' corrections to the surrogate's probability of `guide`."""
        return self.weights * ((self.scores >= threshold) - self.pool.chances(guide)[self.chosen])

    def probability(self, threshold: float, guide: float | None = None) -> float:
        guide = threshold if guide is None else guide
        return self.pool.probability(guide) + float(self.terms(threshold, guide).sum())

    def std_error(self, threshold: float, guide: float) -> float:
        """Add the pool's variance, the corrections', and that of one disagreement not yet seen.

        The corrections' variance is the larger of what was seen and what the surrogate expected.
        """
        weights, chances = self.pool.weights, self.pool.chances(guide)
        seen = (1 - self.inclusion[self.chosen]) @ self.terms(threshold, guide) ** 2
        expected = (weights**2 * (1 / self.inclusion - 1)) @ (chances * (1 - chances))
        unseen = tuning.ENLARGEMENT * weights @ chances / len(self.chosen)
        return math.sqrt(len(weights) * np.var(weights * chances) + max(seen, expected) + unseen**2)


def draw_pool(
    cloud: Cloud, threshold: float, rng: np.random.Generator
) -> tuple[Cloud, float, bool]:
    """Run the one call on the surrogate, for an event that is larger than it believes in.

    Return its last stage's draws, that event's level of the optimistic score, and whether the
    call was reliable.
    """
    surrogate, dim = cloud.surrogate, cloud.u.shape[1]
    heights = cloud.optimistic(threshold)
    order = np.argsort(-heights)
    wanted = tuning.ENLARGEMENT * cloud.probability(threshold)
    level = min(heights[order[np.searchsorted(np.cumsum(cloud.weights[order])[:-1], wanted)]], 0)
    if cloud.weights[heights >= level].sum() > tuning.COMMON:
        u = design.even_normals(tuning.COMMON_DRAWS, dim, rng)
        return Cloud(surrogate, u, np.full(len(u), 1 / len(u))), level, True
    score, normals = partial(surrogate.optimistic, threshold=threshold), [stats.norm()] * dim
    with warnings.catch_warnings(action="ignore", category=ce.UnreliableEstimateWarning):
        free = ce.probability(
            score, normals, level, budget=tuning.FREE_BUDGET, progress=False, rng=rng
        )
    if free._event is None:
        return cloud, level, False
    u, _, log_weights = map(np.concatenate, zip(*free._event.blocks, strict=True))
    weights = np.exp(log_weights) / len(u)
    return Cloud(surrogate, u[weights > 0], weights[weights > 0]), level, free.reliable


def _sizes(weights: Array, margins: Array, enlarged: Array) -> Array:
    """Return Neyman's allocation, by weight times deviation, with two defences against trust."""
    wrong = special.stdtr(tuning.DEGREES, -np.abs(margins))
    deviations = np.maximum(np.sqrt(wrong * (1 - wrong)), tuning.LEAST_DEVIATION)
    sizes = weights * deviations * (enlarged | (margins > -tuning.SURE))
    return (1 - tuning.EVEN) * sizes / (sizes.sum() or 1) + tuning.EVEN / len(sizes)


def _capped(sizes: Array, n: int) -> Array:
    """Return chances of at most 1 that sum to `n`, and are otherwise in proportion to `sizes`."""
    sure = np.zeros(len(sizes), dtype=bool)
    while True:
        chances = np.where(sure, 1, sizes * (n - sure.sum()) / (sizes[~sure].sum() or 1))
        if chances.max() <= 1:
            return chances
        sure = chances >= 1
