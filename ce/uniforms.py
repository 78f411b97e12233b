"""Uniforms for compiled loops, from many generators side by side.

A numpy generator gives one number a call, and that is a large part of the cost of a normal or of a
heavy-tailed path. These are Doty-Humphrey's SFC64, which numpy has too. Each has a random state of
its own, and the compiler steps several at a time. With the ziggurat that draws on them, they save
the study an eighth of its time.
"""

import numpy as np

from ce.compiled import vectorized
from ce.types import Array

STREAMS = 128
ONE = np.float64(1).view(np.uint64)


def streams(rng: np.random.Generator) -> Array:
    """Return the state of the generators: a column of four words for each."""
    return rng.integers(2**64, size=(4, STREAMS), dtype=np.uint64)


@vectorized
def fill(u: Array, state: Array) -> Array:
    """Fill a contiguous vector with uniforms on [0, 1), and return it."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for first in range(0, len(u), STREAMS):
        block = u[first : first + STREAMS]
        for i in range(len(block)):
            x, y, z, count = a[i], b[i], c[i], counter[i]
            bits = x + y + count
            a[i] = y ^ (y >> np.uint64(11))
            b[i] = z + (z << np.uint64(3))
            c[i] = ((z << np.uint64(24)) | (z >> np.uint64(40))) + bits
            counter[i] = count + np.uint64(1)
            block[i] = np.uint64((bits >> np.uint64(12)) | ONE).view(np.float64) - 1
    return u
