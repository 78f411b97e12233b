"""The direction in which the score rises, by regression on the points that were evaluated anyway.

A weighted mean learns from the few points in the event, and a regression from all of them. So it
finds the factors of a large book of loans, or the weights of a sum, with far fewer evaluations.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import optimize
from scipy.sparse import linalg

from ce.blackbox.shrinkage import stand_out
from ce.inputs import Space
from ce.types import Array

POINTS, POINTS_AN_INPUT, NUMBERS = 3000, 8, 2**23  # the latest that are kept, and their most
IGNORED = 0.25  # of the points, the lowest, where a score is often level or has another trend
PASSES, STEPS = 3, 10  # of the alternation, and of conjugate gradients in each
NORMAL_MEDIAN = 0.6745  # of the size of a standard normal


@dataclass(frozen=True)
class Trend:
    """Points and their heights, which may be any increasing function of the score."""

    space: Space
    u: Array
    heights: Array

    def joined(self, u: Array, heights: Array) -> Self:
        dim = self.space.dim
        most = min(POINTS + POINTS_AN_INPUT * dim, NUMBERS // dim)
        u, heights = np.vstack([self.u, u])[-most:], np.append(self.heights, heights)[-most:]
        return replace(self, u=u, heights=heights)

    @cached_property
    def direction(self) -> Array:
        """A unit vector among the standard normals, or 0 if the heights are all equal."""
        slopes = single_index(self.u, self.heights)
        return slopes / (np.linalg.norm(slopes) or 1)

    @cached_property
    def slopes(self) -> Array:
        """The slopes in the inputs' own units, for a trend whose standard deviation is 1."""
        return single_index(self.space.values(self.u), self.heights)

    @property
    def parts(self) -> Array:
        """Two rows that add up to the direction: the inputs that stand out in it, and the rest."""
        noise = np.median(np.abs(self.direction)) / NORMAL_MEDIAN
        few = stand_out(self.direction / (noise or math.inf))
        return self.direction * np.array([few, ~few])


def single_index(x: Array, heights: Array) -> Array:
    """Return the slopes b for which the heights are nearest to an increasing function of x @ b.

    Least squares alternates with isotonic regression, as in Breiman and Friedman's (1985) ACE.
    """
    rows = heights >= np.quantile(heights, IGNORED, method="lower")
    _, ranks, counts = np.unique(heights[rows], return_inverse=True, return_counts=True)
    with np.errstate(all="ignore"):
        x = x[rows] - x[rows].mean(axis=0)
        spreads = np.sqrt(np.einsum("ij,ij->j", x, x))
        x /= spreads
    usable = (spreads > 0) & (spreads < np.inf)
    x[:, ~usable] = 0
    slopes, link = np.zeros(x.shape[1]), np.cumsum(counts) - counts / 2
    for _ in range(PASSES):
        response = link[ranks] - link[ranks].mean()
        if not response.any():
            break
        slopes = linalg.lsqr(x, response / response.std(), iter_lim=STEPS, x0=slopes)[0]
        link = optimize.isotonic_regression(
            np.bincount(ranks, x @ slopes) / counts, weights=counts
        ).x
    return slopes / np.where(usable, spreads, 1)
