"""Weighted points that stand for the ideal proposal: the nominal law times the gain."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ce.blackbox import tuning
from ce.types import Array
from ce.weights import effective_size, normalize


@dataclass(frozen=True)
class Sample:
    """Points with their scores and weights. The weights sum to their worth in independent draws."""

    u: Array
    scores: Array
    weights: Array

    @classmethod
    def of_chains(cls, u: Array, scores: Array, log_weights: Array) -> Self:
        """Take the states of Markov chains, which are alike, and more so in many dimensions."""
        weights = normalize(log_weights)
        states_a_draw = tuning.STATES_A_DRAW + tuning.STATES_AN_INPUT * u.shape[1]
        return cls(u, scores, weights * max(effective_size(weights) / states_a_draw, 1)).trimmed()

    @classmethod
    def of_later_states(cls, u: Array, scores: Array) -> Self:
        """Take the second half of each chain, which has a row of `scores`."""
        half = scores.shape[1] // 2
        later = scores[:, half:].ravel()
        return cls.of_chains(u[:, half:].reshape(len(later), -1), later, np.zeros(len(later)))

    @classmethod
    def of_draws(cls, u: Array, scores: Array, log_weights: Array, least: float) -> Self:
        """Take independent draws, and cap the largest weights until `least` are effective.

        Without the cap, a fit to a poor round would collapse onto one point (Ionides 2008).
        """
        descending = np.sort(log_weights[log_weights > -np.inf])[::-1]
        least, capped = min(least, len(descending) / 2), 0
        while (
            effective_size(weights := normalize(log_weights.clip(max=descending[capped]))) < least
        ):
            capped = min(capped + 1 + capped // 2, len(descending) - 1)
        size = effective_size(weights) / (1 + tuning.CAP_PENALTY * capped / least)
        return cls(u, scores, weights * max(size, 1)).trimmed()

    @classmethod
    def pooled(cls, *samples: Self | None) -> Self:
        parts = [(s.u, s.scores, s.weights) for s in samples if s is not None]
        return cls(*map(np.concatenate, zip(*parts, strict=True))).trimmed()

    @property
    def size(self) -> float:
        return min(float(self.weights.sum()), effective_size(self.weights))

    @property
    def shares(self) -> Array:
        return self.weights / self.weights.sum()

    def part(self, rows: Array | slice) -> Self:
        return type(self)(self.u[rows], self.scores[rows], self.weights[rows])

    def trimmed(self) -> Self:
        """Drop the points that are too light to move a fit."""
        return self.part(self.weights > tuning.LIGHTEST * self.weights.max())

    def resampled(self, n: int, rng: np.random.Generator) -> Self:
        """Return `n` points of equal weight, by systematic resampling."""
        rows = np.searchsorted(np.cumsum(self.shares[:-1]), (np.arange(n) + rng.random()) / n)
        return type(self)(self.u[rows], self.scores[rows], np.full(n, min(self.size / n, 1)))
