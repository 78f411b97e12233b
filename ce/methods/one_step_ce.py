"""Methods that fit the proposal in one step, to draws from the event."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.calling import Model
from ce.distributions import nominal_and_family
from ce.estimate import Estimate, deliver
from ce.families.base import DegenerateFitError, Family
from ce.methods.sampling import last_stage, lost_support
from ce.types import Array, Function, Seed
from ce.weights import log_sum, normalize


def one_step(
    score: Function,
    nominal: Any,
    threshold: float,
    *,
    event_draws: ArrayLike,
    family: Any = None,
    draws: int = 100_000,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold) with a proposal fitted to draws from the event.

    This is the improved cross-entropy method: Algorithm 2 of Chan and Kroese (2011), and 3.1 of
    Kroese, Rubinstein and Glynn (2013). No likelihood ratio enters the fit, so it holds up in
    many dimensions.

    Parameters
    ----------
    score, nominal, threshold, draws, vectorized, rng
        As for `importance_sampling`.
    event_draws : array_like, shape (n, d)
        Draws of X given the event (the zero-variance law), as from a model's `sample_event`.
        They count among the evaluations.
    family : Family, optional
        The family to fit. By default it is that of `nominal`.

    Examples
    --------
    >>> from ce.methods import one_step
    >>> from ce.models import BernoulliSum
    >>> model = BernoulliSum([0.1] * 50)
    >>> inside = model.sample_event(30, rng=0)
    >>> f"{one_step(model.score, model.nominal, 30, event_draws=inside, rng=1).value:.0e}"
    '6e-18'
    """

    def fit(nominal: Family, family: Family, x: Array) -> Family:
        return family.fit(x)

    return _run(fit, score, nominal, threshold, event_draws, family, draws, vectorized, rng)


def variance_minimization(
    score: Function,
    nominal: Any,
    threshold: float,
    *,
    event_draws: ArrayLike,
    family: Any = None,
    draws: int = 100_000,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold) with the member of the family of least variance.

    This is Algorithm 3 of Chan and Kroese (2011), started from the cross-entropy fit. It works
    for any family. The parameters are those of `one_step`.

    Examples
    --------
    >>> from ce.families import Exponential
    >>> from ce.methods import variance_minimization
    >>> inside = 20 + Exponential(1).sample(1000, rng=0)
    >>> result = variance_minimization(
    ...     lambda x: x[:, 0], Exponential(1), 20, event_draws=inside, rng=1
    ... )
    >>> result.proposal.mean.round()
    array([21.])
    """
    fit = _least_variance
    return _run(fit, score, nominal, threshold, event_draws, family, draws, vectorized, rng)


def _least_variance(nominal: Family, family: Family, x: Array) -> Family:
    """Minimize the mean likelihood ratio over the draws, which is program (9) of the paper.

    Its gradient vanishes where the member is the fit to the draws weighted by its own likelihood
    ratios. Moving the weights half way there is close to Newton's step in an exponential family;
    a step that does not lower the objective is halved.
    """
    log_nominal = nominal._logpdf(x)
    weights, step = np.full(len(x), 1 / len(x)), 0.5
    best = family.fit(x)
    log_ratios = log_nominal - best._logpdf(x)
    for _ in range(200):
        trial_weights = (1 - step) * weights + step * normalize(log_ratios)
        try:
            trial = best.fit(x, trial_weights)
        except DegenerateFitError:
            break
        trial_ratios = log_nominal - trial._logpdf(x)
        gain = log_sum(log_ratios) - log_sum(trial_ratios)
        if gain > 0:
            best, weights, log_ratios = trial, trial_weights, trial_ratios
        else:
            step /= 2
        if abs(gain) < 1e-5 or step < 1e-4:
            break
    return best


def _run(
    fit: Callable[[Family, Family, Array], Family],
    function: Function,
    nominal: Any,
    threshold: float,
    event_draws: ArrayLike,
    family: Any,
    draws: int,
    vectorized: bool,
    rng: Seed,
) -> Estimate:
    nominal, family = nominal_and_family(nominal, family)
    threshold, draws = checks.number("threshold", threshold), checks.count("draws", draws, 2)
    score, rng = Model(function, vectorized=vectorized), np.random.default_rng(rng)
    x = family._points(event_draws)
    if len(x) < 2:
        raise ValueError(f"event_draws must hold at least 2 points, not {len(x)}")
    outside = np.count_nonzero(score(x) < threshold)
    if outside:
        raise ValueError(
            f"{outside:,} of the {len(x):,} event_draws score below the threshold, {threshold:g}: "
            "draw them given this same event"
        )
    proposal = fit(nominal, family, x)
    estimate = last_stage(score, nominal, threshold, proposal, draws, rng)
    return deliver(estimate, lost_support(family, proposal, rng))
