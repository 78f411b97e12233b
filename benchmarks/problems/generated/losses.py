"""Losses of the sizes that banks and insurers model."""

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np
from scipy import signal, special, stats
from scipy.special import ndtr

from benchmarks.problems.generated.base import (
    FACTOR,
    FACTOR_MASSES,
    Rng,
    Scored,
    log_uniform,
    size,
    total_of,
    whole_tail,
)
from workflow.problems.benchmarks import normals
from workflow.problems.hard import random_sum

CELLS = 400  # of the coarser lattice for a compound sum; four times as many move it by under 1e-4


def book(rng: Rng, probability: float) -> Scored:
    """The loss on unequal loans in sectors. Each sector has a factor, and all share one more."""
    n, count = size(rng, 200, 1000), size(rng, 2, 5)
    sectors, sizes = rng.integers(count, size=n), log_uniform(rng, 1, 12, n).astype(int)
    shared, common = rng.uniform(0.3, 0.8, count), rng.uniform(0.3, 0.6, count)[sectors]
    apart, own = np.sqrt(1 - shared**2), np.sqrt(1 - common**2)
    limits = -special.ndtri(log_uniform(rng, 0.002, 0.04, n))

    def loss(x: np.ndarray) -> np.ndarray:
        climates = shared * x[:, :1] + apart * x[:, 1 : 1 + count]
        return (common * climates[:, sectors] + own * x[:, 1 + count :] > limits) @ sizes

    def of_sector(k: int) -> np.ndarray:
        """Return the masses of its loss, in a column for each value of the shared factor."""
        chances = ndtr((common[:, None] * FACTOR - limits[:, None]) / own[:, None])
        climates = stats.norm.pdf(FACTOR[:, None], shared[k] * FACTOR, apart[k])
        masses = total_of(sizes[sectors == k], chances[sectors == k])
        return masses @ (climates / climates.sum(axis=0))

    masses = reduce(partial(signal.fftconvolve, axes=0), map(of_sector, range(count)))
    return Scored(normals(1 + count + n), loss, whole_tail(masses @ FACTOR_MASSES), whole=True)


def compound(rng: Rng, probability: float) -> Scored:
    """The total of a Poisson number of lognormal or Pareto claims, up to a most."""
    rate = log_uniform(rng, 5, 100)
    most = int(stats.poisson.isf(1e-6, rate))
    if rng.random() < 0.5:
        return lognormal_claims(rate, most, rng.uniform(1.5, 2.2))
    index = rng.uniform(2, 3)
    return _total(rate, most, stats.lomax(index), lambda x: (1 + x) ** (1 - index) / (index - 1))


def lognormal_claims(rate: float, most: int, spread: float) -> Scored:
    def excess(x: np.ndarray) -> np.ndarray:
        z = np.log(x.clip(min=1e-300)) / spread
        return math.exp(spread**2 / 2) * ndtr(spread - z) - x * ndtr(-z)

    return _total(rate, most, stats.lognorm(spread), excess)


def _total(
    rate: float, most: int, claim: object, excess: Callable[[np.ndarray], np.ndarray]
) -> Scored:
    """`excess(x)` is the mean of max(claim - x, 0).

    Claims are moved to a lattice in a way that keeps their mean, and two lattices are extrapolated
    (Richardson). All sums are of positive terms, so a far tail keeps its digits.
    """
    more_than = stats.poisson.sf(np.arange(most), rate)

    def on_lattice(t: float, cells: int) -> float:
        step = t / (cells - 0.5)
        above = -np.diff(excess(step * np.arange(cells + 1))) / step
        masses, tails = -np.diff(above, prepend=1), np.zeros(cells)
        for chance in more_than[::-1]:  # claim n + 1 is made, and is the one that passes the level
            tails = chance * above + np.convolve(masses, tails)[:cells]
        return tails[-1]

    return Scored(
        [stats.poisson(rate)] + [claim] * most,
        random_sum,
        lambda t: (4 * on_lattice(t, 2 * CELLS) - on_lattice(t, CELLS)) / 3 if t > 0 else 1,
        heavy=True,
    )
