"""The flat piece of the score through one point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import interpolate, optimize

from ce.blackbox import tuning
from ce.blackbox.pieces.tilts import Tilt, Tilts
from ce.blackbox.run import Run
from ce.inputs import Listed, Space
from ce.types import Array

Link: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Flat:
    """A piece on which the score is `intercept + slopes @ values`, with its tilt."""

    slopes: Array
    intercept: float
    held: Array  # for each discrete input, the cell that it must be in, or -1
    tilt: Tilt
    point: Array  # well inside the piece
    score: float  # at that point
    link: Link | None = None  # from the score to that sum, if the score is a curved function of it

    def linked(self, scores: Array) -> Array:
        return scores if self.link is None else self.link(scores)


def linearize(run: Run, tilts: Tilts, threshold: float, u: Array) -> Flat | None:
    """Return the piece through a point, by finite differences, if draws from it bear it out.

    Where only one or two discrete inputs matter, as the count of a random sum does, they are first
    held at their values.
    """
    cells, (score, slopes) = tilts.cells, gradient(run, tilts, u)
    if not np.isfinite(slopes).all():
        return None
    held = np.where(slopes[cells.columns] == 0, -1, cells.locate(u[None])[0])
    trials, bent = [(slopes, np.full_like(held, -1))], None
    if 0 < np.sum(held >= 0) <= tuning.MOST_HELD:
        trials.insert(0, (slopes * np.isin(np.arange(len(u)), cells.smooth), held))
    for slopes, held in trials:
        offset, link = _calibrated(run, tilts, threshold, u, score, slopes)
        if (tilt := tilts.toward(slopes, offset, held)) is None:
            continue
        flat = Flat(slopes, threshold - offset, held, tilt, u, score, link)
        points = tilt.law._sample(tuning.CHECKS, run.rng)
        actual = flat.linked(run.score.probe(points))
        predicted = flat.intercept + tilts.values(points) @ slopes
        errors = tilt.rate * (actual - predicted)  # above it, another piece may be at work
        if errors.clip(max=0).mean() <= -tuning.FLATNESS:
            bent = flat
        elif errors.min() < tuning.FLATNESS:
            best = predicted.argmax()
            return replace(flat, point=points[best], score=actual[best])
    if bent is None or bent.link or bent.slopes[cells.columns].any():
        return None
    return _supporting(run, tilts, threshold, bent)


def _supporting(run: Run, tilts: Tilts, threshold: float, flat: Flat) -> Flat | None:
    """Turn a plane that the score bends away from, until it touches at its likeliest point.

    This is a cutting-plane search for the design point of a convex region, corners included. The
    region lies within each blend of its tangents, and the least likely blend fits it best.
    """
    u, center, smooth = flat.point, flat.point.copy(), tilts.cells.smooth
    center[smooth] = flat.tilt.law.means[0]
    for _ in range(tuning.TURNS):
        if run.left < 2 * len(u):
            break
        u = (u + center) / 2  # the whole way could lead to another region
        score, slopes = gradient(run, tilts, u)
        if not np.isfinite(slopes).all():
            break
        flat = _tightest(tilts, threshold, flat, slopes, score - slopes @ tilts.values(u[None])[0])
        center[smooth] = flat.tilt.law.means[0]
        score, values = run.score.probe(center[None])[0], tilts.values(center[None])[0]
        if flat.tilt.rate * abs(score - flat.intercept - flat.slopes @ values) < tuning.FLATNESS:
            return replace(flat, point=center, score=score)
    return None


def _tightest(tilts: Tilts, threshold: float, flat: Flat, slopes: Array, intercept: float) -> Flat:
    """Return the least likely blend of a piece and another plane."""

    def blend(share: float) -> Flat:
        mixed = flat.slopes + share * (slopes - flat.slopes)
        level = flat.intercept + share * (intercept - flat.intercept)
        tilt = tilts.toward(mixed, threshold - level, flat.held)
        return replace(flat, slopes=mixed, intercept=level, tilt=tilt) if tilt else flat

    found = optimize.minimize_scalar(
        lambda share: blend(share).tilt.log_probability, bounds=(0, 1), options={"xatol": 0.01}
    )
    return blend(found.x)


def gradient(run: Run, tilts: Tilts, u: Array) -> tuple[float, Array]:
    """Return the score, and its slopes in the inputs' values. They are NaN if it is not finite."""
    near = _neighbours(run.space, tilts, u)
    scores = run.score.probe(np.vstack([u, u + np.diag(near - u)]))
    if not np.isfinite(scores).all():
        return scores[0], np.full(len(u), np.nan)
    changes = np.subtract(*tilts.values(np.array([near, u])))
    return scores[0], (scores[1:] - scores[0]) / np.where(changes == 0, np.inf, changes)


def _calibrated(
    run: Run, tilts: Tilts, threshold: float, u: Array, score: float, slopes: Array
) -> tuple[float, Link | None]:
    """Return the sum `slopes @ values` at which the score reaches the threshold, and any link.

    The score may be a square or an exponential of the sum, which rises above each tangent. That
    curve is read off a ray from the origin, and believed if it also passes through the point.
    """
    smooth, own = tilts.cells.smooth, slopes @ tilts.values(u[None])[0]
    tangent = own + threshold - score
    spreads = np.subtract(*tilts.values(np.outer([0.5, -0.5], np.ones(len(u)))))
    direction = (slopes * spreads)[smooth]
    if not (length := np.linalg.norm(direction)):
        return tangent, None
    ray = np.tile(u, (tuning.RAY_POINTS, 1))
    ray[:, smooth] = np.outer(np.linspace(0, tilts.reach, len(ray)), direction / length)
    sums, scores = tilts.values(ray) @ slopes, run.score.probe(ray)
    rises = np.isfinite(scores[:-1]) & (scores[:-1] < scores[1:]) & (sums[:-1] < sums[1:])
    start = np.flatnonzero(np.append(True, ~rises))[-1]
    sums, scores = sums[start:], scores[start:]
    if not (scores[0] < min(score, threshold) and max(score, threshold) < scores[-1] < np.inf):
        return tangent, None
    fine = np.linspace(sums[0], sums[-1], tuning.RAY_POINTS**2)
    curve = interpolate.PchipInterpolator(sums, scores)(fine)
    offset, found = np.interp([threshold, score], curve, fine)
    rate = tilts.reach / 2 / length  # about that of the tilt
    bend = rate * np.max(scores - score - (sums - own))  # above the tangent
    if bend < tuning.STRAIGHT or rate * abs(found - own) > min(bend / 10, tuning.FLATNESS):
        return tangent, None
    return offset, lambda scores: np.interp(scores, curve, fine + threshold - offset)


def gaps_above(flats: list[Flat], values: Array, scores: Array) -> Array:
    """Return how far each score lies above all the pieces, in units of log probability."""
    if not flats:
        return np.full(len(scores), np.inf)
    slopes = np.array([flat.slopes for flat in flats])
    intercepts, rates = np.array([[flat.intercept, flat.tilt.rate] for flat in flats]).T
    linked = np.array([flat.linked(scores) for flat in flats]).T
    return (rates * (linked - intercepts - values @ slopes.T)).min(axis=1)


def _neighbours(space: Space, tilts: Tilts, u: Array) -> Array:
    """Return a nearby normal for each input: a discrete one takes a step toward its median."""
    near, cells = u + tuning.SMALL_STEP, tilts.cells
    for law, columns in space.groups:
        if isinstance(law, Listed):
            near[columns] = u[columns] - np.copysign(tuning.LATTICE_STEP, u[columns])
    here = cells.locate(u[None])[0]
    down = (here > cells.medians) | (cells.edges[np.arange(len(here)), here + 1] == np.inf)
    near[cells.columns] = cells.within(np.where(down, here - 1, here + 1), 0.5)
    return near
