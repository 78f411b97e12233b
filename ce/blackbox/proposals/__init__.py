"""The families that the one call draws from. All live on the inputs' standard normals."""

from ce.blackbox.proposals.base import Blend, Proposal
from ce.blackbox.proposals.conditioned import Conditioned, HalfSpace
from ce.blackbox.proposals.product import Cells, ProductMixture
from ce.blackbox.proposals.ridge import Ridge, Subspace

__all__ = [
    "Blend",
    "Cells",
    "Conditioned",
    "HalfSpace",
    "ProductMixture",
    "Proposal",
    "Ridge",
    "Subspace",
]
