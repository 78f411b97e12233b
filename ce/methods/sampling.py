"""Crude Monte Carlo and importance sampling: the last stage of the other methods."""

from dataclasses import replace
from typing import Any

import numpy as np

from ce import checks
from ce.calling import Model
from ce.distributions import as_family
from ce.estimate import Estimate, deliver, summarize
from ce.families.base import Family
from ce.types import Array, Function, Seed
from ce.weights import Tally, chunks, log_abs


def crude_monte_carlo(
    score: Function,
    nominal: Any,
    threshold: float | None = None,
    *,
    draws: int = 100_000,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold), or with no threshold E score(X), by a plain average.

    The parameters are those of `importance_sampling`.

    Examples
    --------
    >>> from scipy import stats
    >>> from ce.methods import crude_monte_carlo
    >>> round(crude_monte_carlo(lambda x: x[:, 0], stats.expon(), 1, rng=0).value, 2)
    0.37
    """
    law = as_family(nominal, "nominal")
    return importance_sampling(
        score, law, threshold, proposal=law, draws=draws, vectorized=vectorized, rng=rng
    )


def importance_sampling(
    score: Function,
    nominal: Any,
    threshold: float | None = None,
    *,
    proposal: Any,
    draws: int = 100_000,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold), or with no threshold E score(X), from weighted draws.

    This is equation (3) of Kroese, Rubinstein and Glynn (2013).

    Parameters
    ----------
    score : callable
        Maps points of shape (n, d) to shape (n,) (S, or H).
    nominal, proposal : Family, SciPy distribution, or list of those
        The law of X (f), and the law to draw from (g). The estimate misses any part of the event
        that g cannot draw.
    threshold : float, optional
        The level that defines the event (gamma).
    draws : int
        The sample size. Memory does not grow with it.
    vectorized : bool
        False if `score` takes one point at a time.
    rng : seed
        Anything that `numpy.random.default_rng` takes.

    Examples
    --------
    >>> from scipy import stats
    >>> from ce.methods import importance_sampling
    >>> shifted = stats.norm(5)
    >>> tail = importance_sampling(lambda x: x[:, 0], stats.norm(), 5, proposal=shifted, rng=0)
    >>> f"{tail.value:.1e}"
    '2.9e-07'
    """
    nominal, proposal = as_family(nominal, "nominal"), as_family(proposal, "proposal")
    if proposal.dim != nominal.dim:
        raise ValueError(f"nominal has {nominal.dim} coordinates, but proposal {proposal.dim}")
    if threshold is not None:
        threshold = checks.number("threshold", threshold)
    draws, rng = checks.count("draws", draws, 2), np.random.default_rng(rng)
    return deliver(
        last_stage(Model(score, vectorized=vectorized), nominal, threshold, proposal, draws, rng)
    )


def log_ratio(nominal: Family, proposal: Family, x: Array) -> Array:
    """Return the logarithm of the likelihood ratio (W) at each point."""
    return np.zeros(len(x)) if proposal is nominal else nominal._logpdf(x) - proposal._logpdf(x)


def rows_of(x: Array, rows: Array) -> Array:
    """Return x[rows], by the faster way for the layout of `x`."""
    return x.T.take(rows, axis=1).T if x.flags.f_contiguous else x.take(rows, axis=0)


def last_stage(
    score: Model,
    nominal: Family,
    threshold: float | None,
    proposal: Family,
    draws: int,
    rng: np.random.Generator,
) -> Estimate:
    """Stream `draws` points from the proposal into an estimate."""
    tally = Tally()
    for n in chunks(draws, proposal.dim):
        x = proposal._sample(n, rng)
        values = score(x)
        rows = np.flatnonzero(values if threshold is None else values >= threshold)
        log_terms = log_ratio(nominal, proposal, rows_of(x, rows))
        if threshold is None:
            tally.add(log_terms + log_abs(values[rows]), n, np.sign(values[rows]))
        else:
            tally.add(log_terms, n)
    estimate = summarize(tally, score.evaluations, probability=threshold is not None)
    return replace(estimate, proposal=proposal)


def lost_support(start: Family, fitted: Family, rng: np.random.Generator) -> list[str]:
    """Return a doubt if the fit has ruled out points that the family could draw at the start."""
    if np.isfinite(fitted._logpdf(start._sample(200, rng))).all():
        return []
    return [
        "The fit has ruled out some values (a probability of 0 or 1, say), so the estimate misses "
        "any part of the event that has them. Fit to more draws, or share parameters."
    ]
