"""Weights, kept as logarithms: their mean, their effective number and their tail."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ce.types import Array

CHUNK = 2**17  # numbers in one chunk of a streamed sample, so that it stays in the cache
KEPT = 300  # largest terms kept for the fit of the tail


def chunks(draws: int, dim: int) -> Iterator[int]:
    """Split a sample of `draws` points into the sizes of its chunks."""
    rows = max(CHUNK // dim, 16)
    for start in range(0, draws, rows):
        yield min(rows, draws - start)


def log_abs(values: Array) -> Array:
    """Return log |values|, with -inf for 0."""
    with np.errstate(divide="ignore"):
        return np.log(np.abs(values))


def log_sum(log_weights: Array) -> Array:
    """Return log(sum(exp)) down the first axis; a tenth of the overhead of SciPy's."""
    top = np.max(log_weights, axis=0, initial=-np.inf)
    top = np.where(np.isfinite(top), top, 0)
    return top + log_abs(np.exp(log_weights - top).sum(axis=0))


def normalize(log_weights: Array) -> Array:
    """Return the weights, scaled to sum to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """Return Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))


def systematic_resample(weights: Array, n: int, rng: np.random.Generator) -> Array:
    """Return `n` rows in order, each about as often as its weight says (Kitagawa 1996)."""
    ends = np.cumsum(weights)
    return np.searchsorted(ends[:-1], (np.arange(n) + rng.random()) * (ends[-1] / n), side="right")


@dataclass
class Tally:
    """The running mean and variance of terms that come as logarithms, in constant memory.

    `mean`, `squares` (about the mean) and `mass` (the sum of absolute values) are in units of
    exp(`log_unit`), the largest term so far.
    """

    count: int = 0
    log_unit: float = -math.inf
    mean: float = 0.0
    squares: float = 0.0
    mass: float = 0.0
    largest: Array = field(default_factory=lambda: np.empty(0))

    def add(self, log_terms: Array, count: int, signs: Array | None = None) -> None:
        """Add `count` terms, of which those not given are 0."""
        top = float(log_terms.max(initial=-np.inf))
        if not top < math.inf:
            raise ValueError(
                "a term of the estimate is infinite or NaN: check that the function is finite, and "
                "that each logpdf is finite wherever its sampler draws"
            )
        if top > self.log_unit:
            scale = math.exp(self.log_unit - top)
            self.mean *= scale
            self.mass *= scale
            self.squares *= scale**2
            self.log_unit = top
        if top > -math.inf:
            self._keep_largest(log_terms)
            terms = log_terms - self.log_unit
            np.exp(terms, out=terms)
        else:
            terms = np.zeros(len(log_terms))
        self.mass += terms.sum()
        if signs is not None:
            terms *= signs
        mean = terms.sum() / count
        terms -= mean
        total = self.count + count
        self.squares += terms @ terms + (count - len(terms)) * mean**2
        self.squares += (mean - self.mean) ** 2 * self.count * count / total
        self.mean += (mean - self.mean) * (count / total)
        self.count = total

    def _keep_largest(self, log_terms: Array) -> None:
        floor = self.largest[0] if len(self.largest) == KEPT else -np.inf
        new = log_terms[log_terms > floor]
        if len(new) > KEPT:
            new.partition(-KEPT)
            new = new[-KEPT:]
        if len(new):
            self.largest = np.sort(np.concatenate([self.largest, new]))[-KEPT:]

    @property
    def log_mean(self) -> float:
        """The logarithm of the absolute value of the mean."""
        return self.log_unit + math.log(abs(self.mean)) if self.mean else -math.inf

    @property
    def relative_error(self) -> float:
        """The standard error of the mean of independent terms, over the mean."""
        if not self.mean:
            return math.inf
        return math.sqrt(self.squares / (self.count - 1) / self.count) / abs(float(self.mean))

    @property
    def effective_size(self) -> float:
        """Kish's effective number of terms."""
        return float(self.mass**2 / (self.squares + self.count * self.mean**2) if self.mass else 0)

    @property
    def tail_index(self) -> float:
        """The shape of a generalized Pareto law fitted to the largest terms.

        Above 0.5 they look as if their variance were infinite; above 0.7 their mean settles too
        slowly to be of use (Vehtari et al. 2024). The fit is Zhang and Stephens's (2009).
        It is -inf where the terms are too few, or too many are equal, to show a tail.
        """
        terms = np.exp(
            self.largest[-int(min(self.count / 5, 3 * self.count**0.5)) :] - self.log_unit
        )
        excess = terms[1:] - terms[:1]
        n = len(excess)
        if n < 20 or excess[n // 4] <= max(1e-9 * terms[n // 4], np.finfo(float).tiny):
            return -math.inf
        grid = np.arange(1, 41) - 0.5
        theta = 1 / excess[-1] + (1 - np.sqrt(len(grid) / grid)) / (3 * excess[n // 4])
        theta = theta[np.abs(theta) * excess[-1] > 1e-6]  # at 0 the shape is 0 / 0
        shape = np.log(1 - theta[:, None] * excess).mean(axis=1)
        posterior = normalize(n * (np.log(-theta / shape) - shape - 1))
        return float(np.log1p(-(posterior @ theta) * excess).mean())


@dataclass
class TailCurve:
    """The weighted tail of a stream of scores, from which a quantile is read.

    Past `limit` points, neighbours are merged in pairs, so that memory stays bounded.
    """

    count: int = 0
    parts: list[tuple[Array, Array]] = field(default_factory=list)
    limit: int = 2**18

    def add(self, scores: Array, log_weights: Array, count: int) -> None:
        """Add `count` draws, of which those not given are too low to matter."""
        self.count += count
        self.parts.append((scores, log_weights))
        if sum(len(s) for s, _ in self.parts) > self.limit:
            scores, log_weights = self.descending()
            starts = np.arange(0, len(scores), 2)
            self.parts = [(scores[starts], np.logaddexp.reduceat(log_weights, starts))]

    def descending(self) -> tuple[Array, Array]:
        scores, log_weights = map(np.concatenate, zip(*self.parts, strict=True))
        order = np.argsort(-scores)
        return scores[order], log_weights[order]

    def log_total(self) -> float:
        """Return the logarithm of the estimated probability of all the scores held."""
        return float(log_sum(np.concatenate([w for _, w in self.parts]))) - math.log(self.count)

    def log_tails(self, thresholds: Array) -> Array:
        """Return the logarithm of the estimated probability of reaching each threshold."""
        scores, log_weights = self.descending()
        tails = np.append(-np.inf, np.logaddexp.accumulate(log_weights)) - math.log(self.count)
        return tails[np.searchsorted(-scores, -thresholds, side="right")]

    def thresholds(self, *log_probabilities: float) -> list[float]:
        """Return the scores at which the estimated tail first passes each probability."""
        scores, log_weights = self.descending()
        unit = log_probabilities[0] + math.log(self.count)
        tail = np.cumsum(np.exp(np.minimum(log_weights - unit, 300)))
        at = np.searchsorted(tail, np.exp(np.subtract(log_probabilities, log_probabilities[0])))
        return [float(s) for s in scores[np.minimum(at, len(scores) - 1)]]
