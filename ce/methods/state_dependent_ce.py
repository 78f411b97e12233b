"""State-dependent importance sampling for heavy-tailed sums."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.estimate import Estimate, deliver, summarize
from ce.methods import mixing as rules
from ce.methods.bands import Bands, Increment
from ce.types import Array, Seed
from ce.weights import Tally, chunks, log_abs, normalize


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
    draws: int = 20_000,
    rng: Seed = None,
) -> Estimate:
    """Estimate P(X1 + ... + Xm > threshold) for heavy-tailed increments (Blanchet and Shi 2011).

    While the sum is below the threshold, each increment comes from a band of its range, picked by
    mixing probabilities that pilots tune. The last step is integrated out.

    Parameters
    ----------
    increment : SciPy distribution
        Any continuous law.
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
    draws, rng
        The paths in the last stage, and the seed.

    Returns
    -------
    Estimate
        Its `proposal` is the table of mixing probabilities, and `evaluations` counts paths.

    Examples
    --------
    >>> from scipy import stats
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
    history = []
    for _ in range(pilots):
        picks = np.full((terms - 1, pilot_draws), table.shape[1])
        log_weights, pilot = _walk(law, bands, table, gap, pilot_draws, rng, picks), Tally()
        for total in [pilot, tally] if pool else [pilot]:
            total.add(log_weights, pilot_draws)
        history.append({"log_probability": pilot.log_mean, "effective_size": pilot.effective_size})
        if pilot.mean and terms > 1:
            weights = normalize(log_weights)
            masses = np.array([np.bincount(row, weights, table.shape[1] + 1) for row in picks])
            table = rules.updated(table, update, masses, floor)
    for n in chunks(draws, 2 * table.shape[1] + 2):
        tally.add(_walk(law, bands, table, gap, n, rng), n)
    estimate = summarize(tally, pilots * pilot_draws + draws)
    return deliver(replace(estimate, proposal=table), history=history)


def _walk(
    law: Increment,
    bands: Bands,
    table: Array,
    threshold: float,
    n: int,
    rng: np.random.Generator,
    picks: Array | None = None,
) -> Array:
    """Return the log weights of `n` paths, and write the band of each step into `picks`."""
    result, paths = np.empty(n), np.arange(n)
    gap, log_weights = np.full(n, threshold), np.zeros(n)
    for k, shares in enumerate(table):
        gap, log_ratios, band = _step(law, bands, shares, gap, rng)
        log_weights += log_ratios
        if picks is not None:
            picks[k, paths] = band
        safe = gap < (len(table) - k) * law.low  # no later steps can undo the event
        if safe.any():
            done, left = np.flatnonzero(safe), np.flatnonzero(~safe)
            result[paths[done]] = log_weights[done]
            paths, gap, log_weights = paths[left], gap[left], log_weights[left]
        if not len(paths):
            return result
    result[paths] = log_weights - law.hazard(gap)
    return result


def _step(
    law: Increment, bands: Bands, shares: Array, gap: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return the new gaps, the log likelihood ratios, and the bands (one too many if nominal)."""
    n, count = len(gap), len(shares)
    edges = bands._edges(np.maximum(gap, 0))
    hazards = law.hazard(edges)
    usable = (gap > 0) & (hazards[0] > 0) & (hazards[-1] < np.inf)
    for lower, upper in pairwise(hazards):
        usable &= lower < upper
    reflect = bands.reflect and count > 2
    if reflect:
        usable &= gap - edges[-1] >= law.low
    band, u = np.zeros(n, dtype=np.intp), rng.random(n)
    for bound in np.cumsum(shares[:-1]):
        band += u >= bound
    # Most paths take the lowest band; the others are patched in.
    start, stop = np.zeros(n), np.where(usable, hazards[0], np.inf)
    rows = np.flatnonzero((band > 0) & usable)
    upper = band[rows]
    start[rows] = hazards[upper - 1, rows]
    stop[rows] = np.where(upper < count - 1, hazards[np.minimum(upper, count - 2), rows], np.inf)
    mirrored = rows[upper == count - 2] if reflect else rows[:0]
    if len(mirrored):
        stop[mirrored], start[mirrored] = law.hazard(gap[mirrored] - edges[-2:, mirrored])
    if not usable.all():
        band[~usable] = count
    width = np.expm1(start - stop)  # minus the band's probability, given its start
    x = law.at_hazard(start - np.log1p(width * rng.random(n)))
    log_ratios = log_abs(width) - start - np.log(np.append(shares, 1)).take(band)
    new_gap = gap - x
    if len(mirrored):
        log_ratios[mirrored] += law.logpdf(new_gap[mirrored]) - law.logpdf(x[mirrored])
        new_gap[mirrored] = x[mirrored]
    return new_gap, log_ratios, band
