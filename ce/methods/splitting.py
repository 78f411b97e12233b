"""Subset simulation: Au and Beck (2001), also known as adaptive multilevel splitting."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ce import checks
from ce.calling import Model
from ce.estimate import Estimate, deliver, summarize
from ce.inputs import Space
from ce.methods.levels import elite_size, next_level
from ce.methods.moves import Moves
from ce.types import Array, Function, Seed
from ce.weights import Tally


@dataclass(frozen=True)
class Level:
    """Standard normal points, drawn given that their height is at least `level`."""

    level: float
    log_probability: float
    u: Array
    scores: Array
    ancestors: Array  # for each point, the one of the first level that it stems from


def subsets(
    score: Callable[[Array], Array],
    u: Array,
    scores: Array,
    elite: int,
    moves: Moves,
    height: Callable[[Array], Array] = np.asarray,
    branches: int = 1,
) -> Iterator[Level]:
    """Yield the nominal draws `u`, then ever higher levels, until all heights are equal.

    Each of the `elite` seeds so many `branches`: chains that share its part of the next level.
    """
    now = Level(-math.inf, 0.0, u, scores, np.arange(len(u)))
    steps = math.ceil(len(u) // elite / branches)
    while True:
        yield now
        heights = height(now.scores)
        if heights.min() == heights.max():
            return
        level = next_level(heights, elite, now.level)
        passed = np.flatnonzero(heights >= level)
        seeds = np.resize(moves.rng.permutation(passed), elite * branches)

        def log_gain(scores: Array, level: float = level) -> Array:
            return np.where(height(scores) >= level, 0.0, -np.inf)

        u, scores = moves.run(score, log_gain, now.u[seeds], now.scores[seeds], steps)
        now = Level(
            level,
            now.log_probability + math.log(len(passed) / len(heights)),
            u.reshape(scores.size, -1),
            scores.ravel(),
            np.repeat(now.ancestors[seeds], steps),
        )


def pooled_log_weights(
    levels: Sequence[Level], height: Callable[[Array], Array] = np.asarray
) -> Array:
    """Return a log weight for each point of each level, which estimates its probability.

    A level stands for the heights between its own and the next one's, and the last for all above.
    """
    parts = [np.full(len(one.u), one.log_probability - math.log(len(one.u))) for one in levels]
    for part, (lower, upper) in zip(parts, pairwise(levels), strict=False):
        part[height(lower.scores) >= upper.level] = -np.inf
    return np.concatenate(parts)


def subset_simulation(
    score: Function,
    inputs: Any,
    threshold: float,
    *,
    level_draws: int = 20_000,
    rarity: float = 0.1,
    max_levels: int = 50,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold) as a product of conditional probabilities.

    At each level the best draws seed Markov chains that stay above it (Au and Beck 2001). Nothing
    is fitted, so the shape of the event does not matter; the price is an error of several percent.
    The error comes from how the estimate divides among the first level's draws (Chan and Lai
    2013), so it counts the dependence within and between levels.

    Parameters
    ----------
    score : callable
        Maps inputs of shape (n, d) to shape (n,).
    inputs : list
        The laws of the inputs, as for `ce.probability`.
    threshold : float
    level_draws : int
        The draws at each level.
    rarity : float
        The share of them that seeds the next level.
    max_levels : int
    vectorized : bool
        False if `score` takes one point at a time.
    rng : seed
        Anything that `numpy.random.default_rng` takes.

    Examples
    --------
    >>> from scipy import stats
    >>> from ce.methods import subset_simulation
    >>> tail = subset_simulation(lambda x: x.sum(axis=1), [stats.norm()] * 4, 9.5, rng=0)
    >>> round(tail.log_value)  # the truth is -13.8
    -14
    """
    space, threshold = Space(inputs, most=math.inf), checks.number("threshold", threshold)
    if space.named:
        raise TypeError("inputs must be a list here, in the order of the score's columns")
    elite = elite_size("level_draws", level_draws, rarity, space.dim)
    max_levels, rng = checks.count("max_levels", max_levels), np.random.default_rng(rng)
    counted = Model(score, vectorized=vectorized, transform=space.values)
    u, history = rng.standard_normal((int(level_draws), space.dim)), []
    for level in subsets(counted, u, counted(u), elite, Moves(rng)):
        history.append({"level": level.level, "log_probability": level.log_probability})
        hits = level.scores >= threshold
        if hits.sum() >= elite or len(history) == max_levels:
            break
    descendants, tally = np.bincount(level.ancestors[hits]), Tally()
    log_each = level.log_probability + math.log(len(u) / len(hits))
    tally.add(log_each + np.log(descendants[descendants > 0]), len(u))
    stalled = (
        f"The levels stopped at {level.level:.6g}, and the best score reached was "
        f"{counted.best:.6g}. Check the threshold, or raise level_draws or max_levels."
    )
    return deliver(summarize(tally, counted.evaluations), [] if hits.any() else [stalled], history)
