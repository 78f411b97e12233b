"""The check of a proposal, by points of the target that no fit has seen."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np

from ce.blackbox.budget import CHECK, CHECK_BY_CHAINS, LEVEL
from ce.blackbox.levels import moved
from ce.blackbox.proposals import ProposalMixture
from ce.blackbox.refine import Refined
from ce.blackbox.rounds import Round
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.splitters import Splitter
from ce.blackbox.targets import Target
from ce.types import Array

SEEN = 2  # a part of the target that the last stage expects to draw less often than this is missed
OVERRUN = 2  # times its size, which a run of splitting may take if its levels are slow to rise
MINOR = 0.2  # of the target: an earlier run is seldom so far short by chance
LEAST_SHARE = 0.02  # a spare component with less is not worth its time
PREFERENCE = 5  # splitting in scale is the rougher, and must find so many times as much missed


@dataclass(frozen=True)
class Check:
    """Samples of the target, each as its points' terms, in descending order, and their shares.

    A term is in units of the target's total, so a point with a term of w is drawn 1 / w times as
    often as its share would have it. `splitter` found the most of what is missed. With no samples,
    nothing speaks for the proposal, and all is taken to be missed.
    """

    samples: Sequence[tuple[Array, Array]] = ()
    splitter: Splitter | None = None

    def missed(self, draws: int) -> float:
        """Return the largest share of the target that so many draws would not reach."""
        missed = [float(shares @ rows) for _, shares, rows in self._marked(draws)]
        return min(max(missed, default=1), 1)

    def error(self, draws: int) -> float:
        """Return the relative error that they would have on the rest."""
        moments = [shares @ (terms * ~rows) for terms, shares, rows in self._marked(draws)]
        return math.sqrt((max([1, *moments]) - 1) / draws)

    def _marked(self, draws: int) -> Iterator[tuple[Array, Array, Array]]:
        for terms, shares in self.samples:
            yield terms, shares, draws * np.cumsum(shares / terms) < SEEN


def check(
    run: Run, refined: Refined, splitters: Sequence[Splitter]
) -> tuple[ProposalMixture, Check]:
    """Judge the proposal by a new run of each splitter, and by new Markov chains.

    Splitting can find a region that no search did. Chains start from the rounds' draws, and find
    what adjoins those, in every mode. What they find is first used: it moves draws to the
    components that reach it. The proposal is returned so changed.
    """
    seen, chains = refined.seen, CHECK_BY_CHAINS if splitters else CHECK
    assert seen.sample is not None
    adjoining = _by_chains(run, seen.target, seen.sample, 1, run.allowed(chains))
    found = [_by_splitting(run, splitter, seen) for splitter in splitters]
    samples = [*chain(*found), adjoining]
    draws = run.plan - run.spent
    proposal = _retuned(refined, samples, draws)

    def judged(*samples: Round) -> Check:
        return Check([_terms(one, proposal, seen.log_estimate) for one in samples if one.size])

    own = [judged(*rounds) for rounds in found]
    missed = [one.missed(draws) / PREFERENCE**k if one.samples else 0 for k, one in enumerate(own)]
    best = splitters[missed.index(max(missed))] if splitters else None
    result = replace(judged(*samples), splitter=best)
    run.record("check", seen.target.threshold, seen.log_estimate, missed=result.missed(draws))
    return proposal, result


def _by_splitting(run: Run, splitter: Splitter, seen: Round) -> list[Round]:
    """Return samples whose terms are their points' shares of the target.

    Chains go on from the splitter's earlier points where a new run would have too few chains, or
    where those points are a minor part of the target, which a new run can easily lose.
    """
    target, size, samples = seen.target, run.allowed(CHECK), list[Round]()
    if size // splitter.levels >= LEVEL.enough:
        run.evidence.append(found := splitter.split(size, min(OVERRUN * size, run.room(CHECK))))
        # A run that finds less than the rounds did may have been in only a part of the target.
        log_total = max(found.estimate(target.log_gain)[0], seen.log_estimate)
        rows = (found.log_weights + target.log_gain(found.scores) > -np.inf) & found.arrived
        log_shares = found.log_weights[rows] - log_total
        samples.append(Round(target, found.u[rows], found.scores[rows], log_shares))
    if not samples or splitter.part < MINOR:
        size = run.allowed(CHECK_BY_CHAINS)
        samples.append(_by_chains(run, target, splitter.sample, splitter.part, size))
    return samples


def _by_chains(run: Run, target: Target, start: Sample, part: float, evaluations: int) -> Round:
    u, scores = moved(run, target, start, evaluations)
    return Round(target, u, scores, math.log(part / max(len(u), 1)) - target.log_gain(scores))


def _terms(sample: Round, proposal: ProposalMixture, log_total: float) -> tuple[Array, Array]:
    log_terms = sample.target.log_gain(sample.scores) - proposal.log_ratio(sample.u) - log_total
    order = np.argsort(-log_terms)
    return np.exp(log_terms[order].clip(-300, 300)), np.exp(sample.log_terms[order])


def _retuned(refined: Refined, samples: list[Round], draws: int) -> ProposalMixture:
    """Give half of the draws to the components that have the least variance on these points."""
    proposal, seen = refined.proposal, refined.seen
    samples = [*samples, replace(seen, log_weights=seen.log_weights - seen.log_estimate)]
    parts = zip(*((one.u, one.scores, one.log_weights) for one in samples), strict=True)
    points = Round(seen.target, *map(np.concatenate, parts))
    both = ProposalMixture.of((1, proposal), (1, refined.spares))
    shares = points.best_shares(both.components, both.shares, seen.log_estimate + math.log(draws))
    shares[: len(proposal.shares)] += proposal.shares
    kept = (np.arange(len(shares)) < len(proposal.shares)) | (shares > LEAST_SHARE)
    return ProposalMixture(list(compress(both.components, kept)), shares[kept])
