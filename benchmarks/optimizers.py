"""Evaluations to come within 1e-6 of the optimum: `ce.minimize`, cma and differential evolution."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import cma
import numpy as np
from scipy import optimize, stats

import ce
from benchmarks.measure import Line, show

SEEDS, BUDGET, TARGET, LIMIT = 5, 300_000, 1e-6, 5
FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sphere": lambda z: (z**2).sum(axis=1),
    "ellipsoid": lambda z: z**2 @ np.logspace(0, 6, z.shape[1]),
    "Rosenbrock": lambda z: optimize.rosen(z.T + 1),
    "Rastrigin": lambda z: (z**2 + 10 * (1 - np.cos(2 * np.pi * z))).sum(axis=1),
}


class _Done(Exception):
    pass


@dataclass
class _Objective:
    """A function with its optimum moved, which ends the search at the target or the budget."""

    function: Callable[[np.ndarray], np.ndarray]
    optimum: np.ndarray
    spent: int = 0
    solved: bool = False

    def __call__(self, x: np.ndarray) -> np.ndarray:
        values = self.function(np.atleast_2d(x) - self.optimum)
        self.spent, self.solved = self.spent + len(values), values.min() < TARGET
        if self.solved or self.spent >= BUDGET:
            raise _Done
        return values


def _ours(f: _Objective, d: int, seed: int) -> None:
    ce.minimize(f, [(-LIMIT, LIMIT)] * d, restarts=9, budget=2 * BUDGET, rng=seed)


def _cma(f: _Objective, d: int, seed: int) -> None:
    options = {"bounds": [-LIMIT, LIMIT], "seed": seed + 1, "verbose": -9}
    cma.fmin2(None, np.zeros(d), 3, options, restarts=9, parallel_objective=lambda x: list(f(x)))


def _evolution(f: _Objective, d: int, seed: int) -> None:
    options = {"maxiter": BUDGET, "tol": 0, "vectorized": True, "updating": "deferred"}
    optimize.differential_evolution(
        lambda x: f(x.T), [(-LIMIT, LIMIT)] * d, polish=False, rng=seed, **options
    )


def _evaluations(method: Callable, name: str, d: int) -> float:
    """Return all the evaluations spent, for each run that solved the problem."""
    spent = solved = 0
    for seed in range(SEEDS):
        f = _Objective(FUNCTIONS[name], np.random.default_rng(seed).uniform(-2, 2, d))
        with suppress(_Done):
            method(f, d, seed)
        spent, solved = spent + f.spent, solved + f.solved
    return spent / solved if solved else math.inf


def run() -> Iterator[Line]:
    methods = {"ce": _ours, "cma": _cma, "differential evolution": _evolution}
    found = {
        f"{name}, d = {d}": {k: _evaluations(method, name, d) for k, method in methods.items()}
        for name in FUNCTIONS
        for d in (5, 10)
    }
    show("Evaluations for each success", [{"function": k} | v for k, v in found.items()])
    for other in list(methods)[1:]:
        both = [v["ce"] / v[other] for v in found.values() if v["ce"] + v[other] < math.inf]
        yield Line(
            f"evaluations of `ce.minimize` over {other}, where both succeed", stats.gmean(both)
        )
