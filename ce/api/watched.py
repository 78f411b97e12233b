"""What the estimators take for granted of the user's function, and the checks that it holds."""

from typing import Any

import numpy as np

from ce.calling import Model
from ce.types import Array

REMEMBERED = 256  # of the latest points, which lie where the estimate comes from
FEWEST_REPEATS, MOST_REPEATS, REPEATED_SHARE = 2, 32, 1e-3  # of the budget
HARMLESS = 1e-3  # noise, over the spread of the values: a solver's tolerance, or single precision
ROUNDING = 1e-12  # of the largest value; the order of a sum can change with the batch


def repeats(budget: int) -> int:
    """Return the evaluations to set aside for `Watched.noise_doubts`."""
    return int(np.clip(REPEATED_SHARE * budget, FEWEST_REPEATS, MOST_REPEATS))


class Watched(Model):
    """A model that can tell whether it has noise of its own.

    With `tail_mean` the values in the tail are averaged, so a failed point cannot count as in it.
    """

    def __init__(self, *arguments: Any, tail_mean: bool = False, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._tail_mean = tail_mean
        self._latest: list[Array] = []

    def __call__(self, u: Array) -> Array:
        values = super().__call__(u)
        if self._tail_mean and self.on_error == "event" and self.failures:
            raise ValueError(
                f"the score failed at {self.failures:,} of its first {self.evaluations:,} points. "
                'With on_error="event" the failed points lie in the tail but have no value, which '
                "leaves its mean unknown. Make the score return the loss that such a point stands "
                'for, or pass on_error="safe" to leave them out of the tail.'
            )
        if len(u):
            new = [own[-REMEMBERED:].copy() for own in (u, values.reshape(len(u), -1))]
            pairs = zip(self._latest or [own[:0] for own in new], new, strict=True)
            self._latest = [np.concatenate(pair)[-REMEMBERED:] for pair in pairs]
        return values

    def start_again(self) -> None:
        super().start_again()
        self._latest = []

    def noise_doubts(self, count: int) -> list[str]:
        """Evaluate some of the latest points again, from the lowest value to the highest."""
        self.end_search()
        u, values = (own[~np.isnan(self._latest[1][:, 0])] for own in self._latest)
        if not len(u):
            return []
        ranks = np.linspace(0, len(u) - 1, min(count, len(u))).round().astype(int)
        rows = np.argsort(values.max(axis=1), kind="stable")[ranks]
        first, again = values[rows], self.probe(u[rows], catch=True).reshape(len(rows), -1)
        finite = np.nan_to_num(values, posinf=0, neginf=0)
        low, middle, high = np.quantile(finite, [0.25, 0.5, 0.75], axis=0, method="nearest")
        with np.errstate(all="ignore"):
            spread = high - low + np.abs(finite[rows] - middle)
            slack = HARMLESS * spread + ROUNDING * np.abs(finite).max(axis=0)
            noisy = np.abs(again - first) > slack
        if not noisy.any():
            return []
        return [
            "The function has noise of its own: at the same inputs it gave "
            f"{first[noisy][0]:.8g} and then {again[noisy][0]:.8g}. The search cannot steer that "
            "noise, so it can miss the ways in which the event happens. Make the function's random "
            "numbers inputs too, so that the same inputs always give the same value."
        ]
