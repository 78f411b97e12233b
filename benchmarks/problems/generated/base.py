"""A score with a known tail, and the random choices that the kinds share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, special

from workflow.problems.benchmarks import Problem

Rng: TypeAlias = np.random.Generator
FACTOR = np.linspace(-12, 12, 481)  # nodes for an integral over one standard normal
FACTOR_MASSES = np.exp(-(FACTOR**2) / 2) / np.exp(-(FACTOR**2) / 2).sum()
NEGLIGIBLE = 1e-7  # of the tail probability, beyond which a shortfall's integral is extrapolated


@dataclass(frozen=True)
class Scored:
    """A `score` of independent `inputs`, and its true `tail`, P(score >= t).

    The score of a series system is the largest of its `modes`. A `whole` score is a whole number.
    One that was built around a `limit` is asked about there only, and a power of a `heavy` one may
    have no mean.
    """

    inputs: list[Any]
    score: Callable[[np.ndarray], np.ndarray]
    tail: Callable[[float], float]
    whole: bool = False
    modes: Callable[[np.ndarray], np.ndarray] | None = None
    limit: float | None = None
    heavy: bool = False

    @property
    def continuous(self) -> bool:
        """Whether it has a quantile and a shortfall to ask about."""
        return not self.whole and self.limit is None

    def threshold(self, probability: float) -> float:
        return self.quantile(probability) if self.limit is None else self.limit

    def quantile(self, probability: float) -> float:
        """Return the threshold with this tail; for a whole score, the last with at least it."""

        def excess(threshold: float) -> float:
            return math.log(max(self.tail(threshold), 1e-300) / probability)

        low, high = -1.0, 1.0
        while excess(high) > 0:
            low, high = high, 2 * high
        while excess(low) < 0:
            low, high = 2 * low, low
        tolerance = 1e-3 if self.whole else 1e-13
        root = optimize.brentq(excess, low, high, xtol=tolerance, rtol=1e-11, maxiter=1000)
        return float(round(root) if self.whole else root)

    def shortfall(self, probability: float) -> float:
        """Return the mean of a continuous score in its tail, by quadrature between quantiles."""
        ends = [self.quantile(p) for p in probability * np.geomspace(1, NEGLIGIBLE, 8)]
        nodes, weights = special.roots_sh_legendre(12)
        areas = [
            width * (weights @ [self.tail(start + width * node) for node in nodes])
            for start, width in zip(ends[:-1], np.diff(ends), strict=True)
        ]
        rest = areas[-1] ** 2 / (areas[-2] - areas[-1])  # under a power tail they fall in one ratio
        return ends[0] + (sum(areas) + rest) / probability

    def problem(self, probability: float) -> Problem:
        threshold = self.threshold(probability)
        return Problem(self.inputs, lambda x: threshold - self.score(x), self.tail(threshold))


Kind: TypeAlias = Callable[[Rng, float], Scored]  # it is told the tail that will be asked for


def log_uniform(rng: Rng, low: float, high: float, size: int | None = None) -> Any:
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def size(rng: Rng, low: int, high: int) -> int:
    """Return a whole number from `low` to `high`, as likely to double as to halve."""
    return int(log_uniform(rng, low, high + 1))


def any_of(chances: np.ndarray) -> Any:
    """Return the chance that one or more independent events happen, down the first axis."""
    return -np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-16)).sum(axis=0))


def share_of(probability: float, share: Any) -> Any:
    """Return the chance of one of independent events, which has this share in `any_of` them."""
    return -np.expm1(share * math.log1p(-probability))


def total_of(sizes: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the masses of a sum of whole `sizes`, each of which counts with its row of chances."""
    masses = np.zeros((sizes.sum() + 1, *chances.shape[1:]))
    masses[0] = 1
    for step, reach, chance in zip(sizes, sizes.cumsum() - sizes + 1, chances, strict=True):
        counted = masses[:reach] * chance
        masses[:reach] -= counted
        masses[step : reach + step] += counted
    return masses


def whole_tail(masses: np.ndarray) -> Callable[[float], float]:
    """Return the tail of a score that has these masses on 0, 1, 2, ..."""
    tails = np.append(masses[::-1].cumsum()[::-1], 0)
    return lambda t: float(tails[int(np.clip(math.ceil(t), 0, len(masses)))])
