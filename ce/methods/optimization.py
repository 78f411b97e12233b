"""Cross-entropy optimization."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from ce import checks
from ce.families.base import DegenerateFitError, Family
from ce.families.box import Box
from ce.methods.levels import elite_size, steps
from ce.score import Score
from ce.types import Array, Function, Seed
from ce.weights import log_abs


def minimize(
    function: Function,
    bounds: ArrayLike | Bounds | None = None,
    *,
    integrality: ArrayLike = False,
    family: Family | None = None,
    budget: int | None = None,
    level_draws: int | None = None,
    rarity: float = 0.15,
    smoothing: float = 0.7,
    patience: int = 30,
    tol: float = 1e-9,
    restarts: int = 0,
    vectorized: bool = True,
    n_jobs: int | None = None,
    rng: Seed = None,
) -> OptimizeResult:
    """Minimize a function by refitting a family to the best of its own draws.

    This is the method of Lamza (2022) and of Laub (2019, section 3.1).

    Parameters
    ----------
    function : callable
        Maps points of shape (n, d) to shape (n,). It never sees a point outside the bounds.
    bounds : sequence of (low, high), or scipy.optimize.Bounds
        Finite limits for each coordinate.
    integrality : bool or array_like of bool
        Which coordinates take whole values only.
    family : Family, optional
        In place of bounds, the member to start from, of any family.
    budget : int, optional
        The most evaluations to spend; by default, 1,000 levels' worth for each run.
    level_draws : int, optional
        The sample size at each level (N); by default 100 to 500, by the dimension.
    rarity : float
        The share of each level's draws that is elite (rho).
    smoothing : float
        The weight of the elite in each fit (alpha). The rest goes to the whole sample, which
        stands for the last member, so that every parameter is smoothed: the spread too.
    patience, tol : int, float
        Stop when, for `patience` levels, neither the best value nor the level has improved by
        more than `tol` times (its size + `tol`).
    restarts : int
        Further runs from the start, each with twice the draws a level. They help where there are
        many local minima.
    vectorized, n_jobs, rng
        As for `ce.probability`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `nfev`, `nit`, `success`, `message`, and a DataFrame `history`.

    Examples
    --------
    >>> result = minimize(lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * 3, rng=0)
    >>> result.x.round(4)
    array([1., 1., 1.])
    """
    start = _start(bounds, integrality, family)
    draws = int(np.clip(15 * start.dim, 100, 500)) if level_draws is None else level_draws
    elite_size("level_draws", draws, rarity, start.dim)
    draws, runs = int(draws), 1 + checks.count("restarts", restarts, 0)
    search = _Search(
        Score(function, vectorized, n_jobs, sign=-1),
        rarity,
        checks.fraction("smoothing", smoothing, allow_one=True),
        checks.count("patience", patience),
        checks.number("tol", tol),
    )
    limit = np.inf if budget is None else checks.count("budget", budget, draws)
    rng, converged = np.random.default_rng(rng), False
    for n in (draws * 2**run for run in range(runs)):
        levels = 1000 if budget is None else int(limit - search.score.evaluations) // n
        if levels == 0:
            break
        converged |= search.run(start, n, levels, rng)
    message = "The best value stalled." if converged else "The budget ran out: raise it to go on."
    if search.score.best == -np.inf:
        converged, message = False, "No point had a finite value: narrow the bounds."
    return OptimizeResult(
        x=search.x,
        fun=-search.score.best,
        nfev=search.score.evaluations,
        nit=len(search.history),
        success=converged,
        message=message,
        history=pd.DataFrame(search.history),
    )


def maximize(
    function: Function, bounds: ArrayLike | Bounds | None = None, **options: Any
) -> OptimizeResult:
    """Maximize a function. The parameters and the result are those of `minimize`.

    Examples
    --------
    >>> values = np.array([3, -1, 4, -1, 5])
    >>> maximize(lambda x: x @ values, [(0, 1)] * 5, integrality=True, rng=0).x
    array([1., 0., 1., 0., 1.])
    """
    result = minimize(lambda x: np.negative(np.asarray(function(x)) * 1.0), bounds, **options)
    result.fun = -result.fun
    result.history[["level", "best"]] *= -1
    return result


def _start(bounds: ArrayLike | Bounds | None, integrality: ArrayLike, family: Any) -> Family:
    if (bounds is None) == (family is None):
        raise ValueError("pass bounds, such as [(-5, 5)] * 3, or else a family, but not both")
    if isinstance(bounds, Bounds):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    if bounds is not None:
        return Box.around(bounds, integrality)
    if not isinstance(family, Family):
        raise TypeError(f"family must be one of ce.families, not {family!r}")
    return family


class _Search:
    """The weights and the stopping rule, and the best point over all runs."""

    def __init__(
        self, score: Score, rarity: float, smoothing: float, patience: int, tol: float
    ) -> None:
        self.score, self.rarity, self.smoothing = score, rarity, smoothing
        self.patience, self.tol = patience, tol
        self.x: Array | None = None
        self.history: list[dict[str, float]] = []

    def weigh(self, sampled: Family, x: Array, scores: Array) -> tuple[float, Array]:
        if self.x is None or scores.max() == self.score.best:
            self.x = x[scores.argmax()].copy()
        size = elite_size("level_draws", len(x), self.rarity, sampled.dim)
        level = float(np.partition(scores, -size)[-size])
        above, tied = scores > level, scores == level
        elite = above + tied * (size - above.sum()) / tied.sum()  # ties share the places left
        return level, log_abs(self.smoothing * elite / size + (1 - self.smoothing) / len(x))

    def run(self, family: Family, draws: int, levels: int, rng: np.random.Generator) -> bool:
        """Run for at most `levels` levels, and tell whether the search settled."""
        records, idle = np.full(2, -np.inf), 0
        loop = steps(self.score, family, draws, self.weigh, rng)
        try:
            for _, step in zip(range(levels), loop, strict=False):
                row = {"level": -step.level, "best": -self.score.best}
                self.history.append({"evaluations": self.score.evaluations} | row)
                now = np.array([step.scores.max(), step.level]).clip(-1e300, 1e300)
                better = now > records + self.tol * (np.abs(now) + self.tol)
                records, idle = np.where(better, now, records), 0 if better.any() else idle + 1
                if idle >= self.patience:
                    return True
        except DegenerateFitError:  # the family has closed in on one point
            return True
        return False
