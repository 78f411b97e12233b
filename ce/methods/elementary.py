"""exp, log and powers for compiled loops, in place.

The C library's take one number at a time, and would be most of the cost of a heavy-tailed path.
These are plain arithmetic, which the compiler does several numbers at once. They are right to a
few units in the last place, and treat what is below the smallest normal float as 0.
"""

import math

import numpy as np

from ce.compiled import vectorized
from ce.types import Array

EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
ATANH_SERIES = tuple(2 / k for k in range(19, 0, -2))
LOG2_HIGH, LOG2_LOW = 0.693359375, -2.1219444005469058e-4  # any exponent times the first is exact
ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
SMALLEST = float(np.finfo(float).tiny)


@vectorized
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """Horner's rule on the odd and the even powers side by side, which halves the waiting."""
    odd, even = terms[0], terms[1]
    for j in range(2, len(terms), 2):
        odd, even = odd * (x * x) + terms[j], even * (x * x) + terms[j + 1]
    return odd * x + even


@vectorized
def exp(x: Array) -> None:
    """exp(x) = 2^k exp(r), with |r| at most log(2) / 2."""
    for i in range(len(x)):
        k = np.rint(x[i] * (1 / math.log(2)))
        r = x[i] - k * LOG2_HIGH - k * LOG2_LOW
        total = _polynomial(EXP_SERIES, r)
        # The sum has the biased exponent as its last bits, and the shift moves them into place.
        bits = np.float64(k + (2.0**52 + 1023)).view(np.int64) << 52
        total *= np.int64(bits).view(np.float64)
        x[i] = 0.0 if k < -1022 else np.inf if k > 1023 else total


@vectorized
def log(x: Array) -> None:
    """log(x) = k log(2) + 2 atanh((m - 1) / (m + 1)), with m within a factor sqrt(2) of 1."""
    for i in range(len(x)):
        bits = np.float64(x[i]).view(np.int64)
        k = (bits - ROOT_HALF_BITS) >> 52
        m = np.int64(bits - (k << 52)).view(np.float64)
        s = (m - 1) / (m + 1)
        total = _polynomial(ATANH_SERIES, s * s) * s + np.int32(k) * math.log(2)
        x[i] = -np.inf if x[i] < SMALLEST else total if x[i] < np.inf else x[i]


@vectorized
def power(x: Array, exponent: float) -> None:
    if exponent == 0.5:
        for i in range(len(x)):
            x[i] = math.sqrt(x[i])
    elif exponent == 2:
        for i in range(len(x)):
            x[i] *= x[i]
    else:
        log(x)
        for i in range(len(x)):
            x[i] *= exponent
        exp(x)
