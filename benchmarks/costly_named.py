"""`costly=True` on the named problems, beside the plain call, FORM and AK-MCS."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ce
from benchmarks.costly_peers import FORM_SETTINGS, Answer, adaptive_kriging, form_and_sampling
from benchmarks.measure import Line, rms, show, timed
from benchmarks.scoreboard.trials import STANDARD_ERRORS
from workflow.problems.benchmarks import BENCHMARKS, Problem
from workflow.running.files import write_csv
from workflow.tables.costly import costly_methods

ERRORS = Path(__file__).parents[1] / "workflow" / "costly_errors.csv"
FEW_INPUTS = {name: problem for name, problem in BENCHMARKS.items() if len(problem.inputs) <= 10}
COSTLY_SEEDS = {100: 10, 200: 10, 500: 5}  # for each budget
PLAIN_SEEDS = dict.fromkeys([500, 2000, 10_000, 50_000], 3)
FORM_SEEDS = {100: 20, 200: 20, 500: 20, 2000: 20, 10_000: 10, 50_000: 5}
KRIGING_BUDGETS, KRIGING_SEEDS = [100, 200, 500], 3


def ours(problem: Problem, budget: int, seed: int, costly: bool = True) -> Answer:
    options: dict[str, Any] = {"tail": "lower", "costly": costly, "progress": False}
    result = ce.probability(problem.g, problem.inputs, 0, budget=budget, rng=seed, **options)
    return Answer(result.value, result.std_error, result.confidence_interval(), result.reliable)


def summary(answers: list[Answer], truth: float) -> dict[str, Any]:
    return {
        "runs": len(answers),
        "error_percent": 100 * rms(a.value / truth - 1 for a in answers),
        "covered": sum(a.interval[0] <= truth <= a.interval[1] for a in answers),
        "flagged": sum(not a.reliable for a in answers),
        "wrong": sum(
            a.reliable and abs(a.value - truth) > STANDARD_ERRORS * a.std_error for a in answers
        ),
    }


def trial(method: Callable[..., Answer], problem: Problem, budget: int, seeds: int) -> dict:
    answers, seconds = zip(*(timed(method, problem, budget, s) for s in range(seeds)), strict=True)
    found = summary(list(answers), problem.probability)
    return {"budget": budget, **found, "seconds": np.mean(seconds)}


def compared(problem: Problem) -> Iterator[dict[str, Any]]:
    """Yield a row for each method and budget. FORM gets the settings that turn out best."""
    for budget, seeds in COSTLY_SEEDS.items():
        yield {"method": "costly"} | trial(ours, problem, budget, seeds)
    for budget, seeds in PLAIN_SEEDS.items():
        yield {"method": "one call"} | trial(partial(ours, costly=False), problem, budget, seeds)
    forms = [form_and_sampling(problem, *settings) for settings in FORM_SETTINGS]
    for budget, seeds in FORM_SEEDS.items():
        rows = [trial(form, problem, budget, seeds) for form in forms]
        yield {"method": "FORM + IS"} | min(rows, key=lambda row: row["error_percent"])
    runs = [adaptive_kriging(problem, KRIGING_BUDGETS, seed) for seed in range(KRIGING_SEEDS)]
    for budget, answers in zip(KRIGING_BUDGETS, zip(*runs, strict=True), strict=True):
        yield {"method": "AK-MCS", "budget": budget} | summary(list(answers), problem.probability)


def run() -> list[Line]:
    errors = pd.DataFrame(
        {"problem": name} | row for name, problem in FEW_INPUTS.items() for row in compared(problem)
    )
    write_csv(ERRORS, errors.round(3))
    show("The benchmark problems with up to 10 inputs", costly_methods(errors).to_dict("records"))
    at_500 = errors.query("method == 'costly' and budget == 500")
    return [
        Line("CPU seconds of `costly=True` at 500, on the slowest problem", at_500.seconds.max())
    ]
