"""One face for the two generations of `scipy.stats` distributions."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import joblib
import numpy as np
from scipy import special, stats

from ce.families import Bernoulli, Categorical, Exponential, Family, Gamma, Normal, Product
from ce.types import Array

NEWER_NAMES = {"sf": "ccdf", "isf": "iccdf", "ppf": "icdf", "logsf": "logccdf"}
EXAMPLE = "a univariate scipy.stats distribution with its parameters, such as stats.norm(0, 1)"


@dataclass(frozen=True)
class Distribution:
    """A univariate distribution under the classic names. `logpdf` is the log mass if discrete."""

    source: Any
    discrete: bool
    low: float
    high: float
    cdf: Callable[[Any], Array]
    sf: Callable[[Any], Array]
    ppf: Callable[[Any], Array]
    isf: Callable[[Any], Array]
    logcdf: Callable[[Any], Array]
    logsf: Callable[[Any], Array]
    logpdf: Callable[[Any], Array]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle even a law whose class was made inside a function."""
        return distribution, (joblib.wrap_non_picklable_objects(self.source, False), "law")


class _Kernels(stats.rv_continuous):
    """A `gaussian_kde` of one input, as a distribution."""

    kde: stats.gaussian_kde

    def _logpdf(self, x: Array) -> Array:
        return self.kde.logpdf(x)

    def _cdf(self, x: Array) -> Array:
        return self._tail(x, 1)

    def _sf(self, x: Array) -> Array:
        return self._tail(x, -1)

    def _tail(self, x: Array, side: int) -> Array:
        data, width = self.kde.dataset[0], side * np.sqrt(self.kde.covariance[0, 0])
        return np.array(
            [special.ndtr((at - data) / width) @ self.kde.weights for at in np.ravel(x)]
        )


def distribution(source: Any, name: str) -> Distribution:
    """Check that `source` is one univariate distribution, and wrap it."""
    if isinstance(source, stats.gaussian_kde) and source.d == 1:
        kde, source = source, _Kernels()
        if not (kept := kde.weights > 0).all():  # SciPy's logpdf is NaN if the first weight is 0
            kde = stats.gaussian_kde(kde.dataset[:, kept], kde.factor, kde.weights[kept])
        source.kde = kde
    if catalogue_name(getattr(source, "dist", None)) == "poisson_binom":
        # Out of a pickle, it has forgotten that its vector of probabilities is one parameter.
        source = stats.poisson_binom(*source.args, **source.kwds)
    classic = isinstance(source, stats.rv_continuous | stats.rv_discrete)
    if classic and (source.shapes or catalogue_name(source)):
        raise TypeError(
            f"{name} must be a frozen distribution: call it with its parameters, as in "
            f"stats.{source.name}({source.shapes or ''})"
        )
    newer = hasattr(source, "iccdf")
    if isinstance(source, type) or not (newer or hasattr(source, "isf")):
        raise TypeError(f"{name} must be {EXAMPLE}, not {source!r}")
    low, high = source.support()
    if np.ndim(low) or np.ndim(high):
        raise TypeError(f"{name} has array parameters: pass a list of distributions, one an input")
    if np.isnan(low) or np.isnan(high):
        raise ValueError(
            f"{name} has parameters that its distribution does not allow, such as a scale of 0"
        )
    # Every newer law has a `pmf`, and some recurse for ever in it. Their base classes are private.
    kinds = [base.__name__ for base in type(source).__mro__]
    discrete = "DiscreteDistribution" in kinds if newer else hasattr(source, "pmf")
    names = NEWER_NAMES if newer else {}
    methods = {m: getattr(source, names.get(m, m)) for m in (*NEWER_NAMES, "cdf", "logcdf")}
    logpdf = source.logpmf if discrete else source.logpdf
    return Distribution(source, discrete, float(low), float(high), logpdf=logpdf, **methods)


def catalogue_name(family: Any) -> str:
    """Return the name under which `scipy.stats` lists this family, or "" if it does not."""
    name = str(getattr(family, "name", ""))
    return name if type(family) is type(getattr(stats, name, stats)) else ""


def identity(source: Any) -> Hashable:
    """Return a key that is equal for two frozen copies of one of SciPy's own laws."""
    if name := catalogue_name(getattr(source, "dist", None)):
        numbers = [*source.args, *source.kwds.values()]
        if all(np.isscalar(number) for number in numbers):
            return name, tuple(source.kwds), *numbers
    return id(source)


def is_multivariate_normal(source: Any) -> bool:
    """Tell whether `source` is a frozen `scipy.stats.multivariate_normal`."""
    return hasattr(source, "cov_object")


def as_scipy(family: Family, name: str) -> list[Any]:
    """Return the SciPy distributions that a family, such as a model's nominal law, is made of."""
    match family:
        case Product():
            return [law for part in family.parts for law in as_scipy(part, name)]
        case Normal() if family.cov is not None:
            return [stats.multivariate_normal(family.mean, family.cov, allow_singular=True)]
        case Normal():
            return list(map(stats.norm, family.mean, family.std))
        case Exponential():
            return [stats.expon(scale=mean) for mean in family.mean]
        case Gamma():
            return [
                stats.gamma(a, scale=1 / b) for a, b in zip(family.shape, family.rate, strict=True)
            ]
        case Bernoulli():
            return list(map(stats.bernoulli, family.p))
        case Categorical():
            return [stats.rv_discrete(values=(np.arange(len(p)), p)) for p in family.p]
    raise TypeError(f"{name} cannot be a {type(family).__name__}: pass SciPy distributions")


class Held(Family):
    """A distribution as a family that a fit leaves alone."""

    law: Distribution

    def __init__(self, law: Distribution) -> None:
        self._set(law=law, dim=1)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self._points(self.law.isf(1 - rng.random(n)))

    def _logpdf(self, x: Array) -> Array:
        return self.law.logpdf(x[:, 0])

    def _fit(self, x: Array, weights: Array) -> Self:
        return self


def as_family(law: Any, name: str) -> Family:
    """Accept a family, a SciPy distribution, or a list of those, as a family."""
    if isinstance(law, Family):
        return law
    if is_multivariate_normal(law):
        return Normal(law.mean, cov=law.cov, fixed="cov")
    if isinstance(law, Sequence) and not isinstance(law, str):
        return Product([as_family(part, f"{name}[{i}]") for i, part in enumerate(law)])
    return Held(distribution(law, name))


def nominal_and_family(nominal: Any, family: Any) -> tuple[Family, Family]:
    """Return the nominal law and the family to fit, which by default is the nominal law's own."""
    nominal = as_family(nominal, "nominal")
    family = nominal if family is None else as_family(family, "family")
    if family.dim != nominal.dim:
        raise ValueError(f"the nominal law has {nominal.dim} coordinates, the family {family.dim}")
    if all(isinstance(part, Held) for part in getattr(family, "parts", [family])):
        raise TypeError("a SciPy distribution cannot be fitted: pass family=, from ce.families")
    return nominal, family
