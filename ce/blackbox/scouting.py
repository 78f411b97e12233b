"""A look for parts of the event that the levels did not lead to."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ce.blackbox.chains import GHOSTS, MOVES, Chains, Mover
from ce.blackbox.fitting import FULL_RANK
from ce.blackbox.sample import NEGLECTED
from ce.blackbox.space import Space
from ce.blackbox.targets import Event, Mean
from ce.families import Mixture
from ce.types import Array

NEGLIGIBLE = np.log(1e-6)


def scout(
    score: Callable[[Array], Array],
    space: Space,
    target: Event,
    proposal: Mixture,
    log_estimate: float,
    budget: int,
    rng: np.random.Generator,
) -> Chains | None:
    """Return draws from the part of the target that `proposal` neglects, if any is found.

    Half the budget goes on widely spread points. Markov moves then bring the finds back toward
    likely values. Where no part of the target is known, `log_estimate` is -inf.
    """
    d = space.dim

    def neglected(u: Array) -> Array:
        """Return the log gain of the neglected points, and -inf for the others."""
        z = space.from_normals(u)
        needed = np.full(len(z), -np.inf)
        if log_estimate > -np.inf:
            needed = log_estimate + NEGLECTED + proposal._logpdf(z)
        rows = np.flatnonzero(needed < (np.inf if isinstance(target, Mean) else 0))
        gains = np.full(len(z), -np.inf)
        if len(rows):
            gains[rows] = target.log_gain(score(z[rows]))
        return np.where(gains > needed, gains, -np.inf)

    reaches = [4.0, 8.0, 16.0, 36.0]
    if isinstance(target, Mean) and log_estimate > -np.inf:
        reaches = [4.0, 7.0, 12.0]
    elif log_estimate > -np.inf:
        reaches = [max(-float(special.ndtri_exp(min(log_estimate, -1))), 2)]
    for reach in reaches:
        u = _spread(budget // (2 * len(reaches)), d, reach, rng)
        if log_estimate > -np.inf and d > FULL_RANK and not isinstance(target, Mean):
            known = space.to_normals(proposal._sample(len(u) // 3 + 1, rng))
            u[-len(known) :] = _recombined(known, rng)
        gains = neglected(u)
        found = np.flatnonzero(gains > -np.inf)
        if len(found):
            break
    else:
        return None
    chains = max(budget // (2 * MOVES), 2)
    nearest = found[np.argsort(np.square(u[found]).sum(axis=1))]
    rows = np.sort(np.resize(nearest, chains))
    u = np.hstack([u[rows], rng.standard_normal((chains, GHOSTS))])
    start = Chains(space, u, np.ones(chains), gains[rows])
    moved = start.moved(neglected, Mover(d, rng), budget // 2)
    if isinstance(target, Mean):  # an unbounded function always has finds, but they may be too rare
        log_parts = moved.log_gains + special.log_ndtr(-np.abs(moved.u[:, :d]).max(axis=1))
        return moved if log_parts.max() > log_estimate + NEGLIGIBLE else None
    return moved


def _spread(n: int, d: int, reach: float, rng: np.random.Generator) -> Array:
    """Return wide normal points, and points far out on one axis, none much beyond `reach`."""
    u = rng.standard_normal((n, d))
    probes = min(n // 2, 8 * d)
    u[probes:] *= rng.uniform(max(reach / 3, 1.2), max(reach / 1.5, 2), (n - probes, 1))
    ends = np.resize(rng.permutation(2 * d), probes)
    u[np.arange(probes), ends // 2] = (1 - 2 * (ends % 2)) * (reach + rng.uniform(0.5, 2, probes))
    return u.clip(-reach - 2, reach + 2)


def _recombined(known: Array, rng: np.random.Generator) -> Array:
    """Return points in which other sets of inputs are as extreme as the known points' worst one."""
    n = len(known)
    extremes = known[np.arange(n), np.abs(known).argmax(axis=1)]
    chosen = rng.random(known.shape) < rng.uniform(0.1, 0.5, (n, 1))
    return np.where(chosen, extremes[:, None], rng.standard_normal(known.shape))
