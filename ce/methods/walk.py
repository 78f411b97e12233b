"""The paths of the state-dependent sampler, for any increment and any bands."""

from itertools import pairwise

import numpy as np

from ce.methods.bands import Bands, Increment
from ce.types import Array
from ce.weights import log_abs


def walk(
    law: Increment,
    bands: Bands,
    table: Array,
    threshold: float,
    keep_passed: bool,
    rng: np.random.Generator,
    n: int,
    picks: Array,
) -> Array:
    """Return the log weights of `n` paths. If `picks` has columns, write each step's band there.

    With `keep_passed`, a sum that is past the threshold before its last step counts in full.
    """
    result, paths = np.empty(n), np.arange(n)
    gap, log_weights = np.full(n, threshold), np.zeros(n)
    for k, shares in enumerate(table):
        gap, log_ratios, band = _step(law, bands, shares, gap, rng)
        log_weights += log_ratios
        if picks.size:
            picks[k, paths] = band
        safe = gap < (len(table) - k) * law.low  # no later steps can undo the event
        if safe.any():
            done, left = np.flatnonzero(safe), np.flatnonzero(~safe)
            result[paths[done]] = log_weights[done]
            paths, gap, log_weights = paths[left], gap[left], log_weights[left]
        if not len(paths):
            return result
    result[paths] = log_weights - np.where(keep_passed & (gap <= 0), 0, law.hazard(gap))
    return result


def _step(
    law: Increment, bands: Bands, shares: Array, gap: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return the new gaps, the log likelihood ratios, and the bands (one too many if nominal)."""
    n, count = len(gap), len(shares)
    edges = bands._edges(np.maximum(gap, 0))
    hazards = law.hazard(edges)
    usable = (gap > 0) & (hazards[0] > 0) & (hazards[-1] < np.inf)
    for lower, upper in pairwise(hazards):
        usable &= lower < upper
    reflect = bands.reflect and count > 2
    if reflect:
        usable &= gap - edges[-1] >= law.low
    band, u = np.zeros(n, dtype=np.intp), rng.random(n)
    bounds = np.array([0, *np.cumsum(shares[:-1])])
    for bound in bounds[1:]:
        band += u >= bound
    # Where u lies within its band's share is uniform again, and gives the place in the band.
    place = np.where(usable, (u - bounds[band]) / shares[band], u)
    # Most paths take the lowest band; the others are patched in.
    start, stop = np.zeros(n), np.where(usable, hazards[0], np.inf)
    rows = np.flatnonzero((band > 0) & usable)
    upper = band[rows]
    start[rows] = hazards[upper - 1, rows]
    stop[rows] = np.where(upper < count - 1, hazards[np.minimum(upper, count - 2), rows], np.inf)
    mirrored = rows[upper == count - 2] if reflect else rows[:0]
    if len(mirrored):
        stop[mirrored], start[mirrored] = law.hazard(gap[mirrored] - edges[-2:, mirrored])
    if not usable.all():
        band[~usable] = count
    width = np.expm1(start - stop)  # minus the band's probability, given its start
    x = law.at_hazard(start - np.log1p(width * place))
    log_ratios = log_abs(width) - start - np.log(np.append(shares, 1)).take(band)
    new_gap = gap - x
    if len(mirrored):
        log_ratios[mirrored] += law.logpdf(new_gap[mirrored]) - law.logpdf(x[mirrored])
        new_gap[mirrored] = x[mirrored]
    return new_gap, log_ratios, band
