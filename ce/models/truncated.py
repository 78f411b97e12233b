"""Truncated laws by inversion: exact, in bounded time, and finite however far out they lie."""

import numpy as np
from scipy import special

from ce.types import Array
from ce.weights import log_abs


def normal_above(low: Array, u: Array) -> Array:
    """Turn uniforms on (0, 1] into standard normals given that they pass `low`."""
    return -special.ndtri_exp(special.log_ndtr(-low) + np.log(u))


def normal_between(low: Array, high: Array, u: Array) -> Array:
    """Turn uniforms on (0, 1] into standard normals given that they lie in (low, high)."""
    flip = np.where(low > -high, -1.0, 1.0)  # the lower tail keeps its digits
    a, b = special.log_ndtr(flip * low), special.log_ndtr(flip * high)
    share = u + (1 - u) * np.exp(-np.abs(a - b))
    return flip * special.ndtri_exp(np.maximum(a, b) + np.log(share))


def gamma_between(shape: float, low: Array, high: Array, u: Array) -> Array:
    """Turn uniforms on (0, 1] into gamma variables of rate 1 given that they lie in (low, high)."""
    below, above = special.gammainc(shape, low), special.gammainc(shape, high)
    x = special.gammaincinv(shape, below + u * (above - below))
    if below.max() > 0.5:
        far, near = special.gammaincc(shape, high), special.gammaincc(shape, low)
        upper = special.gammainccinv(shape, far + u * (near - far))
        x = np.where(below > 0.5, np.where(near > 0, upper, low - np.log(u)), x).clip(low, high)
    if above.min() < 1e-280:
        tiny = above < 1e-280
        x[tiny] = _gamma_near_zero(shape, low[tiny], high[tiny], u[tiny])
    return x


def _gamma_near_zero(shape: float, low: Array, high: Array, u: Array) -> Array:
    """Invert the logarithm of a distribution function that underflows, by Newton's method."""

    def log_cdf(x: Array) -> Array:  # up to a constant
        return shape * log_abs(x) - x + np.log(special.hyp1f1(1, shape + 1, x))

    target = log_cdf(high) + np.log(u + (1 - u) * np.exp(log_cdf(low) - log_cdf(high)))
    x = high
    for _ in range(8):
        x = x * np.exp((target - log_cdf(x)) * special.hyp1f1(1, shape + 1, x) / shape)
    return x
