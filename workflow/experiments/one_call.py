"""The one call, with default options, on public problems, on our own, and on the papers'."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import stats

import ce
from ce.models import ActivityNetwork, BernoulliSum, EllipticalSum, ParetoSum, Portfolio, WeibullSum
from workflow.experiment import Posed, Rng, Rows, Setting, experiment, row
from workflow.problems.benchmarks import BENCHMARKS, Problem
from workflow.problems.hard import HARD
from workflow.problems.held_out import NEW

SIZES = {"budget": 50_000}
NETWORK = ActivityNetwork()
true_quantile = cache(NETWORK.quantile)


def _solve(problem: Problem, setting: Setting, rng: Rng) -> Rows:
    result = ce.probability(
        problem.g,
        problem.inputs,
        0,
        tail="lower",
        budget=setting["budget"],
        progress=False,
        rng=rng,
    )
    yield row("one call", result, problem.probability)


def _posed(find: Callable[[str], Problem], setting: Setting) -> Posed:
    problem = find(setting["problem"])
    g = problem.g
    return lambda x: -g(x), problem.inputs, 0, problem.probability


@experiment(
    grid={"problem": BENCHMARKS},
    sizes=SIZES,
    replications=12,
    seconds=2.8,
    problem=partial(_posed, BENCHMARKS.__getitem__),
)
def benchmark_problems(setting: Setting, rng: Rng) -> Rows:
    return _solve(BENCHMARKS[setting["problem"]], setting, rng)


@experiment(
    grid={"problem": NEW},
    sizes=SIZES,
    replications=8,
    seconds=8,
    problem=partial(_posed, NEW.__getitem__),
)
def new_problems(setting: Setting, rng: Rng) -> Rows:
    return _solve(NEW[setting["problem"]], setting, rng)


@experiment(
    grid={"problem": HARD},
    sizes=SIZES,
    replications=8,
    seconds=7,
    problem=partial(_posed, HARD.__getitem__),
)
def hard_problems(setting: Setting, rng: Rng) -> Rows:
    return _solve(HARD[setting["problem"]], setting, rng)


@cache
def _paper_problem(name: str) -> Problem:
    if name == "elliptical sum":
        model = EllipticalSum(np.zeros(10))
        exact = model.probability(3e3)
        return Problem(model.nominal, lambda z: 3e3 - model.score(model.transform(z)), exact)
    if name == "t copula":
        book = Portfolio(
            np.ones(250),
            0.25,
            thresholds=math.sqrt(250) / 2,
            degrees_of_freedom=12,
            idiosyncratic_std=3,
        )
        return Problem(book.nominal, lambda x: 62.5 - book.score(x), book.probability(62.5))
    law, terms, threshold, exact = {
        "Bernoulli sum": (stats.bernoulli(0.1), 80, 48, BernoulliSum([0.1] * 80).probability(48)),
        "Pareto sum": (stats.lomax(0.5), 25, 1e12, ParetoSum(25).probability(1e12)),
        "Weibull sum": (stats.weibull_min(0.5, -1, 0.25), 4, 150, WeibullSum(4).probability(150)),
    }[name]
    return Problem([law] * terms, lambda x: threshold - x.sum(axis=1), exact)


@experiment(
    grid={"problem": ["Bernoulli sum", "elliptical sum", "t copula", "Pareto sum", "Weibull sum"]},
    sizes=SIZES,
    replications=5,
    seconds=2.5,
    problem=partial(_posed, _paper_problem),
)
def paper_problems(setting: Setting, rng: Rng) -> Rows:
    return _solve(_paper_problem(setting["problem"]), setting, rng)


@experiment(
    grid={"probability": [1e-5, 1e-9]},
    sizes=SIZES,
    replications=5,
    seconds=1.3,
    limits={"probability": (1e-15, 0.1)},
)
def network_quantiles(setting: Setting, rng: Rng) -> Rows:
    result = ce.quantile(NETWORK.score, [stats.expon()] * 10, progress=False, rng=rng, **setting)
    yield row("one call", result, true_quantile(setting["probability"]))
