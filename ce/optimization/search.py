"""Runs of the one loop, and the best point over all of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from scipy.optimize import OptimizeResult

from ce.families.base import DegenerateFitError, Family
from ce.families.limits import Limits
from ce.methods.levels import Step, steps
from ce.optimization.domain import Domain, FoldedDomain
from ce.optimization.means import ByMeans
from ce.optimization.merit import FeasibilityRule, Lagrangian, graded
from ce.optimization.problem import Batch, Point, Problem, best_of
from ce.optimization.stopping import Stall
from ce.optimization.updates import Update
from ce.optimization.whole import linear_steps, neighbours, unit_steps
from ce.types import Array

MOST_FRESH_STARTS = 10  # near a run's best point, for as long as each does better
SCATTERED = 20  # draws at a time, in search of a point that a constraint accepts
SCATTERINGS = 1000  # the most times that they are drawn
NEIGHBOURS = 200  # of a point with whole numbers: the most that are evaluated at a time


@dataclass
class Findings:
    """What one run found."""

    best: Point | None = None
    settled: bool = False
    closed_in: bool = False  # it ended at its best point, on constraints that it could follow
    elite: Array = field(default_factory=lambda: np.empty(0))  # of the last level, best first
    last_value: float = math.nan  # that of the first of them
    centers: list[Array] = field(default_factory=list)  # under noise, each level's fitted mean


@dataclass
class Search:
    """Spends up to `budget` evaluations. `listener` hears of each level, and may halt it."""

    problem: Problem
    budget: float
    listener: Callable[[OptimizeResult], bool] | None
    rng: np.random.Generator
    best: Point | None = None
    halted: bool = False
    unconfirmed: bool = False  # it restarted as often as it may, and found its best only once
    runs: list[Findings] = field(default_factory=list)
    history: list[dict[str, float]] = field(default_factory=list)

    def restarting(self, domain: Domain, update: Update, restarts: int | None) -> None:
        """Run with twice the draws each time: `restarts` times more, or until two runs agree."""
        if domain.x0 is not None:
            self.best = self.problem.evaluate(domain.x0[None]).best
        for number in range(1 + (update.most_restarts if restarts is None else restarts)):
            doubled = replace(update, level_draws=update.level_draws * 2**number)
            if not self._levels_left(doubled, domain):
                break
            run = self._run(domain, domain.start(number, self.rng), doubled, self._merit(domain))
            if self.problem.constraints and not self.problem.noisy:
                self._refine(run, domain, doubled)
            self.runs.append(run)
            if restarts is None and (self._confirmed() or not run.settled):
                break
        settled = sum(run.settled for run in self.runs)
        self.unconfirmed = restarts is None and settled > 1 and not self._confirmed()

    @property
    def _left(self) -> float:
        """The evaluations that are left, less one to restore a point to the constraints."""
        spare = self.problem.model.evaluations + bool(self.problem.constraints)
        return 0 if self.halted else max(self.budget - spare, 0)

    def _levels_left(self, update: Update, domain: Domain) -> int:
        if self._left == math.inf:
            return update.most_levels(domain.dim)
        return int(self._left) // (update.level_draws * update.copies)

    def _merit(self, domain: Domain) -> FeasibilityRule:
        """Return a run's ranking, with a point at which all the yes-or-no constraints hold."""
        constraints = self.problem.constraints
        if not constraints or domain.limits is None:
            return FeasibilityRule(constraints, None)
        for _ in range(SCATTERINGS):
            x = domain.points(domain.start(1, self.rng).sample(SCATTERED, self.rng))
            if domain.x0 is not None and not self.runs:
                x = np.vstack([domain.x0, x])
            residuals = constraints.residuals(x)
            excess = constraints.excess(residuals * ~graded(residuals))
            if excess.min() == 0:
                return Lagrangian(constraints, x[excess.argmin()])
        found = self.best is not None and self.best.excess == 0
        return Lagrangian(constraints, best_of(self.best).x if found else domain.x0)

    def _run(
        self, domain: Domain, family: Family, update: Update, merit: FeasibilityRule
    ) -> Findings:
        constraints, run, stall = self.problem.constraints, Findings(), Stall(update)
        batch: Batch

        def score(draws: Array) -> Array:
            nonlocal batch
            batch = self.problem.evaluate(domain.points(draws), update.copies)
            self._offer(run, batch.best)
            return merit(batch)

        refit = ByMeans(update, lambda: batch) if self.problem.noisy else update.refit
        loop = steps(score, family, update.level_draws, update.weigh, self.rng, refit)
        try:
            for step in islice(loop, self._levels_left(update, domain)):
                self._record(run, step, batch, update.elite)
                run.settled = stall.reached(step, batch)
                if run.settled or self.halted:
                    break
        except DegenerateFitError:  # the family has closed in on one point
            run.settled = True
        if constraints and domain.reals is not None and len(run.elite) and not self.halted:
            # Draws only ever come near an equality, and near a corner few are feasible.
            restored = constraints.restore(run.elite[0], domain.reals)
            self._offer(run, self.problem.evaluate(restored[None]).best)
            best = best_of(run.best)
            run.closed_in = merit.smooth and best.matches(best._replace(value=run.last_value))
        return run

    def _refine(self, run: Findings, domain: Domain, update: Update) -> None:
        """Go on from a constrained run, which may have stalled away from any minimum."""
        constraints, limits = self.problem.constraints, domain.limits
        if limits is None:
            return
        if best_of(run.best).excess > 0 and self._levels_left(update, domain):
            # The objective may have led it to where the violation has a minimum of its own.
            rule = FeasibilityRule(constraints, None)
            self._offer(run, self._run(domain, domain.start(1, self.rng), update, rule).best)
        if mixed := (limits.whole & (limits.low < limits.high)).any():
            self._descend(run, limits)
            run.settled = run.settled and self._left > 0
        if domain.reals is None or (run.closed_in and not mixed):
            return
        for number in range(MOST_FRESH_STARTS):
            if not self._levels_left(update, domain):
                break
            # While whole numbers jump the multipliers cannot settle, so they get another chance.
            before, strict = best_of(run.best), number > 0 or not mixed
            near = FoldedDomain(limits.holding(before.x), before.x)
            merit = Lagrangian(constraints, before.x, strict)
            fresh = self._run(near, near.narrow(), update, merit)
            self._offer(run, fresh.best)
            after = best_of(run.best)
            stalled = strict and after.matches(before)
            if fresh.settled and (fresh.closed_in or stalled or after.excess > 0):
                return
        run.settled = False

    def _descend(self, run: Findings, limits: Limits) -> None:
        """Move the whole numbers by a linear model, or else at random, while that does better."""
        constraints, here = self.problem.constraints, None
        while self._left and here is not run.best:
            here = best_of(run.best)
            if 0 < len(x := unit_steps(here.x, limits)) < self._left:
                units = self.problem.evaluate(x)
                self._try(run, linear_steps(units, constraints, limits))
                if units.best.rank < best_of(run.best).rank:
                    self._offer(run, units.best)
            if here is run.best:
                x = neighbours(here.x, limits, self.rng)
                excess = constraints.excess(constraints.residuals(x))
                self._try(run, x[excess == excess.min()])

    def _try(self, run: Findings, x: Array) -> None:
        """Evaluate the points, some at a time, until one is better than the run's best."""
        while count := int(min(NEIGHBOURS, self._left, len(x))):
            found, x = self.problem.evaluate(x[:count]).best, x[count:]
            if found.rank < best_of(run.best).rank:
                return self._offer(run, found)

    def _offer(self, run: Findings, point: Point | None) -> None:
        run.best, self.best = best_of(point, run.best), best_of(point, self.best)

    def _record(self, run: Findings, step: Step, batch: Batch, size: int) -> None:
        elite, best = np.argsort(-step.scores)[:size], best_of(self.best)
        run.elite, run.last_value = batch.x[elite], -float(batch.scores[elite[0]])
        if self.problem.noisy and "mean" in step.fitted.parameters:
            run.centers.append(step.fitted.parameters["mean"])
        spent, level = self.problem.model.evaluations, -float(batch.scores[elite[-1]])
        row = {"evaluations": spent, "level": level, "best": best.value}
        self.history.append(row | ({"maxcv": best.maxcv} if self.problem.constraints else {}))
        if self.listener is not None:
            found = {"x": best.x.copy(), "fun": best.value, "maxcv": best.maxcv}
            self.halted = self.listener(OptimizeResult(found, nfev=spent, nit=len(self.history)))

    def _confirmed(self) -> bool:
        """Tell whether two runs have ended at the best feasible value."""
        ends = sorted((best_of(run.best) for run in self.runs), key=lambda end: end.rank)
        return len(ends) > 1 and ends[0].matches(ends[1])
