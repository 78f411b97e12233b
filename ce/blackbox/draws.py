"""What is kept of the last stage's draws, in memory that does not grow with the budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ce.estimate import Estimate, summarize
from ce.estimate.intervals import LogScale
from ce.explain import EventDraws
from ce.inputs import Space
from ce.types import Array
from ce.weights import TailCurve, Tally, log_abs, log_sum

BATCHES = 16  # the fewest that the error is taken from; larger ones are spread more evenly
KEPT_DRAWS, KEPT_NUMBERS = 50_000, 2**24  # for the explanations: a third of a book of 1,000 loans


@dataclass(frozen=True)
class Block:
    """Draws from independent batches, with the batch of each row in `labels`.

    Where importance sampling is joined with splitting, `split` marks the rows of the latter, and
    `log_capped` is what the former's terms had above their cap.
    """

    u: Array
    scores: Array
    failed: Array
    log_weights: Array
    log_terms: Array
    signs: Array
    labels: Array
    split: Array | None = None
    log_capped: Array | None = None


def _curves() -> list[TailCurve]:
    return [TailCurve(limit=TailCurve.limit // BATCHES) for _ in range(BATCHES)]


@dataclass
class Draws:
    """Tallies of the terms, of the batches' means, of the scores, and of some parts of the terms.

    `kept` holds the first blocks whole, and the batches take turns to add to the `groups`.
    `missed_by` gives the share of the target that the draws so far may have missed.
    """

    missed_by: Callable[["Draws"], float]
    terms: Tally = field(default_factory=Tally)
    means: Tally = field(default_factory=Tally)
    failed: Tally = field(default_factory=Tally)
    split: Tally = field(default_factory=Tally)
    capped: Tally = field(default_factory=Tally)
    curve: TailCurve = field(default_factory=TailCurve)
    groups: list[TailCurve] = field(default_factory=_curves)
    kept: list[Block] = field(default_factory=list)

    def add(self, block: Block) -> None:
        (n, dim), batches = block.u.shape, int(block.labels.max()) + 1
        if self.terms.count < min(KEPT_DRAWS, KEPT_NUMBERS / dim):
            self.kept.append(block)
        for batch in range(batches):
            own, group = block.labels == batch, self.groups[(self.means.count + batch) % BATCHES]
            group.add(block.scores[own], block.log_weights[own], n // batches)
        log_terms = block.log_terms
        rows = log_terms > -np.inf
        self.terms.add(log_terms[rows], n, block.signs[rows])
        unit = self.terms.log_unit if self.terms.mass else 0
        means = np.bincount(block.labels, block.signs * np.exp(log_terms - unit)) * (batches / n)
        self.means.add(log_abs(means) + unit, batches, np.sign(means))
        self.failed.add(block.log_weights[block.failed], n)
        self.curve.add(block.scores, block.log_weights, n)
        if block.split is not None and block.log_capped is not None:
            self.split.add(log_terms[block.split], n)
            self.capped.add(block.log_capped, n)

    @property
    def missed(self) -> float:
        return float(self.missed_by(self))

    @property
    def log_size(self) -> float:
        """The log of the mean size of a term, which for terms of one sign is the estimate."""
        terms = self.terms
        return terms.log_unit + math.log(terms.mass / terms.count) if terms.mass else -math.inf

    @property
    def error(self) -> float:
        """The standard error of the mean term, over that size."""
        means = self.means
        if not means.mass:
            return math.inf
        spread = math.sqrt(means.squares / (means.count - 1) / means.count)
        return spread * math.exp(means.log_unit - self.log_size)

    def share(self, log_part: float) -> float:
        """Return a part of the mean term, over that size."""
        return math.exp(min(log_part - self.log_size, 700)) if log_part > -math.inf else 0.0

    def tail_errors(self, thresholds: Array) -> Array:
        """Return the relative error of the tail at each threshold; it is 0 where none is seen."""
        log_tails, counts = (
            self.curve.log_tails(thresholds),
            np.array([g.count for g in self.groups]),
        )
        log_ratios = [group.log_tails(thresholds) - log_tails.clip(-1e300) for group in self.groups]
        squares = counts @ np.expm1(log_ratios) ** 2 / counts.sum()
        return np.sqrt(squares / (BATCHES - 1)) * (log_tails > -np.inf)

    def mean(self, *, probability: bool = False) -> Estimate:
        """The verdict judges the terms, so they raise no flag here."""
        estimate = replace(
            summarize(self.terms, 0, probability=probability, batches=self.means), warnings=()
        )
        if probability and estimate.value > 1:
            estimate = replace(estimate, value=1.0, log_value=0.0)
        if self.terms.log_mean > self.log_size - math.log(2):  # the terms are mostly of one sign
            estimate = replace(estimate, _interval=LogScale(estimate.value, self.missed))
        return estimate

    def in_event(self, space: Space, threshold: float) -> EventDraws | None:
        """Return the kept draws for the explanations, if any of them reached the threshold."""
        blocks = [(block.u, block.scores, block.log_weights) for block in self.kept]
        found = any((scores >= threshold).any() for _, scores, _ in blocks)
        if not found:
            return None
        independent = max(self.terms.relative_error, 1e-12)  # the states of chains are not
        inflation = max(self.means.relative_error / independent, 1) if self.terms.mean else 1
        return EventDraws(space, blocks, threshold, inflation=inflation)

    def weighted(self, most: int) -> tuple[Array, Array, float]:
        """Return some draws, their shares of the estimate, and the log of their mean term."""
        block = self.kept[0]
        rows = np.linspace(0, len(block.u) - 1, min(len(block.u), most)).astype(int)
        log_terms = block.log_terms[rows]
        rows, total = rows[log_terms > -np.inf], float(log_sum(log_terms))
        shares = np.exp(log_terms[log_terms > -np.inf] - total)
        return block.u[rows], shares, total - math.log(len(log_terms))
