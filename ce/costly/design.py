"""Where to evaluate next: where the surrogate is in doubt, and where it has not looked."""

import math

import numpy as np
from scipy import special
from scipy.stats import qmc

from ce.costly.surrogate import Cloud, Surrogate
from ce.types import Array

LEAST_VARIANCE = 1e-6  # of a unit one: what is left below it is rounding
CANDIDATES = 256  # that a batch is chosen from, for each purpose
WIDTH = 0.6  # of the reach, for each further input: about 2% of wide points then pass a plane there
INNERMOST = 0.3  # of the wide points' largest radius; the other points cover the middle
CAUTION = 1.5  # deviations are taken to be this much larger when a batch is chosen
DESCENT_STEPS, DESCENT_STEP = 20, 0.25  # enough to cross a surrogate's length scale


def even_normals(n: int, dim: int, rng: np.random.Generator) -> Array:
    """Return standard normals from scrambled Sobol' points."""
    engine = qmc.Sobol(dim, rng=rng.integers(2**63))
    return special.ndtri(engine.random_base2(math.ceil(math.log2(n)))[:n] + 2.0**-31)


def wide(n: int, dim: int, reach: float, rng: np.random.Generator) -> Array:
    """Return points in all directions, far enough out that some pass any plane at `reach`."""
    normals = even_normals(n, dim + 1, rng)
    largest = math.hypot(reach + 1, WIDTH * reach * math.sqrt(max(dim - 2, 0)))
    shares = INNERMOST + (1 - INNERMOST) * np.sqrt(special.ndtr(normals[:, :1]))
    return largest * shares * normals[:, 1:] / np.linalg.norm(normals[:, 1:], axis=1, keepdims=True)


def doubtful(cloud: Cloud, threshold: float, n: int, rng: np.random.Generator) -> Array:
    """Draw candidates by their chance of being on the wrong side, and choose the most telling.

    Each choice takes the most from the candidates' variances, given the choices before it.
    """
    margins = np.abs(cloud.margins(threshold)) / CAUTION
    keys = np.log(cloud.weights) + special.log_ndtr(-margins) + rng.gumbel(size=len(margins))
    u = np.unique(cloud.u[np.argsort(-keys)[:CANDIDATES]], axis=0)
    left, rows = Cloud(cloud.surrogate, u).correlation(threshold), list[int]()
    for _ in range(min(n, len(u))):
        variances = np.abs(left.diagonal()) + LEAST_VARIANCE
        gains = np.sum(left**2, axis=1) / variances
        gains[rows] = -1
        rows.append(best := int(gains.argmax()))
        left -= np.outer(left[best], left[best] / variances[best])
    return u[rows]


def descended(surrogate: Surrogate, threshold: float, u: Array, rng: np.random.Generator) -> Array:
    """Move points toward the origin by random steps, while they may still be in the event.

    A lone find far out says little of its region's probability, until it is followed inward.
    """
    u = u[rng.permutation(len(u))[:CANDIDATES]]
    for _ in range(DESCENT_STEPS if len(u) else 0):
        step = DESCENT_STEP * rng.random((len(u), 1))
        new = u + step * 2 * rng.standard_normal(u.shape)
        new *= (1 - step / 3) * np.sqrt(np.sum(u**2, axis=1) / np.sum(new**2, axis=1))[:, None]
        u = np.where(surrogate.optimistic(new, threshold)[:, None] >= 0, new, u)
    return u
