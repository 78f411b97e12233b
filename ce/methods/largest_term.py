"""Asmussen and Kroese's conditional estimator for heavy-tailed sums."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ce import checks
from ce.estimate import Estimate, deliver, summarize
from ce.methods.bands import Increment
from ce.types import Seed
from ce.weights import Tally, chunks


def asmussen_kroese(
    increment: Any, terms: int, threshold: float, *, draws: int = 20_000, rng: Seed = None
) -> Estimate:
    """Estimate P(X1 + ... + Xm > threshold) by integrating out the largest increment.

    Each draw is m P(X > max(M, b - S)), for the maximum M and the sum S of m - 1 increments
    (Asmussen and Kroese 2006). The parameters are those of `state_dependent`.

    Far out, most of the variance comes from a second large increment that no draw shows. The
    standard error includes that part, by quadrature.

    Examples
    --------
    >>> from scipy import stats
    >>> from ce.methods import asmussen_kroese
    >>> f"{asmussen_kroese(stats.lomax(0.5), 4, 1e6, rng=0).value:.2e}"
    '4.00e-03'
    """
    law, terms = Increment.of(increment), checks.count("terms", terms)
    gap = checks.number("threshold", threshold) - terms * law.shift
    draws, rng, tally = checks.count("draws", draws, 2), np.random.default_rng(rng), Tally()
    for n in chunks(draws, terms):
        x = law.at_hazard(rng.standard_exponential((terms - 1, n)))
        needed = np.maximum(x.max(axis=0, initial=-np.inf), gap - x.sum(axis=0))
        tally.add(math.log(terms) - law.hazard(needed), n)
    estimate = summarize(tally, draws)
    if terms == 1 or not tally.mean:
        return deliver(estimate)
    error = math.sqrt(estimate.relative_error**2 + _unseen(law, terms, gap, draws) / draws)
    doubts = []
    if error > max(2 * estimate.relative_error, 0.05):
        doubts.append("The draws miss the paths with two large increments: use state_dependent.")
    return deliver(
        replace(estimate, relative_error=error, std_error=error * estimate.value), doubts
    )


def _unseen(law: Increment, terms: int, gap: float, draws: int) -> float:
    """The relative variance from one increment larger than the sample is likely to hold."""
    seen, at_gap = math.log(draws * (terms - 1)), float(law.hazard(gap))
    if not seen < at_gap < math.inf:
        return 0.0
    hazards, step = np.linspace(seen, at_gap + 20, 500, retstep=True)
    x = law.at_hazard(hazards)
    root = np.exp(np.minimum(at_gap - law.hazard(np.maximum(x, gap - x)) - hazards / 2, 100))
    return float((terms - 1) * step * np.square(root - np.exp(-hazards / 2)).sum())
