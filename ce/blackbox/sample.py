"""Weighted points that stand for the ideal proposal: the nominal law times the gain."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ce.blackbox.run import Run
from ce.types import Array
from ce.weights import effective_size, normalize, systematic_resample

STATES_A_DRAW = 5  # states of a chain that are worth one independent draw,
STATES_AN_INPUT = 0.3  # and as many more for each input, since chains then mix slowly
CAP_PENALTY = 3  # capped weights keep the last proposal's noise, and so count for less
LIGHTEST = 1e-3  # a point this much lighter than the heaviest moves no fit


@dataclass(frozen=True)
class Sample:
    """Points with weights that sum to their worth in independent draws."""

    u: Array
    weights: Array

    @classmethod
    def of_chains(cls, run: Run, u: Array, log_weights: Array | float = 0) -> Self:
        """Take the states of Markov chains, which are alike, and more so in many dimensions."""
        weights = normalize(log_weights + np.zeros(len(u)))
        adapted = run.moves().directions
        dim = run.space.dim if adapted is None else len(adapted)
        states_a_draw = STATES_A_DRAW + STATES_AN_INPUT * dim
        return cls(u, weights * max(effective_size(weights) / states_a_draw, 1)).trimmed()

    @classmethod
    def of_draws(cls, u: Array, log_weights: Array, least: float) -> Self:
        """Take independent draws, and cap the largest weights until `least` are effective.

        Without the cap, a fit to a poor round would collapse onto one point (Ionides 2008).
        """
        descending = np.sort(log_weights[log_weights > -np.inf])[::-1]
        least, capped = min(least, len(descending) / 2), 0
        while (
            effective_size(weights := normalize(log_weights.clip(max=descending[capped]))) < least
        ):
            capped = min(capped + 1 + capped // 2, len(descending) - 1)
        size = effective_size(weights) / (1 + CAP_PENALTY * capped / least)
        return cls(u, weights * max(size, 1)).trimmed()

    @classmethod
    def pooled(cls, *samples: Self | None) -> Self:
        parts = [(sample.u, sample.weights) for sample in samples if sample is not None]
        return cls(*map(np.concatenate, zip(*parts, strict=True))).trimmed()

    @property
    def size(self) -> float:
        return max(min(float(self.weights.sum()), effective_size(self.weights)), 1)

    @property
    def shares(self) -> Array:
        return self.weights / self.weights.sum()

    def part(self, rows: Array) -> Self:
        return type(self)(self.u[rows], self.weights[rows])

    def trimmed(self) -> Self:
        return self.part(self.weights > LIGHTEST * self.weights.max())

    def resampled(self, n: int, rng: np.random.Generator) -> Array:
        """Return `n` points of equal weight."""
        return self.u[systematic_resample(self.weights, n, rng)]
