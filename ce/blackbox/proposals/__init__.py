"""The families that the one call draws from. Each is a law on the standard normals."""

from ce.blackbox.proposals.base import Proposal, ProposalMixture
from ce.blackbox.proposals.gaussian import LowRankGaussian, Subspace
from ce.blackbox.proposals.half_spaces import HalfSpaces, Shifts
from ce.blackbox.proposals.histograms import Bins, Histograms

__all__ = [
    "Bins",
    "HalfSpaces",
    "Histograms",
    "LowRankGaussian",
    "Proposal",
    "ProposalMixture",
    "Shifts",
    "Subspace",
]
