"""The standard methods, which `rivals=` puts on a problem.

Each spends `problem.draws` evaluations in all: its last stage gets what its pilots have left. The
methods that fit a family take the inputs' own, if they are given as one, and else a shift of the
standard normals behind them.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

import ce
from ce import Estimate
from ce.families import Family, Normal, Product
from ce.methods import Standardized, importance_sampling
from workflow.experiment import Problem, Rng, usual_level_draws
from workflow.method import Method, UnsuitedError
from workflow.running.meter import Meter

PILOTS = 0.8  # of the evaluations at most, which leaves the last stage enough for an error bar
COUNTING = 0.01  # of the evaluations, for each level of the run that counts subset simulation's
FEWEST_DRAWS = 50  # in a level of subset simulation, which leaves it five chains
BLIND_LEVELS = 10  # if that run stalls before the event: enough for 1e-10
UNSPENT = 0.15  # of the evaluations: a run on less would add more bias than it takes variance
SMALLEST_SIZE = 500  # the least that the one call takes
SUPPORT_DRAWS = 200  # show a value that is ruled out, if its chance is over about 1%
STALLED = "The pilots did not reach the event."


class Budget:
    """A problem in the form that the textbook's methods take, and the evaluations `left`."""

    def __init__(self, problem: Problem) -> None:
        if problem.draws < SMALLEST_SIZE:
            raise ValueError(f"rivals need {SMALLEST_SIZE} draws or more, not {problem.draws}")
        self.problem, self.meter = problem, Meter(problem.score, problem.sampler)
        self.has_family = isinstance(problem.inputs, Family)

    @property
    def left(self) -> int:
        return self.problem.draws - self.meter.scored - self.meter.drawn

    @cached_property
    def standard(self) -> Standardized:
        try:
            return Standardized(self.meter.score, self.problem.inputs)
        except TypeError as error:
            raise UnsuitedError(error) if self.has_family else error from None

    @property
    def posed(self) -> tuple[Callable[..., np.ndarray], Family, float]:
        if self.has_family:
            return self.meter.score, _with_spread_held(self.problem.inputs), self.problem.threshold
        return self.standard.score, self.standard.nominal, self.problem.threshold

    def levels(self, size: int) -> int:
        """Return how many levels of this size the pilots may take."""
        most = int(PILOTS * self.problem.draws)
        if 2 * size > most:
            raise ValueError(
                f"level_draws is {size:,}, but with {self.problem.draws:,} draws the rivals take "
                f"at most {most // 2:,}: lower it, or raise draws"
            )
        return most // size


def _with_spread_held(family: Family) -> Family:
    """A fitted normal spread shrinks until the variance is infinite, or the levels stall."""
    if isinstance(family, Product):
        return Product([_with_spread_held(part) for part in family.parts])
    if not isinstance(family, Normal) or family.fixed:
        return family
    if family.cov is not None:
        return Normal(family.mean, cov=family.cov, fixed="cov")
    return Normal(family.mean, family.std, shared=family.shared, fixed="std")


def _rival(label: str, seconds: float) -> Callable[[Callable[[Problem, Rng], Estimate]], Method]:
    """A rival's caption is that of the exhibit, so it has no sentence of its own."""
    return lambda run: Method(run, (), label, False, seconds, ())


@_rival("crude", 0.005)
def crude(problem: Problem, rng: Rng) -> Estimate:
    return ce.methods.crude_monte_carlo(*Budget(problem).posed, draws=problem.draws, rng=rng)


@_rival("multilevel", 0.01)
def multilevel(problem: Problem, rng: Rng) -> Estimate:
    budget = Budget(problem)
    pilot = ce.methods.multilevel(
        *budget.posed,
        rarity=problem.rarity,
        level_draws=problem.level_draws,
        max_levels=budget.levels(problem.level_draws),
        draws=2,  # the last stage's size is known only after the levels
        rng=rng,
    )
    arrived = len(pilot.history) and pilot.history.level.iloc[-1] >= problem.threshold
    # A fit that rules out values, as with a probability of 1, misses a part of the event.
    whole = np.isfinite(pilot.proposal.logpdf(budget.posed[1].sample(SUPPORT_DRAWS, rng))).all()
    doubt = STALLED if not arrived else "" if whole else "The fit has ruled out some values."
    return _last_stage(budget, pilot.proposal, doubt, rng)


@_rival("one-step", 0.02)
def one_step(problem: Problem, rng: Rng) -> Estimate:
    return _from_the_event(ce.methods.one_step, problem, rng)


@_rival("variance minimization", 0.02)
def variance_minimization(problem: Problem, rng: Rng) -> Estimate:
    return _from_the_event(ce.methods.variance_minimization, problem, rng)


@_rival("subset simulation", 0.03)
def subset_simulation(problem: Problem, rng: Rng) -> Estimate:
    # A small run counts the levels, and is too biased to keep. It may be a level short, so the main
    # run has room for one more. If that leaves much, another run spends it.
    budget, runs, sizes = Budget(problem), list[Estimate](), list[int]()
    posed = budget.standard.score, budget.standard.nominal, problem.threshold
    run = partial(ce.methods.subset_simulation, *posed, rng=rng)
    size = max(round(COUNTING * problem.draws), FEWEST_DRAWS)
    pilot = run(level_draws=size, max_levels=problem.draws // 2 // size)
    levels = len(pilot.history) + 1 if pilot.value else max(len(pilot.history), BLIND_LEVELS)
    while budget.left > UNSPENT * problem.draws:
        sizes.append(max(budget.left // levels, min(FEWEST_DRAWS, budget.left)))
        runs.append(run(level_draws=sizes[-1], max_levels=budget.left // sizes[-1]))
        levels = len(runs[-1].history)
    return _pooled(runs, np.array(sizes) / sum(sizes))


@_rival("one call", 0.3)
def one_call(problem: Problem, rng: Rng) -> Estimate:
    _ = Budget(problem).standard  # which refuses the inputs that the one call would
    posed = problem.score, problem.inputs, problem.threshold
    return ce.probability(*posed, budget=problem.draws, progress=False, rng=rng)


RIVALS = (crude, multilevel, one_step, variance_minimization, subset_simulation, one_call)


def _from_the_event(fit: Callable[..., Estimate], problem: Problem, rng: Rng) -> Estimate:
    budget = Budget(problem)
    x = _event_draws(budget, rng)
    if len(np.unique(x, axis=0)) < 2:
        return _last_stage(budget, budget.posed[1], STALLED, rng)
    return fit(*budget.posed, event_draws=x, draws=budget.left - len(x), rng=rng)


def _event_draws(budget: Budget, rng: Rng) -> np.ndarray:
    """Return draws given the event, as points of the family that is fitted."""
    problem, n = budget.problem, budget.problem.level_draws
    if problem.sampler and (budget.has_family or budget.standard.independent):
        budget.levels(n)  # which checks that they can be drawn, and scored again by the fit
        x = budget.meter.sample(n, rng)
        return x if budget.has_family else budget.standard.normals(x, rng=rng)
    n = min(n, usual_level_draws(problem.draws))  # longer chains would leave too few levels
    levels = budget.levels(n) - 1
    u = budget.standard.sample_event(problem.threshold, draws=n, max_levels=levels, rng=rng)
    return budget.standard.transform(u) if budget.has_family else u


def _last_stage(budget: Budget, proposal: Family, doubt: str, rng: Rng) -> Estimate:
    result = importance_sampling(*budget.posed, proposal=proposal, draws=budget.left, rng=rng)
    return replace(result, warnings=(doubt, *result.warnings)) if doubt else result


def _pooled(runs: list[Estimate], shares: np.ndarray) -> Estimate:
    """The largest run gives the verdict and the relative error for its size, as it knows best."""
    largest, value = runs[int(shares.argmax())], float(shares @ [run.value for run in runs])
    if not largest.value:
        return largest
    error = largest.relative_error * math.sqrt(shares.max())
    return replace(
        largest,
        value=value,
        log_value=math.log(value),
        std_error=error * value,
        relative_error=error,
    )
