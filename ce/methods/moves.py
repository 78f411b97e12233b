"""Markov moves that keep the standard normal law."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ce.types import Array

NUDGE, REDRAW, SWAP = range(3)
CHANCES = (0.6, 0.25, 0.15)  # of those three kinds of move
FLIP = 0.25  # the chance that a swap changes every sign instead
ACCEPTANCE = 0.35  # the share of moves accepted at which chains mix fastest, roughly
ADAPTATION = 1.5  # the change in the log of a move's size for a unit of excess acceptance
LARGEST_REDRAW = 0.7
SPREADS = 1.5  # of the chains, in the largest nudge: about the best for a few dimensions


@dataclass
class Moves:
    """Metropolis moves whose sizes adapt to what is accepted.

    A nudge moves all coordinates a little (preconditioned Crank-Nicolson). A redraw replaces some
    of them, which suits discrete inputs. A swap hands the most extreme value to another
    coordinate, which lets a chain jump between regions. So does a change of every sign, where the
    event has two sides, as that of a variance or an absolute value has.

    Within the span of the orthonormal `directions`, a nudge is in proportion to the spread of the
    chains, so that a narrow direction does not hold the others back (Papaioannou et al. 2015).
    """

    rng: np.random.Generator
    nudge: float = 0.6
    redraw: float = 0.3
    directions: Array | None = None

    def run(
        self,
        score: Callable[[Array], Array],
        log_gain: Callable[[Array], Array],
        u: Array,
        scores: Array,
        steps: int,
    ) -> tuple[Array, Array]:
        """Run a chain from each row, on the normal law times the gain of the score.

        Return the states, in shape (chains, steps, dim), and their scores.
        """
        states, axes = [], self._axes(u)
        for _ in range(steps):
            kinds = self.rng.choice(len(CHANCES), len(u), p=CHANCES)
            new = self._propose(u, kinds, *axes)
            new_scores = score(new)
            excess = log_gain(new_scores) - log_gain(scores)
            accepted = excess > -self.rng.standard_exponential(len(u))
            self._adapt(kinds, accepted)
            u, scores = np.where(accepted[:, None], new, u), np.where(accepted, new_scores, scores)
            states.append((u, scores))
        points, values = (np.stack(column, axis=1) for column in zip(*states, strict=True))
        return points, values

    def _axes(self, u: Array) -> tuple[Array, Array]:
        """Return the principal axes of the points within the directions, and a nudge for each."""
        if self.directions is None or len(u) <= 2 * len(self.directions):
            return u[:0], np.empty(0)
        variances, turn = np.linalg.eigh(np.cov(self.directions @ u.T))
        return turn.T @ self.directions, (SPREADS * np.sqrt(variances.clip(0))).clip(1e-6, 1)

    def _propose(self, u: Array, kinds: Array, axes: Array, sizes: Array) -> Array:
        rng, dim = self.rng, u.shape[1]
        fresh = rng.standard_normal(u.shape)
        new = math.sqrt(1 - self.nudge**2) * u + self.nudge * fresh
        if len(axes):
            nudges = self.nudge * sizes
            along = np.sqrt(1 - nudges**2) * (u @ axes.T) + nudges * (fresh @ axes.T)
            new += (along - new @ axes.T) @ axes

        rows = np.flatnonzero(kinds == REDRAW)
        redrawn = rng.random((len(rows), dim)) < self.redraw
        redrawn[np.arange(len(rows)), rng.integers(dim, size=len(rows))] = True
        new[rows] = np.where(redrawn, fresh[rows], u[rows])

        rows = np.flatnonzero(kinds == SWAP)
        i, j = np.abs(u[rows]).argmax(axis=1), rng.integers(dim, size=len(rows))
        j = np.where(rng.random(len(rows)) < FLIP, i, j)
        new[rows] = u[rows]
        new[rows, i], new[rows, j] = u[rows, j], u[rows, i]
        new[rows[i == j]] *= -1
        return new

    def _adapt(self, kinds: Array, accepted: Array) -> None:
        tried = np.bincount(kinds, minlength=len(CHANCES))
        excess = (np.bincount(kinds, accepted, len(CHANCES)) - ACCEPTANCE * tried) / (tried + 5)
        self.nudge = min(self.nudge * math.exp(ADAPTATION * excess[NUDGE]), 1)
        self.redraw = min(self.redraw * math.exp(ADAPTATION * excess[REDRAW]), LARGEST_REDRAW)
