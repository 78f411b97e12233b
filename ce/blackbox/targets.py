"""What is being estimated. Each target is the integral of a gain, which depends on the score."""

import math
from dataclasses import dataclass

import numpy as np

from ce.types import Array
from ce.weights import TailCurve, log_abs


@dataclass
class Event:
    """The gain is 1 where the score reaches the threshold."""

    threshold: float

    def aim(self, scores: Array, log_weights: Array) -> None:
        """Learn from scores whose weights sum to an estimate of their probability."""

    def height(self, scores: Array) -> Array:
        """Return what the search should raise."""
        return scores

    def log_gain(self, scores: Array) -> Array:
        return np.where(scores >= self.threshold, 0.0, -np.inf)

    def not_found(self, best: float) -> str:
        """Say what to do if no point has a gain."""
        return (
            f"The search did not find the event: the best score reached was {best:.6g}. Check the "
            "threshold and the tail, use a score that changes by degrees, or raise the budget."
        )


@dataclass
class Quantile(Event):
    """An event whose threshold follows the latest estimate of the quantile."""

    log_probability: float

    def aim(self, scores: Array, log_weights: Array) -> None:
        level = TailCurve(1, [(scores, log_weights)]).thresholds(self.log_probability)[0]
        self.threshold = math.nextafter(level, math.inf)

    def not_found(self, best: float) -> str:
        return (
            f"The search found no score beyond {best:.6g}. If there is none, that is the quantile. "
            "Otherwise use a score that changes by degrees, or raise the budget."
        )


@dataclass
class Mean(Event):
    """The gain is the size of the function's value, and `threshold` has no part."""

    def height(self, scores: Array) -> Array:
        return np.abs(scores)

    def log_gain(self, scores: Array) -> Array:
        if (scores == np.inf).any():
            raise ValueError("the function returned an infinite value, so it has no finite mean")
        return log_abs(np.where(scores == -np.inf, 0, scores))

    def not_found(self, best: float) -> str:
        return (
            "The search did not find the inputs that make up the mean. Check that it is finite and "
            "not 0, or raise the budget."
        )
