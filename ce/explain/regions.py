"""The regions of an event: the groups into which its draws fall, on the standard normal scale.

The search's own regions will not do. They are half-spaces, of which one curved region takes many,
and a score with no slope, a costly run or a stored result has none.
"""

import numpy as np
from scipy import spatial

from ce.explain.importance import importance, that_matter
from ce.types import Array

LEAST_SHARE = 0.002  # a smaller region has too few draws to place
FEW_INPUTS = 3  # in so few dimensions the draws are dense enough to be walked downhill
POINTS = 6000  # that stand for the event: a share of 1% then has sixty
STEP = 1.0  # standard deviations: a point with no likelier one this near is the top of its region
NEIGHBOURS = 1500  # the draws that the walk uses
STARTS, PASSES = 48, 4  # mean shifts at once, and how often the points left out get a turn
SHIFTS = 25  # steps of each, by when they have settled
VALLEY = 0.7  # between two regions the density falls below this share of the lesser one's
WAYS = (0.4, 0.6, 1)  # where a valley is sought: halfway, and nearer the lesser region


def regions(u: Array, weights: Array) -> Array:
    """Return the region of each point."""
    columns = that_matter(importance(u, weights))
    if 0 < columns.sum() <= FEW_INPUTS:
        return _basins(u[:, columns], weights)
    directions, depths = _gatherings(u[_evenly(weights, min(POINTS, len(u)))])
    return (u @ directions.T - depths).argmax(axis=1)


def _evenly(weights: Array, n: int) -> Array:
    return np.searchsorted(np.cumsum(weights)[:-1], (np.arange(n) + 0.5) / n * weights.sum())


def _basins(u: Array, weights: Array) -> Array:
    """Link each point to its nearest likelier one, as in quick shift."""
    some = u[np.unique(_evenly(np.sqrt(weights), NEIGHBOURS))]
    some = some[np.argsort(np.sum(some**2, axis=1))]
    distances, tops = spatial.distance.cdist(some, some), np.arange(len(some))
    for i in range(1, len(some)):
        if distances[i, nearest := distances[i, :i].argmin()] < STEP:
            tops[i] = tops[nearest]
    return tops[spatial.KDTree(some).query(u)[1]]


def _gatherings(u: Array) -> tuple[Array, Array]:
    """Return the directions in which the points gather, and how far out each gathering lies.

    This is mean shift on the sphere: a direction moves to the mean of the points that lie about as
    far along it as the event does. The kernel narrows as the event gets rarer, as its regions do.
    """
    depth = np.sqrt(max(np.mean(np.sum(u**2, axis=1)) - u.shape[1], 1))

    def density(directions: Array) -> Array:
        return np.exp(depth * (unit(directions) @ u.T - depth).clip(max=0)).sum(axis=1)

    found, left = np.empty((0, u.shape[1])), np.arange(len(u))
    for _ in range(PASSES):
        directions = unit(u[left[:: len(left) // STARTS + 1]])
        for _ in range(SHIFTS):
            along = directions @ u.T
            # The cap keeps a direction from clinging to the point that it started from.
            cap = np.quantile(along, 1 - 2 * LEAST_SHARE, axis=1, keepdims=True).clip(max=depth)
            directions = unit(np.exp(depth * (along - cap).clip(max=0)) @ u)
        heights = density(directions)
        for k in np.argsort(-heights):
            if len(found) and heights[k] < 1:  # less than one point's worth, as all round a shell
                break
            near = found[found @ directions[k] > 0]
            between = np.min([density(directions[k] + way * near) for way in WAYS], axis=0)
            if (between < VALLEY * heights[k]).all():
                found = np.vstack([found, directions[k]])
        left = np.flatnonzero((u @ found.T).max(axis=1) < depth / 2)
        if len(left) < LEAST_SHARE * len(u):
            break
    along = u @ found.T
    labels = along.argmax(axis=1)
    used = np.unique(labels)
    return found[used], np.array([np.median(along[labels == k, k]) for k in used])


def unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
