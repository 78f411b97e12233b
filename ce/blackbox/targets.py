"""What is being estimated. Each target is the integral of a gain, which depends on the score."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ce.blackbox.draws import Draws
from ce.blackbox.proposals import ProposalMixture
from ce.calling.scores import SignedScore
from ce.estimate import Estimate, invert
from ce.estimate.statistics import negated, with_inverted_interval, with_value
from ce.types import Array
from ce.weights import TailCurve, effective_size, log_abs, normalize

NEARLY_SURE = 0.9  # above this probability the complement is the better-defined target
LEAST_ODDS = 0.1  # with rtol, the complement's own error is at most ten times that
MEAN_DEPTH = math.log(1e-8)  # a mean's rare part can lie anywhere; this far out it is sought
CENTERED_SIZE = 0.5  # of the scores' own: a lesser gain does not pay for terms of both signs
QUANTILE_MARGIN = 1.3  # aim at a tail this much larger, as the last stage must straddle it


@dataclass(frozen=True)
class Target:
    """The mean of the score, which the other targets vary.

    The gain is the score's distance from its median, the `center`. Only that part is estimated, so
    the noise of the weights does not multiply a large constant. Where that gains little the center
    is 0, since a gain of one sign has a proposal with no variance.
    """

    threshold: float = math.nan  # of the heights that hold the gain, if there is one
    center: float = field(default=0.0, kw_only=True)
    bounded = False  # whether the gain is

    def oriented(self, score: SignedScore, values: Array) -> tuple[SignedScore, "Target"]:
        """Return the score and target to work on, given the model's values at nominal draws."""
        scores = score.of(values)
        self.log_gain(scores)  # which refuses an infinite one
        center = _median(scores)
        if np.abs(scores - center).sum() > CENTERED_SIZE * np.abs(scores).sum():
            center = 0.0
        # A function that has not varied yet may pay off in a rare event, as an option does.
        threshold = math.ulp(0) if np.ptp(scores) == 0 else math.nan
        return score, replace(self, center=center, threshold=threshold)

    def height(self, scores: Array) -> Array:
        """Return what the levels should raise."""
        return np.abs(scores - self.center)

    def as_height(self, score: SignedScore) -> SignedScore:
        """Return the score that gives those heights."""
        return replace(score, folded_at=self.center)

    def log_gain(self, scores: Array) -> Array:
        if np.isinf(scores).any():
            raise ValueError("the function returned an infinite value, so it has no finite mean")
        return log_abs(np.nan_to_num(scores - self.center))

    def log_term(self, scores: Array) -> Array:
        """Return the log of the size of what the last stage averages."""
        return self.log_gain(scores)

    def signs(self, scores: Array) -> Array:
        return np.sign(scores - self.center)

    def aimed(self, scores: Array, log_weights: Array) -> "Target":
        """Return the target in the light of scores whose weights estimate their probability."""
        return self

    def draws_in(self, scores: Array, log_weights: Array) -> float:
        """Return the effective number of these weighted points that lie in the target."""
        log_terms = log_weights + self.log_gain(scores)
        return effective_size(normalize(log_terms)) if log_terms.max() > -np.inf else 0

    def searched(self) -> "Target":
        """Return the target that the searches look for on this one's behalf."""
        return self

    def start(self, proposal: ProposalMixture, rng: np.random.Generator) -> ProposalMixture | None:
        """Turn a proposal for that target into a first one for this, if the two differ."""
        return None

    def not_found(self, best: float) -> str:
        return (
            "The search found no inputs at which the function differs from its median, "
            f"{self.center:.6g}. If it is constant, that is its mean. Otherwise raise the budget."
        )

    def conclude(self, draws: Draws) -> Estimate:
        part = draws.mean()
        return with_value(part, self.center + part.value, part.std_error) if self.center else part

    def roughness(self, estimate: Estimate, draws: Draws) -> float:
        """Return the relative error. A mean that may be 0 is judged by its function's spread."""
        return min(estimate.relative_error, draws.error)

    def precision(self, estimate: Estimate) -> float:
        """Return the relative error that the user will see."""
        return estimate.relative_error

    def log_depth(self, log_estimate: float) -> float:
        """Return about the log probability that levels must reach, given the target's estimate."""
        return MEAN_DEPTH

    def log_tail(self, draws: Draws) -> float | None:
        """Return the log probability of the event that holds the gain."""
        return None

    def reported(self, estimate: Estimate, score: SignedScore, draws: Draws) -> Estimate:
        """Return the estimate in the user's terms."""
        return estimate


@dataclass(frozen=True)
class Event(Target):
    """The probability that the score reaches the threshold."""

    bounded = True

    def oriented(self, score: SignedScore, values: Array) -> tuple[SignedScore, Target]:
        score = score.standardized(values, score.sign * self.threshold)
        if np.mean(score.of(values) >= self.threshold) > NEARLY_SURE:
            opposite = Complement(math.nextafter(-self.threshold, math.inf))
            return replace(score, sign=-score.sign), opposite
        return score, self

    def height(self, scores: Array) -> Array:
        return scores

    def as_height(self, score: SignedScore) -> SignedScore:
        return score

    def log_gain(self, scores: Array) -> Array:
        return np.where(scores >= self.threshold, 0.0, -np.inf)

    def signs(self, scores: Array) -> Array:
        return np.ones(len(scores))

    def draws_in(self, scores: Array, log_weights: Array) -> float:
        return super().draws_in(scores, np.where(scores >= self.threshold, log_weights, -np.inf))

    def not_found(self, best: float) -> str:
        return (
            f"The search did not find the event: the best score reached was {best + 0:.6g}. Check "
            "the threshold and the tail, use a score that changes by degrees, or raise the budget."
        )

    def conclude(self, draws: Draws) -> Estimate:
        return draws.mean(probability=True)

    def log_depth(self, log_estimate: float) -> float:
        return log_estimate

    def log_tail(self, draws: Draws) -> float:
        return draws.terms.log_mean

    def reported(self, estimate: Estimate, score: SignedScore, draws: Draws) -> Estimate:
        return replace(estimate, _event=draws.in_event(score.model.space, self.threshold))


@dataclass(frozen=True)
class Complement(Event):
    """One less the probability of an event: what is nearly sure is found from its exceptions."""

    def precision(self, estimate: Estimate) -> float:
        """The exceptions' own error, up to a point: a rough count of them is no sound error bar."""
        odds = estimate.value / max(1 - estimate.value, math.ulp(1))
        return estimate.relative_error * max(odds, LEAST_ODDS)

    def reported(self, estimate: Estimate, score: SignedScore, draws: Draws) -> Estimate:
        """If a whole search found no exception that counts, the answer is 1."""
        value = max(1 - estimate.value, math.ulp(1))
        error = 0.0 if value == 1 else estimate.std_error
        return replace(
            estimate,
            value=value,
            log_value=math.log(value) if value < 0.5 else math.log1p(-estimate.value) + 0.0,
            std_error=error,
            relative_error=error / value,
            warnings=() if value == 1 else estimate.warnings,
            _interval=-estimate._interval if estimate._interval and value < 1 else None,
        )


@dataclass(frozen=True)
class Quantile(Event):
    """An event whose threshold follows the latest estimate of a quantile, from a little below."""

    log_probability: float = 0.0

    def oriented(self, score: SignedScore, values: Array) -> tuple[SignedScore, Target]:
        return score, replace(self, center=_median(score.of(values)))

    def aimed(self, scores: Array, log_weights: Array) -> Target:
        curve = TailCurve(1, [(scores, log_weights)])
        level = curve.thresholds(self.log_probability + math.log(QUANTILE_MARGIN))[0]
        return replace(self, threshold=math.nextafter(level, math.inf))

    def not_found(self, best: float) -> str:
        return (
            f"The search found no score beyond {best:.6g}. If there is none, that is the quantile. "
            "Otherwise use a score that changes by degrees, or raise the budget."
        )

    def conclude(self, draws: Draws) -> Estimate:
        """At an atom the tail has two values, and the rougher one counts."""
        (quantile,) = draws.curve.thresholds(self.log_probability)
        error = draws.tail_errors(np.array([quantile, math.nextafter(quantile, math.inf)])).max()
        tail = replace(draws.mean(), relative_error=float(error) if draws.terms.mass else math.inf)
        estimate = invert(tail, draws.curve, self.log_probability)
        return with_inverted_interval(estimate, draws.curve, self.log_probability, draws.missed)

    def roughness(self, estimate: Estimate, draws: Draws) -> float:
        """A threshold may be near 0, and is then judged by its distance from the median."""
        size = max(abs(estimate.value), abs(estimate.value - self.center))
        own = estimate.std_error / size if 0 < size < math.inf else 0
        return max(own, estimate.diagnostics["tail_relative_error"])

    def log_depth(self, log_estimate: float) -> float:
        return self.log_probability

    def log_tail(self, draws: Draws) -> float:
        return self.log_probability

    def reported(self, estimate: Estimate, score: SignedScore, draws: Draws) -> Estimate:
        (quantile,) = draws.curve.thresholds(self.log_probability)
        event = draws.in_event(score.model.space, quantile) if score.sign == score.tail else None
        return replace(negated(estimate) if score.sign < 0 else estimate, _event=event)


def _median(scores: Array) -> float:
    return float(np.quantile(scores, 0.5, method="lower"))
