"""What people use today for a costly model: FORM with importance sampling, and AK-MCS."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import openturns as ot
from scipy import linalg, special, stats
from scipy.spatial.distance import cdist

import ce
from ce.inputs import Space
from workflow.problems.benchmarks import Problem, normals

FORM_SETTINGS = list(product(["AbdoRackwitz", "SQP", "Cobyla"], [0.0, 0.5], [1e-2, 1e-4]))
FORM_EVALUATIONS = 2000  # at which a search is given up
FIRST_POINTS, GROWTH = 20, 0.25  # AK-MCS's first design, and its growth between two fits
SPREADS = np.array([1, 1.5, 2, 2.5])  # of the normal laws that its population is drawn from
POPULATION, CANDIDATES = 2**14, 1000
MOST_TUNED = 200  # points, beyond which the lengths are kept, for speed
NEGLIGIBLE = 1e-3  # of the probability: the farthest points, which are not worth learning


class Answer(NamedTuple):
    value: float
    std_error: float
    interval: tuple[float, float]
    reliable: bool


FAILURE = Answer(0.0, math.inf, (0.0, 0.0), False)


def _answer(value: float, error: float) -> Answer:
    return (
        Answer(value, error, (value - 1.96 * error, value + 1.96 * error), True)
        if value
        else FAILURE
    )


def form_and_sampling(
    problem: Problem, solver: str, start: float, tolerance: float
) -> Callable[..., Answer]:
    """Find the design point, and return what samples about it with the rest of a budget."""
    ot.Log.Show(ot.Log.NONE)
    ot.ResourceMap.SetAsScalar("Analytical-LimitStateToleranceFactor", 1e12)  # any center will do
    space, spent = Space(problem.inputs), 0

    def g(u: Any) -> np.ndarray:
        nonlocal spent
        spent += len(u)
        return problem.g(space.values(np.asarray(u)))[:, None]

    function = ot.PythonFunction(space.dim, 1, func_sample=g)
    steps = [1e-6] * space.dim  # one-sided, for half the evaluations
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps, function.getEvaluation()))
    vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(space.dim)))
    search = getattr(ot, solver)()
    search.setStartingPoint(start * np.linspace(1, 0.5, space.dim))
    search.setMaximumCallsNumber(FORM_EVALUATIONS)
    search.setCheckStatus(False)
    if solver == "Cobyla":
        search.setRhoBeg(1.0)  # a first step of one standard deviation
    search.setMaximumConstraintError(tolerance)
    search.setMaximumAbsoluteError(tolerance)
    search.setMaximumRelativeError(tolerance)
    search.setMaximumResidualError(tolerance)
    form = ot.FORM(search, ot.ThresholdEvent(vector, ot.LessOrEqual(), 0))
    try:
        form.run()
    except (RuntimeError, TypeError, ValueError):
        return lambda *_: FAILURE
    searched = spent

    def sample(_: Problem, budget: int, seed: int) -> Answer:
        if searched >= budget - 1:
            return FAILURE
        ot.RandomGenerator.SetSeed(seed)
        sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
        sampler.setBlockSize(budget - searched)
        sampler.setMaximumOuterSampling(1)
        sampler.run()
        result = sampler.getResult()
        return _answer(result.getProbabilityEstimate(), result.getStandardDeviation())

    return sample


class Kriging:
    """OpenTURNS fits a constant trend and a Matérn 5/2 covariance. numpy predicts, for speed."""

    def __init__(self, u: np.ndarray, y: np.ndarray, lengths: np.ndarray) -> None:
        model, trend = ot.MaternModel(lengths, 2.5), ot.ConstantBasisFactory(len(lengths)).build()
        model.setNuggetFactor(1e-10)
        fitter = ot.GaussianProcessFitter(u, y[:, None], model, trend)
        fitter.setOptimizationBounds(ot.Interval([0.1] * len(lengths), [100] * len(lengths)))
        fitter.setOptimizeParameters(len(u) <= MOST_TUNED)
        fitter.run()
        fit = fitter.getResult()
        self.u, self.lengths = u, np.clip(fit.getCovarianceModel().getScale(), 0.1, 100)
        self.trend = fit.getTrendCoefficients()[0]
        self.factor = linalg.cholesky(self.prior(u, u) + 1e-10 * np.eye(len(u)), lower=True)
        self.weights = linalg.cho_solve((self.factor, True), y - self.trend)

    def prior(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        r = cdist(a * (5**0.5 / self.lengths), b * (5**0.5 / self.lengths))
        return (1 + r * (1 + r / 3)) * np.exp(-r)

    def mean(self, u: np.ndarray) -> np.ndarray:
        parts = np.array_split(u, 1 + len(u) // 256)
        return self.trend + np.concatenate([self.prior(p, self.u) @ self.weights for p in parts])

    def least_sure(self, u: np.ndarray, n: int) -> np.ndarray:
        """Choose `n` points by the least U, each given those before."""
        gaps = np.abs(self.mean(u))
        known = linalg.solve_triangular(self.factor, self.prior(u, self.u).T, lower=True)
        sureness = gaps / np.sqrt(np.maximum(1 - np.sum(known**2, axis=0), 1e-12))
        few, rows = np.argsort(sureness)[:CANDIDATES], list[int]()
        left = self.prior(u[few], u[few]) - known[:, few].T @ known[:, few]
        for _ in range(n):
            now = gaps[few] / np.sqrt(np.maximum(left.diagonal(), 1e-12))
            now[rows] = np.inf
            rows.append(best := int(now.argmin()))
            left -= np.outer(left[best], left[best] / (abs(left[best, best]) + 1e-10))
        return u[few[rows]]


def _population(n: int, dim: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return weighted points, the lightest first. Plain draws would not reach 1e-7."""
    u = special.ndtri(stats.qmc.Sobol(dim, rng=rng).random(n) + 2.0**-31)
    u *= np.repeat(SPREADS, n // len(SPREADS))[:, None]
    u = u[np.argsort(-np.sum(u**2, axis=1))]
    ratios = np.exp(np.sum(u**2, axis=1)[:, None] * (1 - SPREADS**-2.0) / 2) / SPREADS**dim
    return u, 1 / (n * ratios.mean(axis=1))


def adaptive_kriging(problem: Problem, budgets: list[int], seed: int) -> Iterator[Answer]:
    """Run AK-MCS with the learning function U, and yield its answer at each budget.

    In its favor, it does not stop before the budget, each round has a new population, and the
    plain call integrates the surrogate, so that the population's own error does not count.
    """
    rng, space = np.random.default_rng(seed), Space(problem.inputs)
    u = _population(POPULATION, space.dim, rng)[0][
        rng.choice(POPULATION, FIRST_POINTS, replace=False)
    ]
    y = problem.g(space.values(u))
    kriging = Kriging(u, y, np.full(space.dim, 5.0))
    for budget in budgets:
        while len(u) < budget:
            points, weights = _population(POPULATION, space.dim, rng)
            worth = np.cumsum(weights) >= NEGLIGIBLE * weights @ (kriging.mean(points) <= 0)
            size = min(int(GROWTH * len(u)), budget - len(u))
            new = kriging.least_sure(points[worth], size)
            u, y = np.vstack([u, new]), np.append(y, problem.g(space.values(new)))
            kriging = Kriging(u, y, kriging.lengths)
        found = ce.probability(
            kriging.mean, normals(space.dim), 0, tail="lower", progress=False, rng=rng
        )
        yield _answer(found.value, found.std_error)
