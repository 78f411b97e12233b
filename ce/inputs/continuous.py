"""The table of a continuous law, proved against the law's own methods.

The density keeps its digits far into a tail, but its integral can miss a narrow part or an atom.
The distribution function misses nothing, but often loses its digits. So the density is integrated
first, and the distribution function checks it. If that fails, the distribution function is
surveyed, and shows a second integral where to look.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ce.inputs.cells import HUGE, Cells, cover, grid
from ce.inputs.resolution import SMALLEST, Resolution
from ce.inputs.sources import Cumulative, Density
from ce.inputs.standard import Map, Standard
from ce.inputs.table import DEPTH, ROUNDING, Survey, log_mass, survey
from ce.types import Array

AGREEMENT = 1e-6  # relative, between a tail from the density and the law's own
SUBTRACTION = 2**-50  # what 1 - cdf may be out by
QUADRATURE = 1e-12  # what the integral of an exact density may be out by
ROUGH_NOISE = 1e-4  # what a cdf from quadrature or an approximation may be out by, as SciPy's are
ROUGH_CHECKS = np.linspace(-5, 5, 21)  # the normal scores at which such a cdf is compared
CATALOGUE_CELLS = 350  # for SciPy's own laws, some of which take milliseconds a point
MOST_CELLS = 2**15  # for any other law
SCANS = (2**13, 2**19)  # points at which a density is searched for its parts, and searched again
FARTHEST = 1e18  # that such a search goes
MOST_PEAKS = 500
MOST_MISSING = 0.01  # a law that lacks more of its mass than this is refused
ATOM = 1e6  # how much more an atom weighs than the floats around it

DEFINE_DENSITY = "Define its _logpdf, in a form that keeps its digits in the tails."
DEFINE_EITHER = "Define its _pdf, or a _cdf and an _sf that keep their digits in the tails."
DEFINE_TAILS = "Define both _cdf and _sf, in forms that keep their digits in the tails."


def tabulate(law: Standard) -> Survey:
    """Return the best survey that the law's methods allow."""
    seeds = np.empty(0)
    if law.logpdf:
        for count in SCANS[: 1 if law.cumulative else None]:
            if not (law.name or (law.cdf and law.sf)):
                seeds = peaks(law.logpdf, scan(law, count))
            found, missing = _integrated(law, seeds)
            if found and not missing and not _disagreements(law, found, whole=True):
                return _advised(found, DEFINE_DENSITY)
        if not law.cumulative:
            if not found or missing > MOST_MISSING:
                raise ValueError(
                    f"the density of {law.label} does not integrate to 1, but is out by "
                    f"{missing:.3g}: correct it, give its bounds as a= and b=, or define _cdf too"
                )
            found.resolution = found.resolution.plus(np.log(missing))
            return _advised(found, f"Its density is out by {missing:.1g} in all: define _cdf too.")
    read, atoms = _read(law)
    if not law.logpdf:
        return _advised(read, DEFINE_EITHER)
    law, cut_off = _trimmed(law, read)
    found, missing = _integrated(law, np.union1d(seeds, _edges(read)[0]), atoms)
    doubts = _disagreements(law, found, whole=not missing) if found else Resolution().plus(0.0)
    if found and not missing and not doubts:
        found.atoms, found.resolution = read.atoms, found.resolution.plus(np.log(cut_off))
        return _advised(found, DEFINE_DENSITY)
    # Where the density is infinite, an integral can be no finer than the mass between two floats.
    between = np.exp(log_mass(*read.scores[:, [0, -1]].T)) / read.cells.floats
    rounding = ROUNDING * between[~np.isin(read.cells.left, list(atoms))].max(initial=0)
    real = doubts.amounts > rounding
    read.resolution = read.resolution.plus(doubts.log_masses[real], doubts.errors[real])
    fault = "Its pdf and its cdf disagree: correct one." if real.any() else DEFINE_TAILS
    return _advised(read, fault)


def _advised(found: Survey, remedy: str) -> Survey:
    return replace(found, resolution=replace(found.resolution, remedy=remedy))


def scan(law: Standard, count: int) -> Array:
    """Return points whose distances from 0, or from the nearest bound, rise by equal factors."""
    origin, distances = np.clip(0, law.low, law.high), np.geomspace(1 / FARTHEST, FARTHEST, count)
    x = np.unique([origin - distances, origin + distances])
    return x[(law.low < x) & (x < law.high)]


def peaks(logpdf: Map, x: Array) -> Array:
    """Return the points at which the density is higher than at their neighbours."""
    heights = np.nan_to_num(np.pad(logpdf(x), 1, constant_values=-np.inf), nan=-np.inf)
    # The margin passes over the rounding on a plateau.
    rows = np.flatnonzero((heights[1:-1] > heights[:-2] + 1e-9) & (heights[1:-1] >= heights[2:]))
    return x[rows[np.argsort(-heights[rows + 1])[:MOST_PEAKS]]]


def integrate(law: Standard, seeds: Array, source: Density) -> Survey | None:
    """Survey a density, out to the first edges at which it has died away."""
    edges = np.union1d(grid(law.low, law.high), seeds)
    edges = edges[(law.low <= edges) & (edges <= law.high)]
    heights = np.nan_to_num(source.logpdf(edges), nan=-np.inf, posinf=0, neginf=-np.inf)
    # Beyond that, a formula that has overflowed may seem to come to life again.
    best = np.argmax(np.where(np.abs(edges) < FARTHEST, heights, -np.inf))
    known = np.append(np.flatnonzero(np.isin(edges, seeds)), best)
    dead = np.flatnonzero((heights < -2 * DEPTH) & (edges != 0))
    first = dead[dead < known.min()].max(initial=0)
    last = dead[dead > known.max()].min(initial=len(edges))
    cells = cover(edges[first : last + 1], law.low, law.high)
    return _survey(law, source, cells)


def _survey(law: Standard, source: Density | Cumulative, cells: Cells) -> Survey | None:
    if law.name:
        return survey(source, cells, len(cells) + CATALOGUE_CELLS, np.inf)
    # The total must be fine enough to show that a tiny part is missing.
    return survey(source, cells, MOST_CELLS, QUADRATURE / 10)


def _integrated(
    law: Standard, seeds: Array, atoms: dict[float, float] | None = None
) -> tuple[Survey | None, float]:
    """Return the density's survey, and by how much its total differs from 1 beyond its error."""
    assert law.logpdf
    source = Density(law.logpdf, atoms or {})
    found = integrate(law, seeds, source)
    missing = abs(np.expm1(source.log_total))
    allowed = AGREEMENT if law.name else QUADRATURE + min(source.doubt, AGREEMENT)
    return found, 0.0 if missing <= allowed else missing


def _read(law: Standard) -> tuple[Survey, dict[float, float]]:
    """Return the distribution function's survey, and the log masses of the cells with atoms."""
    source, edges = Cumulative(law), grid(law.low, law.high)
    found = _survey(law, source, cover(edges, law.low, law.high))
    ends = found.scores[[0, -1], [0, -1]] if found else np.zeros(2)
    missing = special.ndtr(ends * [1, -1]).sum()
    if not found or missing > MOST_MISSING:
        raise ValueError(f"the cdf of {law.label} must rise from 0 to 1, but lacks {missing:.3g}")
    found.resolution = found.resolution.plus(np.log(missing + 2**-53 * (not (law.cdf and law.sf))))
    cells, z = found.cells[found.cells.indivisible], found.scores[found.cells.indivisible]
    if not len(cells):
        return found, {}
    margin = 16 * cells.width
    around = source.at(np.array([cells.left - margin, cells.right + margin]))
    logs = log_mass(z[:, 0], z[:, -1])
    beside = np.logaddexp(log_mass(around[0], z[:, 0]), log_mass(z[:, -1], around[1]))
    jumps = (logs > beside + np.log(ATOM)) & (logs > np.log(SUBTRACTION))
    # A jump lies between two floats, and a cdf counts an atom from the atom's own place on. But
    # SciPy gives 0 at the lower bound whatever lies there, and cells stop short of 0.
    found.atoms = np.where(np.isin(cells.left, cells.poles), cells.left, cells.right)[jumps]
    return found, dict(zip(cells.left[jumps], logs[jumps], strict=True))


def _trimmed(law: Standard, read: Survey) -> tuple[Standard, float]:
    """End the support where the cdf leaves [0, 1], as a periodic law's does.

    Also return the mass that this may cut off, where the density is too low to fix the place.
    """
    assert law.logpdf
    ends = _edges(read)[0][[0, -1]]
    reach = np.outer([-1, 1], np.minimum(np.ptp(ends) * np.geomspace(1, 1000, 7), HUGE))
    below, above = law.tails(ends[:, None] + reach)
    leaves = np.array([(below[0] < -AGREEMENT).any(), (above[1] < -AGREEMENT).any()])
    vague = leaves & ~(np.exp(law.logpdf(ends)) * np.ptp(ends) > AGREEMENT)
    low, high = np.where(leaves, ends, [law.low, law.high])
    return replace(law, low=low, high=high), QUADRATURE * vague.sum()


def _edges(found: Survey) -> tuple[Array, Array]:
    """Return the edges of the cells, and their scores."""
    holds = found.scores[:, 0] < found.scores[:, -1]
    x, first = np.unique([found.cells.left[holds], found.cells.right[holds]], return_index=True)
    return x, found.scores[holds][:, [0, -1]].T.ravel()[first]


def _disagreements(law: Standard, found: Survey, *, whole: bool) -> Resolution:
    """Compare the tails at the cells' edges with the law's own.

    If the density is `whole`, only a tiny gap can be a part that it missed. A larger one shows a
    cdf that is approximate, and which can check only the larger tails.
    """
    if not (law.cumulative and law.logpdf):
        return Resolution()
    x, z = _edges(found)
    if not law.name:
        rounding = np.nan_to_num(ROUNDING * np.spacing(np.abs(x)) * np.exp(law.logpdf(x)))
        doubts = disagreements(law, x, z, slack=rounding)
        if not whole or (doubts.amounts < 10 * QUADRATURE).all():
            return doubts
    rows = np.unique(np.searchsorted(z, ROUGH_CHECKS).clip(0, len(z) - 1))
    return disagreements(law, x[rows], z[rows], rough=True)


def disagreements(
    law: Standard, x: Array, z: Array, *, slack: Array | float = 0.0, rough: bool = False
) -> Resolution:
    """Return the parts at which tails with the scores `z` are not the law's own at `x`."""
    ours, theirs = special.ndtr(-np.abs(z)), np.where(z < 0, *law.tails(x))
    # A tail too small to have come from a subtraction is believed, as it may show a missed part.
    fine = (ours < theirs) & (theirs < SUBTRACTION / 100) & (theirs > SMALLEST)
    noise = ROUGH_NOISE if rough else np.where(fine, 0, SUBTRACTION)
    gaps, larger = np.abs(ours - theirs), np.maximum(ours, theirs)
    wrong = gaps > AGREEMENT * np.maximum(z**2 / 10, 1) * larger + noise + slack
    return Resolution(np.log(larger[wrong]), np.minimum(gaps / larger, 1)[wrong])
