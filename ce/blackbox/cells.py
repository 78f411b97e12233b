"""The cross-entropy fit of the coarse inputs, in the manner of `fitting`."""

import math

import numpy as np

from ce.blackbox.components import Component, WithCells, tilted
from ce.blackbox.noise import outliers, trust_in, unit_part
from ce.blackbox.space import Space
from ce.families import Categorical
from ce.types import Array


def completed(
    space: Space, normal: Component, z: Array, weights: Array, size: float, slope: Array | None
) -> Component:
    """Add a fit of the coarse columns, if there are any, to that of the normal ones."""
    if space.normals == space.dim:
        return normal
    cells = z[:, space.normals :].astype(np.intp)
    p, tilts = _fit_cells(space, cells, weights, size, unit_part(slope, slice(space.normals, None)))
    return WithCells(dim=space.dim, space=space, normal=normal, cells=Categorical(p), tilts=tilts)


def _fit_cells(
    space: Space, cells: Array, weights: Array, size: float, slope: Array | None
) -> tuple[Array, Array]:
    """Shrink each input's frequencies to a tilt of its law, and the tilts to a simple pattern.

    The pattern is one tilt for all, or tilts in proportion to the slope of the scores.
    """
    count, width = space.centers.shape
    flat = (cells + width * np.arange(count)).ravel()
    seen = np.bincount(flat, np.repeat(weights, count), count * width).reshape(count, width)
    means = (seen * space.centers).sum(axis=1) * size / (size + 1)
    simple = _tilts_for(space, means, np.ones(count))
    if slope is not None:
        sloped = _tilts_for(space, means, slope / np.abs(slope).max())
        logs = [np.log(tilted(space, tilts) + 1e-300) for tilts in (simple, sloped)]
        simple = sloped if size * np.sum(seen * (logs[1] - logs[0])) > 1 else simple
    expected, variances = _moments(space, simple)
    scores = (means - expected) * np.sqrt(size / (variances + 1e-12))
    trust = np.full(count, trust_in(np.delete(scores, outliers(scores))))
    trust[outliers(scores)] = 1
    tilts = _tilts_for(space, expected + trust * (means - expected))
    smooth = tilted(space, tilts)
    for rows in space.alike_cells:
        smooth[rows] = _corrected(smooth[rows], seen[rows], size)
    misfit = 2 * size * (seen * (np.log(seen + 1e-300) - np.log(smooth + 1e-300))).sum(axis=1)
    chance = 2 * (seen > 0).sum(axis=1) + 2 * math.log(count) + 4
    own = np.clip(1 - chance / (misfit + 1e-12), 0, min(size / (size + 10), 0.95))[:, None]
    own[misfit <= 0] = 0
    return own * seen + (1 - own) * smooth, tilts


def _corrected(smooth: Array, seen: Array, size: float) -> Array:
    """Inputs that share a law may all depart from a tilt alike, as where one value is huge."""
    found, expected = size * seen.sum(axis=0), size * smooth.sum(axis=0)
    ratios = (found + 1) / (expected + 1)
    if len(seen) < 2 or 2 * found @ np.log(ratios) < 2 * np.count_nonzero(found) + 4:
        return smooth
    smooth = smooth * np.where(found > 1, found / (expected + 1e-300), ratios)
    return smooth / smooth.sum(axis=1, keepdims=True)


def _moments(space: Space, tilts: Array) -> tuple[Array, Array]:
    p = tilted(space, tilts)
    means = (p * space.centers).sum(axis=1)
    return means, (p * (space.centers - means[:, None]) ** 2).sum(axis=1)


def _tilts_for(space: Space, means: Array, pattern: Array | None = None) -> Array:
    """Return the tilts that give these mean normal scores, or the best multiple of a pattern."""
    sizes, unit = (np.zeros(len(means)), 1.0) if pattern is None else (np.zeros(1), pattern)
    low, high = sizes - 60, sizes + 60
    for _ in range(30):  # Newton's method, kept inside a bracket
        now, slopes = _moments(space, sizes * unit)
        error = now - means
        if pattern is not None:
            error, slopes = pattern @ error, pattern**2 @ slopes
        step = error / (slopes + 1e-12)
        if np.abs(step).max() < 1e-3:
            break
        low, high = np.where(error < 0, sizes, low), np.where(error > 0, sizes, high)
        sizes = sizes - step.clip(-1.5, 1.5)
        inside = (low < sizes) & (sizes < high) | (np.abs(step) < 1e-3)
        sizes = np.where(inside, sizes, (low + high) / 2)
    return sizes * unit
