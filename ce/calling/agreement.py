"""Whether values that were found earlier, or in another process, are those of the user's model.

No digest of a model can be complete, so the test is to evaluate some of the points again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy import stats

from ce import spacing
from ce.types import Array

Evaluate: TypeAlias = Callable[[Array], Array]  # a row of values for each point; NaN if it fails

# A value may move by this share of the band about the center that holds the nearest tenth of the
# values, which changes a probability by about 0.1% at most.
NEAREST, BAND_SHARE = 0.1, 1e-3
DISTANCE_SHARE = 1e-5  # and by this share of its own distance from the center,
SIZE_SHARE = 1e-12  # and of its size, as the order of a sum can change with the batch
MOST_ROWS = 1000  # that the band is measured on, or that far points are chosen from
REPEATS, NOISE_MARGIN = 4, 10  # noise is taken to reach so many times the most seen in the repeats


@dataclass(frozen=True)
class Tolerance:
    """How far rounding may move a value. `center` and `band` have an entry for each mode."""

    center: Array
    band: Array

    @classmethod
    def of(cls, values: Array, threshold: float | None = None) -> Self:
        """Center it on the threshold, where values matter most, or else on their median."""
        values = np.nan_to_num(values[:: len(values) // MOST_ROWS + 1], posinf=0, neginf=0)
        center = np.quantile(values, 0.5, axis=0, method="lower")
        if threshold is not None and np.isfinite(threshold):
            center = np.full_like(center, threshold)
        distances = np.abs(values / 2 - center / 2).T
        band = [2 * np.quantile(own[own > 0], NEAREST) if own.any() else 0 for own in distances]
        return cls(center, np.where(band, band, BAND_SHARE * np.abs(center)))

    def gaps(self, new: Array, old: Array) -> Array:
        """Return each row's largest move, over what rounding allows. A new failure's is inf."""
        failed, had_failed = np.isnan(new).any(axis=1), np.isnan(old).any(axis=1)
        if new.shape != old.shape:
            return np.where(failed & had_failed, 0, np.inf)
        with np.errstate(all="ignore"):
            slack = BAND_SHARE * self.band + DISTANCE_SHARE * np.abs(old - self.center)
            gaps = np.abs(new - old) / (slack + SIZE_SHARE * np.abs(old))
        gaps = np.where(new == old, 0, np.where(np.isnan(gaps), np.inf, gaps))
        return np.where(failed & had_failed, 0, gaps.max(axis=1))


class Change(NamedTuple):
    point: Array
    old: Array
    new: Array

    def __str__(self) -> str:
        old, new = (
            "a failure" if np.isnan(own).any() else np.array2string(own.squeeze(), precision=10)
            for own in (self.old, self.new)
        )
        return f"{new} in place of {old}"


def change(evaluate: Evaluate, x: Array, old: Array, tolerance: Tolerance) -> Change | None:
    """Return the largest change from the `old` values, unless rounding or noise explains it."""
    new = evaluate(x)
    gaps = tolerance.gaps(new, old)
    if not (changed := np.sum(gaps > 1)):
        return None
    rows = np.resize(np.argsort(-gaps, kind="stable")[:changed], REPEATS)
    again = evaluate(x[rows])
    worked = ~np.isnan(again).any(axis=1) & ~np.isnan(new[rows]).any(axis=1)
    noise = tolerance.gaps(again, new[rows])[worked].max(initial=0)
    np.minimum.at(gaps, rows, tolerance.gaps(again, old[rows]))  # a failure may have been by chance
    worst = gaps.argmax()
    if gaps[worst] <= max(NOISE_MARGIN * noise, 1):
        return None
    return Change(x[worst], old[worst], new[worst])


def telling(x: Array, scores: Array, count: int, threshold: float | None = None) -> Array:
    """Return rows that would show a change of the model.

    About a third are the nearest to the threshold on its two sides, or else to the median, and a
    third are spread evenly by their scores. The others lie far from those and from each other, in
    the ranks of their inputs: each failure mode shows only in its own part of the space.
    """
    order = np.argsort(scores, kind="stable")
    if len(order) <= count:
        return order
    sixth = count // 6
    middle = len(order) // 2 if threshold is None else np.searchsorted(scores[order], threshold)
    side = max(sixth, 1)
    near = np.arange(2 * side) + np.clip(middle - side, 0, len(order) - 2 * side)
    rest = np.delete(order, near)
    rows = np.append(order[near], rest[np.linspace(0, len(rest) - 1, 2 * sixth).astype(int)])
    rest = np.setdiff1d(rest, rows)[:: len(rest) // MOST_ROWS + 1]
    known, ranks = np.split(stats.rankdata(x[np.append(rows, rest)], axis=0), [len(rows)])
    return np.append(rows, rest[spacing.farthest(ranks, known, count - len(rows))])
