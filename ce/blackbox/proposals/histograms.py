"""A product of histograms, as in Lepage's VEGAS, along the inputs or along other directions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from ce.blackbox.proposals.base import EVEN_COLUMNS, Proposal, padded
from ce.types import Array
from ce.weights import log_abs

TINY = 1e-300  # a probability that stands in for 0, so that logarithms stay finite


@dataclass(frozen=True)
class Bins:
    """A row of `edges` for each coordinate, from -inf to inf and padded with inf.

    The coordinates lie along the orthonormal rows of `directions`, or else are the inputs' own.
    """

    edges: Array
    directions: Array | None = None

    @classmethod
    def cut(cls, inner: Sequence[Array], directions: Array | None = None) -> Self:
        edges = np.full((len(inner), 2 + max(map(len, inner))), np.inf)
        for row, cuts in zip(edges, inner, strict=True):
            row[: len(cuts) + 1] = -np.inf, *cuts
        return cls(edges, directions)

    @cached_property
    def _tails(self) -> tuple[Array, Array, Array]:
        """Each bin's side, the log tail beyond its inner edge, and its own share of that tail."""
        low, high = self.edges[:, :-1], self.edges[:, 1:]
        sides = np.where(low >= 0, 1.0, -1.0)
        inner = special.log_ndtr(np.where(sides > 0, -low, high))
        outer = special.log_ndtr(np.where(sides > 0, -high, low))
        return sides, inner, -np.expm1(outer - np.where(inner > -np.inf, inner, 0))

    @cached_property
    def log_masses(self) -> Array:
        """The nominal log probability of each bin."""
        return self._tails[1] + log_abs(self._tails[2])

    def locate(self, u: Array) -> Array:
        """Return the bins of the points, with a row for each coordinate."""
        y = u if self.directions is None else (self.directions @ u.T).T
        return _count_below(self.edges[:, 1:-1], y)

    def within(self, bins: Array, uniforms: Array | float) -> Array:
        """Return the coordinates at these quantiles of their bins."""
        sides, inner, share = (np.take_along_axis(table, bins, axis=1) for table in self._tails)
        outward = np.where(sides > 0, uniforms, 1 - uniforms).clip(1e-12, 1 - 1e-12)
        return -sides * special.ndtri_exp(inner + np.log1p(-outward * share))


class Histograms(Proposal):
    """Independent coordinates that fall in their `bins` with these `chances`, a row for each.

    Within a bin, and in all other directions, the law is nominal. One such product covers all the
    ways for any k of n coordinates to be large.
    """

    bins: Bins
    chances: Array

    @property
    def uniforms(self) -> int:
        return len(self.chances) if len(self.chances) <= EVEN_COLUMNS else 0

    def log_ratio(self, u: Array) -> Array:
        logs = np.log(self.chances + TINY) - self.bins.log_masses.clip(-1 / TINY)
        return np.take_along_axis(logs, self.bins.locate(u), axis=1).sum(axis=0)

    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        p, ends = padded(uniforms[:, : self.uniforms], len(self.chances), rng).T, self._ends
        bins = _count_below(ends, p.T)
        end, chance = (np.take_along_axis(table, bins, axis=1) for table in (ends, self.chances))
        y, directions = self.bins.within(bins, 1 - (end - p) / chance).T, self.bins.directions
        if directions is None:
            return np.ascontiguousarray(y)
        z = rng.standard_normal((len(y), self.dim))
        return z + (y - z @ directions.T) @ directions

    @cached_property
    def _ends(self) -> Array:
        ends = self.chances.cumsum(axis=1)
        return ends / ends[:, -1:]

    def widened(self, stretch: float = 1.0) -> Self:
        """Stretch the log ratios, and let about one moved coordinate fall back to its own law."""
        log_masses = self.bins.log_masses.clip(-1e30)
        logs = log_masses + stretch * (np.log(self.chances + TINY) - log_masses)
        chances = special.softmax(np.where(log_masses > -1e30, logs, -np.inf), axis=1)
        back = 1 / (2 + np.abs(chances - np.exp(log_masses)).sum() / 2)
        return self.replace(chances=(1 - back) * chances + back * np.exp(log_masses))

    def _fit(self, x: Array, weights: Array) -> Self:
        width = self.chances.shape[1]
        chances = [np.bincount(row, weights, width) for row in self.bins.locate(x)]
        return self.replace(chances=np.array(chances))


def _count_below(edges: Array, y: Array) -> Array:
    """Return how many of each row of `edges` lie below each value in that column of `y`.

    The edges are few, so comparing with all is several times quicker than a search in each row.
    """
    counts = np.zeros(y.shape, np.min_scalar_type(edges.shape[1]))
    for edge in np.ascontiguousarray(edges.T):
        counts += (y > edge).view(np.uint8)
    return np.ascontiguousarray(counts.T, np.intp)
