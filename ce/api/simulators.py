"""`first_passage`, `mean_passage_time` and `long_run_share`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from tqdm import tqdm

from ce import checks
from ce.calling import Workers
from ce.calling.process import Process, Start
from ce.estimate import Estimate, deliver, seed_of
from ce.simulators.estimator import solve
from ce.simulators.first_steps import tried_out
from ce.simulators.questions import MeanTime, Probability, Share
from ce.simulators.result import Passage
from ce.types import Array, Function, Seed

Step: TypeAlias = Callable[[Array, np.random.Generator], Any]

SMALLEST_BUDGET = 10_000  # steps; fewer cannot pay for a pilot, a trial and a run that counts


def first_passage(
    step: Step,
    start: Start,
    score: Function,
    threshold: float,
    stop: Function | None = None,
    steps: int | None = None,
    *,
    clock: Function | None = None,
    horizon: float | None = None,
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
    start : array_like of shape (k,), or callable
        The first state, or a function `start(n, rng)` that draws n of them. They are passed as
        floats, or as integers if the functions need them.
    score : callable
        Maps states to shape (n,). It should rise as the event becomes likelier.
    threshold : float
        The event is that `score(state) >= threshold` at some step.
    stop : callable, optional
        Maps states to True where a path ends. A state at the threshold counts even so.
    steps : int, optional
        The most steps that a path takes. Give at least one of `stop`, `steps` and `horizon`.
    clock : callable, optional
        Maps states to the times at which they were entered. Without it a step is a unit of time.
    horizon : float, optional
        Only a state whose time is at most this counts, and a path ends when its time is past it.
    budget : int
        The most single steps to take, over all paths. At least 10,000.
    rtol : float, optional
        Stop early when the relative standard error is this small.
    vectorized : bool
        False if `step` and the functions of a state take one state, of shape (k,).
    n_jobs, progress, rng
        As for `ce.probability`. The random numbers do not depend on `n_jobs`.

    Returns
    -------
    Estimate
        Its `evaluations` are single steps, and its `history` has a row for each level.
        `event_sample` and `event_mean` give the states and times at which the event was reached,
        and `plot()` draws the levels and a few paths that got there.

    Examples
    --------
    The chance that a queue, with service twice as fast as arrivals, holds 20 before it empties:

    >>> import numpy as np
    >>> import ce
    >>> def step(queue, rng):
    ...     return queue + np.where(rng.random(queue.shape) < 1 / 3, 1, -1)
    >>> result = ce.first_passage(
    ...     step, [1], lambda q: q[:, 0], 20, lambda q: q[:, 0] == 0, budget=500_000, rng=0
    ... )
    >>> low, high = result.confidence_interval()
    >>> low < 1 / (2**20 - 1) < high
    True
    """
    horizon = math.inf if horizon is None else checks.number("horizon", horizon)
    if stop is None and steps is None and horizon == math.inf:
        raise ValueError(
            "say when a path ends: give stop, a function of the state, or steps, a deadline, or a "
            "clock and a finite horizon"
        )
    if clock is None and horizon < 1:
        raise ValueError(f"a horizon of {horizon:g} needs a clock: without one a step takes 1")
    most = math.inf if steps is None else checks.count("steps", steps)
    functions = {"step": step, "score": score, "stop": stop, "clock": clock}
    process = Process(functions, start, vectorized, most, horizon)
    result = _estimate(Probability, process, threshold, budget, rtol, n_jobs, progress, rng)
    ends = ["before stop"] * (stop is not None)
    ends += [f"within {process.steps:,.0f} steps"] * (process.steps < math.inf)
    ends += [f"by time {horizon:.10g}"] * process.timed
    question = f"P(score reaches {float(threshold):.10g} {' and '.join(ends)})"
    return deliver(replace(result, _question=question))


def mean_passage_time(
    step: Step,
    start: Start,
    score: Function,
    threshold: float,
    renewal: Function,
    *,
    clock: Function | None = None,
    budget: int = 5_000_000,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate the mean time until a simulated process reaches a threshold, as the time to failure.

    It is the regenerative ratio of Goyal, Shahabuddin, Heidelberger, Nicola and Glynn (1992): the
    mean time to the event or the next renewal, from plain cycles, over the chance that the event
    comes first, from splitting.

    Parameters
    ----------
    step, start, score, threshold, clock
        As for `ce.first_passage`.
    renewal : callable
        Maps states to True where the process starts afresh, as it does at `start`.
    budget, rtol, vectorized, n_jobs, progress, rng
        As for `ce.first_passage`.

    Returns
    -------
    Estimate
        In the clock's units, or in steps. Its `history` is that of one cycle.

    Examples
    --------
    The steps until a queue, with service twice as fast as arrivals, first holds 20:

    >>> import numpy as np
    >>> import ce
    >>> def step(queue, rng):
    ...     return (queue + np.where(rng.random(queue.shape) < 1 / 3, 1, -1)).clip(0)
    >>> result = ce.mean_passage_time(
    ...     step, [0], lambda q: q[:, 0], 20, lambda q: q[:, 0] == 0, budget=500_000, rng=0
    ... )
    >>> abs(result.value - 3 * (2**21 - 22)) < 4 * result.std_error
    True
    """
    functions = {"step": step, "score": score, "renewal": renewal, "clock": clock}
    process = Process(functions, start, vectorized)
    result = _estimate(MeanTime, process, threshold, budget, rtol, n_jobs, progress, rng)
    unit = "time" if process.has_clock else "number of steps"
    question = f"mean {unit} until the score reaches {float(threshold):.10g}"
    return deliver(replace(result, _question=question))


def long_run_share(
    step: Step,
    start: Start,
    score: Function,
    threshold: float,
    renewal: Function,
    *,
    clock: Function | None = None,
    budget: int = 5_000_000,
    rtol: float | None = None,
    vectorized: bool = True,
    n_jobs: int | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate the long-run share of time with a score at or above a threshold, as unavailability.

    It is the regenerative ratio of Goyal, Shahabuddin, Heidelberger, Nicola and Glynn (1992): the
    mean time in the event during a cycle, from splitting, over the mean length of a cycle. The
    process stays in a state until it enters the next, and `step` must go on from the event too.

    Parameters
    ----------
    step, start, score, threshold, renewal, clock
        As for `ce.mean_passage_time`.
    budget, rtol, vectorized, n_jobs, progress, rng
        As for `ce.first_passage`.

    Returns
    -------
    Estimate
        Its `history` is that of one cycle.

    Examples
    --------
    The share of steps after which that queue holds 20 or more:

    >>> import numpy as np
    >>> import ce
    >>> def step(queue, rng):
    ...     return (queue + np.where(rng.random(queue.shape) < 1 / 3, 1, -1)).clip(0)
    >>> result = ce.long_run_share(
    ...     step, [0], lambda q: q[:, 0], 20, lambda q: q[:, 0] == 0, budget=500_000, rng=0
    ... )
    >>> abs(result.value - 2**-20) < 4 * result.std_error
    True
    """
    functions = {"step": step, "score": score, "renewal": renewal, "clock": clock}
    process = Process(functions, start, vectorized)
    result = _estimate(Share, process, threshold, budget, rtol, n_jobs, progress, rng)
    unit = "time" if process.has_clock else "steps"
    question = f"long-run share of {unit} with a score of at least {float(threshold):.10g}"
    return deliver(replace(result, _question=question))


def _estimate(
    kind: type[Probability],
    process: Process,
    threshold: float,
    budget: int,
    rtol: float | None,
    n_jobs: int | None,
    progress: bool,
    rng: Seed,
) -> Passage:
    threshold = checks.number("threshold", threshold)
    budget = checks.count("budget", budget, SMALLEST_BUDGET)
    rtol = None if rtol is None else checks.fraction("rtol", rtol)
    generator = np.random.default_rng(rng)
    seed = seed_of(generator)
    bar = tqdm(total=budget, unit=" steps", delay=5, disable=not progress, leave=False)
    with bar, Workers(1 if n_jobs is None and process.vectorized else n_jobs) as workers:
        simulator = tried_out(process, threshold, budget, workers, bar.update, generator)
        result = solve(simulator, kind.posed(simulator, budget, rtol), budget, rtol)
    return replace(result, _seed=seed)
