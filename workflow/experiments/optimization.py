"""Optimization, as in the notes of Lamża and Laub, beside differential evolution."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

import ce
from workflow.experiment import Rng, Rows, Setting, experiment

NODES = 60
POPULATION = 75  # of differential evolution: its default for d = 5. The graph's is too large.


def _rastrigin(x: np.ndarray) -> np.ndarray:
    z = x - np.linspace(-1.7, 2.3, x.shape[1])  # off the center, where a search starts
    return (z**2 + 10 * (1 - np.cos(2 * np.pi * z))).sum(axis=1)


def _planted_graph() -> np.ndarray:
    """Edges weigh 1 across the two halves and less within them, so the halves are the best cut."""
    side = np.arange(NODES) % 2
    within = np.triu(np.random.default_rng(0).random((NODES, NODES)), 1)
    return np.where(side[:, None] != side, 1, within + within.T)


WEIGHTS = _planted_graph()


def _cut_shortfall(x: np.ndarray) -> np.ndarray:
    return (NODES // 2) ** 2 - ((x @ WEIGHTS) * (1 - x)).sum(axis=1)


# The function, whose least value is 0; its bounds; and whether the coordinates are whole.
PROBLEMS: dict[str, tuple[Callable, list[tuple[float, float]], bool]] = {
    "Rastrigin, d = 5": (_rastrigin, [(-5.12, 5.12)] * 5, False),
    "Rosenbrock, d = 5": (lambda x: optimize.rosen(x.T), [(-5, 5)] * 5, False),
    f"max-cut, {NODES} nodes": (_cut_shortfall, [(0, 1)] * NODES, True),
}


@dataclass
class _Recorded:
    function: Callable
    values: list[np.ndarray] = field(default_factory=list)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        self.values.append(self.function(x))
        return self.values[-1]


@experiment(
    grid={"problem": PROBLEMS},
    sizes={"budget": 30_000},
    replications=10,
    seconds=1.2,
    index="evaluations",
)
def optimization(setting: Setting, rng: Rng) -> Rows:
    (function, bounds, whole), budget = PROBLEMS[setting["problem"]], setting["budget"]
    ours, theirs = _Recorded(function), _Recorded(function)
    family = ce.families.Box(bounds, whole)  # the notes' large levels and equal weights
    ce.minimize(ours, family=family, budget=budget, restarts=10, progress=False, rng=rng)
    each = POPULATION // len(bounds)  # SciPy counts members for each coordinate
    optimize.differential_evolution(
        lambda x: theirs(x.T),
        bounds,
        integrality=[whole] * len(bounds),
        popsize=each,
        maxiter=budget // (each * len(bounds)),
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    for method, record in {"CE": ours, "differential evolution": theirs}.items():
        best = np.minimum.accumulate(np.concatenate(record.values))
        for spent in range(budget // 20, budget + 1, budget // 20):
            yield {"method": method, "evaluations": spent, "gap": best[:spent][-1]}
