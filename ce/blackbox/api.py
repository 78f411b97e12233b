"""`probability`, `quantile` and `expectation`."""

import math
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ce import checks
from ce.blackbox.final import final_stage
from ce.blackbox.search import Search
from ce.blackbox.space import Space
from ce.blackbox.targets import Event, Mean, Quantile
from ce.estimate import Estimate, deliver
from ce.families import Mixture
from ce.inputs import MEAN_PROBES, Layout, Model, OnError, input_doubts, mean_doubts
from ce.score import Score
from ce.types import Array, Seed
from ce.weights import log_abs, log_sum, normalize

SMALLEST_BUDGET, DEFAULT_BUDGET, RTOL_BUDGET = 500, 50_000, 5_000_000
LARGEST_PLAN = 200_000  # the search is no larger for a larger budget
TRIAL_DRAWS = 40
LIKELY_A_LEVEL = 0.9  # a tail probability this high was probably meant as a confidence level
KEPT_DRAWS = 1024  # of the last stage, to stand for the estimate's mass
SIGNS = {"upper": 1.0, "lower": -1.0}


def probability(
    score: Callable[..., Any],
    inputs: Any,
    threshold: float,
    *,
    tail: Literal["upper", "lower"] = "upper",
    system: Layout | None = None,
    on_error: OnError = "raise",
    budget: int | None = None,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(score(X) >= threshold), however small, with no tuning.

    Parameters
    ----------
    score : callable
        Maps inputs of shape (n, d) to shape (n,). One that rises by degrees toward the event works
        far better than one that says only yes or no.
    inputs : list or dict
        Independent `scipy.stats` distributions, continuous or discrete. An entry may also be a
        joint law (`multivariate_normal`, `multivariate_t`, `gaussian_kde`, a copula) or a model's
        `nominal` law. A single entry needs no list. In a dictionary the keys are names, a number is
        a constant, and a joint law has a tuple of names; `score` is then called by keywords, each
        of shape (n,).
    threshold : float
    tail : {"upper", "lower"}
        "lower" gives P(score(X) <= threshold).
    system : {"series", "parallel"} or list of lists of int, optional
        For a `score` of shape (n, k), whose columns are failure modes. The event is that any of
        them passes the threshold, that all do, or that all in one of the listed cut sets do.
    on_error : {"raise", "event", "safe"}
        How a point counts at which `score` raises or gives NaN. The default stops, and shows the
        point. Otherwise see `failed_evaluations` and `failed_share` in the result.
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
    checkpoint : path, optional
        A file that keeps each evaluation. The same call again goes on where it stopped, to the same
        result, even with `rng=None`. A file from another problem is refused.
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
    call = {"estimate": "probability", "threshold": float(threshold), "tail": tail}
    return _run(
        score,
        inputs,
        target,
        (sign, sign),
        budget,
        rtol,
        call,
        system=system,
        on_error=on_error,
        vectorized=vectorized,
        n_jobs=n_jobs,
        progress=progress,
        checkpoint=checkpoint,
        rng=rng,
    )


def quantile(
    score: Callable[..., Any],
    inputs: Any,
    probability: float,
    *,
    tail: Literal["upper", "lower"] = "upper",
    system: Layout | None = None,
    on_error: OnError = "raise",
    budget: int | None = None,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    rng: Seed = None,
) -> Estimate:
    """Estimate the threshold whose tail has this probability.

    The 99.9% value at risk has `probability=0.001`. A probability above 1/2 is found from the other
    tail. For a score with atoms, the answer is the largest threshold whose upper tail has at least
    that probability. The other parameters are those of `ce.probability`.

    Examples
    --------
    >>> from scipy import stats
    >>> round(quantile(lambda x: x[:, 0], stats.norm(), 1e-9, rng=0).value, 2)
    6.0
    """
    sign = toward = SIGNS[checks.choice("tail", tail, SIGNS)]
    probability = checks.fraction("probability", probability)
    call = {"estimate": "quantile", "probability": probability, "tail": tail}
    if probability >= LIKELY_A_LEVEL and tail == "upper":
        warnings.warn(
            f"probability={probability} is that of the upper tail, so this is a low quantile. For "
            f"the {100 * probability:.12g}% value at risk, pass {1 - probability:.6g}, or "
            f'tail="lower". For the low quantile without this warning, pass both.',
            stacklevel=2,
        )
    if probability > 0.5:  # the other tail is the rare one
        sign, probability = -sign, 1 - probability
    target = Quantile(math.inf, math.log(probability))
    return _run(
        score,
        inputs,
        target,
        (sign, toward),
        budget,
        rtol,
        call,
        system=system,
        on_error=on_error,
        vectorized=vectorized,
        n_jobs=n_jobs,
        progress=progress,
        checkpoint=checkpoint,
        rng=rng,
    )


def expectation(
    function: Callable[..., Any],
    inputs: Any,
    *,
    budget: int | None = None,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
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
    call = {"estimate": "expectation"}
    return _run(
        function,
        inputs,
        Mean(math.nan),
        (1, 1),
        budget,
        rtol,
        call,
        vectorized=vectorized,
        n_jobs=n_jobs,
        progress=progress,
        checkpoint=checkpoint,
        rng=rng,
    )


class _Scores(Score):
    """A model as the search sees it. `toward` is the sign of the tail that the user named."""

    def __init__(self, model: Model, space: Space, sign: float, toward: float) -> None:
        super().__init__(model, sign=sign)
        self.model, self.space, self.toward = model, space, toward
        self.kept: list[tuple[Array, Array]] = []  # points and scores from the last stage
        self.failed: list[Array] | None = None  # its failed points; None until it starts

    def __call__(self, x: Array, *, allow_nan: bool = False) -> Array:
        model, u = self.model, self.space.plain_normals(x)
        values = model.probe(u) if allow_nan else model(u)
        if model.system:
            values = model.system.score(values, self.toward)
        failed, scores = np.isnan(values), self.sign * values
        self.best = max(self.best, scores.max(initial=-np.inf, where=~failed))
        in_event = model.on_error == "event"
        counts = model.on_error != "raise" and in_event == (self.sign == self.toward)
        scores[failed] = np.inf if counts else -np.inf
        self.evaluations = model.evaluations
        if self.failed is not None:
            self.failed.append(x[failed])
            if not self.kept:
                rows = np.linspace(0, len(x) - 1, min(len(x), KEPT_DRAWS)).astype(int)
                self.kept.append((x[rows], scores[rows]))
        return scores


def _run(
    function: Callable[..., Any],
    inputs: Any,
    target: Event,
    signs: tuple[float, float],
    budget: int | None,
    rtol: float | None,
    call: dict[str, Any],
    **options: Any,
) -> Estimate:
    if budget is None:
        budget = DEFAULT_BUDGET if rtol is None else RTOL_BUDGET
    budget = checks.count("budget", budget, SMALLEST_BUDGET)
    rtol = None if rtol is None else checks.fraction("rtol", rtol)
    call, total = call | {"budget": budget, "rtol": rtol}, budget if rtol is None else None
    with Model(function, inputs, total=total, call=call, **options) as model:
        space, rng, plan = Space(model.space), model.rng, min(budget, LARGEST_PLAN)
        if rtol is not None:
            plan = min(plan, int(np.clip(3 / rtol**2, 10_000, DEFAULT_BUDGET)) + 40 * space.dim)
        score = _Scores(model, space, *signs)
        opposite = type(target) is Event and _nearly_sure(score, space, target, rng)
        if opposite:  # what is rare is that it does not happen
            score.sign, score.best = -score.sign, -math.inf
            target = Event(math.nextafter(-target.threshold, math.inf))
        search = Search(score, space, target, plan, rng)
        proposal = search.run()
        goal = min(10 * rtol, 0.3) if opposite and rtol else rtol
        score.failed, spent = [], score.evaluations
        draws = budget - spent - MEAN_PROBES * isinstance(target, Mean)
        estimate = final_stage(score, target, proposal, draws, goal, rng)
        failed, draws = np.concatenate(score.failed), score.evaluations - spent
        log_failed = (
            log_sum(-proposal._logpdf(failed)) - math.log(draws) if len(failed) else -np.inf
        )
        log_tail = getattr(target, "log_probability", estimate.log_value)
        search.doubts += _input_doubts(score, target, proposal, estimate, log_tail)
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
    if opposite or signs[0] != signs[1]:
        log_tail = math.log(max(-math.expm1(min(log_tail, 0)), math.ulp(1)))
    share = math.exp(min(log_failed - log_tail, 700)) if len(failed) else 0.0
    estimate = replace(
        estimate,
        evaluations=model.evaluations,
        failed_evaluations=model.failures,
        failed_share=share,
    )
    if rtol is not None and estimate.relative_error > rtol and estimate.reliable:
        reached = f"The relative error is {estimate.relative_error:.2g}, not rtol={rtol:g}"
        warnings.warn(f"{reached}, after the whole budget of {budget:,}: raise it.", stacklevel=3)
    history = [row | {"level": score.sign * row["level"]} for row in search.history]
    return deliver(estimate, search.doubts, history)


def _input_doubts(
    score: _Scores, target: Event, proposal: Mixture, estimate: Estimate, log_tail: float
) -> list[str]:
    (z, scores), model = score.kept[0], score.model
    log_terms = target.log_gain(target.height(scores)) - proposal._logpdf(z)
    if log_terms.max() == -np.inf:
        return []
    u, weights = score.space.plain_normals(z), normalize(log_terms)
    error = estimate.diagnostics.get("tail_relative_error", estimate.relative_error)
    if not isinstance(target, Mean):
        return input_doubts(model.space, u, weights, log_tail, error)
    log_mean = float(log_sum(log_terms)) - math.log(len(z))
    return input_doubts(model.space, u, weights, None, error) + mean_doubts(
        model.space, lambda far: log_abs(model.probe(far, catch=True)), u, weights, log_mean
    )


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
