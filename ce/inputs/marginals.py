"""Maps from a standard normal to each input's own law, right far into both tails."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special, stats

from ce.distributions import Distribution
from ce.inputs.continuous import tabulate
from ce.inputs.discrete import Listed, from_masses, listed
from ce.inputs.resolution import SMALLEST, Resolution
from ce.inputs.standard import Map, standard
from ce.types import Array

# Standard forms, from the normal variable and the shape parameters.
CLOSED_FORMS: dict[str, Callable[..., Array]] = {
    "norm": lambda u: u,
    "lognorm": lambda u, s: np.exp(s * u),
    "uniform": lambda u: special.ndtr(u).clip(2.0**-1022, 1 - 2**-53),  # never at a bound
    "expon": lambda u: -special.log_ndtr(-u),
    "weibull_min": lambda u, c: (-special.log_ndtr(-u)) ** (1 / c),
    "gumbel_r": lambda u: -_log_minus_log_ndtr(u),
    "gumbel_l": lambda u: _log_minus_log_ndtr(-u),
}


@dataclass(frozen=True)
class Continuous:
    """The map from a standard normal to a law that is continuous, but for its `atoms`."""

    standard: Map
    loc: float = 0.0
    scale: float = 1.0
    resolution: Resolution = field(default_factory=Resolution)
    atoms: Array = field(default_factory=lambda: np.empty(0))

    def __call__(self, u: Array) -> Array:
        return self.loc + self.scale * self.standard(u)


@dataclass(frozen=True)
class ClosedForm:
    """An entry of `CLOSED_FORMS` with its shapes, in a form that can be pickled."""

    name: str
    shapes: tuple[Any, ...] = ()

    def __call__(self, u: Array) -> Array:
        return CLOSED_FORMS[self.name](u, *self.shapes)


@dataclass(frozen=True)
class Histogram:
    """A histogram's own quantiles are exact, and a table would have to find each of its bins."""

    source: stats.rv_histogram

    def __call__(self, u: Array) -> Array:
        return self.source.ppf(special.ndtr(u).clip(SMALLEST, 1 - 2**-53))


def marginal(law: Distribution, label: str) -> Continuous | Listed:
    """Return the increasing map from a standard normal to `law`, which errors call `label`."""
    # A law may warn where it fails, far out. Its answers are checked.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        source, own = law.source, standard(law, label)
        family = getattr(source, "dist", source)
        if hasattr(family, "xk"):
            return from_masses(family.xk[family.pk > 0], np.log(family.pk[family.pk > 0]), own.loc)
        if law.discrete:
            return listed(own)
        if isinstance(source, stats.Normal):
            return Continuous(ClosedForm("norm"), float(source.mu), float(source.sigma))
        if own.name in CLOSED_FORMS:
            return Continuous(ClosedForm(own.name, own.shapes), own.loc, own.scale)
        if type(family) is stats.rv_histogram:
            return Continuous(Histogram(family), own.loc, own.scale)
        found = tabulate(own)
        atoms = own.loc + own.scale * found.atoms
        return Continuous(found.table(), own.loc, own.scale, found.resolution, atoms)


def _log_minus_log_ndtr(u: Array) -> Array:
    """Return log(-log Phi(u)). Past 30 that is log Phi(-u), which does not underflow."""
    result, far = np.log(-special.log_ndtr(np.minimum(u, 30))), u > 30
    result[far] = special.log_ndtr(-u[far])
    return result
