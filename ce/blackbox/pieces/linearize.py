"""The flat piece of the score through one point."""

from dataclasses import dataclass

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.pieces.tilts import Tilt, Tilts
from ce.blackbox.run import Run
from ce.inputs import Listed, Space
from ce.types import Array


@dataclass(frozen=True)
class Flat:
    """A piece on which the score is `intercept + slopes @ values`, with its tilt."""

    slopes: Array
    intercept: float
    held: Array  # for each discrete input, the cell that it must be in, or -1
    tilt: Tilt
    point: Array  # well inside the piece
    score: float  # at that point


def linearize(run: Run, tilts: Tilts, threshold: float, u: Array) -> Flat | None:
    """Return the piece through a point, by finite differences, if draws from it bear it out.

    Where only one or two discrete inputs matter, as the count of a random sum does, they are first
    held at their values.
    """
    cells, values = tilts.cells, tilts.values(u[None])[0]
    near = _neighbours(run.space, tilts, u)
    scores = run.score.probe(np.vstack([u, u + np.diag(near - u)]))
    if not np.isfinite(scores).all():
        return None
    changes = tilts.values(near[None])[0] - values
    slopes = (scores[1:] - scores[0]) / np.where(changes == 0, np.inf, changes)
    held = np.where(slopes[cells.columns] == 0, -1, cells.locate(u[None])[0])
    trials = [(slopes, np.full_like(held, -1))]
    if 0 < np.sum(held >= 0) <= tuning.MOST_HELD:
        trials.insert(0, (slopes * np.isin(np.arange(len(u)), cells.smooth), held))
    for slopes, held in trials:
        intercept = scores[0] - slopes @ values
        if (tilt := tilts.toward(slopes, threshold - intercept, held)) is None:
            continue
        points = tilt.law._sample(tuning.CHECKS, run.rng)
        actual, predicted = run.score.probe(points), intercept + tilts.values(points) @ slopes
        errors = tilt.rate * (actual - predicted)  # above it, another piece may be at work
        if errors.clip(max=0).mean() > -tuning.FLATNESS and errors.min() < tuning.FLATNESS:
            best = predicted.argmax()
            return Flat(slopes, intercept, held, tilt, points[best], actual[best])
    return None


def gaps_above(flats: list[Flat], values: Array, scores: Array) -> Array:
    """Return how far each score lies above all the pieces, in units of log probability."""
    if not flats:
        return np.full(len(scores), np.inf)
    slopes = np.array([flat.slopes for flat in flats])
    intercepts, rates = np.array([[flat.intercept, flat.tilt.rate] for flat in flats]).T
    return (rates * (scores[:, None] - intercepts - values @ slopes.T)).min(axis=1)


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
