"""A mixture of many laws with independent coordinates, evaluated by matrix products."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse, special

from ce.blackbox import tuning
from ce.blackbox.proposals.base import SMALLEST_UNIFORM, Proposal, padded, squared_lengths
from ce.types import Array
from ce.weights import log_abs, log_sum

LEAST = 1e-300  # a probability that stands in for 0, so that logarithms stay finite


@dataclass(frozen=True)
class Cells:
    """The `columns` that are cut into intervals, with a row of `edges` for each.

    A row runs from -inf to inf, and is padded with inf. The other columns are `smooth`.
    """

    dim: int
    columns: Array
    edges: Array

    @classmethod
    def cut(cls, dim: int, inner: dict[int, Array]) -> Self:
        """Cut each of these columns at its inner edges."""
        edges = np.full((len(inner), 2 + max(map(len, inner.values()), default=0)), np.inf)
        for row, cuts in zip(edges, inner.values(), strict=True):
            row[: len(cuts) + 1] = -np.inf, *cuts
        return cls(dim, np.array(list(inner), dtype=np.intp), edges)

    @cached_property
    def smooth(self) -> Array:
        return np.setdiff1d(np.arange(self.dim), self.columns)

    @cached_property
    def _tails(self) -> tuple[Array, Array, Array]:
        """Each cell's side, the log tail beyond its inner edge, and its own share of that tail."""
        low, high = self.edges[:, :-1], self.edges[:, 1:]
        sides = np.where(low >= 0, 1.0, -1.0)
        inner = special.log_ndtr(np.where(sides > 0, -low, high))
        outer = special.log_ndtr(np.where(sides > 0, -high, low))
        return sides, inner, -np.expm1(outer - np.where(inner > -np.inf, inner, 0))

    @cached_property
    def log_masses(self) -> Array:
        return self._tails[1] + log_abs(self._tails[2])

    @cached_property
    def masses(self) -> Array:
        return np.exp(self.log_masses)

    @cached_property
    def medians(self) -> Array:
        """The cell that holds 0, in each column."""
        return self.locate(np.zeros((1, self.dim)))[0]

    def locate(self, u: Array) -> Array:
        """Return the cell of each point in each cut column."""
        cells = np.empty((len(u), len(self.columns)), dtype=np.intp, order="F")
        if self.edges.shape[1] == 3:  # on or off, where a comparison is far faster
            return (u[:, self.columns] > self.edges[:, 1]).astype(np.intp)
        for i, column in enumerate(self.columns):
            cells[:, i] = np.searchsorted(self.edges[i, 1:-1], u[:, column])
        return cells

    def within(self, cells: Array, uniforms: Array | float) -> Array:
        """Return the normals at these quantiles of their cells."""
        sides, inner, share = (table[np.arange(len(self.columns)), cells] for table in self._tails)
        return -sides * special.ndtri_exp(inner + np.log1p(-uniforms * share))

    def indicators(self, u: Array) -> sparse.csr_array:
        """Return a row for each point, with a 1 for each of its cells but the median ones."""
        cells, width = self.locate(u), self.masses.shape[1]
        rows, columns = np.nonzero(cells != self.medians)
        places = rows, columns * width + cells[rows, columns]
        return sparse.csr_array((np.ones(len(rows)), places), (len(u), self.masses.size))


class ProductMixture(Proposal):
    """A mixture of products, whose parameters have a row for each component.

    A smooth column is normal, with `means` and `stds`. A cut column falls in its `cells` with
    `chances`, and is nominal within each. A log ratio is linear in u, its square and the cells'
    indicators, so a thousand components cost one matrix product.
    """

    cells: Cells
    shares: Array
    means: Array
    stds: Array
    chances: Array

    @classmethod
    def nominal(cls, cells: Cells) -> Self:
        ones = np.ones((1, len(cells.smooth)))
        rows = {"means": 0 * ones, "stds": ones, "chances": cells.masses[None]}
        return cls(dim=cells.dim, cells=cells, shares=np.ones(1), **rows)

    @classmethod
    def joined(cls, parts: Sequence[Self], shares: Array) -> Self:
        """Return one mixture of all their components."""
        rows = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("means", "stds", "chances")
        }
        return parts[0].replace(shares=shares / shares.sum(), **rows)

    @property
    def uniforms(self) -> int:
        return 2  # the component, and the distance along its mean

    def joint(self, u: Array) -> Array:
        """Return log(share * ratio), with a row for each component."""
        result = np.log(self.shares)[:, None]
        if self.means.size:
            x, precisions = u[:, self.cells.smooth] if self.chances.size else u, self.stds**-2
            constants = np.log(self.stds) + precisions * self.means**2 / 2
            result = (precisions * self.means) @ x.T + (result - constants.sum(axis=1)[:, None])
            if (precisions != 1).any():
                result += (1 - precisions) / 2 @ np.square(x).T
        if self.chances.size:
            logs = np.log(self.chances + LEAST) - self.cells.log_masses.clip(np.log(LEAST))
            usual = logs[:, np.arange(logs.shape[1]), self.cells.medians]
            changes = (logs - usual[..., None]).reshape(len(logs), -1)
            result = result + usual.sum(axis=1)[:, None] + (self.cells.indicators(u) @ changes.T).T
        return result

    def log_ratio(self, u: Array) -> Array:
        return log_sum(self.joint(u))

    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        picks, depths = padded(uniforms, self.uniforms, rng).T
        return self.draw(np.searchsorted(np.cumsum(self.shares[:-1]), picks), depths, rng)

    def draw(self, labels: Array, depths: Array, rng: np.random.Generator) -> Array:
        """Draw from these components, at these quantiles along their means."""
        u = np.empty((len(labels), self.dim))
        z = rng.standard_normal((len(labels), len(self.cells.smooth)))
        axes = (self.means / np.sqrt(squared_lengths(self.means) + LEAST)[:, None])[labels]
        z += axes * (special.ndtri(depths) - np.einsum("ij,ij->i", z, axes))[:, None]
        z = self.means[labels] + self.stds[labels] * z
        if not self.chances.size:
            return z
        # Laid end to end, the distribution functions of all columns are searched at once.
        count, width = self.cells.masses.shape
        rows = labels[:, None] * count + np.arange(count)
        picks, places = rng.uniform(SMALLEST_UNIFORM, 1, (2, *rows.shape))
        ends = self.chances.cumsum(axis=2).reshape(-1, width)
        ends = ends / ends[:, -1:] + np.arange(len(ends))[:, None]
        cells = np.searchsorted(ends.ravel(), rows + picks) - rows * width
        u[:, self.cells.smooth], u[:, self.cells.columns] = z, self.cells.within(cells, places)
        return u

    def widened(self, stretch: float = 1.0) -> Self:
        """Let about one cut column fall back to its own law, and a few others stray anywhere."""
        masses, count = self.cells.masses, len(self.cells.columns)
        chances = self.chances * ((self.chances + LEAST) / (masses + LEAST)) ** (stretch - 1)
        chances /= chances.sum(axis=2, keepdims=True)
        moved = np.abs(chances - masses).sum(axis=(1, 2), keepdims=True) / 2
        back, stray = 1 / (moved + 2), min(tuning.STRAYS / (count + 1), tuning.LARGEST_STRAY)
        anywhere = masses**tuning.STRAY_POWER
        anywhere /= anywhere.sum(axis=1, keepdims=True)
        chances = (1 - stray) * ((1 - back) * chances + back * masses) + stray * anywhere
        return self.replace(means=stretch * self.means, stds=self.stds.clip(1), chances=chances)

    def responsibilities(self, u: Array) -> Array:
        joint = self.joint(u)
        return np.exp(joint - log_sum(joint))

    def _fit(self, x: Array, weights: Array) -> Self:
        """Take one step of expectation-maximization, which is all that one component needs."""
        return self.maximized(x, self.responsibilities(x) * weights)

    def maximized(self, u: Array, weights: Array) -> Self:
        """Fit each component to the points, with its own row of weights."""
        shares = weights.sum(axis=1) + LEAST
        weights, x = weights / shares[:, None], u[:, self.cells.smooth]
        means = weights @ x
        stds = np.sqrt((weights @ x**2 - means**2).clip(LEAST))
        chances = (weights @ self.cells.indicators(u)).reshape(self.chances.shape)
        usual = (1 - chances.sum(axis=2)).clip(0)
        chances[:, np.arange(chances.shape[1]), self.cells.medians] = usual
        return self.replace(shares=shares / shares.sum(), means=means, stds=stds, chances=chances)
