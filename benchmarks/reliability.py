"""`ce` beside OpenTURNS, with the same numpy function on both sides."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import openturns as ot
from scipy import stats

import ce
from benchmarks.measure import Line, ratio, rms, show, timed
from ce.methods import multilevel
from ce.models import ActivityNetwork
from workflow.problems.benchmarks import BENCHMARKS, Problem

SEEDS, LEVEL_DRAWS, RARITY, MOST_EVALUATIONS = 20, 10_000, 0.1, 300_000
LAWS: dict[str, Callable[[Any], Any]] = {  # OpenTURNS's own classes, which are its fastest
    "norm": lambda law: ot.Normal(law.mean(), law.std()),
    "lognorm": lambda law: ot.LogNormal(np.log(law.median()), law.args[0]),
    "expon": lambda law: ot.Exponential(1 / law.mean()),
    "uniform": lambda law: ot.Uniform(*law.support()),
    "lomax": lambda law: ot.Pareto(1, law.args[0], -1),
}


def _event(problem: Problem) -> Any:
    spent = 0

    def g(sample: Any) -> np.ndarray:
        nonlocal spent
        spent += len(sample)
        if spent > MOST_EVALUATIONS:
            raise RuntimeError("the run does not end")
        return problem.g(np.asarray(sample))[:, None]

    inputs = ot.JointDistribution([LAWS[law.dist.name](law) for law in problem.inputs])
    function = ot.PythonFunction(len(problem.inputs), 1, func_sample=g)
    return ot.ThresholdEvent(
        ot.CompositeRandomVector(function, ot.RandomVector(inputs)), ot.LessOrEqual(), 0
    )


def _run(algorithm: Any, block: int, blocks: int, seed: int) -> float:
    ot.RandomGenerator.SetSeed(seed)
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(blocks)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def _cross_entropy(problem: Problem, seed: int) -> float:
    algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(_event(problem), RARITY)
    return _run(algorithm, LEVEL_DRAWS, 1, seed)


def _subset(problem: Problem, seed: int) -> float:
    algorithm = ot.SubsetSampling(_event(problem))
    algorithm.setConditionalProbability(RARITY)
    return _run(algorithm, LEVEL_DRAWS // 10, 10, seed)


def _ours(problem: Problem, seed: int) -> float:
    return ce.probability(
        problem.g, problem.inputs, 0, tail="lower", progress=False, rng=seed
    ).value


def _compare(problem: Problem) -> dict[str, Any]:
    """A run of OpenTURNS that fails is left out, in its favor."""
    methods = {"ce": _ours, "CE": _cross_entropy, "subset": _subset}
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in methods}
    for seed in range(SEEDS):
        for name, method in methods.items():
            with suppress(*() if name == "ce" else (RuntimeError, TypeError, ValueError)):
                runs[name].append(timed(method, problem, seed))
    errors = {k: 100 * rms(p / problem.probability - 1 for p, _ in v) for k, v in runs.items() if v}
    seconds = {k: float(np.median([t for _, t in runs[k]])) for k in errors}
    costs = {k: errors[k] ** 2 * seconds[k] for k in errors}
    best = min(costs.keys() - {"ce"}, key=costs.__getitem__)
    return {
        "ce error (%)": errors["ce"],
        "ce ms": 1000 * seconds["ce"],
        "their best": best,
        "its error (%)": errors[best],
        "its ms": 1000 * seconds[best],
        "ratio": costs[best] / costs["ce"],
    }


def _physical_space(problem: Problem, draws: int) -> float:
    family, rates = ot.JointDistribution([ot.Exponential(1)] * 10), list(range(0, 20, 2))
    bounds = ot.Interval([0.01] * 10, [10.0] * 10)
    algorithm = ot.PhysicalSpaceCrossEntropyImportanceSampling(
        _event(problem), family, rates, [1.0] * 10, bounds, RARITY
    )
    return _run(algorithm, draws, 1, 0)


def run() -> Iterator[Line]:
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    continuous = {k: p for k, p in BENCHMARKS.items() if p.inputs[0].dist.name in LAWS}
    rows: list[dict[str, Any]] = [
        {"problem": name} | _compare(problem) for name, problem in continuous.items()
    ]
    show("CPU time to the same error: OpenTURNS over ce.probability", rows)
    ratios = [row["ratio"] for row in rows]
    yield Line("OpenTURNS over `ce.probability`, geometric mean", stats.gmean(ratios))
    yield Line("the same, on the worst problem", min(ratios))
    model, n = ActivityNetwork(), LEVEL_DRAWS
    theirs = partial(_physical_space, BENCHMARKS["activity network"], n)
    ours = partial(multilevel, model.score, model.nominal, 20, level_draws=n, draws=n, rng=0)
    yield Line("its physical-space CE over `multilevel`, network", ratio(theirs, ours, 3))
