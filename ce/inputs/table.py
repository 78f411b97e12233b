"""A table of a law's quantiles against the normal score, refined until it proves right.

The idea is that of Derflinger, Hörmann and Leydold's PINV (2010), which `scipy.stats.sampling` has:
interpolate the inverse, and test it between the nodes. PINV bounds the absolute error of a
probability, and wants a smooth density in one piece. Here the error is relative to the tail.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from ce.inputs.cells import PARTS, Cells
from ce.inputs.resolution import Resolution
from ce.types import Array

DEPTH = 3000  # a table ends where its tail has fallen to exp(-DEPTH)
LAST_SCORE = float(-special.ndtri_exp(-DEPTH))
PIECES = 5  # in a cell, each with a quintic
STEPS = 10  # between the nodes of a piece. The quintic meets the even nodes; the odd ones test it.
NODES = np.linspace(0, 1, STEPS * PIECES + 1)
_OF_PIECE = STEPS * np.arange(PIECES) + np.arange(STEPS + 1)[:, None]

TOLERANCE = 1e-7  # of a tail probability, relative; well below the error of any estimate
SHAPE = 1e-4  # of a position within a piece, which keeps gaps and valleys that hold little mass
WIDEST_STEP = 0.2  # share of a piece's rise between two nodes; a wider one is not tested
FLAT = 1e-14  # a rise of the normal score too small for a float near 1 to tell
ROUNDING = 4  # steps between floats by which a point may be out
NOISE = 1e-4  # an error up to this that splitting does not lessen is the law's own noise
FAINT = 6.0  # the score of a tail of 1e-9, beyond which noise may be any size
DEEP, DEEPER = 11.5, 38.0  # those of 1e-30, and of the smallest float
PATIENCE = 4  # splits that a deep cell is allowed; a deeper one gets half as many


class Source(Protocol):
    """One way to find the normal scores of a law's points."""

    def measure(self, cells: Cells) -> tuple[Array, Array]:
        """Return a row of data for each cell, and which cells hold any mass."""

    def scores(self, cells: Cells, data: Array) -> tuple[Array, Array]:
        """Return the scores at each cell's `NODES`, and the relative error of each cell's mass."""


@dataclass(frozen=True)
class Table:
    """The increasing map from a standard normal to a law, as a quintic on each of many pieces."""

    breaks: Array  # the normal scores at which pieces meet, the two ends included
    pieces: Array  # a column for each piece, with the rows that `__call__` names
    low: float
    high: float

    def __call__(self, u: Array) -> Array:
        u = np.clip(u, self.breaks[0], self.breaks[-1])
        at = np.searchsorted(self.breaks[1:-1], u)
        start, rise, left, unit, growth, *terms = self.pieces.take(at, axis=1)
        w = (u - start) / rise
        s = w + w * (1 - w) * _polynomial(terms, w)
        return np.clip(left + unit * np.expm1(growth * s), self.low, self.high)


class Fit(NamedTuple):
    """The quintics of each cell, and how far each misses the nodes that it was not fitted to."""

    terms: Array
    miss: Array  # as a share of the piece
    rise: Array  # of the normal score over the piece


@dataclass
class Survey:
    """The cells that hold a law's mass, with the scores of their nodes."""

    cells: Cells
    scores: Array
    fit: Fit
    resolution: Resolution
    atoms: Array = field(default_factory=lambda: np.empty(0))

    def table(self) -> Table:
        cells, fit = self.cells, self.fit
        x, growth = (
            cells.points(NODES[::STEPS]),
            np.repeat(cells.growth[:, None] / PIECES, PIECES, 1),
        )
        # An indivisible cell has one value: its atom if it has one, and else not the bound itself.
        at_left = np.isin(cells.left, self.atoms)
        at_left |= np.isin(cells.right, cells.poles) & ~np.isin(cells.right, self.atoms)
        x[cells.indivisible] = np.where(at_left, cells.left, cells.right)[cells.indivisible, None]
        curved, used = fit.miss < 0.01, fit.rise > 0  # a quintic that misses may not be monotone
        start, unit = self.scores[:, :-1:STEPS], np.diff(x) / np.expm1(growth)
        rows = (start, fit.rise, x[:, :-1], unit, growth, *np.where(curved, fit.terms, 0))
        breaks = np.append(start[used], (start + fit.rise)[used][-1])
        ends = x[:, :-1][used][0], x[:, 1:][used][-1]
        return Table(breaks, np.array([row[used] for row in rows]), *ends)


def survey(source: Source, cells: Cells, most: int, absolute: float) -> Survey | None:
    """Split the cells until the table is right in each, or the law's own methods allow no more.

    There are at most `most` cells, and no cell's mass may be out by more than `absolute`. What is
    left wrong goes into the resolution. Return None if no cell holds any mass.
    """
    data, holds = source.measure(cells)
    cells, data = cells[holds], data[holds]
    # For each cell: the one that it came from, that one's error, and its splits while deep.
    parent, inherited, strikes = np.full(len(cells), -1), np.zeros(len(cells)), np.zeros(len(cells))
    while len(cells):
        z, mass_errors = source.scores(cells, data)
        fit = _fit(z)
        log_masses = log_mass(z[:, 0], z[:, -1])
        errors, wrong, misshapen = _judge(cells, z, fit, mass_errors, log_masses)
        wrong |= mass_errors * np.exp(log_masses) > absolute
        inner = np.abs(z).min(axis=1)
        stuck = (wrong | misshapen) & (errors > inherited / 2) & (parent >= 0)
        stuck &= (errors < NOISE) | (inner > FAINT) | ~wrong
        noisy = np.bincount(parent + 1, stuck)[parent + 1] >= PARTS - 1
        strikes[noisy & stuck] = PATIENCE
        again = (wrong | (misshapen & (len(cells) < most / 4))) & (strikes < PATIENCE)
        rows = np.flatnonzero(again & ~cells.indivisible)
        if len(rows) > (room := max(most - len(cells), 0) // PARTS):
            rows, most = rows[np.argsort(inner[rows])[:room]], 0  # the heaviest, and no more rounds
        if not len(rows):
            left = Resolution(log_masses[wrong], errors[wrong]).plus(-DEPTH)
            return Survey(cells, z, fit, left)
        parts, origin = cells[rows].split()
        new, holds = source.measure(parts)
        origin, kept = rows[origin[holds]], np.delete(np.arange(len(cells)), rows)
        cells = cells[kept] + parts[holds]
        order = np.argsort(cells.left)
        cells, data = cells[order], np.concatenate([data[kept], new[holds]])[order]
        parent = np.append(np.full(len(kept), -1), origin)[order]
        inherited = np.append(inherited[kept], errors[origin])[order]
        struck = strikes + np.digitize(inner, [DEEP, DEEPER])
        strikes = np.append(strikes[kept], struck[origin])[order]
    return None


def _fit(z: Array) -> Fit:
    """Fit s = w + w (1 - w) q(w), where the coordinate s and the score w both run from 0 to 1."""
    nodes = z.T[_OF_PIECE].swapaxes(1, 2)
    rise = nodes[-1] - nodes[0]
    w = (nodes[1:-1] - nodes[0]) / rise
    bow = w * (1 - w)
    wanted = (np.arange(1, STEPS)[:, None, None] / STEPS - w) / bow
    # Newton's divided differences, and then his form multiplied out (Björck and Pereyra 1970).
    knots, terms = w[1::2], wanted[1::2].copy()
    for k in range(1, len(knots)):
        terms[k:] = (terms[k:] - terms[k - 1 : -1]) / (knots[k:] - knots[:-k])
    for k in reversed(range(len(knots) - 1)):
        terms[k:-1] -= knots[k] * terms[k + 1 :]
    miss = np.abs((_polynomial(terms, w[::2]) - wanted[::2]) * bow[::2]).max(axis=0)
    miss[np.diff(nodes, axis=0).max(axis=0) > WIDEST_STEP * rise] = 1
    return Fit(terms, np.fmin(miss, 1), rise)


def _polynomial(terms: Array | list[Array], w: Array) -> Array:
    result = terms[-1]
    for term in terms[-2::-1]:
        result = result * w + term
    return result


def _judge(
    cells: Cells, z: Array, fit: Fit, mass_errors: Array, log_masses: Array
) -> tuple[Array, Array, Array]:
    """Return each cell's relative error, and whether it spoils the tail or only the shape."""
    rise, outer = z[:, -1] - z[:, 0], np.maximum(-z[:, 0], z[:, -1])
    # Leaving out the largest step keeps an atom from passing for rounding.
    rounding = ROUNDING * (rise - np.diff(z).max(axis=1)) / cells.floats
    shifts = fit.miss * fit.rise
    shifts[(shifts <= np.maximum(rounding, FLAT)[:, None]) | cells.indivisible[:, None]] = 0
    shift = shifts.max(axis=1)
    tolerance = TOLERANCE * np.maximum(outer / DEEP, 1) ** 4  # estimates are coarser out there too
    share = np.exp(np.minimum(log_masses - special.log_ndtr(-outer), 0))
    wrong = (np.maximum(mass_errors * share, shift * (outer + 1)) > tolerance) & (rise > 0)
    misshapen = ((shifts > 0) & (fit.miss > SHAPE)).any(axis=1) | (mass_errors > SHAPE)
    errors = np.minimum(np.fmax(mass_errors, shift / rise), 1)
    return errors, wrong, misshapen & (rise > FLAT) & (outer < DEEP)


def log_mass(start: Array, stop: Array) -> Array:
    """Return log P(start < U <= stop), for a standard normal."""
    upper = start + stop > 0
    larger = special.log_ndtr(np.where(upper, -start, stop))
    smaller = special.log_ndtr(np.where(upper, -stop, start))
    return larger + np.log(-np.expm1(np.minimum(smaller - larger, 0)))


def normal_scores(log_below: Array, log_above: Array) -> Array:
    """Return the normal scores of points with these tails, from the smaller of the two."""
    z = special.ndtri_exp(np.minimum(log_below, log_above))
    return np.where(log_below < log_above, z, -z)
