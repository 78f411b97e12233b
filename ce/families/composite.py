"""Products and mixtures of families."""

from collections.abc import Collection, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.families.base import DegenerateFitError, Family, held
from ce.types import Array
from ce.weights import log_abs, log_sum


class Product(Family):
    """Independent blocks of coordinates, side by side, each fitted on its own.

    Examples
    --------
    >>> from ce.families import Exponential, Normal, Product
    >>> Product([Exponential(1), Normal(0, fixed=["mean", "std"])]).fit([[2, 5], [4, 7]])
    Product(0.mean=[3.], 1.mean=[0.], 1.std=[1.])
    """

    parts: tuple[Family, ...]
    _columns: tuple[slice, ...]

    def __init__(self, parts: Sequence[Family]) -> None:
        parts = _families("parts", parts)
        ends = np.cumsum([part.dim for part in parts]).tolist()
        columns = tuple(slice(end - part.dim, end) for part, end in zip(parts, ends, strict=True))
        self._set(parts=parts, dim=ends[-1], _columns=columns)

    @property
    def parameters(self) -> dict[str, Any]:
        return _numbered(self.parts)

    def _blocks(self, x: Array) -> list[tuple[Family, Array]]:
        return [(part, x[:, c]) for part, c in zip(self.parts, self._columns, strict=True)]

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return np.hstack([part._sample(n, rng) for part in self.parts])

    def _logpdf(self, x: Array) -> Array:
        return np.sum([part._logpdf(block) for part, block in self._blocks(x)], axis=0)

    def _fit(self, x: Array, weights: Array) -> Self:
        return type(self)([part._fit(block, weights) for part, block in self._blocks(x)])


class Mixture(Family):
    """A mixture of families, fitted by weighted expectation-maximization from where it stands.

    Parameters
    ----------
    components : sequence of Family
        They must start apart: equal components stay equal.
    shares : array_like, optional
        The probability of each component; equal by default.
    iterations : int
        The most steps that one fit takes.
    fixed : "shares", optional
        Leave the shares alone in a fit.

    Examples
    --------
    >>> from ce.families import Mixture, Normal
    >>> two = Mixture([Normal(-1, fixed="std"), Normal(1, fixed="std")])
    >>> two.fit([-5, 4, 5, 6]).shares.round(2)
    array([0.25, 0.75])
    """

    components: tuple[Family, ...]
    shares: Array
    iterations: int
    fixed: frozenset[str]

    def __init__(
        self,
        components: Sequence[Family],
        shares: ArrayLike | None = None,
        *,
        iterations: int = 20,
        fixed: str | Collection[str] = (),
    ) -> None:
        components = _families("components", components)
        if len({component.dim for component in components}) > 1:
            raise ValueError("the components must all have the same number of coordinates")
        shares = checks.array("shares", np.ones(len(components)) if shares is None else shares)
        if len(shares) != len(components) or shares.min() < 0 or not shares.any():
            raise ValueError(f"shares must be {len(components)} probabilities, one a component")
        self._set(components=components, shares=shares / shares.sum(), dim=components[0].dim)
        self._set(iterations=checks.count("iterations", iterations), fixed=held(fixed, "shares"))

    @property
    def parameters(self) -> dict[str, Any]:
        return {"shares": self.shares} | _numbered(self.components)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        labels = rng.choice(len(self.shares), n, p=self.shares)
        x = np.empty((n, self.dim))
        for k, component in enumerate(self.components):
            rows = np.flatnonzero(labels == k)
            x[rows] = component._sample(len(rows), rng)
        return x

    def _joint(self, x: Array) -> Array:
        """Return log(share * density), one row a component."""
        return np.array([c._logpdf(x) for c in self.components]) + log_abs(self.shares)[:, None]

    def _logpdf(self, x: Array) -> Array:
        return log_sum(self._joint(x))

    def _fit(self, x: Array, weights: Array) -> Self:
        mixture, likelihood = self, -np.inf
        for _ in range(self.iterations):
            joint = mixture._joint(x)
            total = log_sum(joint)
            if np.isinf(total).any():
                raise DegenerateFitError("a point lies outside every component of the mixture")
            if weights @ total < likelihood + 1e-6:
                break
            likelihood = float(weights @ total)
            parts = np.exp(joint - total) * weights
            mixture = type(self)(
                [_refit(c, x, w) for c, w in zip(mixture.components, parts, strict=True)],
                self.shares if self.fixed else parts.sum(axis=1),
                iterations=self.iterations,
                fixed=self.fixed,
            )
        return mixture


def _refit(component: Family, x: Array, weights: Array) -> Family:
    """Fit a component, or leave it as it is if too few points fall to it."""
    try:
        return component.fit(x, weights)
    except DegenerateFitError:
        return component


def _families(name: str, families: Sequence[Family]) -> tuple[Family, ...]:
    if not (isinstance(families, Sequence) and families) or not all(
        isinstance(family, Family) for family in families
    ):
        raise TypeError(f"{name} must be a non-empty list of families from ce.families")
    return tuple(families)


def _numbered(families: Sequence[Family]) -> dict[str, Any]:
    return {f"{i}.{k}": v for i, f in enumerate(families) for k, v in f.parameters.items()}
