"""The one call, step by step. docs/algorithm.md explains each step, with its sources."""

import math
from dataclasses import replace

import numpy as np

from ce.blackbox.budget import LARGEST_PLAN, LEVEL
from ce.blackbox.climb import climb
from ce.blackbox.directions import find_directions
from ce.blackbox.draws import Draws
from ce.blackbox.final import last_stage
from ce.blackbox.levels import nominal_draws, run_pilot
from ce.blackbox.proposals import LowRankGaussian, ProposalMixture
from ce.blackbox.run import Run
from ce.blackbox.search import Findings, search
from ce.blackbox.targets import Target
from ce.blackbox.verdict import law_doubts, verdict
from ce.calling import Model
from ce.calling.scores import SignedScore
from ce.estimate import Estimate, with_doubts

SMALLEST_BUDGET, DEFAULT_BUDGET, RTOL_BUDGET = 500, 50_000, 5_000_000
RTOL_PLAN = 3  # over rtol squared: the plan that pays for itself at that error
SMALLEST_RTOL_PLAN = 10_000  # below this the search starts to miss regions
PLAN_AN_INPUT = 100  # more for each input: enough for as many gradients
MOST_MODES = 5000  # beyond this the search's points fill gigabytes
LARGEST_SEARCH = 5e8  # the plan times the inputs, which keeps them to about two
COMMON = 0.4  # for an event this likely, no fit beats plain draws by more than it costs


def solve(
    model: Model,
    wanted: Target,
    *,
    budget: int,
    rtol: float | None,
    signs: tuple[float, float] = (1, 1),
) -> Estimate:
    """Search for a proposal, check it, and estimate. `signs` are those of `SignedScore`."""
    run = Run(SignedScore(model, *signs), budget, _plan(model, budget, rtol))
    # 1. Draw the inputs as standard normals, and see which side of the threshold is the rare one.
    u, values = nominal_draws(run, run.size(LEVEL))
    if values[0].size > MOST_MODES:
        raise ValueError(
            f"a system can have at most {MOST_MODES:,} modes, not {values[0].size:,}. Return the "
            "worst of each group of like modes."
        )
    score, wanted = wanted.oriented(run.score, values)
    run = replace(run, score=score)
    # 2. Find the few directions that matter, if there are such, and raise the level to the target.
    run = replace(run, directions=find_directions(run, u, wanted.height(score.of(values))))
    pilot = climb(run, run_pilot(run, wanted.searched(), u, values))
    if wanted.bounded and wanted is wanted.searched() and pilot.log_estimate > math.log(COMMON):
        nominal = ProposalMixture([LowRankGaussian.nominal(run.space.dim, run.space.dim)])
        found = Findings(pilot, pilot.target, nominal)
    else:
        found = search(run, pilot, wanted)
    # 7. Estimate from new draws, and judge the result.
    target = found.target
    draws = last_stage(target, found.blocks(run, rtol), found.missed, rtol)
    model.end_search()
    result = target.conclude(draws)
    result = with_doubts(result, verdict(run, found.pilot, target, draws, result))
    doubts = law_doubts(run, target, draws, result)
    return with_doubts(_reported(run, target, draws, result), doubts, run.history)


def _plan(model: Model, budget: int, rtol: float | None) -> int:
    """Return the evaluations that the steps are sized by. A checkpoint keeps its first plan."""
    plan = LARGEST_PLAN
    if rtol is not None:
        plan = int(np.clip(RTOL_PLAN / rtol**2, SMALLEST_RTOL_PLAN, DEFAULT_BUDGET))
    plan = min(plan + PLAN_AN_INPUT * model.space.dim, int(LARGEST_SEARCH / model.space.dim))
    plan = model.settled("plan", min(plan, budget))
    if plan > budget:
        raise ValueError(
            f"the run in this checkpoint sized its search for {plan:,} evaluations, and needs the "
            "budget that it began with, or more"
        )
    return plan


def _reported(run: Run, target: Target, draws: Draws, result: Estimate) -> Estimate:
    """Put the result in the user's terms, with what it cost."""
    model, log_tail = run.score.model, min(target.log_tail(draws) or 0, 0)
    if run.score.sign != run.score.tail:
        log_tail = math.log(max(-math.expm1(log_tail), math.ulp(1)))
    share = math.exp(min(draws.failed.log_mean - log_tail, 700)) if draws.failed.mass else 0.0
    return replace(
        target.reported(result, run.score, draws),
        diagnostics={**result.diagnostics, "missed_share": draws.missed},
        evaluations=model.evaluations,
        failed_evaluations=model.failures,
        failed_share=share,
    )
