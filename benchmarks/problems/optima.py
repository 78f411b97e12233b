"""Optimization problems on which a search can stall, or be misled by noise, with true minima."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, stats
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeResult

import ce

Array = np.ndarray
EXACT, NOISY = 1e-4, 0.02  # the relative gap within which a problem counts as solved


@dataclass(frozen=True)
class KnownMinimum:
    """`cost` is to be minimized. With `observed`, the search sees only that, whose mean it is."""

    cost: Callable[[Array], Array]
    bounds: Sequence[tuple[float, float]]
    least: float
    options: dict[str, Any] = field(default_factory=dict)
    observed: Callable[[Array, np.random.Generator], Array] | None = None

    def solve(self, seed: int) -> OptimizeResult:
        rng, observed = np.random.default_rng(seed), self.observed
        function = (lambda x: observed(x, rng)) if observed else self.cost
        options: dict[str, Any] = self.options | {"noisy": bool(observed), "progress": False}
        return ce.minimize(function, self.bounds, rng=rng, **options)

    def solved(self, result: OptimizeResult) -> bool:
        gap = float(self.cost(result.x[None])[0]) - self.least
        allowed = (NOISY if self.observed else EXACT) * max(abs(self.least), 1)
        return bool(result.maxcv <= 1e-8 and gap <= allowed)


def _distance(center: Any) -> Callable[[Array], Array]:
    return lambda x: ((x - center) ** 2).sum(axis=1)


def _says_yes(test: Callable[[Array], Any]) -> dict[str, Any]:
    return {"constraints": NonlinearConstraint(lambda x: bool(test(x)), 1, 1)}


def _whole(matrix: Any, totals: Any) -> dict[str, Any]:
    return {"constraints": LinearConstraint(matrix, totals, totals), "integrality": True}


def _between(function: Callable[[Array], Any], low: Any, high: Any) -> dict[str, Any]:
    return {"constraints": NonlinearConstraint(function, low, high)}


_FREIGHT = np.array([[8, 6, 10, 9], [9, 12, 13, 7], [14, 9, 16, 5]]).ravel()
_ENDS = np.vstack([np.kron(np.eye(3), np.ones(4)), np.kron(np.ones(3), np.eye(4))])
_SHIPMENTS = _whole(_ENDS, [7, 10, 8, 9, 4, 6, 6])

# The optimizer was developed on these.
KNOWN = {
    "stock with exponential demand": KnownMinimum(
        lambda x: x[:, 0] + 1000 * np.exp(-x[:, 0] / 100),
        [(0, 600)],
        100 * np.log(10) + 100,
        observed=lambda x, rng: x[:, 0] + 10 * (rng.exponential(100, len(x)) - x[:, 0]).clip(0),
    ),
    "whole numbers with a fixed sum": KnownMinimum(
        _distance([3, 30, 12, 8, 25, 22]), [(0, 30)] * 6, 0, _whole(np.ones(6), 100)
    ),
    "whole shipments": KnownMinimum(
        lambda x: x @ _FREIGHT,
        [(0, 10)] * 12,
        optimize.milp(_FREIGHT, bounds=(0, 10), **_SHIPMENTS).fun,
        _SHIPMENTS,
    ),
    "a thin wedge": KnownMinimum(
        lambda x: x[:, 1] - 3 * x[:, 0],
        [(-5, 5)] * 2,
        1,
        _between(lambda x: [x[1] - 1 + 0.3 * x[0] ** 2, (1 - x[0]) ** 3 - x[1]], 0, np.inf),
    ),
    "a ball that says yes or no": KnownMinimum(
        _distance(0), [(-5, 5)] * 3, (12**0.5 - 1) ** 2, _says_yes(lambda x: (x - 2) @ (x - 2) <= 1)
    ),
}

_DEMAND, _PRICES = stats.lognorm(0.8, scale=40), np.array([4, 8])
_COINS = np.array([4, 7, 9, 15, 23])
_PURSES = np.indices([13] * 5, dtype=np.int8).reshape(5, -1).T
_COVER = np.array([[1, 1, 1, 0, 0, 1, 0], [0, 1, 0, 1, 1, 0, 1], [1, 0, 2, 1, 0, 2, 3]])
_ROSTERS = np.indices([7] * 7, dtype=np.int8).reshape(7, -1).T
_AXES = np.array([1, 2, 0.5, 1.5, 3])


def _stock_cost(x: Array) -> Array:
    z = np.log(x / 40) / 0.8
    short = _DEMAND.mean() * stats.norm.sf(z - 0.8) - x * stats.norm.sf(z)
    return x.sum(axis=1) + short @ _PRICES


def _roster_cost(x: Array) -> Array:
    """Wages, and a price on the change from each shift to the next."""
    return x @ [5, 9, 4, 7, 3, 8, 6] + (np.diff(x.astype(float)) ** 2).sum(axis=1)


def _dike_cost(x: Array, rng: np.random.Generator | None = None) -> Array:
    chance = 0.3 * np.exp(-x[:, 0])
    return 10 + 5 * x[:, 0] + 500 * (chance if rng is None else rng.random(len(x)) < chance)


# These were written once its design was fixed.
LATER = {
    "two stocks with lognormal demand": KnownMinimum(
        _stock_cost,
        [(1, 300)] * 2,
        _stock_cost(_DEMAND.isf(1 / _PRICES)[None])[0],
        observed=lambda x, rng: x.sum(axis=1) + (_DEMAND.rvs(x.shape, rng) - x).clip(0) @ _PRICES,
    ),
    "a dike against rare floods": KnownMinimum(
        _dike_cost, [(0, 10)], 15 + 5 * np.log(30), observed=_dike_cost
    ),
    "a roster": KnownMinimum(
        _roster_cost,
        [(0, 6)] * 7,
        _roster_cost(_ROSTERS[(_ROSTERS @ _COVER.T == [11, 9, 20]).all(axis=1)]).min(),
        _whole(_COVER, [11, 9, 20]),
    ),
    "exact change": KnownMinimum(
        _distance([9, 1, 6, 2, 5]),
        [(0, 12)] * 5,
        _distance([9, 1, 6, 2, 5])(_PURSES[_PURSES @ _COINS == 331]).min(),
        _whole(_COINS, 331),
    ),
    "a thin shell": KnownMinimum(
        lambda x: x @ [1, 2, 2, 4], [(-5, 5)] * 4, -5 * 2.001, _between(np.linalg.norm, 2, 2.001)
    ),
    "a crescent": KnownMinimum(
        lambda x: x[:, 1] - x[:, 0],
        [(-5, 5)] * 2,
        -0.5 - (9 - 0.5**2) ** 0.5,
        _between(lambda x: [9 - x @ x, (x[0] - 0.1) ** 2 + x[1] ** 2 - 8.91], 0, np.inf),
    ),
    "an ellipsoid that says yes or no": KnownMinimum(
        lambda x: x.sum(axis=1),
        [(-4, 4)] * 5,
        5 - float(np.linalg.norm(_AXES)),
        _says_yes(lambda x: np.linalg.norm((x - 1) / _AXES) <= 1),
    ),
    "a tank that passes or fails": KnownMinimum(
        lambda x: 2 * (x * np.roll(x, 1, axis=1)).sum(axis=1),
        [(0.1, 10)] * 3,
        2 * (30 + 2 * 2 * 30**0.5),
        _says_yes(lambda x: x.prod() >= 60 and x[2] <= 2),
    ),
}
