"""The public faces of the one call."""

import inspect
import math
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, cast

from ce import checks
from ce.api import stored
from ce.api.reporting import question, with_tail
from ce.api.watched import Watched, repeats
from ce.blackbox.estimator import DEFAULT_BUDGET, RTOL_BUDGET, SMALLEST_BUDGET, solve
from ce.blackbox.tails import Curve, Shortfall
from ce.blackbox.targets import Event, Quantile, Target
from ce.calling import Layout, OnError
from ce.costly import costly_budget, solve_by_surrogate, surrogate_pays
from ce.estimate import Estimate, Exceedance, deliver, seed_of, warn, with_doubts, with_version
from ce.types import Seed

LIKELY_A_LEVEL = 0.9  # a tail probability this high was probably meant as a confidence level
SURROGATE_CALLS = ("probability", "quantile")
TRY_COSTLY = "If the model allows no more evaluations, try costly=True."
PLAIN_INSTEAD = (
    "costly=True fits no surrogate for {:,} inputs and a budget of {:,}, and makes the plain call "
    "instead. If that is flagged, raise the budget, or hold the least important inputs constant."
)
SIGNS = {"upper": 1.0, "lower": -1.0}


def probability(
    score: Callable[..., Any],
    inputs: Any,
    threshold: float,
    *,
    tail: Literal["upper", "lower"] = "upper",
    system: Layout | None = None,
    on_error: OnError = "raise",
    costly: bool = False,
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
        of shape (n,). A list or a joint law of k inputs under one name has shape (n, k).
    threshold : float
    tail : {"upper", "lower"}
        "lower" gives P(score(X) <= threshold).
    system : {"series", "parallel"} or list of lists of int, optional
        For a `score` of shape (n, k), whose columns are failure modes. The event is that any of
        them passes the threshold, that all do, or that all in one of the listed cut sets do.
    on_error : {"raise", "event", "safe"}
        How a point counts at which `score` raises or gives NaN. The default stops, and shows the
        point. Otherwise see `failed_evaluations` and `failed_share` in the result.
    costly : bool
        Spend a few seconds to save evaluations: learn a surrogate of `score`, then correct it with
        true evaluations. The budget is then at least 100, and by default 500.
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
    checkpoint : path or Checkpoint, optional
        A file that keeps each evaluation. The same call again goes on where it stopped, to the same
        result, even with `rng=None`; a larger `budget` or a smaller `rtol` pays only for the
        difference. A few stored points are evaluated again, and a file from another problem or
        model is refused: see `Checkpoint`.
    rng : seed
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Estimate
        If it is not `reliable`, an `UnreliableEstimateWarning` says why.

    Examples
    --------
    >>> from scipy import stats
    >>> import ce
    >>> result = ce.probability(lambda x: x.sum(axis=1), [stats.expon()] * 3, 32, rng=0)
    >>> f"{result.value:.0e}"  # the truth is 6.902e-12
    '7e-12'
    """
    sign = SIGNS[checks.choice("tail", tail, SIGNS)]
    target = Event(sign * checks.number("threshold", threshold))
    call = {"estimate": "probability", "threshold": float(threshold), "tail": tail}
    return _solve(
        score,
        inputs,
        target,
        call,
        costly=costly,
        signs=(sign, sign),
        budget=budget,
        rtol=rtol,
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
    costly: bool = False,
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
    >>> import ce
    >>> round(ce.quantile(lambda x: x[:, 0], stats.norm(), 1e-9, rng=0).value, 2)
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
    return _solve(
        score,
        inputs,
        target,
        call,
        costly=costly,
        signs=(sign, toward),
        budget=budget,
        rtol=rtol,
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

    The function may take either sign. The parameters after `inputs` are as in `ce.probability`.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> import ce
    >>> round(ce.expectation(lambda x: np.exp(8 * x[:, 0]), stats.norm(), rng=0).log_value, 2)
    32.0
    """
    call = {"estimate": "expectation"}
    return _solve(
        function,
        inputs,
        Target(),
        call,
        budget=budget,
        rtol=rtol,
        vectorized=vectorized,
        n_jobs=n_jobs,
        progress=progress,
        checkpoint=checkpoint,
        rng=rng,
    )


def exceedance(
    score: Callable[..., Any],
    inputs: Any,
    probability: float,
    *,
    tail: Literal["upper", "lower"] = "upper",
    **options: Any,
) -> Exceedance:
    """Estimate P(score(X) >= t) for all t, from the body down to this probability, in one run.

    The other parameters are those of `ce.quantile`, less `costly`. `rtol` is that of the last
    probability.

    Returns
    -------
    Exceedance
        An `Estimate` of the last quantile, whose `table` holds the curve and its 95% bands.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> import ce
    >>> table = ce.exceedance(lambda x: x[:, 0], stats.expon(), 1e-8, rng=0).table
    >>> round(float(np.interp(10, table.threshold, np.log(table.probability))), 1)
    -10.0
    """
    result = _past_a_quantile("exceedance", Curve, score, inputs, probability, tail, options)
    return cast(Exceedance, result)


def shortfall(
    score: Callable[..., Any],
    inputs: Any,
    probability: float,
    *,
    tail: Literal["upper", "lower"] = "upper",
    **options: Any,
) -> Estimate:
    """Estimate the mean score in the tail of this probability: the expected shortfall.

    It is also called the conditional value at risk (CVaR). An atom at the quantile counts only for
    as much as fills the tail. A tail that may have no mean is flagged. The other parameters are
    those of `ce.quantile`, less `costly`. The result's `quantile` is the value at risk, and its
    `event_mean` gives the contributions of the score's parts.

    Examples
    --------
    >>> from scipy import stats
    >>> import ce
    >>> round(ce.shortfall(lambda x: x[:, 0], stats.expon(), 1e-5, rng=0).value, 1)
    12.5
    """
    return _past_a_quantile("shortfall", Shortfall, score, inputs, probability, tail, options)


def _solve(
    function: Callable[..., Any],
    inputs: Any,
    target: Target,
    call: dict[str, Any],
    *,
    costly: bool = False,
    budget: int | None = None,
    rtol: float | None = None,
    signs: tuple[float, float] = (1, 1),
    **options: Any,
) -> Estimate:
    """Pick an engine, run it on the user's function, and report what it found."""
    if costly and rtol is not None:
        raise ValueError("costly=True spends a fixed number of evaluations: give budget, not rtol")
    rtol = None if rtol is None else checks.fraction("rtol", rtol)
    budget = costly_budget(budget) if costly else _plain_budget(budget, rtol)
    if costly:
        if math.isinf(call.get("threshold", 0)):
            raise ValueError("costly=True needs a finite threshold, for a surrogate to cross")
        call = call | {"costly": True}
    options |= {"total": budget if rtol is None else None, "call": call}
    with Watched(function, inputs, tail_mean=call["estimate"] == "shortfall", **options) as model:
        asked = {"budget": budget, "rtol": rtol, "on_error": model.on_error}
        run = partial(_run, model, target, call, budget, rtol, signs)
        result = stored.finished(model, asked, run)
    result = with_tail(result, call, options.get("vectorized", True))
    result = deliver(replace(result, _question=question(call, function, model)))
    if rtol is not None and result.relative_error > rtol and result.reliable:
        reached = f"The relative error is {result.relative_error:.2g}, not rtol={rtol:g}"
        warnings.warn(f"{reached}, after the whole budget of {budget:,}: raise it.", stacklevel=3)
    return result


def _run(
    model: Watched,
    target: Target,
    call: dict[str, Any],
    budget: int,
    rtol: float | None,
    signs: tuple[float, float],
) -> Estimate:
    seed, left, costly = seed_of(model.rng), budget - repeats(budget), "costly" in call
    if costly and model.settled("surrogate", surrogate_pays(model.space.dim, budget)):
        rarity = math.exp(target.log_probability) if isinstance(target, Quantile) else None
        result = solve_by_surrogate(model, target.threshold, rarity, budget=left, signs=signs)
    else:
        if costly:
            warn(PLAIN_INSTEAD.format(model.space.dim, budget))
        result = solve(model, target, budget=left, rtol=rtol, signs=signs)
        if not (result.reliable or costly) and call["estimate"] in SURROGATE_CALLS:
            advice = (TRY_COSTLY,) * surrogate_pays(model.space.dim, budget)
            result = replace(result, warnings=result.warnings + advice)
    model.compare_with_workers()
    result = with_doubts(result, model.noise_doubts(repeats(budget)))
    return with_version(replace(result, evaluations=model.evaluations, _seed=seed))


def _plain_budget(budget: int | None, rtol: float | None) -> int:
    if budget is None:
        return DEFAULT_BUDGET if rtol is None else RTOL_BUDGET
    if checks.number("budget", budget) < SMALLEST_BUDGET:
        raise ValueError(
            f"budget must be at least {SMALLEST_BUDGET}, not {budget!r}. With costly=True, "
            "probability and quantile take budgets from 100."
        )
    return checks.count("budget", budget, SMALLEST_BUDGET)


def _past_a_quantile(
    name: str,
    kind: type[Quantile],
    score: Callable[..., Any],
    inputs: Any,
    probability: float,
    tail: str,
    options: dict[str, Any],
) -> Estimate:
    sign = SIGNS[checks.choice("tail", tail, SIGNS)]
    if checks.fraction("probability", probability) > 0.5:
        raise ValueError(
            f"probability is that of the tail, and must be at most 0.5: for the "
            f"{100 * probability:.12g}% level, pass {1 - probability:.6g}"
        )
    if "costly" in options:
        raise TypeError(f"{name}() has no costly option: only probability and quantile do")
    if unknown := options.keys() - inspect.signature(quantile).parameters:
        raise TypeError(f"{name}() got an unexpected keyword argument {unknown.pop()!r}")
    call = {"estimate": name, "probability": float(probability), "tail": tail}
    target = kind(math.inf, math.log(probability))
    options = {"progress": True} | options
    return _solve(score, inputs, target, call, signs=(sign, sign), **options)
