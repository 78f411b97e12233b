"""One round of importance sampling, and what it tells about the proposals."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.proposals import Blend
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target
from ce.types import Array
from ce.weights import effective_size, log_sum, normalize


@dataclass(frozen=True)
class Round:
    """Independent draws, whose weights estimate their probability, and the target they show."""

    target: Target
    u: Array
    scores: Array
    log_weights: Array

    @cached_property
    def log_terms(self) -> Array:
        return self.log_weights + self.target.log_gain(self.scores)

    @cached_property
    def log_estimate(self) -> float:
        return float(log_sum(self.log_terms))

    @cached_property
    def size(self) -> float:
        """The effective number of terms."""
        return effective_size(normalize(self.log_terms)) if self.log_estimate > -np.inf else 0

    @property
    def _enough(self) -> float:
        return tuning.EVEN_SHARE * len(self.u) + tuning.EVEN_DRAWS

    @property
    def even(self) -> bool:
        """Whether the weights are even enough to be believed."""
        return self.size >= self._enough

    @cached_property
    def sample(self) -> Sample | None:
        least = self._enough + tuning.DRAWS_AN_INPUT * self.u.shape[1]
        return Sample.of_draws(self.u, self.scores, self.log_terms, least) if self.size else None

    def best_shares(self, log_ratios: Array, shares: Array) -> Array:
        """Return the shares of other proposals (a row each) that would give the least variance.

        The second moment is convex in them (He and Owen 2014); this is a fixed-point iteration.
        """
        rows = np.flatnonzero(self.log_terms > -np.inf)
        top = log_ratios[:, rows].max(axis=0).clip(-1e300)
        densities = np.exp(log_ratios[:, rows] - top) + 1e-100
        pull = normalize(self.log_terms[rows] + self.target.log_gain(self.scores[rows]) - top)
        for _ in range(tuning.SHARE_STEPS):
            shares = shares * np.sqrt(densities @ (pull / (shares @ densities) ** 2)) + 1e-12
            shares /= shares.sum()
        return shares


def draw(run: Run, target: Target, proposal: Blend, n: int) -> Round:
    u = proposal._sample(n, run.rng)
    scores, log_weights = run.score(u), -proposal.log_ratio(u) - math.log(n)
    return Round(target.aimed(scores, log_weights), u, scores, log_weights)
