"""The candidate proposals, which compete for their shares of the draws."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ce.blackbox import fit_histograms
from ce.blackbox.fit_gaussians import FEW_INPUTS, fit_gaussians, fit_in_span
from ce.blackbox.levels import Pilot
from ce.blackbox.proposals import LowRankGaussian, ProposalMixture
from ce.blackbox.proposals.base import DEFENCE
from ce.blackbox.proposals.half_spaces import ByRegion
from ce.blackbox.regions import Regions
from ce.blackbox.rounds import Round
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.shrinkage import shrunk_chances
from ce.types import Array
from ce.weights import normalize

LEAST_SHARE = 0.05  # a candidate with less only adds noise and time
INERTIA = 2  # effective draws that the earlier shares count for, so that one draw does not decide
FITTED = "Gaussians", "span", "tilt", "histograms", "remainder", "facets"
GAUSSIANS, SPAN, TILT, HISTOGRAMS, REMAINDER, FACETS = FITTED
HALF_SPACES, SHIFTS, NOMINAL = "half-spaces", "shifts", "nominal"


@dataclass(frozen=True)
class Fitter:
    """Fits the families, in the light of what the searches found."""

    run: Run
    pilot: Pilot
    known: Regions
    first: ProposalMixture | None = None  # the fit whose regions the wide search did not list
    remainder: Callable[[Array], Array] | None = None  # marks a part that needs its own fit

    def all(self) -> dict[str, ProposalMixture]:
        """A mean's gain may lie anywhere, so for a mean the nominal law competes too."""
        fits, dim = self.fits(self.pilot.sample, FITTED) | self.regions(), self.run.space.dim
        nominal = {NOMINAL: ProposalMixture([LowRankGaussian.nominal(dim, dim)])}
        return fits if self.pilot.target.bounded else fits | nominal

    def fits(self, sample: Sample, names: Collection[str]) -> dict[str, ProposalMixture]:
        """Fit those of these families that apply, each with its defensive copy."""
        run, trend, facets, fits = self.run, self.pilot.trend, self.known.facets, {}
        many = run.space.dim > FEW_INPUTS
        if GAUSSIANS in names:
            hints = self.known.centers
            if many:
                along = trend.direction * (sample.shares @ sample.u @ trend.direction)
                hints = np.vstack([hints, along])
            fits[GAUSSIANS] = fit_gaussians(sample, hints, run.rng)
        if SPAN in names and many and trend.direction.any():
            vectors = trend.parts if run.directions is None else run.directions
            fits[SPAN] = fit_in_span(sample, vectors, run.rng)
        if TILT in names and many:
            tilt = fit_histograms.tilt_of_inputs(run.space, sample, trend.slopes)
            fits[TILT] = ProposalMixture([tilt])
        if HISTOGRAMS in names and many:
            fits[HISTOGRAMS] = ProposalMixture([fit_histograms.along_inputs(run.space, sample)])
        if REMAINDER in names and self.remainder and (rows := self.remainder(sample.u)).any():
            fits[REMAINDER] = fit_gaussians(sample.part(rows), sample.u[:0], run.rng)
        if FACETS in names and len(facets) > 1:
            fits[FACETS] = ProposalMixture([fit_histograms.along_facets(np.array(facets), sample)])
        return {name: fit.defended(DEFENCE) for name, fit in fits.items()}

    def regions(self) -> dict[str, ProposalMixture]:
        """A curved region can be far likelier than its tangent, so shifts get evener shares."""
        if not self.known.found:
            return {}
        mixture = self.known.mixture
        log_parts = mixture.log_probabilities + self.known.log_gains
        exact, rough = (
            mixture.replace(shares=normalize(power * log_parts) + 1e-300) for power in (1, 1 / 2)
        )
        return {HALF_SPACES: ProposalMixture([exact]), SHIFTS: ProposalMixture([rough.widened()])}


@dataclass(frozen=True)
class Candidates:
    """Proposals by name, and the share of the draws that each has earned."""

    fits: dict[str, ProposalMixture]
    shares: dict[str, float]

    @classmethod
    def even(cls, fits: dict[str, ProposalMixture]) -> Self:
        return cls(fits, dict.fromkeys(fits, 1 / len(fits)))

    def mixture(self, spread: float = 0) -> ProposalMixture:
        """Return their mixture, with `spread` more divided evenly."""
        extra = spread / len(self.fits)
        return ProposalMixture.of(
            *((self.shares.get(k, 0) + extra, fit) for k, fit in self.fits.items())
        )

    def judged(self, drawn: Round) -> Self:
        """Share the draws out by a round that none of the fits has seen."""
        if len(self.fits) == 1 or not drawn.size:
            return self
        shares = drawn.best_shares(list(self.fits.values()), np.ones(len(self.fits)))
        before = np.array([self.shares.get(name, 0) for name in self.fits])
        shares += INERTIA / (INERTIA + drawn.size) * (before / (before.sum() or 1) - shares)
        return replace(self, shares=dict(zip(self.fits, shares.tolist(), strict=True)))

    def leaders(self) -> Self:
        names = [name for name in self.fits if self.shares.get(name, 0) > LEAST_SHARE]
        return replace(self, fits={name: self.fits[name] for name in names})

    def reweighted(self, sample: Sample) -> Self:
        """Move the shares of the known regions toward those that the points show."""
        fits = dict(self.fits)
        for name in (HALF_SPACES, SHIFTS):
            if name in fits and isinstance(part := fits[name].components[0], ByRegion):
                seen = part.fit(sample.u, sample.weights).shares
                shares = shrunk_chances(seen, part.shares, sample.size)
                fits[name] = ProposalMixture([part.replace(shares=shares)])
        return replace(self, fits=fits)
