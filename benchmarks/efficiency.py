"""Our best estimator beside each paper's best. It writes the data of the study's figure."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import BOOK, BOOK_PROBABILITY, CASES, ELLIPTICAL, LOSS, NETWORK
from benchmarks.measure import Line, rms, show, timed
from ce import Estimate, methods
from ce.models import ParetoSum, WeibullSum
from workflow.running.files import write_csv

SEEDS = 30
TIMINGS = Path(__file__).parents[1] / "workflow" / "timings.csv"


def _from_gibbs(method: Callable[..., Estimate], name: str, rng: Any, **options: Any) -> Estimate:
    case = CASES[name]
    return method(
        *case.problem, event_draws=case.gibbs(rng=rng), draws=case.draws, rng=rng, **options
    )


def _path_mixture(rng: Any) -> Estimate:
    inside, paths = NETWORK.sample_event(20, rng=rng), NETWORK.path_mixture(20)
    problem = CASES["network"].problem
    return methods.one_step(*problem, event_draws=inside, family=paths, draws=10**6, rng=rng)


def _contests() -> Iterator[tuple[str, float, dict[str, Any], dict[str, Any]]]:
    """Yield each problem with its true value, the paper's estimators and ours."""
    multilevel = partial(methods.multilevel, draws=10**6)
    papers: dict[str, Any] = {
        "multilevel": partial(multilevel, *CASES["network"].problem, level_draws=10**5),
        "one-step": partial(_from_gibbs, methods.one_step, "network"),
    }
    yield "network", NETWORK.probability(20), papers, {"path mixture": _path_mixture}
    papers = {"transform": partial(multilevel, *CASES["elliptical sum"].problem, level_draws=1000)}
    term = partial(ELLIPTICAL.conditional_term, threshold=3e3)
    ours = partial(methods.cross_entropy, term, ELLIPTICAL.directions, pilot_draws=2000)
    yield "elliptical sum", ELLIPTICAL.probability(3e3), papers, {"conditional": ours}
    papers = {
        "CE": partial(_from_gibbs, methods.one_step, "t copula"),
        "VM": partial(_from_gibbs, methods.variance_minimization, "t copula"),
        "ECM": partial(methods.exponential_change_of_measure, BOOK, LOSS),
        "HRT": partial(methods.hazard_rate_twisting, BOOK, LOSS),
    }
    ours = partial(methods.conditional_monte_carlo, BOOK, LOSS)
    yield "t copula", BOOK_PROBABILITY, papers, {"conditional": ours}
    pareto, weibull = ParetoSum(4), WeibullSum(4)
    papers = {
        "DLW": partial(methods.state_dependent, pareto.increment, 4, 1e6, mixing="dlw", pilots=0)
    }
    ours = partial(methods.asmussen_kroese, pareto.increment, 4, 1e6)
    yield "Pareto sum", pareto.probability(1e6), papers, {"Asmussen-Kroese": ours}
    banded = partial(
        methods.state_dependent, weibull.increment, 4, 150, bands=methods.Bands.six_part()
    )
    ours = partial(methods.asmussen_kroese, weibull.increment, 4, 150)
    papers = {"printed update": partial(banded, update="printed")}
    yield (
        "Weibull sum",
        weibull.probability(150),
        papers,
        {"corrected": banded, "Asmussen-Kroese": ours},
    )


def _measure(method: Any, exact: float) -> dict[str, float]:
    """Where rare draws make up the variance, the runs' own errors show more of it than 30 runs."""
    runs = [timed(lambda seed: method(rng=np.random.default_rng(seed)), s) for s in range(SEEDS)]
    error = max(rms(r.value - exact for r, _ in runs), rms(r.std_error for r, _ in runs)) / exact
    return {"seconds": float(np.median([t for _, t in runs])), "error_percent": 100 * error}


def run() -> Iterator[Line]:
    rows: list[dict[str, Any]] = []
    for problem, exact, papers, ours in _contests():
        costs = []
        for side, estimators in {"paper": papers, "ours": ours}.items():
            found = {name: _measure(method, exact) for name, method in estimators.items()}
            rows += [{"problem": problem, "side": side, "method": k} | v for k, v in found.items()]
            costs.append(min(v["seconds"] * v["error_percent"] ** 2 for v in found.values()))
        yield Line(f"the paper's best over ours, {problem}", costs[0] / costs[1])
    show("The estimators of the papers, and ours", rows)
    write_csv(TIMINGS, pd.DataFrame(rows).round(6))
