"""The targets that follow a quantile: the whole tail down to it, and the mean beyond it."""

import math
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd
from scipy import ndimage, special

from ce.blackbox import tuning
from ce.blackbox.draws import Draws
from ce.blackbox.pieces import Pieces
from ce.blackbox.proposals import Blend
from ce.blackbox.refine import Rivals, fit_samples, guarded
from ce.blackbox.rounds import draw
from ce.blackbox.run import Run
from ce.blackbox.scores import Scores
from ce.blackbox.targets import Quantile, Target
from ce.estimate import Estimate, Exceedance, invert
from ce.types import Array
from ce.weights import TailCurve, log_abs, log_sum

FIRST_PROBABILITY = 0.9  # where the curve starts
POINTS_A_DECADE, MOST_POINTS = 20, 1000  # straight lines between them are right to 0.2% or so
OVERSHOOT = 0.5  # of the last probability: the curve goes this far, so as to be sure to reach it
RUNG = 0.8  # standard deviations between copies of the proposal, which then overlap well
MOST_RUNGS = 48  # for all components together, as each costs a pass over the draws
LAST_SHARE = 0.2  # beside 1 for the rungs: the end of the curve has no deeper draws to lean on
FARTHER = 1.1  # the stretch that reaches a tail about ten times thinner
ROUNDS = 2  # one to fit rivals, and one to judge them
SMOOTHED = 11  # neighbouring points whose variances, each from few batches, are averaged
ROUGH = 0.25  # a relative error above which a point's band means little


@dataclass(frozen=True)
class Curve(Quantile):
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

    def grid(self) -> Array:
        return self.thresholds

    def conclude(self, draws: Draws) -> Estimate:
        log_batches = np.array(draws.tails)
        count, log_tails = len(log_batches), log_sum(log_batches) - math.log(len(log_batches))
        seen = log_tails > -np.inf
        errors = np.exp(log_batches[:, seen] - log_tails[seen]).std(axis=0, ddof=1) / count**0.5
        errors = np.sqrt(ndimage.uniform_filter1d(errors**2, SMOOTHED).clip(0))
        errors, log_tails = np.hypot(errors, 1 / draws.terms.effective_size), log_tails[seen]
        half = special.stdtrit(count - 1, 0.975) * errors
        table = pd.DataFrame(
            np.exp(np.column_stack([log_tails, log_tails - half, log_tails + half]).clip(max=0)),
            columns=["probability", "low", "high"],
        )
        table.insert(0, "threshold", self.thresholds[seen])
        last = float(np.interp(-self.log_probability, -log_tails, errors))
        end = invert(replace(draws.mean(), relative_error=last), draws.curve, self.log_probability)
        doubts = end.warnings
        if (worst := errors.max(initial=last, where=log_tails >= self.log_probability)) > ROUGH:
            doubts += (f"The curve's relative error reaches {worst:.0%}. Allow more evaluations.",)
        own = {item.name: getattr(end, item.name) for item in fields(end)}
        return replace(Exceedance(**own, table=table), warnings=doubts)

    def precision(self, estimate: Estimate) -> float:
        return estimate.diagnostics["tail_relative_error"]

    def reported(self, estimate: Estimate, score: Scores, draws: Draws) -> Estimate:
        assert isinstance(estimate, Exceedance)
        table = estimate.table.assign(threshold=score.sign * estimate.table.threshold)
        return super().reported(replace(estimate, table=table), score, draws)


@dataclass(frozen=True)
class Shortfall(Quantile):
    """The mean beyond a quantile q: the least t + E max(score - t, 0) / p, which t = q attains.

    That is the formula of Rockafellar and Uryasev (2002). As a minimum it hardly depends on t, so
    the error is that of the mean excess over an `anchor` near q. The gain is that excess, plus a
    `cushion` that keeps draws near the quantile.
    """

    anchor: float = 0.0
    cushion: float = 0.0
    log_largest_gain = math.inf

    def aimed(self, scores: Array, log_weights: Array) -> Target:
        curve = TailCurve(1, [(scores, log_weights)])
        logs = self.log_probability + np.log([1, tuning.QUANTILE_MARGIN, 1 / math.e])
        anchor, threshold, beyond = curve.thresholds(*logs)
        threshold = math.nextafter(threshold, math.inf)
        return replace(self, anchor=anchor, threshold=threshold, cushion=beyond - anchor)

    def log_gain(self, scores: Array) -> Array:
        log_sizes = np.logaddexp(self.log_term(scores), log_abs(np.array(self.cushion)))
        return np.where(scores >= self.threshold, log_sizes, -np.inf)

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
            excess,
            value=value,
            std_error=error,
            log_value=float(log_abs(np.array(value))),
            relative_error=error / abs(value) if value else math.inf,
            diagnostics={**excess.diagnostics, "tail_relative_error": excess.relative_error},
        )


def down_the_tail(
    run: Run, pieces: Pieces, quantile: Quantile, proposal: Blend
) -> tuple[Target, Blend]:
    """Spread a proposal for the last quantile over all the levels before it."""
    depth = max(-special.ndtri_exp(quantile.log_probability), RUNG)
    rungs = []
    for share, part in zip(proposal.shares, proposal.components, strict=True):
        count = math.ceil(min(depth / RUNG, MOST_RUNGS * share))
        stretches = (np.arange(count) + run.rng.random()) / count
        rungs += [(share / count, part.widened(stretch)) for stretch in stretches]
    ladder = Blend.of((LAST_SHARE, proposal), *rungs)
    return _retargeted(run, pieces, Curve(quantile.threshold, quantile.log_probability), ladder)


def beyond_the_quantile(
    run: Run, pieces: Pieces, quantile: Quantile, proposal: Blend
) -> tuple[Target, Blend]:
    """Add draws from farther out, where a heavy tail has much of its mean."""
    start = Blend.of((1 - tuning.AHEAD, proposal), (tuning.AHEAD, proposal.widened(FARTHER)))
    return _retargeted(run, pieces, Shortfall(quantile.threshold, quantile.log_probability), start)


def _retargeted(run: Run, pieces: Pieces, target: Target, start: Blend) -> tuple[Target, Blend]:
    """Let fits to the new target compete with the proposal that it starts from."""
    rivals = Rivals.even({"start": start})
    for turn in range(ROUNDS):
        drawn = draw(run, target, rivals.blend(), run.size(tuning.ROUND_SHARE))
        target, rivals = drawn.target, rivals.judged(drawn)
        run.record("tail", target.threshold, drawn.log_estimate, effective_size=drawn.size)
        if turn == 0 and drawn.sample:
            rivals = Rivals.even(rivals.fits | fit_samples(run, drawn.sample, pieces))
    return target, guarded(Blend.of((1, rivals.leaders().blend()), (tuning.DEFENCE, start)))
