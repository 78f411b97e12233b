"""State-dependent importance sampling for heavy-tailed sums."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.estimate import Estimate, deliver, summarize
from ce.methods import compiled_walk
from ce.methods import mixing as rules
from ce.methods.bands import Bands, Increment, RootCuts
from ce.methods.walk import walk
from ce.types import Array, Seed
from ce.weights import Tally, chunks, normalize

TOO_HIGH = (
    "With last_step='printed' a sum that falls back below the threshold in its last step still "
    "counts, so the estimate is too high. Use last_step='corrected'."
)


def state_dependent(
    increment: Any,
    terms: int,
    threshold: float,
    *,
    bands: Bands | None = None,
    mixing: Literal["standard", "dlw"] | ArrayLike = "standard",
    update: Literal["corrected", "printed", "one_parameter"] = "corrected",
    pilots: int = 1,
    pilot_draws: int = 5000,
    pool: bool = False,
    floor: float = 0.1,
    last_step: Literal["corrected", "printed"] = "corrected",
    draws: int = 20_000,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(X1 + ... + Xm > threshold) for heavy-tailed increments (Blanchet and Shi 2011).

    While the sum is below the threshold, each increment comes from a band of its range, picked by
    mixing probabilities that pilots tune. The last step is integrated out.

    Parameters
    ----------
    increment : SciPy distribution
        Any continuous law. Pareto and Weibull laws run fastest.
    terms, threshold : int, float
        The number of increments (m), and the level (b).
    bands : Bands, optional
        By default `Bands.two_part` for a Pareto-like tail, and `Bands.from_hazard` otherwise.
    mixing : {"standard", "dlw"} or array_like, shape (terms - 1, bands)
        The probabilities to start from: 0.9 / (m - k) for a jump, or with n > 2 bands
        1 / (n (m - k)) for each but the lowest; or those of Dupuis, Leder and Wang.
    update : {"corrected", "printed", "one_parameter"}
        "printed" is equation (7), which counts paths past the threshold as not jumping.
        "corrected" leaves them out. "one_parameter" is Remark 1, and suits many terms.
    pilots, pilot_draws : int
        The number of updates, which may be 0, and the paths in each.
    pool : bool
        Average the pilots into the estimate too (section 4.1).
    floor : float
        No probability falls below about this share of the standard choice (Theorem 1).
    last_step : {"corrected", "printed"}
        "printed" is equation (3), which counts in full a sum that has passed the threshold before
        its last step. If an increment can be negative that is too high, and the result says so.
    draws, rng
        The paths in the last stage, and the seed.

    Returns
    -------
    Estimate
        Its `proposal` is the table of mixing probabilities, and `evaluations` counts paths.

    Examples
    --------
    >>> from scipy import stats
    >>> from ce.methods import state_dependent
    >>> f"{state_dependent(stats.lomax(0.5), 4, 1e18, rng=0).value:.1e}"
    '4.0e-09'
    """
    law, terms = Increment.of(increment), checks.count("terms", terms)
    gap = checks.number("threshold", threshold) - terms * law.shift
    bands = Bands._suited(increment, gap) if bands is None else bands
    if not isinstance(bands, Bands):
        raise TypeError(f"bands must be a ce.methods.Bands, not {bands!r}")
    table = rules.starting(mixing, terms, law, bands, gap)
    checks.choice("update", update, rules.UPDATES)
    floor, pilots = checks.fraction("floor", floor), checks.count("pilots", pilots, 0)
    pilot_draws = checks.count("pilot_draws", pilot_draws)
    checks.fits_in_memory("pilot_draws", pilot_draws, terms)
    draws, rng, tally = checks.count("draws", draws, 2), np.random.default_rng(rng), Tally()
    keep_passed = checks.choice("last_step", last_step, ("corrected", "printed")) == "printed"
    sample, history = _sampler(law, bands, terms, gap), []
    for _ in range(pilots):
        picks, pilot = np.full((terms - 1, pilot_draws), table.shape[1]), Tally()
        log_weights = sample(table, gap, keep_passed, rng, pilot_draws, picks)
        for total in [pilot, tally] if pool else [pilot]:
            total.add(log_weights, pilot_draws)
        history.append({"log_probability": pilot.log_mean, "effective_size": pilot.effective_size})
        if pilot.mean and terms > 1:
            weights = normalize(log_weights)
            masses = np.array([np.bincount(row, weights, table.shape[1] + 1) for row in picks])
            table = rules.updated(table, update, masses, floor)
    for n in chunks(draws, 6):
        tally.add(sample(table, gap, keep_passed, rng, n, np.empty((0, 0), dtype=int)), n)
    estimate = summarize(tally, pilots * pilot_draws + draws)
    doubts = [TOO_HIGH] if keep_passed and law.low < 0 and terms > 1 else []
    return deliver(replace(estimate, proposal=table), doubts, history)


def _sampler(law: Increment, bands: Bands, terms: int, gap: float) -> Callable[..., Array]:
    """Return the compiled walk where it applies, and otherwise the general one."""
    form = compiled_walk.closed_form(law)
    if form is None or not isinstance(bands.cuts, RootCuts):
        return partial(walk, law, bands)
    if gap <= 0 or law.hazard(gap - terms * law.low) > compiled_walk.LARGEST_HAZARD:
        return partial(walk, law, bands)
    return partial(compiled_walk.walk, form, np.array(bands.cuts.factors), bands.reflect)
