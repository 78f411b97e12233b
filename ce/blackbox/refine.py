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
INSURANCE = 0.25  # goes to each defence against slivers and regions that no round saw
NOMINAL_SHARE = 0.02  # which bounds every weight by about 100


@dataclass(frozen=True)
class Refined:
    """A `proposal`, the last fit of every family as `spares`, and the hits `seen` so far."""

    proposal: ProposalMixture
    spares: ProposalMixture
    seen: Round


@dataclass
class Progress:
    """The effective draws of the `latest` round and of the `best`, and a count of `idle` ones."""

    latest: float = 0.0
    best: float = 0.0
    idle: int = 0
    surprised: bool = False

    def add(self, size: float) -> None:
        self.latest, self.surprised = size, size < self.best / SURPRISE
        self.idle = 0 if self.surprised or size > GAIN * self.best else self.idle + 1
        self.best = size if self.surprised else max(self.best, size)

    def goes_on(self, run: Run, learnt: float) -> bool:
        """Tell whether another round is worth its cost. The latest was fitted to `learnt` draws."""
        n, enough = run.batch(ROUND), ENOUGH + ENOUGH_AN_INPUT * run.space.dim
        if learnt and not self.surprised and (self.latest > EFFICIENT * n or learnt > enough):
            return False
        doubtful = self.idle or (self.surprised and learnt < ENOUGH)
        step = ROUND_WITHOUT_GAIN if doubtful else LATER_ROUND
        return self.idle < IDLE_ROUNDS and run.room(step) >= n


def first_round(run: Run, pilot: Pilot) -> tuple[Pilot, Fit | None]:
    """Draw from a fit to the pilot. Return the pilot with what that taught, and the better fit.

    A mean gets none: its many draws from the body would drown a rare part that is found later.
    """
    if not (pilot.arrived and pilot.target.bounded) or run.room(LATER_ROUND) < run.batch(ROUND):
        return pilot, None
    fitter = Fitter(run, pilot, Regions.none(run.space.dim))
    drawn, candidates = _round(run, pilot.target, Candidates.even(fitter.all()))
    trend = pilot.trend.joined(drawn.u, drawn.target.height(drawn.scores))
    pilot = replace(pilot, trend=trend, sample=Sample.pooled(pilot.sample, drawn.sample))
    if drawn.even:
        pilot = replace(pilot, target=drawn.target, log_estimate=drawn.log_estimate)
    fits = replace(fitter, pilot=pilot).fits(pilot.sample, candidates.leaders().fits)
    candidates = replace(candidates, fits=candidates.fits | fits).leaders()
    return pilot, Fit(candidates.mixture(), pilot.log_estimate)


def refine(fitter: Fitter, target: Target, fits: dict[str, ProposalMixture]) -> Refined:
    """Draw rounds for as long as they improve, and the budget allows."""
    run, candidates, chains = fitter.run, Candidates.even(fits), fitter.pilot.sample
    n, progress = run.batch(ROUND), Progress()
    seen = Round.empty(target, run.space.dim)
    going = run.room(ROUND) >= n
    while going:
        drawn, candidates = _round(run, seen.target, candidates)
        progress.add(drawn.size)
        going, seen = progress.goes_on(run, seen.size), seen.joined(drawn)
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
    listed = candidates.shares.get(HALF_SPACES, 0)  # these draws never leave the known regions
    proposal = ProposalMixture.of(
        (1, candidates.mixture()),
        (INSURANCE, fitter.regions().get(SHIFTS)),
        (INSURANCE * listed, fitter.known.loosened()),
        (INSURANCE * listed, fitter.first),
        (NOMINAL_SHARE, nominal),
    )
    return Refined(proposal, Candidates.even(fits).mixture(), seen)


def _round(run: Run, target: Target, candidates: Candidates) -> tuple[Round, Candidates]:
    drawn = draw(run, target, candidates.mixture(SPREAD), run.batch(ROUND))
    candidates = candidates.judged(drawn)
    shares = {f"{name} share": candidates.shares.get(name, 0) for name in candidates.fits}
    row = {"effective_size": drawn.size} | shares
    run.record("refinement", drawn.target.threshold, drawn.log_estimate, **row)
    if drawn.even:
        run.evidence.append(drawn.evidence)
    return drawn, candidates
