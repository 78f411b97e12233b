"""Paths, random sums, systems and deep tails: the kinds that the method is known for."""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import Any

import numpy as np
from scipy import fft, signal, stats

from workflow.problems import answers
from workflow.problems.benchmarks import Problem, normals

Z, EXPONENTIAL = stats.norm(), stats.expon()


def exceeds(
    score: Callable[[np.ndarray], np.ndarray], inputs: Any, threshold: float, probability: float
) -> Problem:
    """Return the problem of score >= threshold."""
    return Problem(inputs, lambda x: threshold - score(x), probability)


def random_sum(x: np.ndarray) -> np.ndarray:
    """Add up as many of the later columns as the first one says."""
    return np.sum(x[:, 1:] * (np.arange(x.shape[1] - 1) < x[:, :1]), axis=1)


def random_gamma_sum(count: Any, terms: int, shape: float, threshold: float) -> Problem:
    counts = np.arange(1, 1000)
    exact = count.pmf(counts) @ stats.gamma.sf(threshold, shape * np.minimum(counts, terms))
    term = EXPONENTIAL if shape == 1 else stats.gamma(shape)
    return exceeds(random_sum, [count] + [term] * terms, threshold, exact)


def longest_run(x: np.ndarray) -> np.ndarray:
    counts = x.cumsum(axis=1)
    return (counts - np.maximum.accumulate(counts * (x == 0), axis=1)).max(axis=1)


def highest_rise(steps: np.ndarray) -> np.ndarray:
    """Return the largest value of Lindley's recursion w = max(w + step, 0), from 0."""
    walk = steps.cumsum(axis=1)
    return (walk - np.minimum.accumulate(walk, axis=1).clip(max=0)).max(axis=1)


def _queue_step(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The tail of x + service - gap, with means of 1 and 2."""
    return np.where(y > x, np.exp(x - y) / 3, 1 - 2 * np.exp((y - x) / 2) / 3)


def distance(links: Sequence[tuple[int, int]], lengths: np.ndarray) -> np.ndarray:
    """Return the shortest way from node 0 to node 1, for each row of lengths."""
    reached = np.full((np.max(links) + 1, len(lengths)), np.inf)
    reached[0], before = 0, None
    while not np.array_equal(reached, before):  # type: ignore[arg-type]
        before = reached.copy()
        for (a, b), length in zip(links, lengths.T, strict=True):
            reached[a] = np.minimum(reached[a], reached[b] + length)
            reached[b] = np.minimum(reached[b], reached[a] + length)
    return reached[1]


def _grid(rows: int, columns: int) -> list[tuple[int, int]]:
    """Return the links of a grid, with node 0 all along its top and node 1 along its bottom."""
    inner = 2 + np.arange((rows - 1) * columns).reshape(-1, columns)
    nodes = np.vstack([np.zeros(columns, int), inner, np.ones(columns, int)]).tolist()
    links = []
    for column in range(columns):
        links += [(nodes[row][column], nodes[row + 1][column]) for row in range(rows)]
        links += [(nodes[row][column - 1], nodes[row][column]) for row in range(1, rows) if column]
    return links


# A planar network's largest flow is the shortest way across its dual, a failed link being free.
_DUAL = _grid(4, 6)

HARD = {
    "first passage": exceeds(
        lambda x: x.cumsum(axis=1).max(axis=1),
        normals(200),
        70,
        answers.passage(lambda x, y: Z.sf(y - x), 200, -30, 70),
    ),
    "compound Poisson": random_gamma_sum(stats.poisson(5), 40, 1, 45),
    "deep gamma": exceeds(lambda x: x.sum(axis=1), [EXPONENTIAL] * 8, 120, stats.gamma.sf(120, 8)),
    "eight regions": exceeds(
        lambda x: fft.dct(x, norm="ortho")[:, :8].max(axis=1), normals(50), 5, 1 - Z.cdf(5) ** 8
    ),
    "failures in a row": exceeds(
        longest_run, [stats.bernoulli(0.02)] * 60, 5, answers.run_of_ones([0.02] * 60, 5)
    ),
    "damped process": exceeds(
        lambda x: np.abs(signal.lfilter([sqrt(1 - 0.9**2)], [1, -0.9], x)).max(axis=1),
        normals(150),
        5.5,
        answers.passage(
            lambda x, y: Z.sf((y - 0.9 * x) / sqrt(1 - 0.9**2)), 150, -5.5, 5.5, two_sided=True
        ),
    ),
    "queue": exceeds(
        lambda x: highest_rise(x[:, :80] - x[:, 80:]),
        [EXPONENTIAL] * 80 + [stats.expon(scale=2)] * 80,
        32,
        answers.passage(_queue_step, 80, 0, 32),
    ),
    "grid network": Problem(
        [stats.bernoulli(0.99)] * len(_DUAL),
        lambda works: distance(_DUAL, works),
        answers.connection(_DUAL, [0.01] * len(_DUAL))[0],
    ),
}
