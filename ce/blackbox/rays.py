"""Wide points, each of which stands for the ray from the origin through it."""

import math

import numpy as np

from ce.blackbox.design_points import stepped, unit
from ce.blackbox.levels import Pilot
from ce.blackbox.regions import Regions, distance
from ce.blackbox.run import Run
from ce.types import Array

DEPTHS = (0.7, 2.5)  # the event's distance, in a wide point's deviations: 24% to 0.6% of them hit
WIDTHS = (1.5, 40.0)  # a wide point's deviation, while that distance is unknown
BEYOND = 2  # times its distance, a point is in a region whatever noise is added
LINEARIZATIONS = 3  # of a system's modes: a mode can be level at the origin, or have two sides


def from_the_pilot(run: Run, pilot: Pilot, known: Regions, n: int) -> Array:
    """Return points that the levels reached, which hit even a thin event."""
    u = run.rng.permutation(pilot.sample.resampled(n, run.rng))
    return u if pilot.arrived else u * _log_uniform(run.rng, WIDTHS, n)


def in_all_directions(run: Run, pilot: Pilot, known: Regions, n: int) -> Array:
    u = run.rng.standard_normal((n, run.space.dim))
    log_total = pilot.log_estimate if pilot.arrived else known.log_probability
    if log_total == -math.inf:
        return u * _log_uniform(run.rng, WIDTHS, n)
    return u * distance(log_total) / _log_uniform(run.rng, DEPTHS, n)


def past_the_known(run: Run, pilot: Pilot, known: Regions, n: int) -> Array:
    """Return wide points that the known regions cannot stop.

    They are orthogonal to every gradient so far, so that a mode with inputs of its own stands out,
    and every other one is 0 in the inputs of those gradients. They also lean against the trend: a
    sum of many inputs is passed by every wide point, and would hide all other modes. Among cut
    sets, which share their inputs, they hold all but one input of a known set.
    """
    u = in_all_directions(run, pilot, known, n)
    if not (cut_sets := [feet for feet in known.found if len(feet) > 1]):
        u -= (u @ known.span.T) @ known.span * (len(known.span) < run.space.dim)
        idle = ~known.span.any(axis=0)
        u[::2] *= idle if idle.any() else 1
        return u + run.rng.random((n, 1)) * away(pilot, u)
    for point in u:
        feet = run.rng.permutation(cut_sets[run.rng.integers(len(cut_sets))])
        point[feet.any(axis=0)] = 0
        point += BEYOND * feet[1:].sum(axis=0)
    return u


def away(pilot: Pilot, u: Array) -> Array:
    """Return a step against the pilot's trend for each point, of that point's own length."""
    return -np.linalg.norm(u, axis=-1, keepdims=True) * pilot.trend.direction


def to_each_mode(run: Run, pilot: Pilot, evaluations: float) -> Array:
    """With `system=`, one pass of differences gives every mode's gradient, and so a ray to it."""
    model, dim, rays = run.score.model, run.space.dim, [np.zeros(run.space.dim)]
    passes = min(LINEARIZATIONS, int(evaluations // (3 * dim))) if model.system else 0
    for number in range(passes):
        point = run.rng.standard_normal(dim) * (number > 0)
        assert model.system
        values = model.probe(point[None], catch=True)
        with np.errstate(invalid="ignore"):
            normals = unit(run.score.sign * (stepped(run, point[None]) - values).T)
        rays += [normals[list(cut)].sum(axis=0) for cut in model.system.cut_sets(len(normals))]
    u = unit(np.array(rays))
    return u[u.any(axis=1)] * (
        BEYOND * distance(pilot.log_estimate) if pilot.arrived else WIDTHS[1]
    )


def _log_uniform(rng: np.random.Generator, ends: tuple[float, float], n: int) -> Array:
    return np.exp(rng.uniform(math.log(ends[0]), math.log(ends[1]), (n, 1)))
