"""Exponential tilts of the inputs' own laws, by quadrature on their normals."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize

from ce.blackbox import tuning
from ce.blackbox.proposals import Cells, ProductMixture
from ce.inputs import Listed, Map, Space
from ce.types import Array
from ce.weights import log_sum


def discrete_cells(space: Space, reach: float) -> Cells:
    """Cut each independent input that has few values, within this reach, at its steps."""
    cuts: dict[int, Array] = {}
    for law, columns in space.groups:
        if isinstance(law, Listed):
            inner = law.edges[np.abs(law.edges) < reach]
            nearest = np.sort(inner[np.argsort(np.abs(inner))[: tuning.MOST_CELLS]])
            if len(inner) and np.abs(nearest).max() >= min(np.abs(inner).max(), tuning.CELLS_REACH):
                cuts |= dict.fromkeys(columns, nearest)
    return Cells.cut(space.dim, dict(sorted(cuts.items())))


@dataclass(frozen=True)
class Tempered:
    """An input's value as a function of its normal, but straight where its tail is heavy.

    A tail that falls slower than an exponential has no tilt. Made straight, it is tilted by a
    shift of its normal, which gives the one big jump by which such a sum gets large.
    """

    convert: Map
    bounds: tuple[float, float]
    slopes: tuple[float, float]

    @classmethod
    def of(cls, convert: Map, reach: float) -> Self:
        bounds, slopes = [], []
        for side in (-1, 1):
            u = side * np.array([0, reach / 2, reach, tuning.BODY - 0.5, tuning.BODY + 0.5])
            with np.errstate(over="ignore", invalid="ignore"):
                middle, half, far, before, after = convert(u[:, None])[:, 0]
                light = abs(far - middle) / tuning.LIGHT_GROWTH <= abs(half - middle) < math.inf
            bounds.append(side * (math.inf if light else tuning.BODY))
            slopes.append(0 if light else abs(after - before))
        return cls(convert, (bounds[0], bounds[1]), (slopes[0], slopes[1]))

    def __call__(self, u: Array) -> Array:
        if not any(self.slopes):
            return self.convert(u)
        inside = u.clip(*self.bounds)
        return self.convert(inside) + (u - inside) * np.where(u < 0, *self.slopes)


@dataclass(frozen=True)
class Tilt:
    """The law whose density is the nominal one times exp(rate * slopes @ values), nearly."""

    law: ProductMixture
    rate: float
    log_probability: float  # of the half-space, by the saddlepoint approximation
    variances: Array  # of each column's term


class Tilts:
    """A table of each input's values and their masses. An input of a joint law is its normal."""

    def __init__(self, space: Space, cells: Cells, reach: float) -> None:
        self.cells, self.reach, cut = cells, reach, set(cells.columns)
        self.maps = [
            (convert if columns[0] in cut else Tempered.of(convert, reach), columns)
            for convert, columns in space.groups
        ]
        width = max(math.ceil(2 * reach / tuning.GRID_STEP), cells.masses.shape[1])
        self.grid, count = np.linspace(-reach, reach, width), cells.masses.shape[1]
        nodes = np.tile(self.grid[:, None], space.dim)
        self.log_masses = -(nodes**2) / 2 - log_sum(-(self.grid**2) / 2)
        middles = cells.within(np.arange(count)[:, None], 0.5)
        nodes[:count, cells.columns] = np.where(np.isfinite(middles), middles, 0)
        self.log_masses[:, cells.columns] = -np.inf
        self.log_masses[:count, cells.columns] = cells.log_masses.T
        self.table = self.values(nodes)

    def values(self, u: Array) -> Array:
        if len(self.maps) == 1 and len(self.maps[0][1]) == u.shape[1]:
            return self.maps[0][0](u)
        x = u.copy()
        for convert, columns in self.maps:
            x[:, columns] = convert(u[:, columns])
        return x

    def toward(self, slopes: Array, offset: float, held: Array) -> Tilt | None:
        """Return the tilt whose mean lies on the plane slopes @ values = offset (Siegmund 1976).

        `held` gives a cell for each cut column that is to stay in it, and -1 for the others.
        """
        log_masses, terms = self.log_masses.copy(), self.table * slopes
        others = (np.arange(len(terms))[:, None] != held) & (held >= 0)
        log_masses[:, self.cells.columns] -= np.where(others, np.inf, 0)
        moved = np.flatnonzero(slopes)
        moved_masses, moved_terms = log_masses[:, moved], terms[:, moved]

        def shortfall(log_rate: float) -> float:
            chances = _softmax(moved_masses + math.exp(log_rate) * moved_terms)
            return offset - np.einsum("ij,ij->", chances, moved_terms)

        spread = math.sqrt(_variances(_softmax(moved_masses), moved_terms).sum())
        if not 0 < spread < math.inf:
            return None
        low, high = np.log(tuning.RATES) - math.log(spread)
        if not shortfall(high) < 0 < shortfall(low):
            return None
        rate = math.exp(optimize.brentq(shortfall, low, high, xtol=1e-4))
        chances = _softmax(log_masses + rate * terms)
        variances, smooth = _variances(chances, terms), chances[:, self.cells.smooth]
        log_bound = log_sum(log_masses + rate * terms).sum() - rate * offset  # Chernoff's
        stds = np.sqrt(_variances(smooth, self.grid[:, None])).clip(tuning.NARROWEST)
        law = ProductMixture.nominal(self.cells).replace(
            means=(self.grid @ smooth)[None],
            stds=np.where(np.abs(stds - 1) < 1e-3, 1, stds)[None],
            chances=chances[: self.cells.masses.shape[1], self.cells.columns].T[None],
        )
        depth = rate * math.sqrt(2 * math.pi * variances.sum())
        return Tilt(law, rate, float(log_bound - math.log1p(depth)), variances)


def _softmax(logs: Array) -> Array:
    chances = np.exp(logs - logs.max(axis=0))
    return chances / chances.sum(axis=0)


def _variances(chances: Array, values: Array) -> Array:
    return (chances * (values - (chances * values).sum(axis=0)) ** 2).sum(axis=0)
