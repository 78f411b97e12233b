"""The targets that follow a quantile: the whole tail down to it, and the mean beyond it."""

import math
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd
from scipy import ndimage, special

from ce.blackbox.draws import BATCHES, Draws
from ce.blackbox.proposals import ProposalMixture
from ce.blackbox.targets import QUANTILE_MARGIN, Quantile, Target
from ce.calling.scores import SignedScore
from ce.estimate import Estimate, Exceedance
from ce.estimate.intervals import LogScale
from ce.estimate.statistics import ROUGHEST, with_value
from ce.types import Array
from ce.weights import TailCurve, log_abs, normalize

FIRST_PROBABILITY = 0.9  # where the curve starts
POINTS_A_DECADE, MOST_POINTS = 20, 1000  # straight lines between them are right to 0.2% or so
OVERSHOOT = 0.5  # of the last probability: the curve goes this far, so as to be sure to reach it
RUNG = 0.8  # standard deviations between copies of the proposal, which then overlap well
MOST_RUNGS = 48  # for all components together, as each costs a pass over the draws
LAST_SHARE = 0.2  # beside 1 for the rungs: the end of the curve has no deeper draws to lean on
FARTHER = 1.1  # the stretch that reaches a tail about ten times thinner
FARTHER_SHARE = 0.4  # of a shortfall's first draws go there
SMOOTHED = 11  # neighbouring points whose variances, each from few batches, are averaged


@dataclass(frozen=True)
class PastQuantile(Quantile):
    """A target that is found by first finding its quantile."""

    def searched(self) -> Target:
        return Quantile(self.threshold, self.log_probability)


@dataclass(frozen=True)
class Curve(PastQuantile):
    """The tail at all thresholds. A gain of 1 / P(score >= s) evens out its relative errors."""

    thresholds: Array = field(default_factory=lambda: np.zeros(1), compare=False)
    log_tails: Array = field(default_factory=lambda: np.zeros(1), compare=False)

    def aimed(self, scores: Array, log_weights: Array) -> Target:
        last = self.log_probability + math.log(OVERSHOOT)
        count = min(math.ceil(-last / math.log(10) * POINTS_A_DECADE), MOST_POINTS)
        curve = TailCurve(1, [(scores, log_weights)])
        thresholds = np.unique(
            curve.thresholds(*np.linspace(math.log(FIRST_PROBABILITY), last, count))
        )
        thresholds = thresholds[np.isfinite(thresholds)]
        return replace(self, thresholds=thresholds, log_tails=curve.log_tails(thresholds))

    def log_gain(self, scores: Array) -> Array:
        log_tails = np.append(0, self.log_tails.clip(self.log_probability, 0))
        return -log_tails[np.searchsorted(self.thresholds, scores, side="right")]

    def start(self, proposal: ProposalMixture, rng: np.random.Generator) -> ProposalMixture:
        """Spread a proposal for the last quantile over all the levels before it."""
        depth, rungs = max(-special.ndtri_exp(self.log_probability), RUNG), []
        for share, part in zip(proposal.shares, proposal.components, strict=True):
            count = math.ceil(min(depth / RUNG, MOST_RUNGS * share))
            stretches = (np.arange(count) + rng.random()) / count
            rungs += [(share / count, part.widened(stretch)) for stretch in stretches]
        return ProposalMixture.of((LAST_SHARE, proposal), *rungs)

    def conclude(self, draws: Draws) -> Estimate:
        log_tails = draws.curve.log_tails(self.thresholds)
        thresholds, log_tails = (own[log_tails > -np.inf] for own in (self.thresholds, log_tails))
        errors = draws.tail_errors(thresholds)
        errors = np.sqrt(ndimage.uniform_filter1d(errors**2, SMOOTHED).clip(0))
        half = special.stdtrit(BATCHES - 1, 0.975) * errors
        ends = log_tails + LogScale(1, draws.missed).log_factors(half)
        table = pd.DataFrame(
            np.exp(np.column_stack([log_tails, *ends]).clip(max=0)),
            columns=["probability", "low", "high"],
        )
        table.insert(0, "threshold", thresholds)
        end = super().conclude(draws)
        doubts = end.warnings
        if (worst := errors.max(initial=0, where=log_tails >= self.log_probability)) > ROUGHEST:
            doubts += (f"The curve's relative error reaches {worst:.0%}. Allow more evaluations.",)
        own = {item.name: getattr(end, item.name) for item in fields(end)}
        return replace(Exceedance(**own, table=table), warnings=doubts)

    def precision(self, estimate: Estimate) -> float:
        return estimate.diagnostics["tail_relative_error"]

    def reported(self, estimate: Estimate, score: SignedScore, draws: Draws) -> Estimate:
        assert isinstance(estimate, Exceedance)
        table = estimate.table.assign(threshold=score.sign * estimate.table.threshold)
        return super().reported(replace(estimate, table=table), score, draws)


@dataclass(frozen=True)
class Shortfall(PastQuantile):
    """The mean beyond a quantile q: the least t + E max(score - t, 0) / p, which t = q attains.

    That is the formula of Rockafellar and Uryasev (2002). As a minimum it hardly depends on t, so
    the error is that of the mean excess over an `anchor` near q. The gain is that excess, plus a
    `cushion` that keeps draws near the quantile.
    """

    anchor: float = 0.0
    cushion: float = 0.0
    bounded = False

    def aimed(self, scores: Array, log_weights: Array) -> Target:
        curve = TailCurve(1, [(scores, log_weights)])
        logs = self.log_probability + np.log([1, QUANTILE_MARGIN, 1 / math.e])
        anchor, threshold, beyond = curve.thresholds(*logs)
        threshold = math.nextafter(threshold, math.inf)
        cushion = beyond - anchor
        if threshold > anchor > -math.inf:  # an atom, which gets as many draws as the excess does
            rows = (scores >= anchor) & (scores < math.inf)
            threshold = anchor
            if rows.any():
                cushion = float(normalize(log_weights[rows]) @ (scores[rows] - anchor))
        return replace(self, anchor=anchor, threshold=threshold, cushion=cushion)

    def log_gain(self, scores: Array) -> Array:
        log_sizes = np.logaddexp(self.log_term(scores), log_abs(np.array(self.cushion)))
        return np.where(scores >= self.threshold, log_sizes, -np.inf)

    def draws_in(self, scores: Array, log_weights: Array) -> float:
        return Target.draws_in(self, scores, log_weights)

    def start(self, proposal: ProposalMixture, rng: np.random.Generator) -> ProposalMixture:
        """Add draws from farther out, where a heavy tail has much of its mean."""
        return ProposalMixture.of(
            (1 - FARTHER_SHARE, proposal), (FARTHER_SHARE, proposal.widened(FARTHER))
        )

    def log_term(self, scores: Array) -> Array:
        if (scores == np.inf).any():
            raise ValueError("the score was infinite at some points, so its tail has no mean")
        return log_abs((scores - self.anchor).clip(0))

    def conclude(self, draws: Draws) -> Estimate:
        (quantile,) = draws.curve.thresholds(self.log_probability)
        scores, log_weights = draws.curve.descending()
        low, high = sorted((quantile, self.anchor))
        rows = scores > low
        shares = np.exp(log_weights[rows] - self.log_probability) / draws.curve.count
        between = shares @ (scores[rows].clip(max=high) - low)
        excess = draws.mean()
        beyond = math.exp(excess.log_value - self.log_probability)
        value = quantile + beyond + math.copysign(between, self.anchor - quantile)
        error = beyond * excess.relative_error if beyond else math.inf
        return replace(
            with_value(excess, value, error),
            diagnostics={**excess.diagnostics, "tail_relative_error": excess.relative_error},
            _interval=LogScale(value - quantile, draws.missed) if value > quantile else None,
        )
