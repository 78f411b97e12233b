"""A made-up book of loans under the t copula, and the true law of its loss."""

import numpy as np
from scipy import special, stats

from ce.models import Portfolio

Array = np.ndarray

# For each grade: the number of loans, the loss from a default, and its probability.
GRADES = [(60, 1, 0.02), (30, 3, 0.01), (10, 8, 0.003)]
LOADING, DEGREES_OF_FREEDOM = 0.45, 8
# The nodes of the trapezoid rule: the common factor, and the logarithm of the shock.
FACTORS, LOG_SHOCKS = np.linspace(-8, 8, 81), np.linspace(-8, 2.5, 71)

Grades = list[tuple[int, int, float]]


def book(grades: Grades = GRADES) -> Portfolio:
    loans = np.array([(loss, chance) for count, loss, chance in grades for _ in range(count)])
    return Portfolio(
        loans[:, 0],
        LOADING,
        default_probabilities=loans[:, 1],
        degrees_of_freedom=DEGREES_OF_FREEDOM,
    )


def true_tail(grades: Grades = GRADES) -> Array:
    """Return P(L >= k) for k = 0, 1, ..."""
    return np.cumsum(_masses(grades)[::-1])[::-1]


def true_contributions(probability: float, grades: Grades = GRADES) -> Array:
    """Return each grade's mean loss in the tail of this probability, which an atom only fills."""
    masses, tail = _masses(grades), true_tail(grades)
    quantile = int(true_risk(tail, probability)[0])
    counted = np.arange(len(masses)) > quantile
    fill = (probability - masses @ counted) / masses[quantile]
    joint = np.array([_masses(grades, defaulted=i) for i in range(len(grades))])
    stakes = np.array([count * loss for count, loss, _ in grades])
    return stakes * (joint @ counted + fill * joint[:, quantile]) / probability


def _masses(grades: Grades, defaulted: int | None = None) -> Array:
    """Return P(L = k), or that together with the default of one given loan of a grade.

    Given the factor and the shock, each grade's defaults are binomial. The product of their
    generating functions is integrated over those two, and inverted by a Fourier transform.
    """
    size = 1 + sum(count * loss for count, loss, _ in grades)
    roots = np.exp(-2j * np.pi * np.fft.rfftfreq(size))
    factor, shock = (nodes.ravel() for nodes in np.meshgrid(FACTORS, np.exp(LOG_SHOCKS)))
    half = DEGREES_OF_FREEDOM / 2
    weights = stats.norm.pdf(factor) * stats.gamma.pdf(shock, half, scale=1 / half) * shock
    generating = np.ones((len(weights), len(roots)), complex)
    for i, (count, loss, chance) in enumerate(grades):
        pull = LOADING * factor - stats.t.isf(chance, DEGREES_OF_FREEDOM) * np.sqrt(shock)
        given = special.ndtr(pull / np.sqrt(1 - LOADING**2))
        generating *= (1 + np.outer(given, roots**loss - 1)) ** (count - (i == defaulted))
        if i == defaulted:
            generating *= np.outer(given, roots**loss)
    return np.fft.irfft(np.average(generating, axis=0, weights=weights), size)


def true_risk(tail: Array, probability: float) -> tuple[float, float]:
    """Return the value at risk and the expected shortfall, from P(L >= k)."""
    value_at_risk = int(np.flatnonzero(tail >= probability)[-1])
    return value_at_risk, value_at_risk + float(tail[value_at_risk + 1 :].sum()) / probability
