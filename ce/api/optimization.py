"""`minimize` and `maximize`."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from ce import checks
from ce.calling import Model, Workers
from ce.families import Family
from ce.optimization import noise
from ce.optimization.constraints import Constraints
from ce.optimization.domain import domain_of
from ce.optimization.problem import Problem, best_of
from ce.optimization.result import result_of
from ce.optimization.search import Search
from ce.optimization.updates import update_for
from ce.types import Function, Seed

SMALLEST_BUDGET = 30  # unless level_draws is given: under a few levels, a search is only a guess


def minimize(
    function: Function,
    bounds: ArrayLike | Bounds | None = None,
    *,
    constraints: Any = (),
    x0: ArrayLike | None = None,
    integrality: ArrayLike = False,
    family: Family | None = None,
    noisy: bool = False,
    budget: int | None = None,
    restarts: int | None = None,
    callback: Callable[..., Any] | None = None,
    level_draws: int | None = None,
    rarity: float | None = None,
    smoothing: float | None = None,
    patience: int | None = None,
    tol: float | None = None,
    constraint_tol: float = 1e-8,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> OptimizeResult:
    """Minimize a function by refitting a family to the best of its own draws.

    This is the loop of Lamża (2022) and of Laub (2019, section 3.1). With `bounds`, its family is
    `ce.families.AdaptiveNormal` and its update that of CMA-ES. `family=Normal(...), smoothing=1`
    gives their own update. docs/optimization.md lists the defaults, which depend on the family.

    Parameters
    ----------
    function : callable
        Maps points of shape (n, d) to shape (n,). It never sees a point outside the bounds.
    bounds : sequence of (low, high), or scipy.optimize.Bounds
        The limits of each coordinate. With `x0`, some or all may be infinite, or None.
    constraints : LinearConstraint, NonlinearConstraint, or a list of them
        As in `scipy.optimize`; equal limits make an equality. A constraint's function takes one
        point, or if it cannot, a batch. With `keep_feasible=True`, `function` never sees a point
        that breaks that inequality.
    x0 : array_like, optional
        A first guess. It is evaluated, and the search of real coordinates starts around it.
    integrality : bool or array_like of bool
        With `bounds`, whether each coordinate takes whole values only: a mask, not indices.
    family : Family, optional
        In place of bounds, the member to start from, of any family.
    noisy : bool
        The function is random, and its mean is to be minimized. `fun` is then the mean of fresh
        evaluations at `x`, with a `std_error` and a `confidence_interval(0.95)`.
    budget : int, optional
        The most evaluations to spend; by default, at least 1,000 levels' worth for each run. With
        thousands of coordinates, or hundreds of items to order, that can take hours.
    restarts : int, optional
        Further runs, each with twice the draws a level. They help where there are many local
        minima. By default an `AdaptiveNormal`, or a `Box` with constraints, restarts until two runs
        agree, at most 4 times.
    callback : callable, optional
        Called after each level, as in SciPy: with the best point, or if its parameter is named
        `intermediate_result`, with `x`, `fun`, `maxcv`, `nfev` and `nit`. To halt the search,
        raise StopIteration or return True.
    level_draws : int, optional
        The sample size at each level (N).
    rarity : float, optional
        The share of each level's draws that is elite (rho).
    smoothing : float, optional
        The weight of each new fit (alpha). The rest goes to the last member, so that every
        parameter is smoothed: the spread too.
    patience, tol : int, float, optional
        End a run when, for `patience` levels, neither the best value nor the level has improved by
        more than `tol` times (its size + `tol`), or sooner if the family has closed in.
    constraint_tol : float
        The largest violation that counts as feasible.
    vectorized, n_jobs, progress, rng
        As for `ce.probability`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `maxcv` (the largest violation of a constraint), `nfev`, `nit`, `success`,
        `message`, and a DataFrame `history`. If no point was feasible, `success` is False and `x`
        is the point of least violation. It is False too if constrained runs never agreed.

    Examples
    --------
    >>> import ce
    >>> result = ce.minimize(lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * 3, rng=0)
    >>> result.x.round(4)
    array([1., 1., 1.])
    """
    limit = math.inf if budget is None else checks.count("budget", budget)
    model = Model(function, vectorized=vectorized, n_jobs=n_jobs, progress=progress, total=budget)
    listener, domain = _listener(callback), domain_of(bounds, integrality, family, x0, noisy)
    restarts = None if restarts is None else checks.count("restarts", restarts, 0)
    constraint_tol, workers = checks.fraction("constraint_tol", constraint_tol), Workers(n_jobs)
    rules = Constraints(constraints, domain.example(), constraint_tol, workers)
    problem = Problem(model, rules, noisy)
    settings = {"level_draws": level_draws, "rarity": rarity, "smoothing": smoothing}
    settings |= {"patience": patience, "tol": tol}
    update = update_for(domain.family, bool(rules), **settings)

    smallest = update.level_draws * (2 if noisy else 1) + (x0 is not None) + bool(rules)
    smallest = smallest if level_draws is not None else max(smallest, SMALLEST_BUDGET)
    if noisy:
        smallest, restarts = noise.smallest_budget(smallest), restarts or 0
    if budget is not None:
        checks.count("budget", budget, smallest)
    if noisy and level_draws is None:
        update, limit = update.for_noise(domain.family.dim, limit)
    elif noisy:
        update = replace(update, copies=2)
    kept_back = noise.replications(limit) if noisy else 0

    search = Search(problem, limit - 2 * kept_back, listener, np.random.default_rng(rng))
    with model, workers:  # both hold joblib's one pool
        search.restarting(domain, update, restarts)
        if noisy:
            found = noise.measure(search, domain, kept_back)
        else:
            found = noise.Measured(best_of(search.best), std_error=0.0, replications=1)
    return result_of(search, domain, found, noisy)


def maximize(
    function: Function, bounds: ArrayLike | Bounds | None = None, **options: Any
) -> OptimizeResult:
    """Maximize a function. The parameters and the result are those of `minimize`.

    Examples
    --------
    >>> import numpy as np
    >>> import ce
    >>> values = np.array([3, -1, 4, -1, 5])
    >>> ce.maximize(lambda x: x @ values, [(0, 1)] * 5, integrality=True, rng=0).x
    array([1., 0., 1., 0., 1.])
    """
    if listener := _listener(options.get("callback")):
        options["callback"] = lambda intermediate_result: listener(
            OptimizeResult(intermediate_result, fun=-intermediate_result.fun)
        )
    result = minimize(lambda x: np.negative(np.asanyarray(function(x)) * 1.0), bounds, **options)
    result.fun = -result.fun
    result.history[["level", "best"]] *= -1
    return result


def _listener(callback: Callable[..., Any] | None) -> Callable[[OptimizeResult], bool] | None:
    """Return a function that calls back in the way of SciPy, and tells whether to halt."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def listener(result: OptimizeResult) -> bool:
        try:
            answer = callback(intermediate_result=result) if wants_result else callback(result.x)
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    return listener
