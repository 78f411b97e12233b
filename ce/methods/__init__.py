"""The papers' algorithms, for those who choose their own family or have a sum or a portfolio."""

from ce.methods.bands import Bands
from ce.methods.credit import (
    conditional_monte_carlo,
    exponential_change_of_measure,
    hazard_rate_twisting,
)
from ce.methods.general_ce import cross_entropy
from ce.methods.largest_term import asmussen_kroese
from ce.methods.multilevel_ce import multilevel, transform_likelihood_ratio
from ce.methods.one_step_ce import one_step, variance_minimization
from ce.methods.root import root_finding
from ce.methods.sampling import crude_monte_carlo, importance_sampling
from ce.methods.splitting import subset_simulation
from ce.methods.standardized import Standardized
from ce.methods.state_dependent_ce import state_dependent

__all__ = [
    "Bands",
    "Standardized",
    "asmussen_kroese",
    "conditional_monte_carlo",
    "cross_entropy",
    "crude_monte_carlo",
    "exponential_change_of_measure",
    "hazard_rate_twisting",
    "importance_sampling",
    "multilevel",
    "one_step",
    "root_finding",
    "state_dependent",
    "subset_simulation",
    "transform_likelihood_ratio",
    "variance_minimization",
]
