"""Dependent inputs, each with a law of its own."""

import math
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.distributions import distribution, identity
from ce.inputs import correlations
from ce.inputs.joint import Elliptical, student_scores
from ce.inputs.marginals import marginal
from ce.types import Array

Kind: TypeAlias = Literal["scores", "pearson", "spearman", "kendall"]


class Scores(Elliptical):
    """The map from independent standard normals to a copula's dependent ones."""

    def __call__(self, u: Array) -> Array:
        return student_scores(super().__call__(u), self.df)


class Copula:
    """What the Gaussian copula and Student's have in common."""

    def __init__(
        self, marginals: Iterable[Any], correlation: ArrayLike, df: float, kind: Kind
    ) -> None:
        self.marginals, self.df = list(marginals), df
        self.correlation = matrix = checks.array("correlation", correlation, ndim=2)
        labels = [f"marginals[{i}]" for i in range(len(self.marginals))]
        laws, d = list(map(distribution, self.marginals, labels)), len(labels)
        if matrix.shape != (d, d) or not np.allclose(np.diag(matrix), 1):
            raise ValueError(f"correlation must be {d} by {d}, with ones on its diagonal")
        factor = checks.cholesky("correlation", matrix)
        if checks.choice("kind", kind, correlations.KINDS) != "scores":
            keys = list(map(identity, self.marginals))
            distinct = dict(zip(keys, zip(laws, labels, strict=True), strict=True))
            maps = {key: marginal(*pair) for key, pair in distinct.items()}
            matrix = correlations.of_scores(kind, matrix, [maps[key] for key in keys], df)
            factor = checks.cholesky(f"the scores' correlation that this {kind} one needs", matrix)
        self.score_correlation, self.scores = matrix, Scores(0.0, factor, df)


class GaussianCopula(Copula):
    """Inputs with the given marginal laws, whose normal scores are jointly normal.

    Parameters
    ----------
    marginals : list of SciPy distributions
    correlation : array_like, shape (d, d)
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
    >>> inputs = GaussianCopula([stats.lognorm(1)] * 2, [[1, 0.6], [0.6, 1]], kind="pearson")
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
    >>> inputs = StudentCopula([stats.expon()] * 2, [[1, 0.5], [0.5, 1]], df=4, kind="kendall")
    """

    def __init__(
        self, marginals: Iterable[Any], correlation: ArrayLike, df: float, *, kind: Kind = "scores"
    ) -> None:
        if checks.number("df", df) <= 0:
            raise ValueError(f"df must be positive, not {df}")
        super().__init__(marginals, correlation, float(df), kind)
