"""James-Stein shrinkage: a fitted parameter moves only as far as the points show that it should.

In many dimensions each noisy parameter adds to the variance of the log weights.
"""

import math

import numpy as np
from scipy import special

from ce.types import Array

OUTLIER_MARGIN = 0.7  # standard errors beyond the largest that noise would give
NOISE_MARGIN = 2  # standard deviations of a chi-squared that are put down to noise
TAIL = 1e-3  # the prior chance beyond which bins are too seldom hit to stand alone
PRIOR_DRAWS = 10  # the weight of what is known beforehand


def stand_out(z: Array) -> Array:
    """Tell which of these standard scores are too large for chance."""
    return np.abs(z) > math.sqrt(2 * math.log(len(z) + 1)) + OUTLIER_MARGIN


def trust(z: Array) -> Array:
    """Return the part to keep of each of these standard scores.

    It is all of one that is too large for chance. The others share a factor, which is 0 if they
    could be noise.
    """
    rest = z[~stand_out(z)]
    return np.where(stand_out(z), 1, _james_stein(rest @ rest, len(rest)))


def shrunk_bins(seen: Array, prior: Array, size: float) -> Array:
    """Move each chance toward its own frequency, so a busy tail does not excuse a noisy body.

    In each tail the ratio to the prior then never falls outward, so no gap between points is left.
    """
    deviances = (2 * size * special.kl_div(seen, prior)).clip(0)
    ratios = 1 + trust(np.sqrt(deviances)) * size / (size + PRIOR_DRAWS) * (seen / prior - 1)
    for outward in (slice(None), slice(None, None, -1)):
        tail = np.cumsum(prior[outward][::-1])[::-1] < TAIL
        ratios[outward][tail] = np.maximum.accumulate(ratios[outward][tail])
    return prior * ratios / (prior @ ratios)


def shrunk_chances(seen: Array, prior: Array, size: float) -> Array:
    """Move each row of chances toward the frequencies seen, by the size of its misfit."""
    misfit = 2 * size * (seen * np.log((seen + 1e-300) / (prior + 1e-300))).sum(axis=-1)
    degrees = (seen > 1e-300).sum(axis=-1) + math.log(misfit.size + 1)
    own = _james_stein(misfit.clip(0), degrees) * size / (size + PRIOR_DRAWS)
    return prior + own[..., None] * (seen - prior)


def _james_stein(chi_squared: Array, degrees: Array | int) -> Array:
    noise = degrees + NOISE_MARGIN * np.sqrt(2 * degrees)
    return (1 - noise / (chi_squared + 1e-12)).clip(0)
