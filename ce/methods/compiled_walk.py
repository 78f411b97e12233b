"""The paths of `ce.methods.walk`, compiled, for Pareto and Weibull increments and `RootCuts`.

It works on blocks of paths that stay in the cache, and on tail probabilities, not their logarithms.
Each loop does one simple thing to a whole block, so that the compiler can vectorize it, and indices
are unsigned, which spares a test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ce.compiled import vectorized
from ce.methods.bands import Increment
from ce.types import Array

BLOCK = 1000
LARGEST_HAZARD = 300  # the product of two such tails is still a normal float
# exp is twice as slow outside this range, where a tail is 1 to rounding, or too small to count.
QUICK_HAZARDS = 6e-17, 500.0
SCIPY_KINDS = {"lomax": "pareto", "pareto": "pareto", "weibull_min": "weibull"}


class Law(NamedTuple):
    """The tail (1 + z)^-shape if `pareto`, and else exp(-z^shape), for z = (x - low) / scale."""

    pareto: bool
    shape: float
    scale: float
    low: float


def closed_form(law: Increment) -> Law | None:
    """Recognize the increments of `ce.models`, and SciPy's frozen Pareto and Weibull laws."""
    source = law.law.source
    if hasattr(source, "closed_form"):
        kind, shape, scale = source.closed_form
    elif kind := SCIPY_KINDS.get(getattr(getattr(source, "dist", None), "name", "")):
        names = source.dist.shapes, "loc", "scale"
        given = dict(zip(names, source.args, strict=False)) | source.kwds
        shape, scale = given[names[0]], given.get("scale", 1)
    else:
        return None
    return Law(kind == "pareto", float(shape), float(scale), float(law.low))


@vectorized
def walk(
    law: Law,
    factors: Array,
    reflect: bool,
    table: Array,
    threshold: float,
    keep_passed: bool,
    rng: np.random.Generator,
    n: int,
    picks: Array,
) -> Array:
    """Return the log weights of `n` paths, as `ce.methods.walk.walk` does."""
    result, bands = np.empty(n), np.empty(BLOCK, np.uint64)
    edges, work = np.empty((len(factors) + 2, BLOCK)), np.empty((3, BLOCK))
    edges[0], edges[-1] = -np.inf, np.inf
    for first in range(0, n, BLOCK):
        paths = np.arange(first, min(first + BLOCK, n)).astype(np.uint64)
        gaps, weights = np.full(len(paths), threshold), np.ones(len(paths))
        for k in range(len(table)):
            _cut(factors, gaps, edges, work[0])
            _step(law, edges, reflect, table[k], gaps, weights, bands, work, rng)
            for i in range(len(paths) if picks.size else 0):
                picks[k, paths[i]] = bands[i]
            left, safe = np.uint64(0), (len(table) - k) * law.low
            for i in range(len(paths)):  # drop the paths whose event no later step can undo
                path, gap, weight = paths[i], gaps[i], weights[i]
                result[path] = weight
                paths[left], gaps[left], weights[left] = path, gap, weight
                left += np.uint64(gap >= safe)
            paths, gaps, weights = paths[:left], gaps[:left], weights[:left]
        for i in range(len(paths) if keep_passed else 0):
            gaps[i] = gaps[i] if gaps[i] > 0 else law.low
        _tail(law, gaps)
        for i in range(len(paths)):
            result[paths[i]] = weights[i] * gaps[i]
    return np.log(result)


@vectorized
def _cut(factors: Array, gaps: Array, edges: Array, roots: Array) -> None:
    """Write the cut points into the inner rows of `edges`, in order."""
    for i in range(len(gaps)):
        roots[i] = math.sqrt(abs(gaps[i]))
    for c in range(len(factors)):
        a, b, row = factors[c, 0], factors[c, 1], edges[c + 1]
        for i in range(len(gaps)):
            row[i] = a * abs(gaps[i]) + b * roots[i]
        for j in range(c, 0, -1):  # an insertion sort of all paths at once
            below, above, crossed = edges[j], edges[j + 1], 0
            for i in range(len(gaps)):
                crossed += (below[i] > above[i]) & (gaps[i] > 0)
            if not crossed:
                break
            for i in range(len(gaps)):
                x, y = below[i], above[i]
                below[i], above[i] = x if x < y else y, y if x < y else x


@vectorized
def _step(
    law: Law,
    edges: Array,
    reflect: bool,
    shares: Array,
    gaps: Array,
    weights: Array,
    bands: Array,
    work: Array,
    rng: np.random.Generator,
) -> None:
    """Move `gaps` and `weights` one step, and write the bands (one too many if nominal)."""
    n, count = len(gaps), len(shares)
    u, start, stop = work[0, :n], work[1, :n], work[2, :n]
    mirror = count - 2 if reflect and count > 2 else -1
    for i in range(n):
        u[i] = rng.random()
    _pick(law, edges, mirror > 0, shares, gaps, u, bands)
    # For each band, and then for a nominal step: 1 / its chance, the chance of those below it,
    # and the rows of its two ends.
    odds, below, ends = np.ones(count + 1), np.zeros(count + 1), np.zeros((count + 1, 2), np.uint64)
    below[1:count] = np.cumsum(shares[:-1])
    ends[count, 1] = count
    for c in range(count):
        odds[c], ends[c, 0], ends[c, 1] = 1 / shares[c], c, c + 1
    mirrored, found = np.empty(n, np.uint64), np.uint64(0)
    for i in range(n):
        band = bands[i]
        start[i], stop[i] = edges[ends[band, 0], i], edges[ends[band, 1], i]
        weights[i] *= odds[band]
        u[i] = (u[i] - below[band]) * odds[band]  # uniform again: the place in the band
        mirrored[found] = i
        found += np.uint64(np.int64(band) == mirror)
    mirrored = mirrored[:found]
    for m in mirrored:
        start[m], stop[m] = gaps[m] - stop[m], gaps[m] - start[m]
    _tail(law, start)
    _tail(law, stop)
    for i in range(n):
        mass = start[i] - stop[i]
        weights[i] *= mass
        u[i] = start[i] - mass * u[i]
    _at_tail(law, u)
    for i in range(n):
        gaps[i] -= u[i]
    if found:  # what was drawn is the new gap, and the rest is the increment
        ratios = _density(law, gaps[mirrored]) / _density(law, u[mirrored])
        for j, m in enumerate(mirrored):
            weights[m], gaps[m] = weights[m] * ratios[j], u[m]


@vectorized
def _pick(
    law: Law, edges: Array, reflect: bool, shares: Array, gaps: Array, u: Array, bands: Array
) -> None:
    """Choose bands by `u`. A path past the threshold, or with an empty band, has no choice."""
    count, lowest, highest = len(shares), edges[1], edges[-2]
    room = law.low if reflect else -np.inf
    bound = shares[0]
    for i in range(len(gaps)):
        bands[i] = u[i] >= bound
    for share in shares[1:-1]:
        bound += share
        for i in range(len(gaps)):
            bands[i] += np.uint64(u[i] >= bound)
    for i in range(len(gaps)):
        usable = (gaps[i] > 0) & (lowest[i] > law.low) & (gaps[i] - highest[i] >= room)
        bands[i] = np.uint64(count) if not usable else bands[i]


@vectorized
def _tail(law: Law, x: Array) -> None:
    """Turn each x into P(X > x)."""
    rate, offset = 1 / law.scale, 1.0 * law.pareto
    for i in range(len(x)):
        x[i] = offset + (x[i] - law.low) * rate if x[i] > law.low else offset
    _power(x, law.shape)
    if law.pareto:
        for i in range(len(x)):
            x[i] = 1 / x[i]
    else:
        for i in range(len(x)):
            x[i] = min(max(x[i], QUICK_HAZARDS[0]), QUICK_HAZARDS[1])
        for i in range(len(x)):
            x[i] = math.exp(-x[i])


@vectorized
def _at_tail(law: Law, q: Array) -> None:
    """Invert `_tail`."""
    if law.pareto:
        for i in range(len(q)):
            q[i] = 1 / q[i]
    else:
        for i in range(len(q)):
            q[i] = -np.log(q[i])
    _power(q, 1 / law.shape)
    for i in range(len(q)):
        q[i] = law.low + (q[i] - law.pareto) * law.scale


@vectorized
def _density(law: Law, x: Array) -> Array:
    """Return the density but for a constant factor: the tail times the hazard rate."""
    z = (x - law.low) / law.scale
    _tail(law, x)
    if law.pareto:
        return x / (1 + z)
    hazards = z.copy()
    _power(hazards, law.shape)
    return x * hazards / z


@vectorized
def _power(x: Array, exponent: float) -> None:
    """Raise to a power in place. A root and a square are many times as quick as any other."""
    if exponent == 0.5:
        np.sqrt(x, x)
    elif exponent == 2:
        np.square(x, x)
    else:
        np.power(x, exponent, x)
