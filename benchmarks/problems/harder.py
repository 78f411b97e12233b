"""The hard kinds with a twist: curved, cornered, hidden or many-sided regions."""

from typing import Any

import numpy as np
from scipy import fft, integrate, stats

from workflow.problems import answers
from workflow.problems.benchmarks import Problem, normals
from workflow.problems.hard import HARD, Z, exceeds, random_sum


def oblique(x: np.ndarray, count: int) -> np.ndarray:
    """Return independent standard normals, each of which draws on all the inputs."""
    return fft.dct(x, norm="ortho")[:, :count]


def compound(count: Any, term: Any, most: int, threshold: float) -> Problem:
    exact = answers.compound_tail(count, term, most, threshold)
    return exceeds(random_sum, [count] + [term] * most, threshold, exact)


def hidden_region(dim: int) -> Problem:
    """The score leads to one half-space. Another, as likely, shows no sign until it is entered."""
    return exceeds(
        lambda x: np.where(oblique(x[:, 1:], 2)[:, 1] >= 5, 5, x[:, 0]),
        normals(dim),
        5,
        1 - Z.cdf(5) ** 2,
    )


def _curved(x: np.ndarray) -> np.ndarray:
    y = oblique(x, 16)
    return (y[:, :8] - 0.1 * y[:, 8:] ** 2).max(axis=1)


_ONE_CURVED = integrate.quad(lambda t: Z.pdf(t) * Z.sf(5 + 0.1 * t**2), -10, 10, epsabs=0)[0]
_GRID = HARD["grid network"]

HARDER = {
    "exponential regions": exceeds(
        lambda x: np.exp(oblique(x, 8)).max(axis=1), normals(50), np.exp(5), 1 - Z.cdf(5) ** 8
    ),
    "curved regions": exceeds(_curved, normals(100), 5, 1 - (1 - _ONE_CURVED) ** 8),
    "six corners": exceeds(
        lambda x: oblique(x, 12).reshape(-1, 6, 2).min(axis=2).max(axis=1),
        normals(100),
        3.2,
        1 - (1 - Z.sf(3.2) ** 2) ** 6,
    ),
    "compound lognormal": compound(stats.poisson(5), stats.lognorm(0.5), 40, 30),
    "hidden region": hidden_region(20),
    "yes or no network": Problem(_GRID.inputs, lambda x: np.sign(_GRID.g(x)), _GRID.probability),
}


def correlation(x: np.ndarray) -> np.ndarray:
    a, b = (half - half.mean(axis=1, keepdims=True) for half in np.split(x, 2, axis=1))
    return (a * b).sum(axis=1) / np.sqrt((a**2).sum(axis=1) * (b**2).sum(axis=1))


def _worst_cell(shared: float) -> float:
    return -Z.pdf(shared) * np.expm1(64 * Z.logcdf((7 - shared / 2) / np.linalg.norm(_CELL)))


_CELL = np.array([0.6, 0.6, 0.529])

# Many like modes, and an event that is thin and curved in many inputs.
MANY_SIDED = {
    "largest cosine coefficient": exceeds(
        lambda x: np.abs(oblique(x, 100)).max(axis=1), normals(100), 5, 1 - (1 - 2 * Z.sf(5)) ** 100
    ),
    "largest of 64 sums": exceeds(
        lambda x: x.reshape(-1, 64, 6).sum(axis=2).max(axis=1), normals(384), 6**1.5, 64 * Z.sf(6)
    ),
    "worst of 64 cells": exceeds(
        lambda x: x[:, 0] / 2 + (x[:, 1:].reshape(-1, 64, 3) @ _CELL).max(axis=1),
        normals(193),
        7,
        integrate.quad(_worst_cell, -10, 15, epsabs=0)[0],
    ),
    "sample correlation": exceeds(correlation, normals(30), 0.95, stats.beta.sf(0.975, 6.5, 6.5)),
}
