"""The speed-up from workers, on a model that sleeps, so that any machine can measure it."""

import os
import time
from collections.abc import Iterator

import joblib
import numpy as np
from scipy import stats

import ce
from benchmarks.measure import Line, show
from ce.calling import Workers
from ce.types import Array

SECONDS, BUDGET, INPUTS = 0.02, 4000, [stats.norm()] * 10


def _modes(x: Array) -> Array:
    time.sleep(SECONDS)
    return x


def _plane(x: Array) -> float:
    return _modes(x).sum() / np.sqrt(len(x))


def _speed_up(modes: int, workers: int) -> float:
    """Return the time that the sleeps alone would take one worker, over the call's wall time."""
    start = time.perf_counter()
    result = ce.probability(
        _plane if modes == 1 else _modes,
        INPUTS,
        4.5,
        system=None if modes == 1 else "series",
        budget=BUDGET,
        vectorized=False,
        n_jobs=workers,
        progress=False,
        rng=0,
    )
    return result.evaluations * SECONDS / (time.perf_counter() - start)


def _started(workers: int) -> None:
    """Wait until each worker has imported this module, which is paid once for all later calls."""
    seen = set[int]()
    with Workers(workers) as pool:
        while len(seen) < workers:
            seen |= set(pool.map(_pid, [()] * 2 * workers))


def _pid() -> int:
    time.sleep(10 * SECONDS)
    return os.getpid()


def run() -> Iterator[Line]:
    rows = []
    for workers, kind in ((8, "processes"), (32, "processes"), (32, "threads")):
        with joblib.parallel_config("loky" if kind == "processes" else "threading"):
            if kind == "processes":
                _started(workers)
            found = {
                modes: float(np.median([_speed_up(modes, workers) for _ in range(3)]))
                for modes in (1, 10)
            }
        pool = f"{workers} {kind}"
        rows += [{"workers": pool, "modes": n, "speed-up": found[n]} for n in found]
        yield Line(f"speed-up on {pool}", min(found.values()))
    show("A model of 20 ms a point, at a budget of 4,000, on workers that have started", rows)
