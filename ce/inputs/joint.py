"""Maps from several standard normals to a joint law."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ce.distributions import is_multivariate_normal
from ce.types import Array


@dataclass
class Elliptical:
    """A multivariate normal."""

    center: Array | float
    factor: Array

    @property
    def dim(self) -> int:
        return len(self.factor)

    def __call__(self, u: Array) -> Array:
        return self.center + u @ self.factor.T


def joint(source: Any) -> Elliptical | None:
    """Return the map to `source`, if it is one of SciPy's joint laws."""
    if is_multivariate_normal(source):
        return Elliptical(np.array(source.mean), square_root(source.cov))
    return None


def square_root(covariance: Array) -> Array:
    """Return a factor of a covariance, which may be singular, whatever the units of its inputs.

    It is the symmetric root of the correlation, which keeps each normal closest to its own input.
    """
    scales = np.sqrt(np.diag(covariance))
    units = np.where(scales > 0, scales, 1)
    variances, axes = np.linalg.eigh(covariance / units / units[:, None])
    return scales[:, None] * (axes * np.sqrt(variances.clip(0)) @ axes.T)
