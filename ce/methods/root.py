"""Root finding: the threshold whose tail has a given probability."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ce import checks
from ce.calling import Model
from ce.distributions import nominal_and_family
from ce.estimate import Estimate, deliver, invert, summarize
from ce.families.base import Family
from ce.methods.levels import climb
from ce.methods.sampling import log_ratio, lost_support, rows_of
from ce.types import Array, Function, Seed
from ce.weights import TailCurve, Tally, chunks


def root_finding(
    score: Function,
    nominal: Any,
    probability: float,
    *,
    family: Any = None,
    rarity: float = 0.1,
    level_draws: int = 10_000,
    draws: int = 100_000,
    max_levels: int = 200,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate the threshold at which P(score(X) >= threshold) equals `probability`.

    This is Algorithm 3.5 of Kroese, Rubinstein and Glynn (2013), except that the last level is
    cut back to the root, so that the proposal does not overshoot it. The standard error comes
    from the delta method. The other parameters are those of `multilevel`.

    Examples
    --------
    >>> from ce.families import Exponential
    >>> from ce.methods import root_finding
    >>> round(root_finding(lambda x: x[:, 0], Exponential(1), 1e-9, rng=0).value, 1)
    20.7
    """
    nominal, family = nominal_and_family(nominal, family)
    log_probability = math.log(checks.fraction("probability", probability))
    draws = checks.count("draws", draws, 2)
    counted, rng = Model(score, vectorized=vectorized), np.random.default_rng(rng)

    floor = -np.inf  # scores this far below the root need not be kept

    def root(sampled: Family, x: Array, scores: Array) -> float:
        nonlocal floor
        curve = TailCurve(len(x), [(scores, log_ratio(nominal, sampled, x))])
        level, floor = curve.thresholds(log_probability, log_probability + 2)
        return level

    ascent = climb(
        counted,
        nominal,
        family,
        root,
        level_draws=level_draws,
        rarity=rarity,
        max_levels=max_levels,
        rng=rng,
    )
    tally, curve = Tally(), TailCurve()
    for n in chunks(draws, family.dim):
        x = ascent.proposal._sample(n, rng)
        scores = counted(x)
        rows = np.flatnonzero(scores >= min(floor, ascent.level, scores.max()))
        scores, log_ratios = scores[rows], log_ratio(nominal, ascent.proposal, rows_of(x, rows))
        tally.add(log_ratios[scores >= ascent.level], n)
        curve.add(scores, log_ratios, n)
    tail = replace(summarize(tally, counted.evaluations), proposal=ascent.proposal)
    doubts = ascent.doubts + lost_support(family, ascent.proposal, rng)
    return deliver(invert(tail, curve, log_probability), doubts, ascent.history)
