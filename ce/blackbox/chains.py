"""Markov chains on the standard normal law, within a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ce.blackbox.sample import Sample
from ce.blackbox.space import Space
from ce.types import Array
from ce.weights import effective_size

MOVES = 24  # in one run of a chain
# Coordinates that move with the rest but that the score never sees. Their true mean is 0, so the
# size of their sample mean tells how many independent draws the population is worth.
GHOSTS = 24


@dataclass
class Mover:
    """Markov moves that keep the standard normal law. Their sizes adapt to what is accepted."""

    dim: int
    rng: np.random.Generator
    step: float = 0.6
    share: float = 0.3
    _kinds: Array = field(default_factory=lambda: np.empty(0))

    def propose(self, u: Array) -> Array:
        """Nudge all coordinates (pCN), or redraw some, or swap or flip the most extreme one."""
        n, rng = len(u), self.rng
        self._kinds = np.searchsorted([0.6, 0.85], rng.random(n))
        fresh = rng.standard_normal(u.shape)
        new = math.sqrt(1 - self.step**2) * u + self.step * fresh
        rows = np.flatnonzero(self._kinds == 1)
        redrawn = rng.random((len(rows), u.shape[1])) < self.share
        redrawn[np.arange(len(rows)), rng.integers(self.dim, size=len(rows))] = True
        new[rows] = np.where(redrawn, fresh[rows], u[rows])
        rows = np.flatnonzero(self._kinds == 2)
        i, j = np.abs(u[rows, : self.dim]).argmax(axis=1), rng.integers(self.dim, size=len(rows))
        new[rows] = u[rows]
        new[rows, i], new[rows, j] = u[rows, j], u[rows, i]
        new[rows[(i == j) | (rng.random(len(rows)) < 0.25)], : self.dim] *= -1
        return new

    def adapt(self, accepted: Array) -> None:
        tried = np.bincount(self._kinds, minlength=3)
        excess = (np.bincount(self._kinds, accepted, 3) - 0.35 * tried) / (tried + 5)
        self.step = min(self.step * math.exp(1.5 * excess[0]), 1)
        self.share = min(self.share * math.exp(1.5 * excess[1]), 0.7)


@dataclass(frozen=True)
class Chains:
    """Weighted states of chains, with their ghosts. Those of one chain lie side by side."""

    space: Space
    u: Array
    weights: Array
    log_gains: Array

    @cached_property
    def sample(self) -> Sample:
        d, weights = self.space.dim, self.weights / self.weights.sum()
        noise = np.mean(np.square(weights @ self.u[:, d:]))
        inflation = 1.5 * noise * effective_size(weights)  # erring on the high side
        return Sample(self.space.from_normals(self.u[:, :d]), weights, self.log_gains, inflation)

    def moved(self, log_gain: Callable[[Array], Array], mover: Mover, evaluations: int) -> Self:
        """Run Metropolis chains from some of the states, and return their later halves."""
        n = max(evaluations // MOVES, 2)
        places = (np.arange(n) + mover.rng.random()) / n * self.weights.sum()
        rows = np.searchsorted(np.cumsum(self.weights[:-1]), places)
        u, gains, states = self.u[rows], self.log_gains[rows], []
        for _ in range(evaluations // n):
            new = mover.propose(u)
            new_gains = log_gain(new[:, : mover.dim])
            accepted = new_gains - gains > -mover.rng.standard_exponential(n)
            mover.adapt(accepted)
            u, gains = np.where(accepted[:, None], new, u), np.where(accepted, new_gains, gains)
            states.append((u, gains))
        u, gains = (np.stack(c, axis=1) for c in zip(*states[len(states) // 2 :], strict=True))
        return type(self)(self.space, u.reshape(gains.size, -1), np.ones(gains.size), gains.ravel())

    def joined(self, other: Self) -> Self:
        """Return the states of both, with half the weight for each."""
        parts = [(c.u, c.sample.weights, c.log_gains) for c in (self, other)]
        return type(self)(self.space, *map(np.concatenate, zip(*parts, strict=True)))
