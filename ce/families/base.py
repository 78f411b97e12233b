"""What every family can do."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.types import Array, Seed


class DegenerateFitError(ValueError):
    """The weighted points do not determine a member of the family."""


class Family(ABC):
    """An immutable law on `dim` coordinates that can be sampled, evaluated and refitted.

    A subclass gives `dim`, `_sample`, `_logpdf` and `_fit`, which get checked arguments.
    """

    dim: int

    def sample(self, n: int, rng: Seed = None) -> Array:
        """Return `n` draws, in shape (n, dim)."""
        return self._sample(checks.count("n", n, 0), np.random.default_rng(rng))

    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log density, or log mass, of each row of `x`."""
        return self._logpdf(self._points(x))

    def fit(self, x: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Return the member with the largest weighted likelihood. Equal weights are the default.

        This solves the cross-entropy program (6) of Kroese, Rubinstein and Glynn (2013).
        """
        x = self._points(x)
        weights = np.ones(len(x)) if weights is None else np.asarray(weights, dtype=float)
        if weights.shape != (len(x),) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError(f"weights must be {len(x)} finite numbers, none of them negative")
        if not weights.any():
            raise DegenerateFitError("no point has a positive weight")
        weights = weights / weights.max()
        if not weights.all():
            x, weights = x[weights > 0], weights[weights > 0]
        return self._fit(x, weights / weights.sum())

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters by name."""
        return {}

    @abstractmethod
    def _sample(self, n: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _fit(self, x: Array, weights: Array) -> Self:
        """The weights are positive and sum to 1."""

    def _points(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        if x.ndim == 1 and self.dim == 1:
            return x[:, None]
        if x.ndim != 2 or x.shape[1] != self.dim:
            raise ValueError(f"the points must have shape (n, {self.dim}), not {x.shape}")
        return x

    def _set(self, **attributes: Any) -> None:
        """Set attributes in `__init__`; nothing else may."""
        for value in attributes.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a family is immutable: make a new one to change {name}")

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=12, linewidth=200):
            text = ", ".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({text})"


def held(fixed: str | Collection[str], *names: str) -> frozenset[str]:
    """Return the names of the parameters that a fit leaves alone."""
    chosen = [fixed] if isinstance(fixed, str) else fixed
    return frozenset(checks.choice("fixed", name, names) for name in chosen)


def average(values: Array, weights: Array, shared: bool) -> Array:
    """Return the weighted mean of each column, or if `shared` the mean of those for each."""
    means = weights @ values
    return np.full_like(means, means.mean()) if shared else means
