"""`ce.minimize` at its defaults: a curved valley, constrained designs, tours, noise and size."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import ce
from benchmarks.measure import Line, show, timed
from benchmarks.problems.optima import KNOWN, LATER
from workflow.problems.designs import DESIGNS
from workflow.problems.tours import Cities

SEEDS, NOISY_SEEDS = range(20), range(200)
minimize = partial(ce.minimize, progress=False)


def _valley() -> Iterator[Line]:
    runs = [minimize(lambda x: optimize.rosen(x.T), [(-5, 5)] * 20, rng=seed) for seed in SEEDS]
    yield Line("Rosenbrock, d = 20: runs of 20 within 1e-8", sum(r.fun < 1e-8 for r in runs))
    yield Line("Rosenbrock, d = 20: median evaluations", np.median([r.nfev for r in runs]))


def _designs() -> Iterator[Line]:
    rows = []
    for name, design in DESIGNS.items():
        runs = [design.solve(rng=seed) for seed in SEEDS]
        solved = sum(r.maxcv == 0 and abs(r.fun / design.published - 1) < 1e-3 for r in runs)
        worst, spent = max(r.fun for r in runs), int(np.median([r.nfev for r in runs]))
        rows.append({"problem": name, "worst": f"{worst:.7g}", "median evaluations": spent})
        yield Line(f"{name}: runs of 20 feasible and within 0.1%", solved)
    show("Designs", rows)


def _traps() -> Iterator[Line]:
    rows: list[dict[str, Any]] = []
    for problems, seeds in ((KNOWN, SEEDS), (LATER, SEEDS[:10])):
        for name, problem in problems.items():
            runs = [problem.solve(seed) for seed in seeds]
            missed = [r.success for r in runs if not problem.solved(r)]
            counts = {"runs": len(runs), "solved": len(runs) - len(missed)}
            counts |= {
                "missed, with success": sum(missed),
                "no success": sum(not r.success for r in runs),
            }
            spent = int(np.median([r.nfev for r in runs]))
            rows.append({"problem": name} | counts | {"median evaluations": spent})
    show("Skewed noise and awkward constraints", rows)
    yield Line(
        "those: runs that missed, with success", sum(r["missed, with success"] for r in rows)
    )


def _sizes() -> Iterator[Line]:
    for dim in (100, 1000, 10_000):
        sphere = partial(minimize, lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * dim)
        result, seconds = timed(partial(sphere, budget=2000, rng=0))
        yield Line(f"d = {dim:,}: microseconds an evaluation", 1e6 * seconds / result.nfev)


def _tours() -> Iterator[Line]:
    gaps, seconds = [], []
    for seed in SEEDS:
        rng = np.random.default_rng([50, seed])
        cities, family = Cities(rng.random((50, 2))), ce.families.Permutation(50)
        result, spent = timed(partial(minimize, cities.length, family=family, rng=rng))
        gaps.append(100 * (result.fun / cities.shortest() - 1))
        seconds.append(spent)
    yield Line("50 cities: median % above the shortest tour", np.median(gaps))
    yield Line("50 cities: worst % above it", max(gaps))
    yield Line("50 cities: most seconds", max(seconds))


def _noisy_run(seed: int) -> tuple[float, bool]:
    """Return the true value at the point found, and whether the interval holds it."""
    rng = np.random.default_rng(seed)

    def sphere(x: np.ndarray) -> np.ndarray:
        return ((x - 1) ** 2).sum(axis=-1)

    result = minimize(lambda x: rng.normal(sphere(x)), [(-5, 5)] * 5, noisy=True, rng=rng)
    (low, high), true = result.confidence_interval(), float(sphere(result.x))
    return true, low < true < high


def _noise() -> Iterator[Line]:
    true, covered = np.transpose([_noisy_run(seed) for seed in NOISY_SEEDS])
    yield Line("noisy sphere: % of 95% intervals that cover", 100 * covered.mean())
    yield Line("noisy sphere: median true value at the point found", np.median(true))


def run() -> Iterator[Line]:
    for section in (_valley, _designs, _traps, _tours, _noise, _sizes):
        yield from section()
