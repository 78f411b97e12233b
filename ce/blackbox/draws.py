"""What is kept of the last stage's draws, in memory that does not grow with the budget."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ce.blackbox import tuning
from ce.estimate import Estimate, summarize
from ce.explain import EventDraws
from ce.inputs import Space
from ce.types import Array
from ce.weights import TailCurve, Tally, log_abs, log_sum


@dataclass(frozen=True)
class Block:
    """Draws from `batches` independent batches, which take turns down the rows."""

    u: Array
    scores: Array
    failed: Array
    log_weights: Array
    log_terms: Array
    signs: Array
    batches: int


@dataclass
class Draws:
    """Tallies of the terms, of the batches' means, of the scores and of the failed points.

    `kept` holds the first blocks whole, and `tails` has a row for each batch: the log of its
    estimate of the tail at each of the ascending `thresholds`.
    """

    thresholds: Array
    terms: Tally = field(default_factory=Tally)
    means: Tally = field(default_factory=Tally)
    failed: Tally = field(default_factory=Tally)
    curve: TailCurve = field(default_factory=TailCurve)
    tails: list[Array] = field(default_factory=list)
    kept: list[Block] = field(default_factory=list)

    def add(self, block: Block) -> None:
        n, dim = block.u.shape
        if self.terms.count < min(tuning.KEPT_DRAWS, tuning.KEPT_NUMBERS / dim):
            self.kept.append(block)
        log_terms = block.log_terms
        rows = log_terms > -np.inf
        self.terms.add(log_terms[rows], n, block.signs[rows])
        unit = self.terms.log_unit if self.terms.mass else 0
        means = (block.signs * np.exp(log_terms - unit)).reshape(-1, block.batches).mean(axis=0)
        self.means.add(log_abs(means) + unit, block.batches, np.sign(means))
        self.failed.add(block.log_weights[block.failed], n)
        self.curve.add(block.scores, block.log_weights, n)
        for batch in range(block.batches if len(self.thresholds) else 0):
            own = slice(batch, None, block.batches)
            curve = TailCurve(n // block.batches, [(block.scores[own], block.log_weights[own])])
            self.tails.append(curve.log_tails(self.thresholds))

    def mean(self) -> Estimate:
        return summarize(self.terms, 0, probability=False, batches=self.means)

    def probability(self) -> Estimate:
        estimate = summarize(self.terms, 0, batches=self.means)
        if estimate.value > 1:
            estimate = replace(estimate, value=1.0, log_value=0.0)
        if not self.terms.mass:
            return estimate
        # Evenly spread batches can all agree by chance, but no count is finer than one draw.
        error = math.hypot(estimate.relative_error, 1 / self.terms.effective_size)
        return replace(estimate, relative_error=error, std_error=error * estimate.value)

    def in_event(self, space: Space, threshold: float) -> EventDraws | None:
        """Return the kept draws for the explanations, if any of them reached the threshold."""
        blocks = [(block.u, block.scores, block.log_weights) for block in self.kept]
        found = any((scores >= threshold).any() for _, scores, _ in blocks)
        return EventDraws(space, blocks, threshold) if found else None

    def weighted(self, most: int) -> tuple[Array, Array, float]:
        """Return some draws, their shares of the estimate, and the log of their mean term."""
        block = self.kept[0]
        rows = np.linspace(0, len(block.u) - 1, min(len(block.u), most)).astype(int)
        log_terms = block.log_terms[rows]
        rows, total = rows[log_terms > -np.inf], float(log_sum(log_terms))
        shares = np.exp(log_terms[log_terms > -np.inf] - total)
        return block.u[rows], shares, total - math.log(len(log_terms))
