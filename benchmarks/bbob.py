"""The 24 noiseless BBOB functions (Hansen et al. 2009): `ce.minimize` beside cma."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import cma
import ioh
import numpy as np
import pandas as pd
from scipy import stats

import ce
from benchmarks.measure import Line, show

FUNCTIONS, DIMENSIONS, INSTANCES = range(1, 25), (5, 10, 20), (1, 2)
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "many minima, with a trend": range(15, 20),
    "many minima, with none": range(20, 25),
}
TARGETS = np.logspace(2, -8, 51)  # gaps to the optimum, as in COCO
BUDGET = 10_000  # evaluations a dimension
RESTARTS = 20  # more than the budget allows


class _Done(BaseException):
    """Ends a search from inside its objective. It is no error, so no optimizer may catch it."""


class _Objective:
    """Notes when each target is first reached, and ends the search at the last or the budget."""

    def __init__(self, function: int, dim: int, instance: int) -> None:
        self.problem = ioh.get_problem(function, instance, dim)
        self.dim, self.spent, self.reached = dim, 0, np.full(len(TARGETS), np.inf)
        self.best = np.inf

    def __call__(self, x: np.ndarray) -> np.ndarray:
        x = np.atleast_2d(x)[: BUDGET * self.dim - self.spent]
        values = np.array(self.problem(x.tolist()))
        gaps = values - self.problem.optimum.y
        if gaps.min() < self.best:
            self.best, hits = gaps.min(), gaps[:, None] <= TARGETS
            first = np.where(hits.any(axis=0), self.spent + hits.argmax(axis=0) + 1, np.inf)
            self.reached = np.minimum(self.reached, first)
        self.spent += len(x)
        if self.best <= TARGETS[-1] or self.spent == BUDGET * self.dim:
            raise _Done
        return values


def ours(f: _Objective, seed: int) -> None:
    x0 = np.random.default_rng(seed).uniform(-4, 4, f.dim)  # where cma starts too
    bounds, budget = [(-5, 5)] * f.dim, 2 * BUDGET * f.dim  # so that `f` ends it, as for cma
    ce.minimize(f, bounds, x0=x0, restarts=RESTARTS, budget=budget, progress=False, rng=seed + 1)


def ipop_cma(f: _Objective, seed: int) -> None:
    """Active CMA-ES with a doubling population, from the start that its authors use on BBOB."""
    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "seed": seed, "verbose": -9}
    cma.fmin2(
        None,
        lambda: rng.uniform(-4, 4, f.dim),
        2,
        options,
        restarts=RESTARTS,
        parallel_objective=lambda x: list(f(x)),
    )


def trial(method: Callable, function: int, dim: int, instance: int) -> dict[str, Any]:
    """Return the evaluations to each target, which are infinite if it is missed, and the cost."""
    f, start = _Objective(function, dim, instance), time.process_time()
    with suppress(_Done):
        method(f, 10_000 * instance + 100 * dim + function)
    cost = {"evaluations": f.spent, "seconds": time.process_time() - start}
    return {"function": function, "dim": dim, "instance": instance, "reached": f.reached} | cost


def trials(method: Callable) -> pd.DataFrame:
    cases = itertools.product(INSTANCES, DIMENSIONS, FUNCTIONS)
    return pd.DataFrame([trial(method, function, dim, i) for i, dim, function in cases])


def compared(own: pd.DataFrame, other: pd.DataFrame) -> dict[str, Any]:
    """Compare the same trials of two methods: evaluations, on the targets that both reach."""
    a, b = np.array(list(own.reached)), np.array(list(other.reached))
    both = np.isfinite(a + b)
    return {
        "targets: ce": int(np.isfinite(a).sum()),
        "targets: cma": int(np.isfinite(b).sum()),
        "evaluations, ce / cma": float(stats.gmean(a[both] / b[both])),
        "CPU time, ce / cma": float(own.seconds.sum() / other.seconds.sum()),
    }


def report(own: pd.DataFrame, other: pd.DataFrame) -> Iterator[Line]:
    parts = {f"d = {dim}": own.dim == dim for dim in DIMENSIONS}
    parts |= {name: own.function.isin(functions) for name, functions in GROUPS.items()}
    rows = [{"functions": name} | compared(own[part], other[part]) for name, part in parts.items()]
    total = compared(own, other)
    show("BBOB", [*rows, {"functions": "all"} | total])
    yield Line("BBOB targets, ce over cma", total["targets: ce"] / total["targets: cma"])
    yield Line("BBOB evaluations, ce over cma", total["evaluations, ce / cma"])
    yield Line("BBOB CPU time, ce over cma", total["CPU time, ce / cma"])


def run() -> Iterator[Line]:
    return report(trials(ours), trials(ipop_cma))
