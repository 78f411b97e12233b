"""Laub's note prints no numbers, so these problems are ours: one for each of its sections."""

import math
from typing import Any

import numpy as np
from scipy import stats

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


@experiment(grid={"case": CASES}, sizes={"level_draws": 5000, "draws": 50_000}, seconds=0.12)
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
