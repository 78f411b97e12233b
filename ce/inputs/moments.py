"""A law given by its mean and standard deviation, as engineering tables give it."""

import math
import warnings
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize, stats

from ce import checks

SHAPES = 2.0 ** np.arange(20, -21, -1)  # that bracket a shape with no formula, from the largest
TOLERANCE = 1e-6  # of the moments that come out, in standard deviations


def from_moments(family: Any, mean: float, std: float, **fixed: float) -> Any:
    """Return the member of a `scipy.stats` family that has this mean and standard deviation.

    Parameters
    ----------
    family : continuous `scipy.stats` family, without its parameters
        One with no shape (`norm`, `gumbel_r`, `uniform`, `expon`) is shifted and scaled. One with a
        shape (`lognorm`, `gamma`, `weibull_min`, `invweibull`) keeps its lower bound, and its shape
        and scale are found. `beta` keeps both bounds.
    mean, std : float
    **fixed
        `loc` moves the bound that is kept, and for `beta`, `scale` is the distance between them. If
        all the shapes are given, as in `df=5` for `t`, the law is shifted and scaled.

    Examples
    --------
    >>> from scipy import stats
    >>> import ce
    >>> law = ce.from_moments(stats.lognorm, mean=120, std=12)
    >>> print(f"{law.mean():.1f} {law.std():.1f} {law.median():.1f}")
    120.0 12.0 119.4
    """
    if not isinstance(family, stats.rv_continuous):
        raise TypeError(
            "family must be a continuous scipy.stats family without its parameters, such as "
            f"stats.lognorm, not {family!r}"
        )
    mean, std = checks.number("mean", mean), checks.number("std", std)
    if not (math.isfinite(mean) and 0 < std < math.inf):
        raise ValueError(f"mean must be finite and std positive, not {mean} and {std}")
    fixed = {name: checks.number(name, value) for name, value in fixed.items()}
    names = (family.shapes or "").replace(",", " ").split()
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if fixed.keys() == set(names):
            law = _shifted_and_scaled(family, [fixed[name] for name in names], mean, std)
        elif family is stats.beta and fixed.keys() <= {"loc", "scale"}:
            law = _beta(mean, std, **fixed)
        elif len(names) == 1 and fixed.keys() <= {"loc"} and family.a >= 0:
            law = _bounded_below(family, mean, std, **fixed)
        else:
            wanted = f"its shapes ({family.shapes}) by name, and " if names else ""
            raise TypeError(f"for stats.{family.name} give mean, std and {wanted}nothing else")
        slack = TOLERANCE * std + 4 * np.spacing(abs(mean))
        if abs(law.mean() - mean) <= slack and abs(law.std() - std) <= slack:
            return law
    given = "".join(f", {name}={value:g}" for name, value in fixed.items())
    raise ValueError(
        f"found no {family.name} law with mean={mean:g}, std={std:g}{given}: check that the mean "
        "lies within its bounds, which loc= moves, and that it can have such a spread"
    )


def _shifted_and_scaled(family: Any, shapes: list[float], mean: float, std: float) -> Any:
    scale = std / family.std(*shapes)
    return family(*shapes, loc=mean - scale * family.mean(*shapes), scale=scale)


def _beta(mean: float, std: float, loc: float = 0.0, scale: float = 1.0) -> Any:
    size = (mean - loc) * (loc + scale - mean) / std**2 - 1
    share = np.divide(mean - loc, scale)
    return stats.beta(share * size, (1 - share) * size, loc=loc, scale=scale)


def _bounded_below(family: Any, mean: float, std: float, loc: float = 0.0) -> Any:
    """The shape sets the coefficient of variation, and then the scale sets the mean."""
    shape = _shape(family, std / (mean - loc)) if mean > loc else math.nan
    return family(shape, loc=loc, scale=(mean - loc) / family.mean(shape))


def _shape(family: Any, variation: float) -> float:
    if family is stats.lognorm:
        return math.sqrt(math.log1p(variation**2))
    if family is stats.gamma:
        return variation**-2
    if family is stats.genpareto:  # the one family whose shape may be 0 or less
        return (1 - variation**-2) / 2

    def excess(shape: float) -> float:
        """A law with no variance has too much."""
        return np.nan_to_num(family.std(shape) / family.mean(shape), nan=np.inf) - variation

    for large, small in pairwise(SHAPES):
        if (excess(large) > 0) != (excess(small) > 0):
            shape = optimize.bisect(excess, small, large, xtol=1e-14 * small)
            if abs(excess(shape)) < TOLERANCE * variation:  # and not a jump of SciPy's formula
                return shape
    return math.nan
