"""Multilevel cross-entropy, for a target that is too deep for the pilot's share of the budget."""

from dataclasses import replace

import numpy as np

from ce.blackbox.budget import CLIMB
from ce.blackbox.candidates import Candidates, Fitter
from ce.blackbox.levels import Pilot
from ce.blackbox.proposals import ProposalMixture
from ce.blackbox.regions import Regions
from ce.blackbox.rounds import draw
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.methods.levels import next_level
from ce.weights import effective_size, log_sum

RARITY = 0.1  # the usual choice
SMALLEST_ELITE = 8  # for a mean and a spread
AHEAD = 0.4  # of the draws come from the fit stretched outward
STRIDE = 0.25  # by this much, so that the depth grows geometrically
BRAKE = 1.5  # the stride shrinks once the threshold is within so many rises
IDLE_ROUNDS = 3  # without a rise mean that the levels have stalled


def climb(run: Run, pilot: Pilot) -> Pilot:
    """Refit to ever higher levels, with some draws a stride ahead."""
    n, level, idle, stride = run.batch(CLIMB), -np.inf, 0, STRIDE
    elite = max(round(RARITY * n), SMALLEST_ELITE)
    while pilot.sloped and not pilot.arrived and idle < IDLE_ROUNDS and run.room(CLIMB) >= n:
        fit = Candidates.even(Fitter(run, pilot, Regions.none(run.space.dim)).all()).mixture()
        proposal = ProposalMixture.of((1 - AHEAD, fit), (AHEAD, fit.widened(1 + stride)))
        drawn = draw(run, pilot.target, proposal, n)
        target, log_terms, new = drawn.target, drawn.log_terms, drawn.target.threshold
        reached = np.count_nonzero(log_terms > -np.inf) >= elite
        if not reached:
            heights = target.height(drawn.scores)
            new = next_level(heights, elite)
            if 0 < (gap := target.threshold - new) < (rise := BRAKE * (new - level)) < np.inf:
                stride *= gap / rise  # so as not to overshoot
            idle, level = 0 if new > level else idle + 1, max(new, level)
            new, log_terms = level, np.where(heights >= level, drawn.log_weights, -np.inf)
        pilot = replace(pilot, trend=pilot.trend.joined(drawn.u, target.height(drawn.scores)))
        run.record("climb", new, float(log_sum(log_terms)))
        if log_terms.max() == -np.inf:
            continue
        sample = Sample.of_draws(drawn.u, log_terms, elite / 2)
        sample = Sample(sample.u, sample.shares * effective_size(sample.weights))
        if idle and not reached:  # the level is the old one, whose points still stand
            sample = Sample.pooled(sample, pilot.sample)
        arrived = reached and (drawn.even or target.bounded)
        log_estimate = drawn.log_estimate if arrived else -np.inf
        best = max(pilot.best, drawn.scores.max())
        pilot = replace(pilot, target=target, sample=sample, log_estimate=log_estimate, best=best)
    return pilot
