"""The Gibbs sampler of a portfolio given a large loss."""

import math

import numpy as np

from ce.compiled import compiled
from ce.models import truncated
from ce.models.normals import normals
from ce.types import Array


def run(
    hurdles: Array,
    losses: Array,
    level: float,
    degrees_of_freedom: float,
    start: Array,
    length: int,
    rng: np.random.Generator,
) -> Array:
    """Draw the factors, the shock and standard normals eta, given a loss of at least `level`.

    Obligor i loses `losses[i]` if eta_i passes (Z, sqrt(lambda)) times column i of `hurdles`.
    Each row of `start` is a chain's first (Z, sqrt(lambda)). The shape is (length, chains, dim).
    """
    chains, factors, obligors = len(start), len(hurdles) - 1, len(losses)
    half, common = degrees_of_freedom / 2, start.copy()
    leading = factors + (half < math.inf)
    eta = _force(rng.standard_normal((chains, obligors)), common @ hurdles, losses, level)
    # Each sweep finds its fresh values of eta in the points that it is to fill.
    zeros = np.zeros(leading + obligors)
    x = normals(length * chains, zeros, zeros + 1, rng).reshape(length, chains, -1)
    for points, uniforms in zip(x, 1 - rng.random((length, factors + 1, chains)), strict=True):
        for j in range(factors):
            low, high = _reach(eta, common, hurdles, j, losses, level)
            common[:, j] = points[:, j] = truncated.normal_between(low, high, uniforms[j])
        if half < math.inf:
            low, high = _reach(eta, common, hurdles, factors, losses, level)
            bounds = half * np.maximum(low, 0) ** 2, half * high**2
            points[:, factors] = truncated.gamma_between(half, *bounds, uniforms[-1]) / half
            common[:, -1] = np.sqrt(points[:, factors])
        cuts, fresh = common @ hurdles, points[:, leading:].copy()
        held = _sweep(eta, fresh, cuts, losses, level)
        fresh.put(held, truncated.normal_above(cuts.take(held), 1 - rng.random(len(held))))
        eta = points[:, leading:] = fresh
    return x


def _force(eta: Array, cuts: Array, losses: Array, level: float) -> Array:
    """Make the obligors nearest to default do so, until the loss passes the level."""
    for row, cut in zip(eta, cuts, strict=True):
        order = np.argsort(np.where(losses > 0, cut - row, np.inf))
        chosen = order[: np.searchsorted(np.cumsum(losses[order]), level) + 1]
        row[chosen] = np.maximum(row[chosen], cut[chosen] + 0.01)
    return eta


@compiled
def _sweep(eta: Array, fresh: Array, cuts: Array, losses: Array, level: float) -> Array:
    """Take fresh values one at a time. Return the flat indices of those that must be redrawn.

    They are the obligors whose default the event hangs on, and whose fresh value would undo it.
    """
    chains, n = eta.shape
    held, count = np.empty(eta.size, np.int64), 0
    for c in range(chains):
        total = 0.0
        for i in range(n):
            total += losses[i] * (eta[c, i] > cuts[c, i])
        for i in range(n):
            change = losses[i] * (int(fresh[c, i] > cuts[c, i]) - int(eta[c, i] > cuts[c, i]))
            if total + change < level and change < 0:
                held[count], count = c * n + i, count + 1
            else:
                total += change
    return held[:count]


@compiled
def _reach(
    eta: Array, common: Array, hurdles: Array, j: int, losses: Array, level: float
) -> tuple[Array, Array]:
    """Return how far down and up common variable j can move before the event first fails.

    With loadings of one sign that is the paper's half-line. With both signs it is the piece of the
    event that the chain is in, and a draw within that piece is still an exact Gibbs step.
    """
    low, high = np.empty(len(eta)), np.empty(len(eta))
    for c in range(len(eta)):
        margins = eta[c].copy()
        for k in range(len(hurdles)):
            for i in range(len(margins)):
                margins[i] -= common[c, k] * hurdles[k, i]
        low[c] = common[c, j] - _distance(margins, -hurdles[j], losses, level)
        high[c] = common[c, j] + _distance(margins, hurdles[j], losses, level)
    return low, high


@compiled
def _distance(margins: Array, rates: Array, losses: Array, level: float) -> float:
    """Return the first t at which the losses with margin - rate * t > 0 sum to below the level."""
    if rates.max() <= 0:
        return np.inf
    times, changes = np.empty(len(rates)), np.empty(len(rates))
    spare, count = -level, 0
    for i in range(len(rates)):
        default = margins[i] > 0
        spare += losses[i] * default
        times[count] = margins[i] / (rates[i] + 1e-300)
        changes[count] = -losses[i] if default else losses[i]
        count += (default == (rates[i] > 0)) & (rates[i] != 0) & (losses[i] > 0)
    for _ in range(min(count, 12)):  # the event seldom has much to spare, so try before sorting
        i = int(times[:count].argmin())
        spare += changes[i]
        if spare < 0:
            return times[i]
        times[i], changes[i] = np.inf, 0
    for i in np.argsort(times[:count]):
        spare += changes[i]
        if spare < 0:
            return times[i]
    return np.inf
