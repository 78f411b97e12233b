"""Cross-entropy for a general expectation."""

from itertools import islice
from typing import Any

import numpy as np

from ce import checks
from ce.calling import Model
from ce.distributions import nominal_and_family
from ce.estimate import Estimate, deliver
from ce.families.base import DegenerateFitError, Family
from ce.methods.levels import steps
from ce.methods.sampling import last_stage, log_ratio, lost_support
from ce.types import Array, Function, Seed
from ce.weights import log_abs


def cross_entropy(
    function: Function,
    nominal: Any,
    *,
    family: Any = None,
    pilot_draws: int = 10_000,
    pilots: int = 3,
    draws: int = 100_000,
    vectorized: bool = True,
    rng: Seed = None,
) -> Estimate:
    """Estimate E function(X) with a proposal fitted to abs(function) times the nominal density.

    This is Algorithm 2.1 of Kroese, Rubinstein and Glynn (2013). It needs a function that is
    often not 0; for a rare event use `multilevel`.

    Parameters
    ----------
    function, nominal, draws, vectorized, rng
        As for `importance_sampling`.
    family : Family, optional
        The member to start from, of the family to fit. By default it is `nominal`.
    pilot_draws, pilots : int
        The sample size of each fit (N), and the number of fits.

    Examples
    --------
    >>> from ce.families import Exponential
    >>> from ce.methods import cross_entropy
    >>> round(cross_entropy(lambda x: x[:, 0] ** 4, Exponential(1), rng=0).value)
    24
    """
    nominal, family = nominal_and_family(nominal, family)
    pilot_draws, draws = (
        checks.count("pilot_draws", pilot_draws, 2),
        checks.count("draws", draws, 2),
    )
    checks.fits_in_memory("pilot_draws", pilot_draws, family.dim)
    counted, rng = Model(function, vectorized=vectorized), np.random.default_rng(rng)

    def weigh(sampled: Family, x: Array, values: Array) -> tuple[float, Array]:
        if np.isinf(values).any():
            raise ValueError("the function returned an infinite value, so it has no finite mean")
        return 0.0, log_abs(values) + log_ratio(nominal, sampled, x)

    proposal, history, doubts = family, [], []
    loop = steps(counted, family, pilot_draws, weigh, rng)
    try:
        for step in islice(loop, checks.count("pilots", pilots)):
            proposal = step.fitted
            history.append(step.row())
    except DegenerateFitError as error:
        doubts.append(f"The fit failed: {error}. For a rare event use multilevel.")
    estimate = last_stage(counted, nominal, None, proposal, draws, rng)
    return deliver(estimate, doubts + lost_support(family, proposal, rng), history)
