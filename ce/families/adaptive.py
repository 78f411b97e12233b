"""The normal law of CMA-ES, which remembers its past fits."""

import copy
import math
from collections.abc import Collection
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.families.base import DegenerateFitError, Family
from ce.families.normal import LOG_ROOT_TWO_PI
from ce.labels import aligned
from ce.types import Array

PARTS = ("step size", "path", "worst draws", "scales", "orthogonal draws")
MOST_CORRELATED = 64  # past this many coordinates they are independent, so a draw costs O(d)
NEARLY_ORTHOGONAL = 250  # past this many, independent draws are all but at right angles already
LARGEST_CUT = 0.75  # of the variance in any direction, in one fit; it keeps the variance positive
WORST_CONDITION = 1e14  # of the correlation matrix; past it, rounding swamps the shortest axis
FINEST = 1e-14  # of the mean; a smaller spread is lost in rounding
WIDEST = 1e150  # a spread whose square nearly overflows


class AdaptiveNormal(Family):
    """A normal law for optimization, which learns its shape over many small samples.

    A fit moves the mean to that of the weighted points, and the covariance part of the way to
    theirs, measured about the old mean. It is not the maximum-likelihood fit. The steps and their
    rates are those of CMA-ES with diagonal decoding (Akimoto and Hansen 2020).

    Parameters
    ----------
    mean, std : array_like
        Where the search starts, and how far it looks at first.
    min_std, max_std : array_like
        Limits that a fit keeps each standard deviation within.
    without : str or collection of str
        Parts to leave out, to see what they are worth:

        - "step size": the whole law widens while the mean's steps line up, and narrows while they
          cancel;
        - "path": the covariance stretches along the mean's recent travel;
        - "worst draws": it narrows in the directions of the worst points;
        - "scales": the standard deviations learn apart from the correlations, and faster;
        - "orthogonal draws": each draw is normal, but draws come in sets at right angles, which
          waste none on a direction already tried (Wang, Emmerich and Bäck 2014).

    Examples
    --------
    >>> from ce.families import AdaptiveNormal
    >>> AdaptiveNormal([0, 0]).fit([[1, 0], [1, 2]]).mean
    array([1., 1.])
    """

    mean: Array
    std: Array
    min_std: Array
    max_std: Array
    without: frozenset[str]
    _shape: "_Correlation | _Independence"
    _path: Array  # the mean's recent steps, in standard deviations
    _white_path: Array  # the same with the correlation taken out, and a shorter memory

    def __init__(
        self,
        mean: ArrayLike,
        std: ArrayLike = 1,
        *,
        min_std: ArrayLike = 0,
        max_std: ArrayLike = WIDEST,
        without: str | Collection[str] = (),
    ) -> None:
        given = {"mean": mean, "std": std, "min_std": min_std, "max_std": max_std}
        mean, std, min_std, max_std = aligned(given)
        mean, std, min_std, max_std = checks.same_length(
            mean=checks.array("mean", mean),
            std=checks.array("std", std, positive=True),
            min_std=checks.array("min_std", min_std),
            max_std=checks.array("max_std", max_std, positive=True),
        )
        if (min_std > max_std).any():
            raise ValueError("min_std must be at most max_std")
        parts = [without] if isinstance(without, str) else without
        d = len(mean)
        self._set(mean=mean, std=std, min_std=min_std, max_std=max_std, dim=d)
        self._set(without=frozenset(checks.choice("without", part, PARTS) for part in parts))
        self._set(_path=np.zeros(d), _white_path=np.zeros(d))
        self._set(_shape=_Correlation(np.eye(d)) if d <= MOST_CORRELATED else _Independence())

    @property
    def parameters(self) -> dict[str, Any]:
        return {"mean": self.mean, "std": self.std}

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        if "orthogonal draws" in self.without or self.dim > NEARLY_ORTHOGONAL:
            z = rng.standard_normal((n, self.dim))
        else:
            z = _orthogonal_normals(n, self.dim, rng)
        return self.mean + self.std * self._shape.color(z)

    def _logpdf(self, x: Array) -> Array:
        z = self._shape.whiten((x - self.mean) / self.std)
        log_volume = np.log(self.std).sum() + np.log(self._shape.lengths).sum()
        return -0.5 * (z * z).sum(axis=1) - log_volume - self.dim * LOG_ROOT_TWO_PI

    def _fit(self, x: Array, weights: Array) -> Self:
        return self.adapt(x, weights, np.zeros(len(x)))

    def adapt(self, x: Array, weights: Array, against: Array, smoothing: float = 1) -> Self:
        """Return the next member, drawn to the points by `weights` and repelled by `against`.

        Each of the two sums to 1, unless `against` is all 0. `smoothing` shortens every change.
        """
        d, size = self.dim, 1 / float(weights @ weights)
        y = (x - self.mean) / self.std
        z = self._shape.whiten(y)
        move = weights @ y

        memory = (size + 2) / (d + size + 5)
        white_path = _extended(self._white_path, weights @ z, memory, size)
        length = math.sqrt(white_path @ white_path)
        log_growth = 0 if "step size" in self.without else _log_growth(length, memory, size, d)

        free = d * (d + 1) / 2 if isinstance(self._shape, _Correlation) else d
        rates = _Rates.of(free, d, size, len(x))
        # While the step size is catching up, the path would stretch the covariance for it too.
        steady = length**2 < (2 + 4 / (d + 1)) * d
        path = _extended(self._path, move * steady, math.sqrt(size * rates.path) / 2, size)

        # The covariance learns from the draws and the path, as rows with signed weights.
        rows = np.vstack([z, self._shape.whiten(path)])
        if "worst draws" in self.without:
            against = np.zeros(len(x))
        # A bad draw counts as one of ordinary length, or far ones would cut too deep.
        shortened = d / np.maximum((z * z).sum(axis=1), 1e-12)

        def signed(rates: _Rates) -> tuple[Array, float]:
            """Return the weights of the rows, and the share of the old covariance that goes."""
            repulsion = against * rates.repulsion(size, against)
            of_path = 0 if "path" in self.without else rates.path
            of_rows = np.append(rates.draws * (weights - repulsion * shortened), of_path)
            return smoothing * of_rows, smoothing * (rates.draws * (1 - repulsion.sum()) + of_path)

        shape, stretch = self._shape.moved(rows, *signed(rates))
        if "scales" not in self.without:
            of_rows, of_old = signed(_Rates.of(d, d, size, len(x)))
            # Among strong correlations, a change of scale would undo the shape that was learned.
            damping = max(1, self._shape.elongation - 1)
            stretch = stretch * np.exp((of_rows @ rows**2 - of_old) / (2 * damping))

        mean = self.mean + smoothing * self.std * move
        std = self.std * stretch * math.exp(smoothing * log_growth)
        finest = FINEST * abs(mean) + 1 / WIDEST
        if (std < finest).all():
            raise DegenerateFitError("the spread is too small to change the mean")
        std = np.maximum(std, finest).clip(self.min_std, self.max_std)
        fitted = copy.copy(self)
        fitted._set(mean=mean, std=std, _shape=shape, _path=path / stretch, _white_path=white_path)
        return fitted

    def at(self, mean: Array) -> Self:
        """Return the same law about another mean."""
        moved = copy.copy(self)
        moved._set(mean=mean)
        return moved


class _Rates(NamedTuple):
    """The weights that one fit gives to the path (c_1) and to the draws (c_mu)."""

    path: float
    draws: float

    @classmethod
    def of(cls, free: float, d: int, size: float, n: int) -> Self:
        """For `free` parameters, learned from `n` points whose effective number is `size`."""
        path = 1 / (2 * (free / d + 1) * (d + 1) ** 0.75 + size / 2)
        return cls(path, min((size + 1 / size - 2 + n / (2 * n + 10)) * path, 1 - path))

    def repulsion(self, size: float, against: Array) -> float:
        """Return the total weight of the worst draws, where the elite has 1."""
        squares = float(against @ against)
        return min(1 + self.path / self.draws, 1 + 2 / squares / (size + 2)) if squares else 0


class _Correlation:
    """A correlation matrix, with the symmetric root that turns independent normals into it."""

    def __init__(self, matrix: Array) -> None:
        variances, axes = np.linalg.eigh(matrix)
        if variances[0] * WORST_CONDITION < variances[-1]:
            raise DegenerateFitError("the points have no spread left in some direction")
        self.lengths = np.sqrt(variances)
        self.elongation = float(self.lengths[-1] / self.lengths[0])
        self._root, self._inverse = (axes * self.lengths) @ axes.T, (axes / self.lengths) @ axes.T

    def color(self, z: Array) -> Array:
        return z @ self._root

    def whiten(self, y: Array) -> Array:
        return y @ self._inverse

    def moved(self, rows: Array, of_rows: Array, of_old: float) -> tuple[Self, Array]:
        """Blend in the covariance of white rows. Return its correlation and its spreads."""
        identity = np.eye(rows.shape[1])
        change = (rows.T * of_rows) @ rows - of_old * identity
        change *= LARGEST_CUT / max(-np.linalg.eigvalsh(change)[0], LARGEST_CUT)
        covariance = self._root @ (identity + change) @ self._root
        stretch = np.sqrt(covariance.diagonal())
        return type(self)(covariance / stretch / stretch[:, None]), stretch


class _Independence:
    """In place of a correlation matrix, where there are too many coordinates to learn one."""

    lengths, elongation = 1.0, 1.0

    def color(self, z: Array) -> Array:
        return z

    def whiten(self, y: Array) -> Array:
        return y

    def moved(self, rows: Array, of_rows: Array, of_old: float) -> tuple[Self, float]:
        return self, 1.0


def _extended(path: Array, step: Array, rate: float, size: float) -> Array:
    """Add a step to a fading sum, which is a draw of the law if the steps are at random."""
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * size) * step


def _log_growth(length: float, memory: float, size: float, d: int) -> float:
    """Cumulative step-size adaptation: compare the path's length with that of a random one."""
    at_random = math.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d**2))
    damping = 1 + memory + 2 * max(0, math.sqrt(max(size - 1, 0) / (d + 1)) - 1)
    return min(memory / damping * (length / at_random - 1), 1)


def _orthogonal_normals(n: int, d: int, rng: np.random.Generator) -> Array:
    """Return `n` standard normal points, in sets of up to `d` that are at right angles."""
    width = min(max(n, 1), d, MOST_CORRELATED)  # the cost of a draw grows with it
    z = rng.standard_normal((-(-n // width), d, width))
    directions, triangle = np.linalg.qr(z)
    lengths = np.sqrt((z * z).sum(axis=1)) * np.sign(triangle.diagonal(axis1=1, axis2=2))
    return (directions * lengths[:, None]).transpose(0, 2, 1).reshape(-1, d)[:n]
