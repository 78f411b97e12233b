"""The one call's errors against true answers, on the hard problems and the twenty benchmarks."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

import ce
from benchmarks.measure import Line, rms, show
from benchmarks.problems.harder import HARDER, MANY_SIDED
from benchmarks.scoreboard.trials import judged
from workflow.problems.benchmarks import BENCHMARKS, Problem
from workflow.problems.hard import HARD

SEEDS = 20


def trial(problem: Problem, seeds: int, budget: int = 50_000) -> dict[str, Any]:
    """Summarize runs with the default options."""
    start, truth = time.process_time(), problem.probability
    runs = [
        ce.probability(
            problem.g, problem.inputs, 0, tail="lower", budget=budget, progress=False, rng=seed
        )
        for seed in range(seeds)
    ]
    intervals = [run.confidence_interval() for run in runs]
    wrong = [judged(run, truth, truth)["misleads"] for run in runs]
    return {
        "error (%)": 100 * rms(run.value / truth - 1 for run in runs),
        "reported (%)": 100 * float(np.median([run.relative_error for run in runs])),
        "covered (%)": round(100 * np.mean([low <= truth <= high for low, high in intervals])),
        "flagged": sum(not run.reliable for run in runs),
        "wrong and reliable": sum(wrong),
        "seconds": (time.process_time() - start) / seeds,
    }


def trials(problems: Mapping[str, Problem], seeds: int, budget: int = 50_000) -> pd.DataFrame:
    rows = {name: trial(problem, seeds, budget) for name, problem in problems.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("problem")


def run() -> Iterator[Line]:
    for title, problems in (("Hard", HARD | HARDER | MANY_SIDED), ("Benchmark", BENCHMARKS)):
        found = trials(problems, SEEDS)
        show(f"{title} problems, over {SEEDS} seeds", found.reset_index().to_dict("records"))
        yield Line(f"median error (%), {title.lower()} problems", found["error (%)"].median())
        yield Line(
            f"intervals that miss (%), {title.lower()} problems", 100 - found["covered (%)"].mean()
        )
