"""`probability`, `quantile` and `expectation`."""

import math
import warnings
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from tqdm import tqdm

from ce import checks
from ce.blackbox.final import final_stage
from ce.blackbox.search import Search
from ce.blackbox.space import Space
from ce.blackbox.targets import Event, Mean, Quantile
from ce.estimate import Estimate, deliver
from ce.families import Mixture
from ce.inputs import Space as Inputs
from ce.score import Score
from ce.types import Function, Seed

SMALLEST_BUDGET, DEFAULT_BUDGET, RTOL_BUDGET = 500, 50_000, 5_000_000
LARGEST_PLAN = 200_000  # the search is no larger for a larger budget
TRIAL_DRAWS = 40
SIGNS = {"upper": 1.0, "lower": -1.0}


def probability(
    score: Function,
    inputs: Any,
    threshold: float,
    *,
    tail: Literal["upper", "lower"] = "upper",
    budget: int | None = None,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold), however small, with no tuning.

    Parameters
    ----------
    score : callable
        Maps inputs of shape (n, d) to shape (n,). One that rises by degrees toward the event works
        far better than one that says only yes or no.
    inputs : list
        Independent `scipy.stats` distributions, continuous or discrete. An entry may also be a
        multivariate normal, a `GaussianCopula`, or a model's `nominal` law. A single entry needs
        no list.
    threshold : float
    tail : {"upper", "lower"}
        "lower" gives P(score(X) <= threshold).
    budget : int, optional
        The most evaluations, at least 500. The default is 50,000, or 5,000,000 with `rtol`.
    rtol : float, optional
        Stop when the relative standard error is this small.
    vectorized : bool
        False if `score` takes one point at a time.
    n_jobs : int, optional
        The workers that evaluate `score`, in the active joblib backend. -1 is all cores.
    progress : bool
        Show a bar once a run has lasted five seconds.
    rng : seed
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Estimate
        If it is not `reliable`, an `UnreliableEstimateWarning` says why.

    Examples
    --------
    >>> from scipy import stats
    >>> result = probability(lambda x: x.sum(axis=1), [stats.expon()] * 3, 32, rng=0)
    >>> f"{result.value:.1e}"  # the truth is 6.902e-12
    '6.9e-12'
    """
    sign = SIGNS[checks.choice("tail", tail, SIGNS)]
    target = Event(sign * checks.number("threshold", threshold))
    return _run(Score(score, vectorized, n_jobs, sign), inputs, target, budget, rtol, progress, rng)


def quantile(
    score: Function,
    inputs: Any,
    probability: float,
    *,
    tail: Literal["upper", "lower"] = "upper",
    budget: int | None = None,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate the threshold whose tail has this probability.

    A probability above 1/2 is found from the other tail. For a score with atoms, the answer is
    the largest threshold whose upper tail has at least that probability. The other parameters are
    those of `ce.probability`.

    Examples
    --------
    >>> from scipy import stats
    >>> round(quantile(lambda x: x[:, 0], stats.norm(), 1e-9, rng=0).value, 2)
    6.0
    """
    sign = SIGNS[checks.choice("tail", tail, SIGNS)]
    if checks.fraction("probability", probability) > 0.5:  # the other tail is the rare one
        sign, probability = -sign, 1 - probability
    target = Quantile(math.inf, math.log(probability))
    return _run(Score(score, vectorized, n_jobs, sign), inputs, target, budget, rtol, progress, rng)


def expectation(
    function: Function,
    inputs: Any,
    *,
    budget: int | None = None,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate E function(X), even where rare inputs make up most of it.

    The function may take either sign. The other parameters are those of `ce.probability`.

    Examples
    --------
    >>> from scipy import stats
    >>> round(expectation(lambda x: np.exp(8 * x[:, 0]), stats.norm(), rng=0).log_value, 2)
    32.0
    """
    counted = Score(function, vectorized, n_jobs)
    return _run(counted, inputs, Mean(math.nan), budget, rtol, progress, rng)


def _run(
    score: Score,
    inputs: Any,
    target: Event,
    budget: int | None,
    rtol: float | None,
    progress: bool,
    rng: Seed,
) -> Estimate:
    if budget is None:
        budget = DEFAULT_BUDGET if rtol is None else RTOL_BUDGET
    budget, space = checks.count("budget", budget, SMALLEST_BUDGET), Space(Inputs(inputs))
    plan = min(budget, LARGEST_PLAN)
    if rtol is not None:
        rtol = checks.fraction("rtol", rtol)
        plan = min(plan, int(np.clip(3 / rtol**2, 10_000, DEFAULT_BUDGET)) + 40 * space.dim)
    rng, total = np.random.default_rng(rng), budget if rtol is None else None
    with tqdm(total=total, unit=" points", delay=5, disable=not progress, leave=False) as bar:
        score.transform = lambda z: space.plain.values(space.plain_normals(z))
        score.report = bar.update
        opposite = type(target) is Event and _nearly_sure(score, space, target, rng)
        if opposite:  # what is rare is that it does not happen
            score.sign, score.best = -score.sign, -math.inf
            target = Event(math.nextafter(-target.threshold, math.inf))
        search = Search(score, space, target, plan, rng)
        proposal = search.run()
        goal = min(10 * rtol, 0.3) if opposite and rtol else rtol
        estimate = final_stage(score, target, proposal, budget - score.evaluations, goal, rng)
    diagnostics = {**estimate.diagnostics, "log_splitting_estimate": search.log_splitting}
    estimate = replace(estimate, diagnostics=diagnostics)
    if isinstance(target, Quantile):
        estimate = replace(estimate, value=score.sign * estimate.value)
    elif not isinstance(target, Mean):
        search.doubts += _disagreement(search, proposal, estimate)
        if estimate.value > 1:
            estimate = replace(estimate, value=1.0, log_value=0.0)
    if opposite:
        estimate, search.doubts = _complement(estimate, search.doubts), []
    if rtol is not None and estimate.relative_error > rtol and estimate.reliable:
        reached = f"The relative error is {estimate.relative_error:.2g}, not rtol={rtol:g}"
        warnings.warn(f"{reached}, after the whole budget of {budget:,}: raise it.", stacklevel=3)
    history = [row | {"level": score.sign * row["level"]} for row in search.history]
    return deliver(estimate, search.doubts, history)


def _nearly_sure(score: Score, space: Space, event: Event, rng: np.random.Generator) -> bool:
    """Tell whether a few nominal draws all hit the event."""
    scores = score(space.from_normals(rng.standard_normal((TRIAL_DRAWS, space.dim))))
    return bool(scores.min() >= event.threshold > -math.inf)


def _complement(estimate: Estimate, doubts: list[str]) -> Estimate:
    """Return the estimate of 1 - p. If a whole search found no exception, that is 1."""
    value = max(1 - estimate.value, math.ulp(1))
    sure = value == 1
    error = 0.0 if sure else estimate.std_error
    return replace(
        estimate,
        value=value,
        log_value=math.log(value) if value < 0.5 else math.log1p(-estimate.value) + 0.0,
        std_error=error,
        relative_error=error / value,
        warnings=() if sure else (*doubts, *estimate.warnings),
    )


def _disagreement(search: Search, proposal: Mixture, estimate: Estimate) -> list[str]:
    """Splitting is noisy and can miss a region, but what it found the proposal must not miss."""
    limit = estimate.log_value + math.log(search.budget)
    if (
        estimate.value
        and search.witnesses
        and search.witnesses.sample.beyond(proposal, limit, 0.01)
    ):
        return [
            "The splitting stage found a part of the event that the last stage could not draw, so "
            "the estimate is likely too low. Raise the budget."
        ]
    levels = sum(row["stage"] == "splitting" for row in search.history)
    excess = search.log_splitting - estimate.log_value
    if not (estimate.value and excess > math.log(2) + 4 * math.sqrt(1500 * levels / search.budget)):
        return []
    return [
        f"The splitting stage found {math.exp(min(excess, 700)):.2g} times as much probability, so "
        "part of the event may be missing. Raise the budget."
    ]
