"""Laub and Lamża print no numbers, so these problems are ours: one for each of their sections."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ce import minimize
from ce.families import Exponential, Normal, Parametric
from ce.methods import cross_entropy, crude_monte_carlo, multilevel
from ce.models import WeibullSum
from workflow.experiment import Rng, Rows, Setting, experiment, row

COVARIANCE = 0.5 ** np.abs(np.subtract.outer(range(5), range(5)))
RAYLEIGH = Parametric(
    lambda x, scale: np.log(x / scale**2) - (x / scale) ** 2 / 2,
    lambda n, rng, scale: rng.rayleigh(scale, n),
    {"scale": 1.0},
    bounds={"scale": (0, None)},
)
GUMBEL = Parametric(
    lambda x, loc, scale: (loc - x) / scale - np.exp((loc - x) / scale) - np.log(scale),
    lambda n, rng, loc, scale: rng.gumbel(loc, scale, n),
    {"loc": 0.0, "scale": 1.0},
    bounds={"scale": (0, None)},
)

# The arguments of `multilevel`, and the true P(sum of the coordinates >= threshold).
CASES: dict[str, tuple[dict[str, Any], float]] = {
    "one parameter": ({"nominal": RAYLEIGH, "threshold": 6}, stats.rayleigh.sf(6)),
    "two parameters": (
        {"nominal": stats.norm(), "family": GUMBEL, "threshold": 5},
        stats.norm.sf(5),
    ),
    "random vector": (
        {"nominal": Normal(np.zeros(5), cov=COVARIANCE, fixed="cov"), "threshold": 18},
        stats.norm.sf(18 / math.sqrt(COVARIANCE.sum())),
    ),
    "Weibull sum": (
        {"nominal": Exponential([1] * 4, shared=True), "transform": np.square, "threshold": 200},
        WeibullSum(4, scale=1, shift=0).probability(200),
    ),
}


def _total(x: np.ndarray) -> np.ndarray:
    return x.sum(axis=1)


@experiment(
    grid={"case": CASES},
    sizes={"level_draws": 5000, "draws": 50_000},
    replications=50,
    seconds=0.12,
)
def notes_tails(setting: Setting, rng: Rng) -> Rows:
    """Multilevel CE on four tails with known answers, with each way of stopping."""
    options, exact = CASES[setting["case"]]
    options = options | {size: setting[size] for size in ("level_draws", "draws")}
    for method, last_fit in {"chapter's stop": True, "Laub's stop": False}.items():
        result = multilevel(_total, last_fit=last_fit, rng=rng, **options)
        yield row(method, result, exact, levels=len(result.history))


@experiment(sizes={"draws": 50_000}, seconds=0.02)
def moment(setting: Setting, rng: Rng) -> Rows:
    """The 12th moment of a sum of five exponentials, by Algorithm 2.1 of the chapter."""
    problem = (lambda x: _total(x) ** 12, Exponential([1] * 5, shared=True))
    exact = math.factorial(16) / math.factorial(4)
    yield row("crude", crude_monte_carlo(*problem, rng=rng, **setting), exact)
    yield row("CE", cross_entropy(*problem, pilot_draws=2000, rng=rng, **setting), exact)


@experiment(
    grid={"dimension": [1, 5], "distance": [1, 2, 3, 4, 6, 8, 12, 16]},
    sizes={"level_draws": 1000},
    replications=10,
    seconds=0.4,
)
def plain_optimizer(setting: Setting, rng: Rng) -> Rows:
    """The optimizer as Lamża and Laub give it, on a bowl at some distance from the start.

    The family is the normal one, the start is standard, and each fit is to the elite alone.
    """
    dimension = setting["dimension"]
    bottom = np.full(dimension, setting["distance"] / math.sqrt(dimension))
    for method, smoothing in {"plain": 1, "smoothed": 0.7}.items():
        result = minimize(
            lambda x: np.square(x - bottom).sum(axis=1),
            family=Normal(np.zeros(dimension)),
            level_draws=setting["level_draws"],
            rarity=0.1,
            smoothing=smoothing,
            patience=5,
            tol=1e-4,
            restarts=0,
            rng=rng,
        )
        yield {"method": method, "short": math.sqrt(result.fun), "levels": result.nit}
