"""Derivatives of a log probability in an input's mean and standard deviation.

By the score function method (Rubinstein 1986), such a derivative is the mean, given the event, of
the derivative of the input's log density. That fails if a bound of the support moves.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ce.distributions import Distribution, distribution
from ce.types import Array

STEP = 1e-5  # relative, for central differences


def sensitivities(law: Distribution | None, x: Array, weights: Array) -> list[float]:
    """Return the derivatives in the mean and in the standard deviation, then their errors."""
    slopes = np.full((2, len(x)), np.nan)
    if law is not None:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            whole_line = np.isinf([law.low, law.high]).all() and not law.discrete
            found = _by_location_and_scale(law, x) if whole_line else _within_family(law, x)
        slopes[: len(found)] = np.where(np.isfinite(found), found, np.nan)
    means = slopes @ weights
    errors = np.sqrt((slopes - means[:, None]) ** 2 @ weights**2)
    # A slope can be nearly the same at every draw, so allow for one draw at which it is not.
    return [*means, *np.hypot(errors, means * (weights @ weights))]


def _moments(source: Any) -> Array:
    spread = getattr(source, "std", None) or source.standard_deviation
    return np.array([source.mean(), spread()], dtype=float)


def _by_location_and_scale(law: Distribution, x: Array) -> Array:
    mean, std = _moments(law.source)
    slope = (law.logpdf(x + STEP * std) - law.logpdf(x - STEP * std)) / (2 * STEP * std)
    return np.array([-slope, -(1 + (x - mean) * slope) / std])


def _within_family(law: Distribution, x: Array) -> Array:
    """Move the parameters that leave the support alone. One alone sets the mean; two set both."""
    pairs = list(_neighbours(law))
    if len(pairs) not in (1, 2):
        return np.empty((0, len(x)))
    changes = np.array([up.logpdf(x) - down.logpdf(x) for down, up in pairs])
    moves = np.array([_moments(up.source) - _moments(down.source) for down, up in pairs])
    moves = moves[:, : len(pairs)]
    if not (np.isfinite(moves).all() and np.linalg.det(moves)):
        return np.empty((0, len(x)))
    return np.linalg.inv(moves) @ changes


def _neighbours(law: Distribution) -> Iterator[list[Distribution]]:
    """Yield the law a step down and a step up, in each parameter that keeps its support."""
    family = getattr(law.source, "dist", None)
    if family is None:
        return
    shapes = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], law.source.args, strict=False)) | law.source.kwds
    given = given if law.discrete else {"scale": 1.0} | given
    for name, value in given.items():
        if name != "loc" and np.ndim(value) == 0 and value:
            pair = [family(**given | {name: value * (1 + side * STEP)}) for side in (-1, 1)]
            if all(np.array_equal(near.support(), law.source.support()) for near in pair):
                yield [distribution(near, name) for near in pair]
