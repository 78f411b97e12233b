"""Flat pieces of the event: half-spaces in the inputs' own units, found by linearization.

The peak of a walk, the wait in a queue and the longest path of a network are each the largest of
many linear forms. Their events are unions of half-spaces, and a mixture with one tilt for each
samples a union well (Au and Beck 2001; Owen, Maximov and Chertkov 2019).
"""

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.pieces.linearize import Flat, gaps_above, linearize
from ce.blackbox.pieces.relatives import recounted, shifted, stretched
from ce.blackbox.pieces.tilts import Tilts
from ce.blackbox.proposals import Conditioned, HalfSpace, ProductMixture
from ce.blackbox.run import Run
from ce.types import Array
from ce.weights import log_sum, normalize


def find_flats(
    run: Run, tilts: Tilts, threshold: float, u: Array, scores: Array
) -> tuple[list[Flat], float]:
    """Linearize at the points whose scores the pieces so far explain worst, highest first.

    Points outside the event count too: the levels can lose a region that the early ones held.
    Return the pieces, and the share of the probability that may still be missing: if the search
    was cut short, as much as its last piece added.
    """
    flats, stop, dim = list[Flat](), run.allowance(tuning.FLATS_SHARE), run.space.dim
    rows = np.unique(u[:, 0] + u[:, -1], return_index=True)[1]  # a chain repeats its states
    rows = rows[np.isfinite(scores[rows])]
    rows = rows[np.argsort(-scores[rows])]
    u, values, heights = u[rows], tilts.values(u[rows]), scores[rows].clip(max=threshold)
    gaps, waiting = np.full(len(u), np.inf), list[Array]()
    patience, shift_tries, last = tuning.PATIENCE, tuning.SHIFT_TRIES, None
    for _ in range(tuning.MOST_LINEARIZATIONS):
        if not waiting and gaps.max(initial=0) > tuning.EXPLAINED:
            worst = gaps.clip(max=2 * tuning.EXPLAINED).argmax()
            waiting, gaps[worst] = [u[worst]], 0
        if not waiting or patience <= 0:
            return flats, 0
        if run.spent + dim + 2 * (tuning.CHECKS + tuning.RAY_POINTS) >= stop:
            break
        if (flat := linearize(run, tilts, threshold, waiting.pop(0))) is None:
            patience -= 2
            continue
        count, flats, last = len(flats), [*flats, flat], flat
        best = max(piece.tilt.log_probability for piece in flats)
        if flat.tilt.log_probability < best + np.log(tuning.NEGLIGIBLE):
            patience -= 1
        elif flat.held.max(initial=-1) >= 0:
            patience, waiting = patience + 1, waiting + recounted(tilts, flat, flats)
        elif shift_tries and run.spent + 2 * dim < stop and (copies := shifted(run, tilts, flat)):
            patience, flats = patience + 1, flats + copies
            waiting += stretched(run, tilts, flat, flats)
        else:
            patience, shift_tries = patience + 1, max(shift_tries - 1, 0)
        gaps = np.minimum(gaps, gaps_above(flats[count:], values, heights))
    return flats, _own_share(last, flats, tilts, threshold, run.rng) if last else 0


def _own_share(
    flat: Flat, flats: list[Flat], tilts: Tilts, threshold: float, rng: np.random.Generator
) -> float:
    """Return about the share of the pieces' probability that lies in this one alone."""
    values = tilts.values(flat.tilt.law._sample(tuning.OVERLAP_DRAWS, rng))
    others, limits = (
        [other for other in flats if other is not flat],
        np.full(len(values), threshold),
    )
    alone = gaps_above(others, values, limits)[gaps_above([flat], values, limits) <= 0] > 0
    log_total = log_sum(np.array([other.tilt.log_probability for other in flats]))
    return np.exp(flat.tilt.log_probability - log_total) * alone.sum() / max(len(alone), 1)


def likeliest(flats: list[Flat]) -> tuple[list[Flat], ProductMixture]:
    """Return the pieces that matter, and their mixture, with shares by their probabilities."""
    shares = normalize(np.array([flat.tilt.log_probability for flat in flats]))
    rows = np.argsort(-shares)[: tuning.MOST_PIECES]
    rows = rows[shares[rows] > tuning.SMALLEST_PIECE * shares.max()]
    chosen = [flats[i] for i in rows]
    return chosen, ProductMixture.joined([flat.tilt.law for flat in chosen], shares[rows])


def conditioned(
    flats: list[Flat], mixture: ProductMixture, tilts: Tilts, threshold: float
) -> Conditioned | None:
    """Return the mixture given the half-spaces, if each has a smooth input that can close it."""
    smooth = tilts.cells.smooth
    if len(flats) > tuning.MOST_CONDITIONED or not len(smooth):
        return None
    variances = np.array([flat.tilt.variances / flat.tilt.variances.sum() for flat in flats])
    if mixture.shares @ variances[:, smooth].max(axis=1) < tuning.PIVOT_SHARE:
        return None
    pivots = smooth[variances[:, smooth].argmax(axis=1)]
    if not all(flat.slopes[j] for flat, j in zip(flats, pivots, strict=True)):
        return None
    halves = tuple(
        HalfSpace(flat.slopes, threshold - flat.intercept, j, tilts.grid, tilts.table[:, j])
        for flat, j in zip(flats, pivots, strict=True)
    )
    return Conditioned(**vars(mixture), half_spaces=halves, values=tilts.values)
