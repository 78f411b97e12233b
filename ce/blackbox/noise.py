"""Telling the signal in a sample from its noise."""

import math

import numpy as np
from scipy import linalg

from ce.types import Array


def regression_slope(u: Array, scores: Array) -> Array | None:
    """Return the direction in which the scores rise, if a plane explains much of them.

    It is far less noisy than the mean of the elite, as it uses every draw and its score.
    """
    n, d = u.shape
    if n < 1.2 * d + 20:
        return None
    ranks = np.searchsorted(np.sort(scores), scores)
    y = np.column_stack([ranks, scores if np.abs(scores).max() < 1e100 else ranks])
    u, y = u - u.mean(axis=0), y - y.mean(axis=0)
    gram, moments = u.T @ u, u.T @ y
    gram += np.eye(d) * (1e-9 * gram.trace() / d + 1e-300)
    slopes = linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), moments)
    explained = (slopes * moments).sum(axis=0) / ((y**2).sum(axis=0) + 1e-300)
    return None if (1 - explained.max()) * n / (n - d) > 0.6 else slopes[:, explained.argmax()]


def unit_part(slope: Array | None, columns: slice) -> Array | None:
    """Return the unit vector along these columns of the slope, if it has any length there."""
    if slope is None or not slope[columns].any():
        return None
    return slope[columns] / np.linalg.norm(slope[columns])


def outliers(scores: Array) -> Array:
    """Return the indices of the standard scores that are too large for chance, largest first."""
    order = np.argsort(-np.abs(scores))
    return order[np.abs(scores[order]) > math.sqrt(2 * math.log(len(scores))) + 0.7]


def trust_in(scores: Array) -> float:
    """Return a James-Stein factor for standard scores, which is 0 if they could be noise."""
    k = len(scores)
    return max(1 - (k + 2 * math.sqrt(2 * k)) / (scores @ scores + 1e-300), 0)
