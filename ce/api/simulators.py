"""`first_passage`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ce import checks
from ce.calling import Workers
from ce.calling.process import Process
from ce.estimate import Estimate, deliver, seed_of
from ce.simulators.paths import Simulator
from ce.simulators.plan import check_size
from ce.simulators.result import Totals
from ce.simulators.splitting import examples, prepare, split
from ce.types import Array, Function, Seed

SMALLEST_BUDGET = 10_000  # steps; fewer cannot pay for a pilot and the repeats
EXAMPLES = 5  # paths kept for the plot


def first_passage(
    step: Callable[[Array, np.random.Generator], Any],
    start: ArrayLike,
    score: Function,
    threshold: float,
    stop: Function | None = None,
    steps: int | None = None,
    *,
    budget: int = 5_000_000,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate the probability that a simulated process reaches a threshold before it ends.

    The method is fixed-effort multilevel splitting (Garvels 2000), on levels that a pilot run
    chooses. docs/simulators.md describes it, and how to choose a score.

    Parameters
    ----------
    step : callable
        `step(state, rng)` takes a batch of states, of shape (n, k), and returns the next ones. It
        may change its argument. The state must hold all that the future depends on, and all
        randomness must come from `rng`.
    start : array_like of shape (k,)
        The first state. It is passed as floats, or as integers if the functions need them.
    score : callable
        Maps states to shape (n,). It should rise as the event becomes likelier.
    threshold : float
        The event is that `score(state) >= threshold` at some step.
    stop : callable, optional
        Maps states to True where a path ends. A state at the threshold counts even so.
    steps : int, optional
        The most steps that a path takes. Give this, or `stop`, or both.
    budget : int
        The most single steps to take, over all paths. At least 10,000.
    rtol : float, optional
        Stop early when the relative standard error is this small.
    vectorized : bool
        False if `step`, `score` and `stop` take one state, of shape (k,).
    n_jobs, progress, rng
        As for `ce.probability`. The random numbers do not depend on `n_jobs`.

    Returns
    -------
    Estimate
        Its `evaluations` are single steps, its `history` has a row for each level, and its
        `plot()` draws the levels and a few paths that got there.

    Examples
    --------
    The chance that a queue, with service twice as fast as arrivals, holds 20 before it empties:

    >>> def step(queue, rng):
    ...     return queue + np.where(rng.random(queue.shape) < 1 / 3, 1, -1)
    >>> result = first_passage(
    ...     step, [1], lambda q: q[:, 0], 20, lambda q: q[:, 0] == 0, budget=500_000, rng=0
    ... )
    >>> low, high = result.confidence_interval()
    >>> low < 1 / (2**20 - 1) < high
    True
    """
    process = Process(step, start, score, stop, steps, vectorized)
    threshold = checks.number("threshold", threshold)
    budget = checks.count("budget", budget, SMALLEST_BUDGET)
    check_size(process.start.size, budget)
    rtol = None if rtol is None else checks.fraction("rtol", rtol)
    generator = np.random.default_rng(rng)
    seed, spent = seed_of(generator), process.try_out(generator)
    if process.stop(process.start)[0] and process.score(process.start)[0] < threshold:
        raise ValueError(
            f"stop is already true at the start, {process.start[0].tolist()}. Start from the first "
            "state after it, such as a queue that holds one customer."
        )

    bar = tqdm(total=budget, unit=" steps", delay=5, disable=not progress, leave=False)
    with bar, Workers(1 if n_jobs is None and vectorized else n_jobs) as workers:
        simulator = Simulator(process, threshold, workers, bar.update, generator, spent)
        simulator.confirm_workers()
        plan, runs = prepare(simulator, budget, rtol)
        totals, size = Totals(), (budget - simulator.evaluations) / runs
        for _ in range(runs):
            totals.add(run := split(simulator, plan, size, None))
            if rtol is not None and totals.relative_error <= rtol and not totals.doubts():
                break
    paths = examples(run, simulator.start(), EXAMPLES, generator)
    ends = [] if stop is None else ["before stop"]
    ends += [] if steps is None else [f"within {process.deadline:,} steps"]
    question = f"P(score reaches {threshold:.10g} {' and '.join(ends)})"
    result = replace(totals.estimate(simulator.evaluations, paths), _question=question, _seed=seed)
    return deliver(result, totals.doubts())
