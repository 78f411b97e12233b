"""Rounds of cross-entropy: draw from the candidates, judge them, and fit them again."""

from dataclasses import dataclass, replace

from ce.blackbox.budget import LATER_ROUND, ROUND, ROUND_WITHOUT_GAIN
from ce.blackbox.candidates import GAUSSIANS, HALF_SPACES, REMAINDER, SHIFTS, Candidates, Fitter
from ce.blackbox.levels import Pilot, moved
from ce.blackbox.proposals import LowRankGaussian, ProposalMixture
from ce.blackbox.regions import Regions
from ce.blackbox.rounds import Fit, Round, draw
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target

SPREAD = 0.3  # of a round is divided evenly, so that a candidate can come from behind
EFFICIENT = 0.3  # with this share of effective draws, a proposal has little left to gain
ENOUGH, ENOUGH_AN_INPUT = 300, 5  # effective draws, beyond which fits hardly improve
POOR = 3  # effective draws in a round, with fewer than which chains teach more
GAIN = 1.2  # times the most effective draws so far: less may be chance
SURPRISE = 5  # times fewer than the most: the round has hit on a part that the fits lack
IDLE_ROUNDS = 2  # in a row without such a gain end the rounds
# The next two are beside 1, and the check may halve them.
INSURANCE = 0.25  # goes to the shifts, for slivers and regions that no round saw
NOMINAL_SHARE = 0.02  # which bounds every weight by about 100


@dataclass(frozen=True)
class Refined:
    """A `proposal`, the last fit of every family as `spares`, and the hits `seen` so far."""

    proposal: ProposalMixture
    spares: ProposalMixture
    seen: Round


def first_round(run: Run, pilot: Pilot) -> tuple[Pilot, Fit | None]:
    """Draw from a fit to the pilot. Return the pilot with what that taught, and the better fit."""
    if not pilot.arrived or run.room(LATER_ROUND) < run.batch(ROUND):
        return pilot, None
    fitter = Fitter(run, pilot, Regions.none(run.space.dim))
    drawn, candidates = _round(run, pilot.target, Candidates.even(fitter.all()))
    trend = pilot.trend.joined(drawn.u, drawn.target.height(drawn.scores))
    pilot = replace(pilot, trend=trend, sample=Sample.pooled(pilot.sample, drawn.sample))
    if drawn.even:
        pilot = replace(pilot, target=drawn.target, log_estimate=drawn.log_estimate)
    fits = replace(fitter, pilot=pilot).fits(pilot.sample, candidates.leaders().fits)
    return pilot, Fit(
        replace(candidates, fits=candidates.fits | fits).leaders().mixture(), pilot.log_estimate
    )


def refine(fitter: Fitter, target: Target, fits: dict[str, ProposalMixture]) -> Refined:
    """Draw rounds for as long as they improve, and the budget allows."""
    run, candidates, chains = fitter.run, Candidates.even(fits), fitter.pilot.sample
    n, best, idle = run.batch(ROUND), 0.0, 0
    seen = drawn = Round.empty(target, run.space.dim)
    going = run.room(ROUND) >= n
    while going:
        (drawn, candidates), learnt = _round(run, seen.target, candidates), seen.size
        seen = seen.joined(drawn)
        surprised = drawn.size < best / SURPRISE
        idle = 0 if surprised or drawn.size > GAIN * best else idle + 1
        best = drawn.size if surprised else max(best, drawn.size)
        learnt = 0 if surprised else learnt
        settled = drawn.size > EFFICIENT * n or learnt > ENOUGH + ENOUGH_AN_INPUT * run.space.dim
        room = run.room(
            ROUND_WITHOUT_GAIN if idle or (surprised and seen.size < ENOUGH) else LATER_ROUND
        )
        going = not (settled and learnt) and idle < IDLE_ROUNDS and room >= n
        if drawn.even:
            candidates = candidates.leaders()
        if going and drawn.size < POOR and run.room(ROUND_WITHOUT_GAIN) >= 2 * n:
            u = moved(run, drawn.target, chains, n)[0]
            chains = Sample.pooled(chains, Sample.of_chains(run, u) if len(u) else None)
        trend = fitter.pilot.trend.joined(drawn.u, drawn.target.height(drawn.scores))
        fitter = replace(fitter, pilot=replace(fitter.pilot, trend=trend))
        # Gaussians gain most from a better sample, so they get another chance in each round.
        names = [*candidates.fits, GAUSSIANS, REMAINDER] if going else [*candidates.leaders().fits]
        refits = fitter.fits(Sample.pooled(chains, seen.sample), names)
        candidates, fits = replace(candidates, fits=candidates.fits | refits), fits | refits
        if seen.sample:
            candidates = candidates.reweighted(seen.sample)
    candidates, nominal = candidates.leaders(), LowRankGaussian.nominal(run.space.dim)
    proposal = ProposalMixture.of(
        (1, candidates.mixture()),
        (INSURANCE, fitter.regions().get(SHIFTS)),
        (INSURANCE * candidates.shares.get(HALF_SPACES, 0), fitter.known.loosened()),
        (NOMINAL_SHARE, nominal),
    )
    return Refined(proposal, Candidates.even(fits).mixture(), seen)


def _round(run: Run, target: Target, candidates: Candidates) -> tuple[Round, Candidates]:
    drawn = draw(run, target, candidates.mixture(SPREAD), run.batch(ROUND))
    candidates = candidates.judged(drawn)
    shares = {f"{name} share": candidates.shares.get(name, 0) for name in candidates.fits}
    row = {"effective_size": drawn.size} | shares
    run.record("refinement", drawn.target.threshold, drawn.log_estimate, **row)
    run.evidence.extend([drawn.evidence] * drawn.even)
    return drawn, candidates
