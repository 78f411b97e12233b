"""The pilot: subset simulation, which finds the event whatever its shape."""

import math
from dataclasses import dataclass

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target
from ce.methods.levels import next_level
from ce.methods.moves import Moves
from ce.methods.splitting import subsets
from ce.types import Array
from ce.weights import effective_size, log_sum, normalize


@dataclass(frozen=True)
class Pilot:
    """The points of all levels, and a `sample` of the target, or if that was not reached, the best.

    `other_modes` holds a sample for each cut set of a system that a search of its own reached.
    """

    target: Target
    u: Array
    scores: Array
    sample: Sample
    moves: Moves
    arrived: bool
    log_estimate: float  # of the target, or of the last level
    log_error: float  # a generous standard error of that; infinite if it is not of the target
    other_modes: tuple[Sample, ...] = ()

    @property
    def log_splitting(self) -> float:
        """The levels' own estimate of the target, or NaN if they did not reach it."""
        return self.log_estimate if self.log_error < math.inf else math.nan


def nominal_draws(run: Run) -> tuple[Array, Array]:
    """Return the first level's points, and the model's values there."""
    size = run.size(tuning.LEVEL_SHARE) // tuning.CHAIN_STEPS * tuning.CHAIN_STEPS
    u = run.rng.standard_normal((size, run.space.dim))
    return u, run.score.model(u)


def run_pilot(run: Run, target: Target, u: Array, scores: Array) -> Pilot:
    """Raise the level from these nominal draws until it holds the target, or its share is spent."""
    size, elite, moves = len(u), len(u) // tuning.CHAIN_STEPS, Moves(run.rng)
    log_weights, log_probabilities = np.empty(0), []
    levels = subsets(run.score, u, scores, elite, moves, target.height)
    u, scores = u[:0], scores[:0]
    for level in levels:
        # Each level stands for the scores between its own and the next one's.
        log_weights[target.height(scores) >= level.level] = -np.inf
        log_weights = np.append(log_weights, np.full(size, level.log_probability - math.log(size)))
        u, scores = np.vstack([u, level.u]), np.append(scores, level.scores)
        log_probabilities.append(level.log_probability)
        target = target.aimed(scores, log_weights)
        log_terms = log_weights + target.log_gain(scores)
        arrived = bool(log_terms.max() > -np.inf) and (
            effective_size(normalize(log_terms)) >= tuning.ARRIVED * elite
        )
        if level.level > -math.inf:
            run.record("splitting", level.level, level.log_probability)
        if arrived or run.spent + size > tuning.PILOT_SHARE * run.plan:
            break
    if arrived:
        run.record("splitting", target.threshold, float(log_sum(log_terms)))
    else:
        best = target.height(scores) >= next_level(target.height(level.scores), 2 * elite)
        log_terms = np.where(best, log_weights, -np.inf)
    log_estimate = float(log_sum(log_terms))
    odds = np.expm1(np.abs(np.diff([*log_probabilities, log_estimate])).clip(max=math.log(size)))
    error = math.sqrt(tuning.CHAIN_INFLATION * odds.sum() / size) if arrived else math.inf
    chains = Sample.of_chains(u, scores, log_terms)
    return Pilot(target, u, scores, chains, moves, arrived, log_estimate, error)


def moved(run: Run, target: Target, moves: Moves, sample: Sample, evaluations: int) -> Sample:
    """Run Markov chains in the target. Their states need no weights, however poor a fit is."""
    steps = min(tuning.MOVES, evaluations)
    start = sample.resampled(evaluations // steps, run.rng)
    start = start.part(target.log_gain(start.scores) > -np.inf)
    if not len(start.u):
        return sample
    return Sample.of_later_states(
        *moves.run(run.score, target.log_gain, start.u, start.scores, steps)
    )
