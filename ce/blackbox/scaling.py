"""The search by splitting in scale, which needs no slope at all.

With every deviation multiplied by a scale, the event is common. The scale then shrinks to 1, and at
each step the points that are still in the event are resampled and moved. Points in the known
regions are left out, so a region that is small beside those does not have to compete with them.
Its relatives are scaled-sigma sampling (Sun et al. 2015) and sequential directional importance
sampling (Cheng et al. 2023).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ce.blackbox.budget import SCALING
from ce.blackbox.levels import Pilot, Splitting
from ce.blackbox.regions import Regions, distance
from ce.blackbox.rounds import Fit
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target
from ce.types import Array
from ce.weights import log_sum, normalize, systematic_resample

SOURCE = "splitting in scale"
FIRST_DRAWS = 0.15  # of a run's evaluations
DEPTH = 1.7  # the event's distance in the first scale's deviations: 4% of the draws then hit
UNKNOWN_DISTANCES = (6.0, 12.0, 24.0, 48.0)  # that are tried in turn, with nothing to go by
PUSHES = (0, 1, 3, 9)  # times the event's distance, that are tried in turn
CROWDED, CROWD_DRAWS = 0.3, 32  # a mode that holds this share of so many wide draws hides others
LEAST_PART = 1e-3  # of the target: a smaller remainder is below the usual error
FEWEST = 300  # evaluations: worth it only where no other search can stand in
STEPS = 4  # of each chain at each scale
FALL = 1.5  # in the log probability from one scale to the next
MOST_SCALES = 24  # leaves enough chains, however deep the event


@dataclass(frozen=True)
class Scaling:
    """Splitting in scale for a target, about so `far` away, outside the `known` regions.

    Points are spread about a `center`. One deep in a mode pushes them out of that mode.
    """

    run: Run
    known: Regions
    far: float
    center: Array

    def split(self, target: Target, evaluations: int, most: float = math.inf) -> Splitting:
        """Spend at most so many evaluations on a new run."""
        run, stop = self.run, self.run.spent + int(min(evaluations, most))
        count = min(math.ceil((self.far**2 - DEPTH**2) / 2 / FALL), MOST_SCALES)
        scales = np.linspace((DEPTH / self.far) ** 2, 1, count + 1) ** -0.5
        u = run.rng.standard_normal((int(FIRST_DRAWS * (stop - run.spent)), run.space.dim))
        scores, log_gain, moves = self._scores(scales[0], u), _log_gain(target), run.moves()
        log_weights, ancestors = log_gain(scores) - math.log(len(u) or 1), np.arange(len(u))
        chains = (stop - run.spent) // (count + 1) // (STEPS + 2)
        for scale, smaller in zip(scales, [*scales[1:], 1], strict=True):
            if (log_estimate := float(log_sum(log_weights))) == -math.inf or not chains:
                return Splitting(SOURCE, scores[:0], scores[:0], ancestors[:0], u[:0], False)
            rows = systematic_resample(normalize(log_weights), chains, run.rng)
            score = partial(self._scores, scale)
            states, before = moves.run(score, log_gain, u[rows], scores[rows], STEPS)
            u, before = states[:, 1::2].reshape(-1, run.space.dim), before[:, 1::2].ravel()
            ancestors = np.repeat(ancestors[rows], STEPS // 2)
            scores = self._scores(smaller, u) if smaller < scale else before
            log_weights = log_estimate + log_gain(scores) - log_gain(before) - math.log(len(u))
        return Splitting(SOURCE, scores, log_weights - log_gain(scores), ancestors, u, True)

    def uncrowded(self, target: Target, trend: Array) -> Self:
        """Move the center along the trend until its mode leaves room for others."""
        for push in PUSHES:
            moved = replace(self, center=push * self.far * trend)
            u = self.run.rng.standard_normal((CROWD_DRAWS, len(trend)))
            if np.mean(_log_gain(target)(moved._scores(self.far / DEPTH, u)) > -np.inf) < CROWDED:
                return moved
        return self

    def _scores(self, scale: float, u: Array) -> Array:
        """Return the scores of the spread points, but NaN in the known regions, which is free."""
        u = self.center + scale * (u - self.center)
        rows, scores = self.known.reach(u) > 1, np.full(len(u), np.nan)
        scores[rows] = self.run.score.probe(u[rows])
        return scores


@dataclass(frozen=True)
class Remainder:
    """A `sample` of what the known regions and the first fit lack, found by this `scaling`."""

    scaling: Scaling
    sample: Sample
    log_estimate: float

    def added_to(self, pilot: Pilot) -> Pilot:
        if pilot.arrived:
            return replace(pilot, sample=Sample.pooled(pilot.sample, self.sample))
        return replace(pilot, sample=self.sample, log_estimate=self.log_estimate)


def find_remainder(
    run: Run, pilot: Pilot, known: Regions, fit: Fit | None = None
) -> Remainder | None:
    """Return the remainder, if one is found that is large enough to matter."""
    if pilot.has_body:  # which would crowd out all else, at any scale
        return None
    target, stop = pilot.target, run.spent + run.allowed(SCALING)
    needed = known.found or not pilot.arrived
    if stop - run.spent < (FEWEST if needed else SCALING.enough):
        return None
    estimated = [distance(target.log_depth(pilot.log_estimate))]
    for far in estimated if pilot.arrived else UNKNOWN_DISTANCES:
        scaling = Scaling(run, known, far, np.zeros(run.space.dim))
        if pilot.arrived:
            scaling = scaling.uncrowded(target, pilot.trend.direction)
        if (found := scaling.split(target, stop - run.spent)).arrived:
            break
    else:
        return None
    run.evidence.append(found)
    run.record("scaling", target.threshold, found.estimate(target.log_gain)[0])
    log_terms = found.log_weights + target.log_gain(found.scores)
    if fit:
        log_terms[~fit.misses(found.u)] = -np.inf
    if (log_estimate := float(log_sum(log_terms))) <= pilot.log_estimate + math.log(LEAST_PART):
        return None
    return Remainder(scaling, Sample.of_chains(run, found.u, log_terms), log_estimate)


def _log_gain(target: Target) -> Callable[[Array], Array]:
    """Return the target's log gain for artificial points, at which the score may have no value."""

    def log_gain(scores: Array) -> Array:
        usable = ~np.isnan(scores) & (np.isfinite(scores) | target.bounded)
        return np.where(usable, target.log_gain(np.where(usable, scores, 0)), -np.inf)

    return log_gain
