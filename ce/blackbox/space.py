"""The user's inputs, as independent standard normals and short lists of values."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.blackbox.marginals import Listed, Map, marginal
from ce.distributions import EXAMPLE, as_scipy, distribution, is_multivariate_normal
from ce.families import Family
from ce.families.normal import LOG_ROOT_TWO_PI
from ce.types import Array

MOST_CELLS = 400


class GaussianCopula:
    """Inputs with the given marginal laws, whose normal scores have the given correlation.

    Parameters
    ----------
    marginals : list of SciPy distributions
    correlation : array_like, shape (d, d)

    Examples
    --------
    >>> from scipy import stats
    >>> inputs = GaussianCopula([stats.expon(), stats.gumbel_r()], [[1, 0.6], [0.6, 1]])
    """

    def __init__(self, marginals: Iterable[Any], correlation: ArrayLike) -> None:
        self.marginals = list(marginals)
        self.correlation = checks.array("correlation", correlation, ndim=2)
        d = len([distribution(m, f"marginals[{i}]") for i, m in enumerate(self.marginals)])
        if self.correlation.shape != (d, d) or not np.allclose(np.diag(self.correlation), 1):
            raise ValueError(f"correlation must be {d} by {d}, with ones on its diagonal")
        self._factor = checks.cholesky("correlation", self.correlation)


class Space:
    """The change of variable in front of the score (the transform likelihood ratio method).

    A point has `normals` standard normal columns, then one column for each coarse input: a discrete
    one with few values. That column holds the index of the value, or cell.
    """

    def __init__(self, inputs: Any) -> None:
        self._blocks: list[tuple[list[int], Array]] = []  # correlated columns, and their factor
        self._groups: dict[Hashable, tuple[Map, list[int]]] = {}  # columns that share a law
        self.dim = 0
        if isinstance(inputs, Mapping):
            raise TypeError("inputs must be a list, in the order of the columns: pass its values()")
        if isinstance(inputs, Iterable) and not isinstance(inputs, str):
            for i, source in enumerate(inputs):
                self._add(source, f"inputs[{i}]")
        else:
            self._add(inputs, "inputs")
        if self.dim == 0:
            raise ValueError(f"inputs is empty: pass a list, each entry {EXAMPLE}")
        tied = {column for columns, _ in self._blocks for column in columns}
        self._coarse = [
            (law, columns)
            for law, columns in self._groups.values()
            if isinstance(law, Listed) and _is_coarse(law) and not tied.intersection(columns)
        ]
        coarse = [column for _, columns in self._coarse for column in columns]
        self._order = np.array([*sorted(set(range(self.dim)) - set(coarse)), *coarse])
        self.normals = self.dim - len(coarse)
        places = np.argsort(self._order)
        groups = [places[columns] for _, columns in self._groups.values()]
        self.alike = [columns for columns in groups if columns[0] < self.normals]  # normal columns
        self.alike_cells = [c - self.normals for c in groups if c[0] >= self.normals]
        # One row for each coarse input: the log mass of each cell, and its mean normal score.
        width = max((len(law.values) for law, _ in self._coarse), default=1)
        self.log_masses = np.full((len(coarse), width), -np.inf)
        self.centers = np.zeros((len(coarse), width))
        for row, law in enumerate(law for law, columns in self._coarse for _ in columns):
            heights = -(law.edges**2) / 2 - LOG_ROOT_TWO_PI
            centers = np.exp(heights[:-1] - law.log_masses) - np.exp(heights[1:] - law.log_masses)
            self.log_masses[row, : len(centers)] = law.log_masses
            self.centers[row, : len(centers)] = centers

    def _add(self, source: Any, name: str) -> None:
        if isinstance(source, Family):
            for part in as_scipy(source, name):
                self._add(part, name)
        elif isinstance(source, GaussianCopula):
            self._blocks.append((self._next(len(source.marginals)), source._factor))
            for part in source.marginals:
                self._add(part, name)
        elif is_multivariate_normal(source):
            variances, axes = np.linalg.eigh(source.cov)
            columns, mean = self._next(len(variances)), np.array(source.mean)
            self._blocks.append((columns, axes * np.sqrt(variances.clip(0)) @ axes.T))
            self._groups[self.dim, "mean"] = (lambda u: u + mean, columns)
            self.dim += len(columns)
        else:
            key = _identity(source)
            if key not in self._groups:
                self._groups[key] = (marginal(distribution(source, name)), [])
            self._groups[key][1].append(self.dim)
            self.dim += 1

    def _next(self, count: int) -> list[int]:
        return list(range(self.dim, self.dim + count))

    def from_normals(self, u: Array) -> Array:
        """Return the points that these standard normals stand for."""
        z, start = u.copy() if self._coarse else u, self.normals
        for law, columns in self._coarse:
            z[:, start : start + len(columns)] = law.cells(u[:, start : start + len(columns)])
            start += len(columns)
        return z

    def to_normals(self, z: Array) -> Array:
        """Return the points with each cell replaced by its mean normal score."""
        if not self._coarse:
            return z
        cells = z[:, self.normals :].astype(np.intp)
        return np.hstack([z[:, : self.normals], self.centers[np.arange(len(self.centers)), cells]])

    def values(self, z: Array) -> Array:
        """Return the inputs that the score takes."""
        if self._coarse:
            x = z[:, np.argsort(self._order)]
        else:
            x = z.copy() if self._blocks or len(self._groups) > 1 else z
        for columns, factor in self._blocks:
            x[:, columns] = x[:, columns] @ factor.T
        with np.errstate(over="ignore"):
            for law, columns in self._groups.values():
                part = x if len(columns) == self.dim else x[:, columns]
                coarse = any(law is other for other, _ in self._coarse)
                part = law.values[part.astype(np.intp)] if coarse else law(part)  # type: ignore[attr-defined]
                if len(columns) == self.dim:
                    return part
                x[:, columns] = part
        return x


def _is_coarse(law: Listed) -> bool:
    return len(law.values) <= MOST_CELLS and not law.tails and law.log_masses.max() > np.log(0.1)


def _identity(source: Any) -> Hashable:
    """Equal for two frozen copies of one of SciPy's own laws, which can then share a map."""
    family: Any = getattr(source, "dist", None)
    if type(family).__module__.startswith("scipy") and type(family).__name__.endswith("_gen"):
        numbers = [*source.args, *source.kwds.values()]
        if all(np.isscalar(number) for number in numbers):
            return repr(type(family)), family.name, tuple(source.kwds), *numbers
    return id(source), source if isinstance(source, Hashable) else None
