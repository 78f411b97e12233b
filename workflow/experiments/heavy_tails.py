"""Heavy-tailed sums: Tables 1 to 5 of Blanchet and Shi, and what lies behind them."""

from functools import cache, partial
from typing import Any

import numpy as np
from scipy import integrate, stats

from ce.methods import Bands, asmussen_kroese, state_dependent
from ce.models import ParetoSum, WeibullSum
from workflow.experiment import Rng, Rows, Setting, experiment, row

SIZES = {"draws": 20_000}
FIVE_CUTS = Bands.six_part()
# The paper gives no pilot size for Tables 1 to 4. One pilot of 500 gives its errors.
# It gives no floor either, and the default one would improve on its update.
PRINTED = {"update": "printed", "pilot_draws": 500, "floor": 1e-3}
RULES: dict[str, dict[str, Any]] = {
    "standard": {"pilots": 0},
    "standard + CE": PRINTED,
    "DLW": {"mixing": "dlw", "pilots": 0},
    "DLW + CE": {"mixing": "dlw"} | PRINTED,
    "corrected": {},
}
WEIBULL_RULES: dict[str, dict[str, Any]] = {
    "standard": {"pilots": 0},
    "standard + CE": PRINTED | {"pilot_draws": 5000},
    "corrected": {},
}


@cache
def _problem(law: str, m: int, b: float) -> tuple[tuple[Any, int, float], Bands, float]:
    """Return the leading arguments of the estimators, the paper's bands, and the true value."""
    model = ParetoSum(m) if law == "Pareto" else WeibullSum(m)
    bands = Bands.two_part(0.9) if law == "Pareto" else FIVE_CUTS
    return (model.increment, m, b), bands, model.probability(b)


def _rows(law: str, rules: dict[str, dict[str, Any]], setting: Setting, rng: Rng) -> Rows:
    problem, bands, exact = _problem(law, setting["m"], setting["b"])
    for method, rule in rules.items():
        result = state_dependent(*problem, bands=bands, draws=setting["draws"], rng=rng, **rule)
        yield row(method, result, exact)


def _baseline(law: str, setting: Setting, rng: Rng) -> dict[str, Any]:
    problem, _, exact = _problem(law, setting["m"], setting["b"])
    return row("Asmussen-Kroese", asmussen_kroese(*problem, draws=setting["draws"], rng=rng), exact)


@experiment(
    grid=[{"m": m, "b": b} for m in (4, 25) for b in (1e6, 1e12, 1e18)]
    + [{"m": 2, "b": b} for b in (5.0, 20.0)],
    sizes=SIZES,
    replications=500,
    seconds=0.23,
)
def pareto(setting: Setting, rng: Rng) -> Rows:
    return [*_rows("Pareto", RULES, setting, rng), _baseline("Pareto", setting, rng)]


@experiment(grid={"m": [4], "b": [150, 450, 750]}, sizes=SIZES, replications=500, seconds=0.1)
def weibull(setting: Setting, rng: Rng) -> Rows:
    return [*_rows("Weibull", WEIBULL_RULES, setting, rng), _baseline("Weibull", setting, rng)]


@experiment(grid={"m": [4, 25]}, replications=500, seconds=0.015)
def mixing(setting: Setting, rng: Rng) -> Rows:
    """The probability of a jump at each step, by each rule, for b = 1e6."""
    problem, bands, _ = _problem("Pareto", setting["m"], 1e6)
    for method in RULES:
        table = state_dependent(*problem, bands=bands, draws=2, rng=rng, **RULES[method]).proposal
        yield {"method": method} | {f"p{k}": p for k, p in enumerate(table[:, 1], start=1)}


@experiment(
    grid={"m": [4], "b": [10.0**k for k in (1, 2, 3, 4, 6, 9, 12, 15, 18)]},
    sizes=SIZES,
    replications=10,
    seconds=0.12,
)
def bounded_error(setting: Setting, rng: Rng) -> Rows:
    return _rows("Pareto", RULES, setting, rng)


@cache
def _two_part_error(b: float) -> tuple[WeibullSum, float, float]:
    """Return the model, its true value, and the exact relative error of one two-part draw."""
    model = WeibullSum(2, shape=2 / 3, scale=1, shift=0)
    law, exact, cut, jump = stats.weibull_min(2 / 3), model.probability(b), 0.9 * b, 0.9

    def square(x: float) -> float:
        return np.exp(law.logpdf(x) + 2 * law.logsf(b - x) - 2 * np.log(exact))

    area = partial(integrate.quad, square, limit=200)
    below = law.cdf(cut) / (1 - jump) * area(0, cut, points=[1])[0]
    above = law.sf(cut) / jump * (area(cut, b)[0] + law.sf(b) / exact**2)
    return model, exact, np.sqrt(below + above - 1)


@experiment(grid={"b": [10, 20, 40, 80, 120, 160, 200]}, sizes=SIZES, replications=20, seconds=0.1)
def rogue_paths(setting: Setting, rng: Rng) -> Rows:
    """Example 1: two Weibull terms of shape 2/3."""
    b, draws = setting["b"], setting["draws"]
    model, exact, error = _two_part_error(b)
    run = partial(state_dependent, model.increment, 2, b, draws=draws, rng=rng)
    result = run(bands=Bands.two_part(0.9), pilots=0)
    yield row("two bands", result, exact, true_re_percent=100 * error / draws**0.5)
    yield row("hazard bands", run(bands=Bands.from_hazard(model.increment, b)), exact)


def _readings(law: str) -> dict[str, np.ndarray]:
    """Mixing probabilities that the paper's "standard choice" might have been, in its code."""
    if law == "Pareto":
        jumps = {"0.9 / k": 0.9 / np.arange(1, 25), "0.3 at every step": np.full(24, 0.3)}
        return {name: np.column_stack([1 - p, p]) for name, p in jumps.items()}
    lower = np.outer(1 / (6 * np.array([3, 2, 1])), np.ones(5))
    return {
        "remainder to the top band": np.column_stack([lower, 1 - lower.sum(axis=1)]),
        "1/6 for every band": np.full((3, 6), 1 / 6),
    }


@experiment(
    grid=[{"law": "Pareto", "m": 25, "b": 1e12}]
    + [{"law": "Weibull", "m": 4, "b": b} for b in (150.0, 450.0, 750.0)],
    sizes=SIZES,
    replications=50,
    seconds=0.17,
)
def readings(setting: Setting, rng: Rng) -> Rows:
    law = setting["law"]
    update = PRINTED if law == "Pareto" else WEIBULL_RULES["standard + CE"]
    for name, table in _readings(law).items():
        rules = {
            "standard": {"pilots": 0, "mixing": table},
            "standard + CE": update | {"mixing": table},
        }
        yield from ({"reading": name} | found for found in _rows(law, rules, setting, rng))
