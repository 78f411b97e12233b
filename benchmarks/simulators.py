"""`ce.first_passage` at its defaults: five named processes, generated ones, and its own time."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import ce
from benchmarks.measure import Line, rms, show, timed
from benchmarks.problems.simulators import generated
from workflow.problems.simulators import SIMULATORS, Simulated

SEEDS = range(100)
GENERATED = range(100, 200)  # the design has seen those below
WRONG = 4  # standard errors


def trial(name: str, problem: Simulated, seed: int) -> dict[str, Any]:
    result, seconds = timed(lambda: problem.estimate(rng=seed))
    (low, high), true = result.confidence_interval(), problem.probability
    return {
        "process": name,
        "error": result.value / true - 1,
        "covered": low <= true <= high,
        "flagged": not result.reliable,
        "wrong": result.reliable and abs(result.value - true) > WRONG * result.std_error,
        "seconds": seconds,
    }


def summary(name: str, runs: pd.DataFrame) -> dict[str, Any]:
    return {
        "process": name,
        "RMSE (%)": 100 * rms(runs.error),
        "mean error, in its standard errors": runs.error.mean() / runs.error.sem(),
        **{f"{key} (%)": 100 * runs[key].mean() for key in ("covered", "flagged", "wrong")},
        "CPU seconds": runs.seconds.mean(),
    }


def report(title: str, trials: Iterable[dict[str, Any]]) -> Iterator[Line]:
    runs = pd.DataFrame(trials)
    show(title, [summary(str(name), own) for name, own in runs.groupby("process", sort=False)])
    yield Line(f"{title}: median error (%)", 100 * runs.error.abs().median())
    for key in ("covered", "flagged", "wrong"):
        yield Line(f"{title}: {key} (%)", 100 * runs[key].mean())


def _tabled_step(state: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The tandem's step as it is often written, with a table of rates."""
    rates = np.column_stack([3 * (state[:, 0] < 8), 2 * (state[:, 0] > 0), np.full(len(state), 6)])
    totals = rates.cumsum(axis=1)
    chosen = (rng.random((len(state), 1)) * totals[:, -1:] >= totals).sum(axis=1)
    return state + np.array([(1, 0), (-1, 1), (0, -1)])[chosen]


def own_time(step: Callable, seed: int) -> float:
    """Return the CPU time outside the tandem's three functions, over the time inside them."""
    problem, inside = SIMULATORS["tandem queue"], 0.0

    def clocked(function: Any) -> Callable:
        def call(*arguments: Any) -> Any:
            nonlocal inside
            start, values = time.process_time(), function(*arguments)
            inside += time.process_time() - start
            return values

        return call

    question = clocked(step), problem.start, clocked(problem.score), problem.threshold
    _, total = timed(lambda: ce.first_passage(*question, clocked(problem.stop), rng=seed))
    return (total - inside) / inside


def run() -> Iterator[Line]:
    named = (trial(name, own, seed) for name, own in SIMULATORS.items() for seed in SEEDS)
    yield from report("Named processes", named)
    yield from report("Generated processes", (trial(*generated(i), i) for i in GENERATED))
    for name, step in {"lean": SIMULATORS["tandem queue"].step, "tabled": _tabled_step}.items():
        ratios = [own_time(step, seed) for seed in SEEDS[:7]]
        yield Line(f"tandem queue, {name} step: own time over the model's", np.median(ratios))
