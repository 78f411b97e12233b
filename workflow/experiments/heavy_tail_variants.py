"""What Blanchet and Shi describe and do not tabulate: Theorem 1, Example 1, 4.1 and Remark 1."""

from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import integrate, stats

from ce import Estimate
from ce.families import Exponential
from ce.methods import Bands, crude_monte_carlo, state_dependent
from ce.models import WeibullSum
from workflow.experiment import Rng, Rows, Setting, charged_to, experiment, row
from workflow.experiments.heavy_tails import (
    PARETO_LIMITS,
    RULES,
    SIZES,
    posed,
    problem,
    single_runs,
)

SHAPE = 2 / 3  # of the two Weibull terms of Example 1
UPDATES: dict[str, Any] = {
    "equation (7)": "printed",
    "corrected": "corrected",
    "Remark 1": "one_parameter",
}


@experiment(grid={"m": [4, 25]}, replications=60, seconds=0.015, limits=PARETO_LIMITS)
def mixing(setting: Setting, rng: Rng) -> Rows:
    """The probability of a jump at each step, by each rule, for b = 1e6."""
    arguments, bands, _ = problem("Pareto", setting["m"], 1e6)
    for method, rule in RULES.items():
        table = state_dependent(*arguments, bands=bands, draws=2, rng=rng, **rule).proposal
        yield {"method": method} | {f"p{k}": p for k, p in enumerate(table[:, 1], start=1)}


@experiment(
    grid={"m": [4], "b": [10.0**k for k in (1, 2, 3, 4, 6, 9, 12, 15, 18)]},
    sizes=SIZES,
    replications=10,
    seconds=0.07,
    problem=partial(posed, "Pareto"),
    limits=PARETO_LIMITS,
)
def bounded_error(setting: Setting, rng: Rng) -> Rows:
    """A sum of m Pareto terms passes the threshold b, by each rule for the chance of a jump."""
    return single_runs("Pareto", RULES, setting, rng)


@experiment(
    grid={"pilot_draws": [30, 100, 300, 1000, 3000]},
    sizes=SIZES,
    replications=30,
    seconds=0.09,
    limits={"pilot_draws": range(10, 10**6 + 1)},
)
def updates(setting: Setting, rng: Rng) -> Rows:
    """Equation (7), its correction and Remark 1, by the size of the pilot, for m = 25."""
    arguments, bands, exact = problem("Pareto", 25, 1e12)
    for method, update in UPDATES.items():
        result = state_dependent(*arguments, bands=bands, update=update, rng=rng, **setting)
        yield row(method, result, exact)


@experiment(
    grid={"law": ["Pareto", "Weibull"], "pilots": [0, 1, 2, 4, 8]},
    sizes={"budget": 20_000},
    replications=40,
    seconds=0.06,
    limits={"pilots": range(10)},
)
def pooled_pilots(setting: Setting, rng: Rng) -> Rows:
    """Section 4.1: each pilot takes a tenth of the budget, and the last stage takes the rest."""
    law, pilots, tenth = setting["law"], setting["pilots"], setting["budget"] // 10
    arguments, bands, exact = problem(law, 4, 1e12 if law == "Pareto" else 450)
    sizes = {"pilots": pilots, "pilot_draws": tenth, "draws": (10 - pilots) * tenth}
    for method, pool in {"last stage only": False, "pooled": True}.items():
        result = state_dependent(*arguments, bands=bands, pool=pool, rng=rng, **sizes)
        yield row(method, result, exact)


def _example_1(exponentials: np.ndarray, b: float) -> np.ndarray:
    """One term is nominal, and the other must pass the gap. The weight does not care which.

    It is the harmonic mean of the chances that each term closes the gap that the other leaves.
    """
    free = exponentials[:, 0] ** (1 / SHAPE)
    needed = np.maximum(b - free, 0) ** SHAPE
    forced = (needed + exponentials[:, 1]) ** (1 / SHAPE)
    return 2 / (np.exp(needed) + np.exp(np.maximum(b - forced, 0) ** SHAPE))


@cache
def _two_terms(b: float) -> tuple[WeibullSum, float]:
    model = WeibullSum(2, shape=SHAPE, scale=1, shift=0)
    return model, model.probability(b)


@cache
def _example_1_moment(b: float) -> float:
    """Return the second moment of a draw of Example 1, over the square of the true value.

    The draw is a function of two exponentials. The grid is even in their square roots.
    """
    roots = [np.linspace(0, top**0.5, 1001) for top in (b**SHAPE + 20, 30)]
    x, y = (grid.ravel() for grid in np.meshgrid(*roots))
    squares = (_example_1(np.column_stack([x, y]) ** 2, b) / _two_terms(b)[1]) ** 2
    return squares @ (4 * x * y * np.exp(-(x**2) - y**2)) * roots[0][1] * roots[1][1]


@cache
def _band_moment(b: float, low: float, high: float, reflected: bool) -> float:
    """The same for a draw whose first term comes from this band. The second is integrated out."""
    law, exact = stats.weibull_min(SHAPE), _two_terms(b)[1]

    def square(x: float) -> float:
        proposal = law.logpdf(b - x if reflected else x)
        return np.exp(2 * (law.logpdf(x) + law.logsf(b - x) - np.log(exact)) - proposal)

    mass = law.sf(b - high) - law.sf(b - low) if reflected else law.sf(low) - law.sf(high)
    past_b = law.sf(b) / exact**2 if high > b else 0
    return mass * (integrate.quad(square, low, min(high, b), limit=200)[0] + past_b)


def _mixture_moment(b: float, bands: Bands, shares: np.ndarray) -> float:
    """The same for a draw that picks each band with its share."""
    edges = [0, *sorted(cut.item() for cut in bands.cuts(np.array([b], dtype=float))), np.inf]
    return sum(
        _band_moment(b, *band, bands.reflect and i == len(shares) - 2) / shares[i]
        for i, band in enumerate(pairwise(edges))
    )


@experiment(
    grid={"b": [10, 30, 100, 200, 300, 1000, 3000]},
    sizes=SIZES,
    replications=20,
    seconds=0.15,
    limits={"b": (5, 5000)},
)
def rogue_paths(setting: Setting, rng: Rng) -> Rows:
    """Example 1's own sampler, beside the state-dependent one with two bands and with many."""
    b, draws = setting["b"], setting["draws"]
    model, exact = _two_terms(b)

    def described(method: str, result: Estimate, moment: float) -> dict[str, Any]:
        return row(method, result, exact, true_re_percent=100 * ((moment - 1) / draws) ** 0.5)

    own = crude_monte_carlo(partial(_example_1, b=b), Exponential([1, 1]), draws=draws, rng=rng)
    with charged_to():
        moment = _example_1_moment(b)
    yield described("Example 1", own, moment)
    for method, bands, pilots in [
        ("two bands", Bands.two_part(0.9), 0),
        ("hazard bands", Bands.from_hazard(model.increment, b), 1),
    ]:
        result = state_dependent(
            model.increment, 2, b, bands=bands, pilots=pilots, draws=draws, rng=rng
        )
        with charged_to():
            moment = _mixture_moment(b, bands, result.proposal[0])
        yield described(method, result, moment)
