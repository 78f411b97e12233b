"""The likeliest point of each region of an event, on the standard normal scale."""

import numpy as np
from scipy import optimize

from ce.explain.importance import that_matter
from ce.explain.regions import LEAST_SHARE, regions, unit
from ce.types import Array

NEAR_BOUNDARY = 0.5  # the share of a region's draws, lowest scores first, that its boundary fits
ALL_CROSS_TERMS = 10  # the most inputs for which the boundary has them
POINTS_A_TERM = 5  # that the boundary's fit needs
SMOOTH = 0.03  # standard deviations: the misfit up to which a boundary counts as a quadratic
FEW_INPUTS = 8  # in so few dimensions the nearest draw is near the design point
SAME_POINT = 0.5  # standard deviations: groups of draws that lead this close are one region
EDGE = 0.01  # the quantile of the depth that marks a region's edge, past any stray draws
SHARP_EDGE = 1  # standard deviations to the median depth: with more, the draws have no one side


def design_points(u: Array, scores: Array, weights: Array) -> tuple[Array, Array]:
    """Return a point for each region, and its share of the probability, largest first."""
    labels = regions(u, weights)
    sizes, points, shares = np.bincount(labels, weights), list[Array](), list[float]()
    for k in np.argsort(-sizes)[: max(np.sum(sizes >= LEAST_SHARE), 1)]:
        point = likeliest(*(values[labels == k] for values in (u, scores, weights)))
        same = [i for i, other in enumerate(points) if np.linalg.norm(point - other) < SAME_POINT]
        if same:
            shares[same[0]] += sizes[k]
        else:
            points, shares = [*points, point], [*shares, sizes[k]]
    order = np.argsort(shares)[::-1]
    return np.array(points)[order], np.array(shares)[order]


def likeliest(u: Array, scores: Array, weights: Array) -> Array:
    """Return the point of one region that is nearest the origin.

    In many dimensions no draw is near it, so it comes from a fit of the boundary. Where none
    fits, as at a corner or a step, it is the nearest draw in the inputs that matter.
    """
    weights = weights / weights.sum()
    direction, nearest = unit(weights @ u), u[np.sum(u**2, axis=1).argmin()]
    point = _on_fitted_boundary(u, scores, direction)
    if point is None:
        matters = that_matter(u, weights)
        rest = np.sum(u[:, ~matters] ** 2, axis=1)
        plain = u[rest <= np.median(rest)] * matters  # the others may belong to another region
        point = plain[np.sum(plain**2, axis=1).argmin()]
        edge, middle = np.quantile(u @ direction, [EDGE, 0.5])
        if matters.sum() > FEW_INPUTS and edge > middle - SHARP_EDGE:
            point = direction * max(edge, 0)
    return min(point, nearest, key=np.linalg.norm)


def _on_fitted_boundary(u: Array, scores: Array, direction: Array) -> Array | None:
    """Regress the depth on a quadratic in the rest and in the score, and minimize along that."""
    dim, rows = u.shape[1], np.flatnonzero(np.isfinite(scores))
    rows = rows[np.argsort(scores[rows])[: int(NEAR_BOUNDARY * len(rows))]]
    i, j = np.triu_indices(dim) if dim <= ALL_CROSS_TERMS else (np.arange(dim),) * 2
    if len(rows) < POINTS_A_TERM * (dim + 3) or scores[rows[0]] == scores[rows[-1]]:
        return None
    if len(rows) < POINTS_A_TERM * (dim + len(i) + 3):
        i, j = i[:0], j[:0]
    depths = u[rows] @ direction
    excess = (scores[rows] - scores[rows[0]]) / np.ptp(scores[rows])

    def terms(points: Array) -> Array:
        rest = points - np.outer(points @ direction, direction)
        return np.column_stack([np.ones(len(rest)), rest, rest[:, i] * rest[:, j]])

    table = np.column_stack([excess, excess**2, terms(u[rows])])
    fit = np.linalg.lstsq(table, depths, rcond=1e-8)[0]
    if np.std(depths - table @ fit) > SMOOTH:
        return None

    def on_boundary(point: Array) -> Array:
        depth = max(terms(point[None])[0] @ fit[2:], 0)
        return point + (depth - point @ direction) * direction

    return on_boundary(optimize.least_squares(on_boundary, np.zeros(dim)).x)
