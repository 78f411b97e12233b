"""Rounds of cross-entropy, in which rival proposals are refitted and compete for their shares."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.pieces import Pieces
from ce.blackbox.pilot import Pilot, moved
from ce.blackbox.products import histograms
from ce.blackbox.proposals import Blend, Ridge
from ce.blackbox.remote import RemotePart, find_remote, with_remote
from ce.blackbox.ridges import fit_ridges
from ce.blackbox.rounds import Round, draw
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target

FITTED = {"ridges", "histograms"}  # the rivals that need a sample alone; the others are pieces


@dataclass(frozen=True)
class Rivals:
    """Proposals by name, and the share of the draws that each has earned."""

    fits: dict[str, Blend]
    shares: dict[str, float]

    @classmethod
    def even(cls, fits: dict[str, Blend]) -> Self:
        return cls(fits, dict.fromkeys(fits, 1 / len(fits)))

    def blend(self, spread: float = 0) -> Blend:
        """Return their mixture, with `spread` more divided evenly."""
        extra = spread / len(self.fits)
        return Blend.of(*((self.shares.get(k, 0) + extra, fit) for k, fit in self.fits.items()))

    def judged(self, drawn: Round) -> Self:
        """Share the draws out by a round that none of the fits has seen."""
        if len(self.fits) == 1 or not drawn.size:
            return self
        logs = np.array([fit.log_ratio(drawn.u) for fit in self.fits.values()])
        shares = drawn.best_shares(logs, np.ones(len(logs)))
        return replace(self, shares=dict(zip(self.fits, shares.tolist(), strict=True)))

    def leaders(self, *kept: str) -> Self:
        names = [k for k in self.fits if k in kept or self.shares.get(k, 0) > tuning.LEAST_SHARE]
        return replace(self, fits={name: self.fits[name] for name in names})

    def refitted(self, run: Run, sample: Sample, pieces: Pieces) -> Self:
        """Fit those that are still in the race to a new sample."""
        return replace(self, fits=self.fits | fit_samples(run, sample, pieces, self.fits.keys()))


def fit_samples(
    run: Run, sample: Sample, pieces: Pieces, wanted: Set[str] = FITTED
) -> dict[str, Blend]:
    """Return the rivals that are fitted to the sample alone."""
    fits = {}
    if "ridges" in wanted:
        fits["ridges"] = fit_ridges(sample, pieces.directions(), run.rng).defended(tuning.DEFENCE)
    if "histograms" in wanted and (
        product := histograms(run.space, pieces.cells, sample, pieces.gate)
    ):
        fits["histograms"] = Blend([product]).defended(tuning.DEFENCE)
    return fits


def refine(run: Run, pilot: Pilot, pieces: Pieces) -> tuple[Target, Blend]:
    """Return the target and a proposal for it, after enough rounds with even weights."""
    target, chains, n = pilot.target, pilot.sample, run.size(tuning.ROUND_SHARE)
    if target.log_largest_gain == 0 and pilot.log_splitting > np.log(tuning.COMMON):
        dim = run.space.dim
        return target, Blend([Ridge.nominal(dim, min(dim, tuning.SOBOL_COLUMNS))])
    rivals = Rivals.even(fit_samples(run, chains, pieces) | pieces.proposals())
    remote = [RemotePart.of(run, sample, pieces, None) for sample in pilot.other_modes]
    wanted, looked, rounds = tuning.EVEN_ROUNDS * pilot.arrived, False, list[Round]()
    while wanted and run.left >= n:
        proposal = with_remote(rivals.blend(tuning.SPREAD), remote, tuning.REMOTE_IN_ROUNDS)
        rounds = [*rounds[-1:], drawn := draw(run, target, proposal, n)]
        target, wanted, rivals = drawn.target, wanted - drawn.even, rivals.judged(drawn)
        shares = {f"{name} share": share for name, share in rivals.shares.items()}
        row = {"effective_size": drawn.size} | shares
        run.record("refinement", target.threshold, drawn.log_estimate, **row)
        if drawn.even:  # ridges stay for a first good sample, and to take in the remote parts
            rivals = rivals.leaders(*["ridges"] * bool(len(rounds) == 1 or remote))
        elif run.left >= 2 * n:
            chains = moved(run, target, pilot.moves, chains, n)
        sample = Sample.pooled(chains, *(past.sample for past in rounds))
        rivals = rivals.refitted(run, sample, pieces)
        remote = [part.refitted(run, drawn, pieces) for part in remote]
        if not looked and drawn.size and (drawn.even or run.left < 3 * n):
            # The rivals that have lost are left out, as their wide tails would hide a find.
            known = with_remote(rivals.leaders().blend(), remote, tuning.REMOTE_IN_ROUNDS)
            looked, found = True, find_remote(run, target, known, drawn.log_estimate)
            if found:
                remote.append(RemotePart.of(run, found, pieces, known))
                wanted = tuning.REMOTE_ROUNDS
    proposal = rivals.leaders().blend()
    if rounds and rounds[-1].size:
        tuned = rounds[-1].best_shares(proposal.log_ratios(rounds[-1].u), proposal.shares)
        proposal = Blend(proposal.components, tuned + proposal.shares)
    return target, guarded(with_remote(proposal, remote, tuning.REMOTE_AT_LAST))


def guarded(proposal: Blend) -> Blend:
    """Give a few draws to the nominal law, which bounds every weight."""
    share = tuning.NOMINAL_SHARE
    return Blend.of((1 - share, proposal), (share, Ridge.nominal(proposal.dim)))
