"""From a pilot to a checked proposal, and the last stage that suits it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from ce.blackbox.allocation import splitting_share
from ce.blackbox.budget import ROUND
from ce.blackbox.candidates import FITTED, Fitter
from ce.blackbox.check import Check, check
from ce.blackbox.draws import Block, Draws
from ce.blackbox.final import by_both, by_importance
from ce.blackbox.levels import Pilot
from ce.blackbox.outliers import find_outliers
from ce.blackbox.proposals import ProposalMixture
from ce.blackbox.refine import Refined, first_round, refine
from ce.blackbox.regions import Regions
from ce.blackbox.rounds import Fit, Round
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.scaling import find_remainder
from ce.blackbox.splitters import splitters
from ce.blackbox.targets import Target
from ce.blackbox.wide_search import find_regions
from ce.types import Array
from ce.weights import log_sum

# With fewer effective draws in all the rounds, or this share of one, no proposal is worth a check.
HOPELESS, HOPELESS_SHARE = 3, 0.005


@dataclass(frozen=True)
class Findings:
    """The `pilot` and `target` as the search left them, a `proposal`, and the `check` of that.

    `log_total` is the best guess of the target's total. If the wide search was cut short, `unseen`
    is the share of the regions that it lacks, and `log_listed` the mean term over those it has.
    """

    pilot: Pilot
    target: Target
    proposal: ProposalMixture
    check: Check | None = None
    log_total: float = 0.0
    unseen: float = 0.0
    log_listed: float = -math.inf

    def blocks(self, run: Run, rtol: float | None) -> Iterator[Block]:
        share = splitting_share(self.check, self.unseen, run.plan - run.spent) if self.check else 0
        if share and self.check and (splitter := self.check.splitter):
            return by_both(run, self.target, self.proposal, splitter, share, self.log_total)
        return by_importance(run, self.target, self.proposal, rtol)

    def missed(self, draws: Draws) -> float:
        """Return the share of the target that these draws of the last stage may have missed."""
        missed = self.check.missed(draws.terms.count) if self.check else 0
        if not (draws.split.count and self.check and self.check.splitter):
            return max(missed, self.unseen)
        split, capped = (draws.share(own.log_mean) for own in (draws.split, draws.capped))
        listed, made_up = draws.share(self.log_listed), self.check.splitter.credit * split
        unseen = 1 - (1 - self.unseen) / listed if listed else self.unseen - made_up
        return max(0, missed - made_up, unseen, (capped - made_up) / (1 + capped))


def search(run: Run, pilot: Pilot, wanted: Target) -> Findings:
    # 3. Fit a first proposal, and find the regions that it misses from wide draws.
    first, fit = first_round(run, pilot)
    if first.has_body:
        known = find_outliers(run, first)
    else:
        known = find_regions(replace(run, score=first.target.as_height(run.score)), first, fit)
    # 4. Find what lies outside them, by splitting in scale.
    remainder = find_remainder(run, first, known, fit)
    pilot = remainder.added_to(first) if remainder else first
    # 5. Improve the proposal by rounds of cross-entropy.
    left_over = partial(_is_left_over, known, fit) if remainder else None
    fitter = Fitter(run, pilot, known, fit.proposal if fit else None, left_over)
    refined = _for_target(fitter, refine(fitter, pilot.target, fitter.all()), wanted)
    proposal, seen = refined.proposal, refined.seen
    # 6. Check it by points that no fit has seen.
    if seen.size >= max(HOPELESS, HOPELESS_SHARE * run.batch(ROUND)):
        log_total, pilot = seen.log_estimate, replace(pilot, log_estimate=seen.log_estimate)
        others = splitters(run, first, remainder, seen.target, log_total)
        proposal, checked = check(run, refined, others)
    else:
        log_totals = [one.estimate(seen.target.log_gain)[0] for one in run.evidence]
        log_total = max(seen.log_estimate, *log_totals)
        others = splitters(run, first, remainder, seen.target, log_total)
        checked = Check(splitter=others[0] if others else None)
    return Findings(pilot, seen.target, proposal, checked, log_total, *_listed(first, known, seen))


def _for_target(fitter: Fitter, refined: Refined, wanted: Target) -> Refined:
    """Run the rounds again for the wanted target, if the searches had another on its behalf."""
    if (start := wanted.start(refined.proposal, fitter.run.rng)) is None:
        return refined
    seen, fits = refined.seen, {"start": start}
    target = replace(wanted, threshold=seen.target.threshold)
    if not target.bounded:  # a heavy tail's mean lies far beyond its quantile
        latest = seen.evidence if seen.size else fitter.run.evidence[0]
        target = target.aimed(latest.scores, latest.log_weights)
        sample = Sample.pooled(fitter.pilot.sample, replace(seen, target=target).sample)
        fits |= fitter.fits(sample, FITTED)
    return refine(fitter, target, fits)


def _is_left_over(known: Regions, fit: Fit | None, u: Array) -> Array:
    return (known.reach(u) > 1) & (fit.misses(u) if fit else bool(known.found))


def _listed(pilot: Pilot, known: Regions, seen: Round) -> tuple[float, float]:
    """Return `unseen` and `log_listed`. A list that the proposal does not rest on lacks nothing."""
    inside = known.reach(seen.u) <= 1
    if log_sum(seen.log_terms[inside]) < seen.log_estimate - math.log(2):
        corners = not pilot.has_body and len(known.sides(pilot.log_estimate)) > 1
        return known.unseen * corners, -math.inf
    log_terms = seen.log_weights + seen.target.log_term(seen.scores)
    return known.unseen, float(log_sum(log_terms[inside]))
