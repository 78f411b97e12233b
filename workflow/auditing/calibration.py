"""The rule tried on our own runs, each in turn as if a paper had printed it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from workflow.auditing.rule import MARGIN, Claim, bounds, judge, unit

MOST_TRIALS = 32  # for one number


def rounded(value: float, like: str) -> float:
    """Round a value to the last digit of the printed number `like`."""
    return round(value / unit(like)) * unit(like)


def trials(claim: Claim, text: str) -> Iterator[tuple[bool, bool]]:
    """Hold out a run of the paper's size, and judge it by the others.

    Yield whether it differs, and whether `MARGIN` times it does.
    """
    values = np.asarray(claim.values, dtype=float)
    if text.startswith(">") or len(values) < max(3 * claim.runs, 4):
        return
    for first in range(0, len(values) - claim.runs + 1, claim.runs)[:MOST_TRIALS]:
        held = np.arange(first, first + claim.runs)
        errors = None if claim.errors is None else np.delete(claim.errors, held)
        if np.isfinite(fresh := values[held].mean()):
            found = judge(replace(claim, values=np.delete(values, held), errors=errors), text)
            number, low, high = rounded(fresh, text), found["low"], found["high"]
            yield not low <= number <= high, not low <= MARGIN * number <= high


def widening(claim: Claim, text: str) -> float:
    """Return the share by which the allowance for our own noise widens the bounds."""
    ours, ideal = (np.ptp(bounds(claim, our_noise=noise)) + unit(text) for noise in (True, False))
    return float(ours / ideal - 1)
