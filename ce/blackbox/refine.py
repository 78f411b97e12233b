"""Rounds of cross-entropy: draw from the candidates, judge them, and fit them again."""

import math
from dataclasses import replace

import numpy as np

from ce.blackbox.candidates import GAUSSIANS, REMAINDER, SHIFTS, Candidates, Fitter
from ce.blackbox.levels import moved
from ce.blackbox.proposals import LowRankGaussian, ProposalMixture
from ce.blackbox.rounds import Round, draw
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target

ROUND_SHARE = 0.04  # of the plan: about a thousand points in the target
RESERVE = 0.2  # of the plan is kept from later rounds, for the check and the last stage
SPREAD = 0.3  # of a round is divided evenly, so that a candidate can come from behind
EFFICIENT = 0.3  # with this share of effective draws, a proposal has little left to gain
ENOUGH, ENOUGH_AN_INPUT = 300, 5  # effective draws, beyond which fits hardly improve
POOR = 3  # effective draws in a round, with fewer than which chains teach more
TRIES = 3  # rounds, after which a proposal that finds next to nothing is given up
PULL = 0.7  # the power of its weight by which a neglected point pulls; 1 would be too noisy
CAPPED = 0.03  # of the points, the most neglected, pull no harder than the next
NEGLECTED_SHARE = 0.4  # of the last stage goes to the fit to such points
INSURANCE = 0.15  # beside 1: goes to the shifts, for slivers and regions that no round saw
NOMINAL_SHARE = 0.01  # beside 1, which bounds every weight by about 100


def refine(
    fitter: Fitter, target: Target, fits: dict[str, ProposalMixture], log_floor: float = -math.inf
) -> tuple[ProposalMixture, Round]:
    """Return a proposal, and the draws of all the rounds that fell in the target.

    The rounds end early if their estimate stays below `log_floor`.
    """
    run, candidates, chains = fitter.run, Candidates.even(fits), fitter.pilot.sample
    n, count = run.size(ROUND_SHARE), 0
    seen = drawn = Round.empty(target, run.space.dim)
    going = run.left >= n
    while going:
        drawn, learnt = draw(run, seen.target, candidates.mixture(SPREAD), n), seen.size
        seen, candidates, count = seen.joined(drawn), candidates.judged(drawn), count + 1
        shares = {f"{name} share": candidates.shares.get(name, 0) for name in candidates.fits}
        row = {"effective_size": drawn.size} | shares
        run.record("refinement", drawn.target.threshold, drawn.log_estimate, **row)

        settled = drawn.size > EFFICIENT * n or learnt > ENOUGH + ENOUGH_AN_INPUT * run.space.dim
        hopeless = count >= TRIES and seen.log_estimate < log_floor
        going = (count == 1 or not settled) and not hopeless and run.left >= n + RESERVE * run.plan
        if drawn.even:
            candidates = candidates.leaders()
        if going and drawn.size < POOR and run.left >= 2 * n + RESERVE * run.plan:
            u = moved(run, drawn.target, chains, n)[0]
            chains = Sample.pooled(chains, Sample.of_chains(u) if len(u) else None)
        # Gaussians gain most from a better sample, so they get another chance in each round.
        names = [*candidates.fits, GAUSSIANS, REMAINDER] if going else [*candidates.fits]
        refits = fitter.fits(Sample.pooled(chains, seen.sample), names)
        candidates = replace(candidates, fits=candidates.fits | refits)
        if seen.sample:
            candidates = candidates.reweighted(seen.sample)
    proposal = candidates.leaders().mixture()
    if drawn.size and seen.sample:
        tuned = drawn.best_shares(proposal.components, proposal.shares)
        proposal = ProposalMixture(proposal.components, tuned + proposal.shares)
        if drawn.size < EFFICIENT * n:
            proposal = _with_neglected(fitter, proposal, seen.sample)
    shifts, nominal = fitter.regions().get(SHIFTS), LowRankGaussian.nominal(proposal.dim)
    return ProposalMixture.of((1, proposal), (INSURANCE, shifts), (NOMINAL_SHARE, nominal)), seen


def _with_neglected(fitter: Fitter, proposal: ProposalMixture, sample: Sample) -> ProposalMixture:
    """Add Gaussians fitted to the points with large weights, as variance minimization would."""
    pulls = -PULL * proposal.log_ratio(sample.u).clip(-1e3)  # half-spaces may miss a point
    cap = np.quantile(pulls, 1 - CAPPED, weights=sample.weights, method="inverted_cdf")
    pulls = pulls.clip(max=cap)
    neglected = Sample.of_draws(sample.u, pulls + np.log(sample.weights), sample.size / 4)
    extra = fitter.fits(neglected, [GAUSSIANS])[GAUSSIANS]
    return ProposalMixture.of((1 - NEGLECTED_SHARE, proposal), (NEGLECTED_SHARE, extra))
