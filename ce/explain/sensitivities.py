"""Derivatives of a log probability in an input's mean and standard deviation.

By the score function method (Rubinstein 1986), such a derivative is the mean, given the event, of
the derivative of the input's log density. That fails if a bound of the support moves.
"""

import copy
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ce.distributions import Distribution, distribution
from ce.types import Array

STEP = 1e-5  # relative, for central differences
ALIKE = 1e-6  # two parameters whose effects on the moments differ by less are one, but for rounding


def sensitivities(law: Distribution | None, x: Array, weights: Array) -> Array:
    """Return a row for each column of `x`, all of which follow `law`.

    It holds the derivatives in the mean and in the standard deviation, then their errors.
    """
    slopes = np.full((2, *x.shape), np.nan)
    if law is not None:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            whole_line = np.isinf([law.low, law.high]).all() and not law.discrete
            found = (_by_location_and_scale if whole_line else _within_family)(law, x.ravel())
        slopes[: len(found)] = np.where(np.isfinite(found), found, np.nan).reshape(-1, *x.shape)
    means = weights @ slopes
    errors = np.sqrt(weights**2 @ (slopes - means[:, None]) ** 2)
    # A slope can be nearly the same at every draw, so allow for one draw at which it is not.
    return np.vstack([means, np.hypot(errors, means * (weights @ weights))]).T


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
    least = ALIKE * abs(moves.diagonal().prod())
    if not (np.isfinite(moves).all() and abs(np.linalg.det(moves)) > least):
        return np.empty((0, len(x)))
    return np.linalg.inv(moves) @ changes


def _parameters(law: Distribution) -> dict[str, Any] | None:
    """Return the parameters by name, or None if they cannot be moved.

    SciPy's newer classes have no public way to list or change them, and the private one does not
    reach through a transform, other than a shift and a scale.
    """
    source = law.source
    if hasattr(source, "dist"):
        names = [*(source.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, source.args, strict=False)) | source.kwds
        return given if law.discrete else {"scale": 1.0} | given
    inner = source._dist if type(source).__name__ == "ShiftedScaledDistribution" else source
    return None if hasattr(inner, "_dist") else getattr(source, "_original_parameters", None)


def _neighbours(law: Distribution) -> Iterator[list[Distribution]]:
    """Yield the members a step down and a step up, in each parameter that keeps the support."""
    source, given = law.source, _parameters(law)
    if given is None:
        return
    if not (law.discrete or len(given) > 1 or given.keys() & {"loc", "scale"}):
        source = source * 1.0  # which gives a newer law the scale that every frozen one has
        given = source._original_parameters
    for name, value in given.items():
        if name != "loc" and np.ndim(value) == 0 and value:
            pair = [_member(source, given | {name: value * (1 + side * STEP)}) for side in (-1, 1)]
            if all(near.support() == (law.low, law.high) for near in pair):
                yield [distribution(near, name) for near in pair]


def _member(source: Any, parameters: dict[str, Any]) -> Any:
    if hasattr(source, "dist"):
        return source.dist(**parameters)
    member = copy.deepcopy(source)
    member._update_parameters(**parameters)
    return member
