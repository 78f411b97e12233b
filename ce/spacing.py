"""Choosing points that lie far apart."""

import numpy as np
from scipy.spatial.distance import cdist

from ce.types import Array


def farthest(candidates: Array, known: Array, n: int) -> list[int]:
    """Choose rows of the candidates one by one, each the farthest from all the points so far."""
    distances, rows = cdist(candidates, known).min(axis=1), list[int]()
    while len(rows) < n and distances.max(initial=0) > 0:
        rows.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(candidates - candidates[rows[-1]], axis=1))
    return rows
