"""Splitting: a population of standard normal points that Markov moves carry up the levels."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ce.blackbox.chains import GHOSTS, Mover
from ce.blackbox.targets import Event, Mean, Quantile
from ce.methods.levels import next_level
from ce.types import Array
from ce.weights import effective_size, log_sum, normalize

RARITY = 1 / 7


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


def split(
    score: Callable[[Array], Array], target: Event, mover: Mover, size: int, levels: int, most: int
) -> Population:
    """Raise the level until the population holds the target, stalls, or has had `levels` levels.

    If the target is then in sight it goes on, to `most` levels.
    """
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
        done = len(history) + 1
        too_far = done >= levels and not _in_sight(target, history, most - done)
        if too_far or heights.min() == heights.max():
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
            u, scores = states[-1]
            states.append(
                (np.where(accepted[:, None], new, u), np.where(accepted, new_scores, scores))
            )
        u = np.stack([state[0] for state in states[1:]], axis=1).reshape(size, -1)
        scores = np.stack([state[1] for state in states[1:]], axis=1).reshape(size)


def _in_sight(target: Event, history: list[dict[str, float]], spare: int) -> bool:
    """Guess whether `spare` more levels will do, if their rise goes on slowing as it has."""
    if isinstance(target, Mean) or len(history) < 3 or spare < 1:
        return False
    if isinstance(target, Quantile):
        return history[-1]["log_probability"] + spare * math.log(RARITY) < target.log_probability
    span = min((len(history) - 1) // 2, 3)
    first, middle, last = (history[-1 - i * span]["level"] for i in (2, 1, 0))
    if not -math.inf < first < middle < last < math.inf:
        return False
    ratio = min((last - middle) / (middle - first), 1) ** (1 / span)
    rise = (last - middle) / np.sum(ratio ** -np.arange(span, dtype=float))  # of the last level
    return last + rise * np.sum(ratio ** np.arange(1, spare + 1)) >= target.threshold
