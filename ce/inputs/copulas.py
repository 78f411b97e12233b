"""Dependent inputs, each with a law of its own."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.distributions import distribution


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
