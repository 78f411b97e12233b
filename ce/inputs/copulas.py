"""Dependent inputs, each with a law of its own."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ce import checks
from ce.distributions import Distribution, distribution, identity
from ce.inputs import correlations
from ce.inputs.joint import Elliptical, square_root, student_scores
from ce.inputs.marginals import marginal
from ce.labels import only_count, places, symmetric
from ce.types import Array

Kind: TypeAlias = Literal["scores", "pearson", "spearman", "kendall"]


class Scores(Elliptical):
    """The map from independent standard normals to a copula's dependent ones."""

    def __call__(self, u: Array) -> Array:
        return student_scores(super().__call__(u), self.df)


class Copula:
    """What the Gaussian copula and Student's have in common.

    A matrix with labels waits for the inputs' names, since only they tell whose row is whose.
    """

    # Each default is also what an older pickle, which lacks the attribute, reads.
    df: float = math.inf
    _kind: str = "scores"
    _names: list[str] | None = None  # of the marginals
    _labels: list[str] | None = None  # of the matrix's rows
    _columns: list[str] | None = None

    def __init__(
        self, marginals: Iterable[Any], correlation: ArrayLike, df: float, kind: Kind
    ) -> None:
        if isinstance(marginals, Mapping):
            marginals = pd.Series(list(marginals.values()), list(marginals), dtype=object)
        table = symmetric("correlation", correlation, marginals, "marginals")
        if isinstance(marginals, pd.Series):
            self._names = list(map(str, marginals.index))
        if isinstance(table, pd.DataFrame):
            self._labels, self._columns = (list(map(str, axis)) for axis in table.axes)
        self.marginals, self.df = list(marginals), df
        self._kind = checks.choice("kind", kind, correlations.KINDS)
        self.correlation = matrix = checks.array("correlation", table, ndim=2)
        d = len(self._laws())
        if matrix.shape != (d, d) or not np.allclose(np.diag(matrix), 1):
            raise ValueError(f"correlation must be {d} by {d}, with ones on its diagonal")
        checks.cholesky("correlation", matrix)
        if self._labels == self._names or only_count(self._labels or []):
            _ = self.scores  # so that a correlation that cannot be had is refused at once

    def ordered(self, names: Sequence[str], label: str) -> Self:
        """Return the copula with whatever has labels in the order of the first `names`."""
        names = names[: len(self.marginals)]
        if order := places(self._names or [], names, "the copula's marginals", label):
            return self.take(order)
        for labels in (self._labels, self._columns):
            if order := places(labels or [], names, "the copula's correlation", label):
                return self._sorted(self.marginals, order)
        return self

    @property
    def axes(self) -> list[pd.Index]:
        """The labels of the inputs, if they have any, as pandas gives them."""
        found = sorted(filter(None, (self._names, self._labels)), key=only_count)
        return [pd.Index(labels) for labels in found[:1]]

    def take(self, order: list[int], axis: int = 0) -> Self:
        """Return the copula with its inputs in this order, as pandas does."""
        return self._sorted([self.marginals[i] for i in order], order)

    def _sorted(self, marginals: list[Any], order: list[int]) -> Self:
        """Return a copy with these marginals, the matrix in this order, and no labels."""
        if order == sorted(order):
            return self
        new = copy.copy(self)
        new.marginals, new.correlation = marginals, self.correlation[np.ix_(order, order)]
        for stale in ("score_correlation", "scores", "_names", "_labels", "_columns"):
            vars(new).pop(stale, None)
        return new

    def _laws(self) -> list[tuple[Distribution, str]]:
        labels = [f"marginals[{i}]" for i in range(len(self.marginals))]
        return list(zip(map(distribution, self.marginals, labels), labels, strict=True))

    @cached_property
    def score_correlation(self) -> Array:
        if self._kind == "scores":
            return self.correlation
        keys = list(map(identity, self.marginals))
        distinct = dict(zip(keys, self._laws(), strict=True))
        maps = {key: marginal(*pair) for key, pair in distinct.items()}
        matrix = correlations.of_scores(
            self._kind, self.correlation, [maps[key] for key in keys], self.df
        )
        checks.cholesky(f"the scores' correlation that this {self._kind} one needs", matrix)
        return matrix

    @cached_property
    def scores(self) -> Scores:
        return Scores(0.0, square_root(self.score_correlation, "the copula"), self.df)


class GaussianCopula(Copula):
    """Inputs with the given marginal laws, whose normal scores are jointly normal.

    Parameters
    ----------
    marginals : list or dict of SciPy distributions
    correlation : array_like, shape (d, d)
        The labels of a DataFrame are matched to the keys of `marginals`, and to the tuple of names
        under which the copula is an input. If they share no name, they go by position.
    kind : {"scores", "pearson", "spearman", "kendall"}
        What `correlation` measures: the inputs' normal scores, the inputs themselves (Nataf's
        model), or their ranks.

    Attributes
    ----------
    score_correlation : ndarray
        The correlation of the normal scores.

    Examples
    --------
    >>> from scipy import stats
    >>> import ce
    >>> inputs = ce.GaussianCopula([stats.lognorm(1)] * 2, [[1, 0.6], [0.6, 1]], kind="pearson")
    >>> print(inputs.score_correlation[0, 1].round(3))
    0.709
    """

    def __init__(
        self, marginals: Iterable[Any], correlation: ArrayLike, *, kind: Kind = "scores"
    ) -> None:
        super().__init__(marginals, correlation, math.inf, kind)


class StudentCopula(Copula):
    """Inputs with the given marginal laws, tied as those of a multivariate t are: the t copula.

    Unlike the Gaussian copula it makes extremes come together, the more so for a small `df`. With
    `kind="scores"`, `correlation` is the t's shape matrix. The rest is as in `GaussianCopula`.

    Examples
    --------
    >>> from scipy import stats
    >>> import ce
    >>> inputs = ce.StudentCopula([stats.expon()] * 2, [[1, 0.5], [0.5, 1]], df=4, kind="kendall")
    """

    def __init__(
        self, marginals: Iterable[Any], correlation: ArrayLike, df: float, *, kind: Kind = "scores"
    ) -> None:
        if checks.number("df", df) <= 0:
            raise ValueError(f"df must be positive, not {df}")
        super().__init__(marginals, correlation, float(df), kind)
