"""Multilevel cross-entropy, for a target that is too deep for the pilot's share of the budget."""

import math
from dataclasses import replace

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.pieces import Pieces
from ce.blackbox.pilot import Pilot
from ce.blackbox.products import histograms
from ce.blackbox.proposals import Blend, Ridge
from ce.blackbox.remote import find_remote
from ce.blackbox.ridges import fit_ridges
from ce.blackbox.rounds import draw
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.methods.levels import next_level
from ce.weights import effective_size, log_sum


def climb(run: Run, pilot: Pilot, pieces: Pieces) -> Pilot:
    """Refit to ever higher levels, with some draws a stride ahead and some from the pieces.

    If the levels stall, look far and wide instead.
    """
    n, level, idle, stride = run.size(tuning.CLIMB_SHARE), -np.inf, 0, tuning.STRIDE
    elite = max(round(tuning.CLIMB_RARITY * n), tuning.SMALLEST_ELITE)
    reserve = (tuning.REMOTE_SHARE + tuning.ROUND_SHARE) * run.plan
    aimed = [(tuning.PIECES_SHARE, blend) for blend in pieces.proposals().values()]
    while not pilot.arrived and idle < tuning.IDLE_ROUNDS and run.left >= n + reserve:
        ridges = fit_ridges(pilot.sample, pieces.directions(), run.rng)
        fit = Blend.of(
            (1, ridges), (1, histograms(run.space, pieces.cells, pilot.sample, pieces.gate))
        )
        here, ahead = fit.defended(tuning.AHEAD), fit.widened(1 + stride)
        proposal = Blend.of((1 - tuning.AHEAD, here), (tuning.AHEAD, ahead), *aimed)
        drawn = draw(run, pilot.target, proposal, n)
        target, log_terms, new = drawn.target, drawn.log_terms, drawn.target.threshold
        reached = np.count_nonzero(log_terms > -np.inf) >= elite
        if not reached:
            heights = target.height(drawn.scores)
            new = next_level(heights, elite)
            gap, rise = target.threshold - new, tuning.BRAKE * (new - level)
            if 0 < gap < rise < np.inf:
                stride *= gap / rise  # so as not to overshoot
            idle, level = 0 if new > level else idle + 1, max(new, level)
            new, log_terms = level, np.where(heights >= level, drawn.log_weights, -np.inf)
        run.record("climb", new, float(log_sum(log_terms)))
        if log_terms.max() == -np.inf:
            continue
        sample = Sample.of_draws(drawn.u, drawn.scores, log_terms, elite / 2)
        sample = replace(sample, weights=sample.shares * effective_size(sample.weights))
        if idle and not reached:  # the level is the old one, whose points still stand
            sample = Sample.pooled(sample, pilot.sample)
        arrived = reached and (drawn.even or math.isfinite(target.threshold))
        pilot = replace(pilot, target=target, sample=sample, arrived=bool(arrived))
    if pilot.arrived:
        return pilot
    found = find_remote(run, pilot.target, Blend([Ridge.nominal(run.space.dim)]), -np.inf)
    return pilot if found is None else replace(pilot, sample=found, arrived=True)
