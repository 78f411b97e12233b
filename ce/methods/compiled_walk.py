"""The paths of `ce.methods.walk`, compiled, for Pareto and Weibull increments and `RootCuts`.

It works on blocks of paths, and on tail probabilities, not their logarithms. Each loop does one
simple thing to a whole block, so that the compiler can vectorize it, and indices are unsigned,
which spares a test for negative ones. numba's exp and log take one number at a time, so numpy's
are called in their place, through `numba.objmode`.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from ce.compiled import vectorized
from ce.methods.bands import Increment
from ce.types import Array

BLOCK = 5000  # paths: enough to repay the calls of numpy, and few enough to stay in the cache
LARGEST_HAZARD = 300  # the product of two such tails is still a normal float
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


@np.errstate(all="ignore")  # 0 and infinity are right answers of exp and log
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
    edges, work = np.empty((len(factors), BLOCK)), np.empty((3, BLOCK))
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
    _log(result)
    return result


@vectorized
def _cut(factors: Array, gaps: Array, edges: Array, roots: Array) -> None:
    """Write the cut points into the rows of `edges`, in order."""
    for i in range(len(gaps)):
        roots[i] = math.sqrt(abs(gaps[i]))
    for c in range(len(factors)):
        a, b, row = factors[c, 0], factors[c, 1], edges[c]
        for i in range(len(gaps)):
            row[i] = a * abs(gaps[i]) + b * roots[i]
        for j in range(c, 0, -1):  # an insertion sort of all paths at once
            below, above, crossed = edges[j - 1], edges[j], 0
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
    # For each band, and then for a nominal step: 1 / its chance, and the chance of those below it.
    odds, below = np.ones(count + 1), np.zeros(count + 1)
    for c in range(count):
        odds[c], below[c] = 1 / shares[c], shares[:c].sum()
    for i in range(n):
        u[i] = rng.random()
    _pick(law, edges, mirror > 0, below[1:count], gaps, u, bands)
    mirrored = _tails_at_ends(law, edges, mirror, gaps, bands, start, stop)
    for i in range(n):
        band, mass = bands[i], start[i] - stop[i]
        place = (u[i] - below[band]) * odds[band]  # uniform again: the place in the band
        weights[i] *= mass * odds[band]
        u[i] = start[i] - mass * place
    _at_tail(law, u)
    for i in range(n):
        gaps[i] -= u[i]
    if len(mirrored):  # what was drawn is the new gap, and the rest is the increment
        ratios = _density(law, gaps[mirrored]) / _density(law, u[mirrored])
        for j, m in enumerate(mirrored):
            weights[m], gaps[m] = weights[m] * ratios[j], u[m]


@vectorized
def _pick(
    law: Law, edges: Array, reflect: bool, bounds: Array, gaps: Array, u: Array, bands: Array
) -> None:
    """Choose bands by `u`. A path past the threshold, or with an empty band, has no choice."""
    count, lowest, highest = len(bounds) + 1, edges[0], edges[-1]
    room = law.low if reflect else -np.inf
    bands[:] = 0
    for bound in bounds:
        for i in range(len(gaps)):
            bands[i] += np.uint64(u[i] >= bound)
    for i in range(len(gaps)):
        usable = (gaps[i] > 0) & (lowest[i] > law.low) & (gaps[i] - highest[i] >= room)
        bands[i] = np.uint64(count) if not usable else bands[i]


@vectorized
def _tails_at_ends(
    law: Law, edges: Array, mirror: int, gaps: Array, bands: Array, start: Array, stop: Array
) -> Array:
    """Write the tails at the two ends of each path's band, and return the paths that are mirrored.

    Tails are most of the cost. The lowest and highest bands, which most paths take, need only one.
    """
    n, top = len(gaps), np.uint64(len(edges))
    inner, found = np.empty(n, np.uint64), np.uint64(0)
    for i in range(n):
        stop[i] = edges[min(bands[i], top - np.uint64(1)), i]
        inner[found] = i
        found += np.uint64((bands[i] > 0) & (bands[i] < top))
    inner, lower = inner[:found], np.empty(found)
    mirrored, found = np.empty_like(inner), np.uint64(0)
    for j, m in enumerate(inner):
        lower[j], mirrored[found] = edges[bands[m] - np.uint64(1), m], m
        if np.int64(bands[m]) == mirror:
            lower[j], stop[m] = gaps[m] - stop[m], gaps[m] - lower[j]
            found += np.uint64(1)
    _tail(law, stop)
    _tail(law, lower)
    for i in range(n):
        start[i] = stop[i] if bands[i] == top else 1.0
        stop[i] = stop[i] if bands[i] < top else 0.0
    for j, m in enumerate(inner):
        start[m] = lower[j]
    return mirrored[:found]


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
            x[i] = -x[i]
        _exp(x)


@vectorized
def _at_tail(law: Law, q: Array) -> None:
    """Invert `_tail`."""
    if law.pareto:
        for i in range(len(q)):
            q[i] = 1 / q[i]
    else:
        _log(q)
        for i in range(len(q)):
            q[i] = -q[i]
    _power(q, 1 / law.shape)
    for i in range(len(q)):
        q[i] = law.low + (q[i] - law.pareto) * law.scale


@vectorized
def _density(law: Law, x: Array) -> Array:
    """Return the density but for a constant factor: the tail times the hazard rate."""
    z = law.pareto + (x - law.low) / law.scale
    powers = z.copy()
    _power(powers, law.shape)
    if law.pareto:
        return 1 / (powers * z)
    tails = -powers
    _exp(tails)
    return tails * powers / z


@vectorized
def _power(x: Array, exponent: float) -> None:
    """Raise to a power in place. A root and a square are many times as quick as any other."""
    if exponent == 0.5:
        np.sqrt(x, x)
    elif exponent == 2:
        np.square(x, x)
    else:
        with numba.objmode():  # a third quicker than np.power
            np.exp(np.multiply(np.log(x, x), exponent, x), x)


@vectorized
def _exp(x: Array) -> None:
    with numba.objmode():
        np.exp(x, x)


@vectorized
def _log(x: Array) -> None:
    with numba.objmode():
        np.log(x, x)
