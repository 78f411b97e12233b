"""The reasons, beyond its own weights, not to trust an estimate."""

import math
from dataclasses import replace

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.draws import Draws
from ce.blackbox.pieces import Pieces
from ce.blackbox.pilot import Pilot
from ce.blackbox.proposals import Blend
from ce.blackbox.run import Run
from ce.blackbox.targets import Event, Target
from ce.estimate import Estimate
from ce.inputs import input_doubts, mean_doubts
from ce.types import Array


def search_doubts(
    run: Run, pilot: Pilot, target: Target, proposal: Blend, draws: Draws
) -> list[str]:
    """Splitting is noisy and can miss a region, but what it found the last stage must not miss."""
    if not pilot.arrived:
        best = max(pilot.scores.max(), *pilot.sample.scores)
        if best >= target.threshold and target == pilot.target and draws.terms.mass:
            return ["The search ended before it had a good sample of the event. Raise the budget."]
        return [target.not_found(run.score.sign * best)]
    if not draws.terms.mass or target != pilot.target or math.isnan(target.threshold):
        return []
    log_estimate, sample = draws.terms.log_mean, pilot.sample
    beyond = -proposal.log_ratio(sample.u) > log_estimate + math.log(draws.terms.count)
    if sample.shares @ beyond > tuning.MISSED_SHARE:
        return [
            "The search found a part of the event that the last stage could not draw, so the "
            "estimate is likely too low. Raise the budget."
        ]
    if (excess := pilot.log_estimate - log_estimate) > math.log(2) + 4 * pilot.log_error:
        return [
            f"The splitting stage found {math.exp(min(excess, 700)):.2g} times as much "
            "probability, so part of the event may be missing. Raise the budget."
        ]
    return []


def law_doubts(run: Run, target: Target, draws: Draws, estimate: Estimate) -> list[str]:
    """Ask whether the inputs' laws are known as far out as the draws went, and a mean is finite."""
    u, shares, log_mean = draws.weighted(tuning.CHECKED_DRAWS)
    error = estimate.diagnostics.get("tail_relative_error", estimate.relative_error)
    doubts = input_doubts(run.space, u, shares, target.log_tail(draws), error)
    if target.log_largest_gain < math.inf or not len(u):
        return doubts

    def log_gain(far: Array) -> Array:
        scores = run.score.probe(far)
        finite = np.isfinite(scores)
        return np.where(finite, target.log_gain(np.where(finite, scores, 0)), np.abs(scores))

    return doubts + mean_doubts(run.space, log_gain, u, shares, log_mean)


def allowing_for_unseen(run: Run, pieces: Pieces, estimate: Estimate) -> Estimate:
    """Widen the error for pieces that were not found, which the last stage seldom draws.

    Cut sets count as far as the proposal rests on them.
    """
    rounds = [row for row in run.history if row["stage"] == "refinement"]
    reliance = rounds[-1].get("cut sets share", 0) if rounds else 1
    unseen = reliance * pieces.unseen_cuts + pieces.unseen_flats
    error = estimate.diagnostics.get("tail_relative_error", estimate.relative_error)
    factor = math.hypot(1, unseen / error) if error else 1
    errors = {name: factor * getattr(estimate, name) for name in ("std_error", "relative_error")}
    doubt = (
        f"The search was still finding new parts of the event when it ended: about {unseen:.0%} of "
        "the probability may be missing. Raise the budget."
    )
    doubts = (doubt,) if unseen > tuning.MOST_UNSEEN else ()
    return replace(estimate, **errors, warnings=estimate.warnings + doubts)


def with_advice(run: Run, target: Target, estimate: Estimate) -> Estimate:
    """Point a flagged probability or quantile at a small budget to the surrogate."""
    small = run.budget <= tuning.SMALL_BUDGET and run.space.dim < tuning.SURROGATE_INPUTS
    if estimate.reliable or not small or not isinstance(target, Event):
        return estimate
    advice = "If the model allows no more evaluations, try costly=True."
    return replace(estimate, warnings=(*estimate.warnings, advice))
