"""The answer for a noisy objective, whose lowest value so far is only the luckiest draw."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ce.families import AdaptiveNormal, Normal
from ce.optimization.domain import Domain
from ce.optimization.problem import Point, Problem
from ce.optimization.search import Findings, Search
from ce.types import Array

SHARE = 0.1  # of the budget goes to choose the point, and as much again to estimate its value
FEWEST, MOST = 20, 2000  # evaluations for each of the two
FINALISTS = 5
MARGIN = 2.5  # standard errors by which a finalist must beat the favorite
AVERAGED = 0.3  # the last share of a run's levels, whose centers are averaged


class Measured(NamedTuple):
    """A point whose value is the mean of fresh evaluations."""

    point: Point
    std_error: float
    replications: int


def replications(budget: float) -> int:
    """Return the evaluations to keep back for each of the two last stages: an even number."""
    return 2 * int(np.clip(SHARE * budget, FEWEST, MOST) / 2)


def smallest_budget(for_search: int) -> int:
    """Return a budget from which `for_search` evaluations are sure to be left."""
    return max(for_search + 2 * FEWEST, math.ceil(for_search / (1 - 2 * SHARE)))


def measure(search: Search, domain: Domain, count: int) -> Measured:
    """Choose among the finalists, then evaluate the winner afresh, so that luck has no part."""
    problem = search.problem
    finalists = _finalists(search, domain)
    x = _winner(problem, finalists, count // len(finalists))
    first, second = (problem.evaluate(np.tile(x, (count // 2, 1))) for _ in range(2))
    mean, error = _mean_and_error(-np.append(first.scores, second.scores))
    if len(set(first.scores)) > 2 and (first.scores == second.scores).all():
        error = math.nan  # the noise repeats itself, so these are not independent draws
    return Measured(first.best._replace(value=mean), error, count)


def _finalists(search: Search, domain: Domain) -> Array:
    """Return distinct feasible points. First come the runs' first choices, the latest leading."""
    assert search.best is not None
    choices = [_choices(run, search.problem, domain) for run in search.runs[::-1] if len(run.elite)]
    ranked = [points[i] for i in range(FINALISTS) for points in choices if i < len(points)]
    distinct = list(dict.fromkeys(map(tuple, ranked)))[:FINALISTS]
    search.unconfirmed = not distinct  # the runs ended away from the feasible set
    return np.array(distinct) if distinct else search.best.x[None]


def _choices(run: Findings, problem: Problem, domain: Domain) -> Array:
    """Return a run's feasible candidates, the most promising first."""
    constraints, reals = problem.constraints, domain.reals
    x = np.array([point for point, _ in Counter(map(tuple, run.elite)).most_common(FINALISTS)])
    if run.centers and isinstance(domain.family, AdaptiveNormal | Normal):
        # Once noise rules, the center wanders about the optimum, and its average lies closer.
        average = np.mean(run.centers[-math.ceil(AVERAGED * len(run.centers)) :], axis=0)
        x = np.vstack([domain.points(np.array([average, run.centers[-1]])), x])[:FINALISTS]
    if constraints and reals is not None:
        x = np.array([constraints.restore(point, reals) for point in x])
    return x[constraints.excess(constraints.residuals(x)) == 0]


def _winner(problem: Problem, finalists: Array, each: int) -> Array:
    """Return the first finalist, unless another is clearly better."""
    if len(finalists) == 1:
        return finalists[0]
    values = -problem.evaluate(finalists.repeat(each, axis=0)).scores.reshape(-1, each)
    means, errors = np.transpose([_mean_and_error(row) for row in values])
    lowest = means.argmin()
    clear = means[lowest] + MARGIN * math.hypot(errors[0], errors[lowest]) < means[0]
    return finalists[lowest if clear else 0]


def _mean_and_error(values: Array) -> tuple[float, float]:
    if not np.isfinite(values).all():
        return float(values[np.isinf(values)].max()), 0.0
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))
