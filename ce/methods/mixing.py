"""The mixing probabilities of the state-dependent sampler: a row a step, a column a band."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from ce import checks
from ce.methods.bands import Bands, Increment
from ce.types import Array

UPDATES = ("corrected", "printed", "one_parameter")


def standard(terms: int, bands: int) -> Array:
    """Return the paper's standard choice. The lowest band takes the remainder."""
    share = 0.9 if bands == 2 else 1 / bands
    return _completed(np.outer(share / _steps_left(terms), np.ones(bands - 1)))


def starting(mixing: Any, terms: int, law: Increment, bands: Bands, gap: float) -> Array:
    """Return the table that `mixing` names or holds."""
    far = np.array([max(gap, 1.0)])
    count = len(bands._edges(far)) + 1
    if not isinstance(mixing, str):
        table = np.array(mixing, dtype=float)
        shaped = table.shape == (terms - 1, count)
        if not (shaped and (table > 0).all() and np.allclose(table.sum(axis=1), 1)):
            raise ValueError(
                f"mixing must have shape {(terms - 1, count)}, a row of positive probabilities "
                "that sum to 1 for each step but the last"
            )
        return table / table.sum(axis=1, keepdims=True)
    if checks.choice("mixing", mixing, ("standard", "dlw")) == "standard":
        return standard(terms, count)
    if count != 2:
        raise ValueError("mixing='dlw' needs bands=Bands.two_part()")
    far *= 1e6  # where a^(-alpha) is the ratio of two tails
    odds = math.exp(min((law.hazard(far) - law.hazard(bands._edges(far)[0])).item() / 2, 5))
    return _completed((odds / (odds * _steps_left(terms) + 1))[:, None])


def updated(table: Array, update: str, masses: Array, floor: float) -> Array:
    """Return the cross-entropy fit to the weight that each band carried at each step.

    The last column of `masses` is the weight of the paths that had no choice, having passed the
    threshold. Equation (7) counts them in the lowest band; the likelihood does not hold them.
    """
    terms, chosen = len(table) + 1, masses[:, :-1].copy()
    if update == "printed":
        chosen[:, 0] += masses[:, -1]
    if update == "one_parameter" and chosen[:, 1:].any():
        stay, jump, left = chosen[:, 0], chosen[:, 1:].sum(axis=0), _steps_left(terms)

        def loss(theta: float) -> float:
            return -jump.sum() * math.log(theta) - special.xlog1py(stay, -theta / left).sum()

        theta = optimize.minimize_scalar(loss, bounds=(0, 1)).x
        chosen = _completed(np.outer(theta / left, jump / jump.sum()))
    chosen = np.where(chosen.any(axis=1, keepdims=True), chosen, table)
    chosen /= chosen.sum(axis=1, keepdims=True)
    chosen = np.maximum(chosen, floor * standard(terms, table.shape[1]))
    return chosen / chosen.sum(axis=1, keepdims=True)


def _steps_left(terms: int) -> Array:
    """Return m - k, for k from 1 to m - 1."""
    return np.arange(terms - 1, 0, -1)


def _completed(upper: Array) -> Array:
    return np.column_stack([1 - upper.sum(axis=1), upper])
