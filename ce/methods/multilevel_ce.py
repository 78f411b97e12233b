"""Multilevel cross-entropy, plain or behind a change of variable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ce import checks
from ce.calling import Model
from ce.distributions import nominal_and_family
from ce.estimate import Estimate, deliver
from ce.methods.levels import climb
from ce.methods.sampling import last_stage, lost_support
from ce.types import Array, Function, Seed


def multilevel(
    score: Function,
    nominal: Any,
    threshold: float,
    *,
    family: Any = None,
    rarity: float = 0.1,
    level_draws: int = 10_000,
    draws: int = 100_000,
    last_fit: bool = True,
    max_levels: int = 200,
    transform: Callable[[Array], Array] | None = None,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold) by refitting a family to ever rarer levels.

    This is Algorithm 2.2 of Kroese, Rubinstein and Glynn (2013). The elite is the best
    `ceil(rarity * level_draws)` draws and all that tie with them.

    Parameters
    ----------
    score, nominal, threshold, draws, vectorized, rng
        As for `importance_sampling`.
    family : Family, optional
        The member to start from, of the family to fit. By default it is `nominal`.
    rarity : float
        The share of each level's draws that is elite (rho).
    level_draws : int
        The sample size at each level (N).
    last_fit : bool
        False stops as Laub (2019) does, with the member whose level first passed the threshold.
    max_levels : int
        A climb that stalls, or needs more levels, gives an estimate marked unreliable.
    transform : callable, optional
        See `transform_likelihood_ratio`.

    Examples
    --------
    >>> from ce.families import Exponential
    >>> from ce.methods import multilevel
    >>> result = multilevel(lambda x: x.sum(axis=1), Exponential([1, 1, 1]), 30, rng=0)
    >>> abs(result.value - 4.501e-11) < 4 * result.std_error  # the true value
    True
    """
    nominal, family = nominal_and_family(nominal, family)
    threshold, draws = checks.number("threshold", threshold), checks.count("draws", draws, 2)
    counted = Model(score, vectorized=vectorized, transform=transform)
    rng = np.random.default_rng(rng)
    ascent = climb(
        counted,
        nominal,
        family,
        lambda *_: threshold,
        level_draws=level_draws,
        rarity=rarity,
        max_levels=max_levels,
        last_fit=last_fit,
        rng=rng,
    )
    estimate = last_stage(counted, nominal, threshold, ascent.proposal, draws, rng)
    doubts = ascent.doubts + lost_support(family, ascent.proposal, rng)
    return deliver(estimate, doubts, ascent.history)


def transform_likelihood_ratio(
    score: Function,
    nominal: Any,
    threshold: float,
    *,
    transform: Callable[[Array], Array],
    **options: Any,
) -> Estimate:
    """Estimate P(score(X) >= threshold) for X = transform(Z), by `multilevel` on Z.

    This is Algorithm 3.3 of Kroese, Rubinstein and Glynn (2013). `nominal` is the law of Z,
    `transform` (G) maps a batch of Z to a batch of X, and `options` go to `multilevel`.

    Examples
    --------
    The square of an exponential is a Weibull variable of shape 1/2.

    >>> from ce.families import Exponential
    >>> from ce.methods import transform_likelihood_ratio
    >>> result = transform_likelihood_ratio(
    ...     lambda x: x[:, 0], Exponential(1), 400, transform=lambda z: z**2, rng=0
    ... )
    >>> round(result.log_value)
    -20
    """
    return multilevel(score, nominal, threshold, transform=transform, **options)
