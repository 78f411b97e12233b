"""The check of a proposal, by points of the target that no fit has seen."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ce.blackbox.levels import (
    CHAIN_STEPS,
    FEWEST_CHAINS,
    levels_to,
    moved,
    nominal_draws,
    split,
)
from ce.blackbox.proposals import ProposalMixture
from ce.blackbox.rounds import Round
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.types import Array
from ce.weights import normalize

SHARE = 0.08  # of the plan, for splitting, or for chains where that cannot arrive
CHAINS_SHARE = 0.02  # of the plan, for chains in the remainder; twice that in the whole target
SEEN = 2  # a part of the target that the last stage expects to draw less often than this is missed


@dataclass(frozen=True)
class Check:
    """Samples of the target, each as its points' terms, in descending order, and their shares.

    A term is in units of the target's total, so a point with a term of w is drawn 1 / w times as
    often as its share would have it. The share `unseen` is known to be missed in any case.
    """

    samples: Sequence[tuple[Array, Array]] = ()
    unseen: float = 0.0

    def missed(self, draws: int) -> float:
        """Return the largest share of the target that so many draws would not reach."""
        missed = [float(shares @ rows) for _, shares, rows in self._marked(draws)]
        return max([self.unseen, *missed])

    def error(self, draws: int) -> float:
        """Return the relative error that they would have, from that share and from the rest."""
        moments = [shares @ (terms * ~rows) for terms, shares, rows in self._marked(draws)]
        return math.sqrt(self.missed(draws) ** 2 + max(moments, default=0) / draws)

    def _marked(self, draws: int) -> Iterator[tuple[Array, Array, Array]]:
        for terms, shares in self.samples:
            yield terms, shares, draws * np.cumsum(shares / terms) < SEEN


def check(
    run: Run, proposal: ProposalMixture, seen: Round, remainder: Sample | None, part: float
) -> Check:
    """Judge the proposal by a new run of splitting, and by new Markov chains.

    Splitting can find a region that no search did, but follows only the gentlest slopes. Chains
    start from the draws `seen` in the target, and from the `remainder`, which is the `part` of it
    outside the known regions. They find what adjoins those, in every mode.
    """
    target, samples = seen.target, []
    if seen.sample is None:
        return Check(unseen=1)

    def add(u: Array, scores: Array, shares: Array) -> None:
        log_terms = target.log_gain(scores) - proposal.log_ratio(u) - seen.log_estimate
        order = np.argsort(-log_terms)
        samples.append((np.exp(log_terms[order].clip(-300, 300)), shares[order]))

    def add_chains(start: Sample, evaluations: int, share: float) -> None:
        u, scores = moved(run, target, start, evaluations)
        if len(u):
            add(u, scores, np.full(len(u), share / len(u)))

    size, left = run.share(SHARE) // levels_to(target.log_depth(seen.log_estimate)), SHARE
    if size >= FEWEST_CHAINS * CHAIN_STEPS:
        found = split(run, lambda *_: target, *nominal_draws(run, size), run.share(SHARE * 3 / 2))
        if found.arrived:
            log_terms = found.log_weights + target.log_gain(found.scores)
            rows, left = log_terms > -np.inf, 2 * CHAINS_SHARE
            add(found.u[rows], found.scores[rows], normalize(log_terms[rows]))
    if remainder:
        add_chains(remainder, run.share(CHAINS_SHARE), part)
    add_chains(seen.sample, run.share(left), 1)
    result = Check(samples, 0 if samples else 1)
    run.record(
        "check", target.threshold, seen.log_estimate, missed=result.missed(run.plan - run.spent)
    )
    return result
