"""From points in the event to the nearest points of its regions, as the first-order method does.

Only the direction of the score's gradient is used, so an increasing function of the score changes
nothing. All the points move side by side, so that each batch can fill the workers.
"""

from dataclasses import dataclass, field

import numpy as np

from ce.blackbox.run import BATCH, Run
from ce.types import Array

TRIALS, PASSES = 3, 3  # points in each pass of a line search, which so narrows 64 times
STEP = 1e-4  # of a finite difference: far above rounding, and seldom across a kink
PROBES = 4  # directional derivatives by which a gradient is recognized
RECOGNIZED = 2e-3  # the angle within which they must match it: just above a difference's error
CONVERGED = 0.3  # standard deviations between a point and its tangent's foot
MOST_STEPS = 6  # most smooth regions take three; a corner would zigzag for ever
ARC = np.array([1, 0.7, 0.4, 0.15])  # parts of the turn toward the gradient that are tried
BLOCK = 5  # inputs that are tried together: about the best where one in 25 matters
LARGEST_BLOCK = 2**21  # numbers in one batch of finite differences


@dataclass
class Descent:
    """Where the points ended. A plane is given by its foot, its point nearest the origin.

    `flat` and `curved` hold the tangent planes at design points, by the boundary's shape there.
    `stalled` points got no nearer, as at a corner, or ran out of evaluations. Each of those is a
    region of one row. At `level` points the score has no slope, and `tangents` holds the plane of
    each new gradient. `normals` holds the direction of every gradient, new or not.
    """

    flat: list[Array] = field(default_factory=list)
    curved: list[Array] = field(default_factory=list)
    stalled: list[Array] = field(default_factory=list)
    level: list[Array] = field(default_factory=list)
    tangents: list[Array] = field(default_factory=list)
    normals: list[Array] = field(default_factory=list)


def cost_of_a_step(dim: int) -> int:
    """Return the most evaluations that one point takes in one step."""
    return dim + dim // BLOCK + 2 * TRIALS * PASSES + PROBES + len(ARC) + 2


def boundary(run: Run, threshold: float, outside: Array, inside: Array) -> tuple[Array, Array]:
    """Narrow each segment down to where it first enters the event. Return both ends."""
    for _ in range(PASSES):
        steps = (inside - outside) / (TRIALS + 1)
        trials = outside[:, None] + np.arange(1, TRIALS + 1)[:, None] * steps[:, None]
        passed = _scores(run, trials) >= threshold
        before = np.where(passed.any(axis=1), passed.argmax(axis=1), TRIALS)[:, None]
        outside, inside = outside + before * steps, outside + (before + 1) * steps
    return outside, inside


def descend(run: Run, threshold: float, u: Array, known: Array, stop: float) -> Descent:
    """Slide each point along the boundary toward the origin, until `stop` evaluations are spent.

    A step turns the point toward its gradient, as Hasofer, Lind, Rackwitz and Fiessler's does, but
    only as far as raises the score. It then goes back along its ray to the boundary. `known` holds
    the directions of earlier gradients.
    """
    found, before = Descent(), np.zeros_like(u)
    for _ in range(MOST_STEPS):
        most = max(int(stop - run.spent) // cost_of_a_step(u.shape[1]), 0)
        found.stalled += list(u[most:][before[most:].any(axis=1), None])
        (outside, u), before = boundary(run, threshold, 0 * u[:most], u[:most]), before[:most]
        rows = outside.any(axis=1)  # a ray that starts in the event has no boundary to follow
        outside, u, before = outside[rows], u[rows], before[rows]
        if not len(u):
            break
        scores, normals, new = gradients(run, u, known)
        sloped = _dots(normals, u) > 0
        found.level += list(u[~sloped])
        found.tangents += list(_feet(normals, outside)[new & sloped])
        found.normals += list(normals[sloped])
        known = np.vstack([known, normals[new & sloped]])

        done = sloped & (np.linalg.norm(u - _feet(normals, u), axis=1) < CONVERGED)
        feet = _feet(normals[done], boundary(run, threshold, outside[done], u[done])[0])
        flat = np.linalg.norm(normals - before, axis=1)[done] < RECOGNIZED
        found.flat += list(feet[flat, None])
        found.curved += list(feet[~flat, None])

        rows = sloped & ~done
        u, rose = _turned(run, u[rows], normals[rows], scores[rows])
        found.stalled += list(u[~rose, None])
        u, before = u[rose], normals[rows][rose]
    found.stalled += list(u[before.any(axis=1), None])
    return found


def stepped(run: Run, u: Array, wanted: Array | bool = True) -> Array:
    """Return the model's values at a step along each wanted axis, for one point after another."""
    steps, values = np.argwhere(np.broadcast_to(wanted, u.shape)), []
    for part in np.array_split(steps, max(len(steps) * u.shape[1] // LARGEST_BLOCK, 1)):
        points = u[part[:, 0]]
        points[np.arange(len(part)), part[:, 1]] += STEP
        values.append(run.score.model.probe(points, catch=True))
    return np.concatenate(values)


def unit(vectors: Array) -> Array:
    """Scale each row to length 1, or to 0 if it has no direction."""
    with np.errstate(all="ignore"):
        vectors = vectors / np.abs(vectors).max(axis=-1, keepdims=True)  # so no square overflows
        return np.nan_to_num(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def probed(run: Run, u: Array) -> tuple[Array, Array, Array]:
    """Return a few random directions, the scores, and each point's slopes along them, scaled."""
    probes = unit(run.rng.standard_normal((PROBES, u.shape[1])))
    values = _scores(run, u[:, None] + STEP * np.vstack([0 * probes[0], probes]))
    with np.errstate(invalid="ignore"):
        return probes, values[:, 0], unit(values[:, 1:] - values[:, :1])


def gradients(run: Run, u: Array, known: Array) -> tuple[Array, Array, Array]:
    """Return the scores, the directions of the gradients, and which of those are new.

    A gradient costs an evaluation for each input. But a few derivatives in random directions show
    whether it is 0, or points along the point's own ray, or is one that is known.
    """
    probes, scores, slopes = probed(run, u)
    guesses, normals = np.vstack([known, unit(u)]), np.zeros_like(u)
    waiting, new = np.flatnonzero(slopes.any(axis=1)), np.zeros(len(u), dtype=bool)
    while len(waiting):
        matches = slopes[waiting] @ unit(guesses @ probes.T).T
        best, matched = matches.argmax(axis=1), matches.max(axis=1) > np.cos(RECOGNIZED)
        normals[waiting], new[waiting] = guesses[best], ~matched | (best >= len(known))
        rows, waiting = np.split(waiting[~matched], [max(2 * BATCH // u.shape[1], 1)])
        normals[rows] = unit(_rises(run, u[rows], scores[rows], _are_sparse(known)))
        guesses = np.vstack([guesses, normals[rows]])
    return scores, normals, new


def _are_sparse(gradients: Array) -> bool:
    """Tell whether a search by blocks would have halved the cost of these."""
    return bool(len(gradients)) and 1 / BLOCK + BLOCK * np.mean(gradients != 0) < 2 / 3


def _rises(run: Run, u: Array, scores: Array, sparse: bool) -> Array:
    """Return the change in the score for a step along each axis.

    Where few inputs matter, a step in a whole block of them first shows whether any does.
    """
    rises, wanted = np.zeros_like(u), np.ones(u.shape, dtype=bool)
    if sparse and len(u):
        blocks = np.arange(u.shape[1]) // BLOCK
        steps = STEP * (blocks == np.unique(blocks)[:, None]) * run.rng.uniform(1, 2, len(blocks))
        wanted = (_scores(run, u[:, None] + steps) != scores[:, None])[:, blocks]
    with np.errstate(invalid="ignore"):
        rises[wanted] = run.score.of_probes(stepped(run, u, wanted)) - scores[wanted.nonzero()[0]]
    return rises


def _turned(run: Run, u: Array, normals: Array, scores: Array) -> tuple[Array, Array]:
    """Turn each point about the origin toward its normal, if that raises its score. Tell if so."""
    lengths, rays = np.linalg.norm(u, axis=1)[:, None, None], unit(u)[:, None]
    arcs = lengths * unit(rays + ARC[:, None] * (normals[:, None] - rays))
    values = _scores(run, arcs)
    rows, best = np.arange(len(u)), np.where(np.isnan(values), -np.inf, values).argmax(axis=1)
    rose = values[rows, best] > scores
    return np.where(rose[:, None], arcs[rows, best], u), rose


def _scores(run: Run, u: Array) -> Array:
    return run.score.probe(u.reshape(-1, u.shape[-1])).reshape(u.shape[:-1])


def _dots(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def _feet(normals: Array, u: Array) -> Array:
    """Return the feet of the planes through these points."""
    return normals * _dots(normals, u)[:, None]
