"""Splitting: a population of standard normal points that Markov moves carry up the levels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ce.blackbox.targets import Event
from ce.methods.levels import next_level
from ce.types import Array
from ce.weights import effective_size, log_sum, normalize

RARITY = 1 / 7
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


@dataclass
class Population:
    """The particles of all levels. Their weights sum to 1, and estimate the nominal law."""

    u: Array
    scores: Array
    log_weights: Array
    history: list[dict[str, float]]
    arrived: bool = False

    def log_terms(self, target: Event) -> Array:
        return self.log_weights + target.log_gain(self.scores)


def inflation(ghosts: Array, weights: Array) -> float:
    """Return how many of these points are worth one independent draw, erring on the high side."""
    noise = np.mean(np.square(weights @ ghosts / weights.sum()))
    return max(1.5 * noise * effective_size(weights), 1)


def split(
    score: Callable[[Array], Array], target: Event, mover: Mover, size: int, levels: int
) -> Population:
    """Raise the level until the population holds the target, stalls, or has had `levels` levels."""
    elite, level = math.ceil(RARITY * size), -np.inf
    u = mover.rng.standard_normal((size, mover.dim + GHOSTS))
    scores, log_probability = score(u[:, : mover.dim]), 0.0
    left_behind: list[tuple[Array, Array, Array]] = []
    history: list[dict[str, float]] = []
    while True:
        log_weights = np.full(size, log_probability - math.log(size))
        columns = zip(*left_behind, (u, scores, log_weights), strict=True)
        points, all_scores, all_weights = map(np.concatenate, columns)
        population = Population(points, all_scores, all_weights, history)
        target.aim(all_scores, all_weights)
        terms, heights = population.log_terms(target), target.height(scores)
        if terms.max() > -np.inf and effective_size(normalize(terms)) >= 0.7 * elite:
            population.arrived = True
            history.append({"level": target.threshold, "log_probability": float(log_sum(terms))})
            return population
        if len(history) + 1 >= levels or heights.min() == heights.max():
            return population
        level = next_level(heights, elite, level)
        seeds = heights >= level
        left_behind.append((u[~seeds], scores[~seeds], log_weights[~seeds]))
        log_probability += math.log(seeds.mean())
        history.append({"level": level, "log_probability": log_probability})
        # Each chain starts from a seed. Its states stay side by side, as they are alike.
        rows = np.resize(mover.rng.permutation(np.flatnonzero(seeds)), elite)
        states = [(u[rows], scores[rows])]
        for _ in range(size // elite):
            new = mover.propose(states[-1][0])
            new_scores = score(new[:, : mover.dim])
            accepted = target.height(new_scores) >= level
            mover.adapt(accepted)
            new[~accepted], new_scores[~accepted] = (part[~accepted] for part in states[-1])
            states.append((new, new_scores))
        u = np.stack([state[0] for state in states[1:]], axis=1).reshape(size, -1)
        scores = np.stack([state[1] for state in states[1:]], axis=1).reshape(size)
