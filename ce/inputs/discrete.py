"""A discrete law as a list of its values, proved against the law's own methods."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ce.inputs.continuous import (
    MOST_MISSING,
    QUADRATURE,
    ROUGH_CHECKS,
    ROUGH_NOISE,
    SCANS,
    SUBTRACTION,
    disagreements,
    integrate,
    peaks,
    scan,
)
from ce.inputs.resolution import SMALLEST, Resolution
from ce.inputs.sources import Cumulative, Density
from ce.inputs.standard import Map, Standard
from ce.inputs.table import Table, log_mass, normal_scores
from ce.types import Array
from ce.weights import log_sum

LIGHTEST = -900  # the log mass of the lightest value that is listed
WINDOWS = (64, 512, 4096, 2**15)  # values listed on each side of a seed, until the mass dies away
CATALOGUE_SCAN = 512  # points, which is enough to find a law that is in one piece
MOST_VALUES = 2**21
LARGEST_WHOLE = 2.0**53


@dataclass(frozen=True)
class Listed:
    """The map from a standard normal to a discrete law.

    An entry of the list that is a key of `tails` stands for a stretch of whole numbers too long to
    list. Its table gives them, and `loc` is added.
    """

    values: Array
    log_masses: Array
    edges: Array  # of each value's cell on the normal scale, the outer two included
    tails: dict[int, Table] = field(default_factory=dict)
    loc: float = 0.0
    resolution: Resolution = field(default_factory=Resolution)

    def cells(self, u: Array) -> Array:
        return np.searchsorted(self.edges[1:-1], u)

    def __call__(self, u: Array) -> Array:
        cells = self.cells(u)
        x = self.values[cells]
        for cell, table in self.tails.items():
            inside = cells == cell
            start, stop = self.edges[cell : cell + 2]
            with np.errstate(all="ignore"):
                sides = log_mass(start, u[inside]), log_mass(u[inside], stop)
            below, above = np.nan_to_num(sides, nan=-np.inf) - self.log_masses[cell]
            x[inside] = np.round(table(normal_scores(below, above))) + self.loc
        return x


def from_masses(values: Array, log_masses: Array, loc: float = 0.0) -> Listed:
    """Return the map to these increasing values, which are moved by `loc`."""
    log_masses = log_masses - log_sum(log_masses)
    below = np.logaddexp.accumulate(np.append(-np.inf, log_masses))
    above = np.logaddexp.accumulate(np.append(log_masses, -np.inf)[::-1])[::-1]
    edges = np.maximum.accumulate(normal_scores(below, above))
    return Listed(values.astype(float) + loc, log_masses, edges, loc=loc)


def listed(law: Standard) -> Listed:
    """Sum the masses around where they lie, and look further afield if any is missing."""
    log_pmf = law.logpdf or partial(_by_differences, law)
    seeds = _seeds(law, log_pmf, CATALOGUE_SCAN if law.name else SCANS[0])
    result, missing = _around(law, log_pmf, seeds)
    if missing or not result or _disagreements(law, result):
        more = _quantiles(law) if law.cumulative else _seeds(law, log_pmf, SCANS[1])
        result, missing = _around(law, log_pmf, np.append(seeds, more))
    if not result or missing > MOST_MISSING:
        raise ValueError(
            f"the masses of {law.label} do not sum to 1, but are out by {missing:.3g}: correct "
            "them, give its bounds as a= and b=, or list them with rv_discrete(values=...)"
        )
    doubts = _disagreements(law, result)
    resolution = result.resolution.plus(doubts.log_masses, doubts.errors).plus(np.log(missing))
    if not (law.logpdf or (law.cdf and law.sf)):
        resolution = resolution.plus(np.log(SUBTRACTION))
    remedy = "Define its _logpmf and _sf, or list its masses with rv_discrete(values=...)."
    return replace(result, resolution=replace(resolution, remedy=remedy))


def _seeds(law: Standard, log_pmf: Map, count: int) -> Array:
    """Return the finite bounds, and the peaks that a scan finds."""
    modes = peaks(log_pmf, np.unique(np.round(scan(law, count))))[: 1 if law.name else None]
    return np.append(modes, [bound for bound in (law.low, law.high) if np.isfinite(bound)])


def _around(law: Standard, log_pmf: Map, seeds: Array) -> tuple[Listed | None, float]:
    """Return the law as found from these seeds, and by how much its total differs from 1."""
    if not len(seeds):
        return None, 1.0
    seeds = np.unique(seeds)
    # Only a law known to be in one piece can be taken to have ended where its mass dies away.
    widths = [w for w in WINDOWS if w * len(seeds) <= MOST_VALUES][0 if law.name else -1 :]
    for width in widths:
        values = np.unique((seeds[:, None] + np.arange(-width, width + 1)).clip(law.low, law.high))
        logs = np.nan_to_num(log_pmf(values), nan=-np.inf, neginf=-np.inf)
        # The stretches between the windows, and those of them that the mass runs on into.
        around, heights = np.r_[law.low - 1, values, law.high + 1], np.r_[-np.inf, logs, -np.inf]
        runs_on = np.maximum(heights[:-1], heights[1:]) > LIGHTEST
        stretches = np.flatnonzero((np.diff(around) > 1) & runs_on)
        if not len(stretches):
            break
    # Masses that are not computed as logarithms are lost below the smallest float.
    resolution = Resolution().plus(np.log(SMALLEST) if _underflows(logs) else LIGHTEST)
    values, logs, tables = values[logs > LIGHTEST], logs[logs > LIGHTEST], {}
    for first, last in zip(around[stretches] + 1, around[stretches + 1] - 1, strict=True):
        source = Density(partial(_between_whole_numbers, log_pmf))
        if found := integrate(replace(law, low=first - 0.5, high=last + 0.5), np.empty(0), source):
            table, left = found.table(), found.resolution
            table = replace(table, low=max(table.low, first), high=min(table.high, last))
            tables[middle := np.round(table(np.zeros(1))[0])] = table
            values, logs = np.append(values, middle), np.append(logs, source.log_total)
            resolution = resolution.plus(left.log_masses + source.log_total, left.errors)
    if not len(values):
        return None, 1.0
    order, missing = np.argsort(values), abs(float(np.expm1(log_sum(logs))))
    tails = {int(np.searchsorted(values[order], middle)): t for middle, t in tables.items()}
    result = from_masses(values[order], logs[order], law.loc)
    if missing <= (ROUGH_NOISE if law.name else QUADRATURE):
        resolution, missing = resolution.plus(0.0, missing), 0.0
    return replace(result, tails=tails, resolution=resolution), missing


def _underflows(logs: Array) -> bool:
    return bool(np.isneginf(logs).any() and not (np.isfinite(logs) & (logs < -750)).any())


def _between_whole_numbers(log_pmf: Map, x: Array) -> Array:
    """Return a density whose integral around each whole number is all but its mass."""
    before, after = log_pmf(np.array([np.floor(x), np.ceil(x)]))
    return before + (after - before) * (x % 1)


def _by_differences(law: Standard, k: Array) -> Array:
    below, above = law.tails(np.array([k - 1, k]))
    return np.log(np.where(below[1] < 0.5, below[1] - below[0], above[0] - above[1]).clip(0))


def _quantiles(law: Standard) -> Array:
    """Return quantiles in the body and down both tails, by bisection."""
    depths = np.array([0.1, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 14, 20, 30])
    z = np.append(-depths, depths)
    low = np.full(len(z), max(law.low - 1, -LARGEST_WHOLE))
    high = np.full(len(z), min(law.high, LARGEST_WHOLE))
    while (high - low > 1).any():
        middle = np.ceil(low / 2 + high / 2)
        short = Cumulative(law).at(middle) < z
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high[np.abs(high) < LARGEST_WHOLE - 1]


def _disagreements(law: Standard, found: Listed) -> Resolution:
    """Compare the tails beyond some of the listed values, and before the first, with the law's."""
    if not law.cumulative:
        return Resolution()
    scores = ROUGH_CHECKS if law.name else np.linspace(-40, 40, 801)
    cells = np.setdiff1d(found.cells(scores), list(found.tails)).astype(int)
    k, edges = np.round(found.values[cells] - law.loc), found.edges
    return disagreements(
        law, np.append(k - 1, k), np.append(edges[cells], edges[cells + 1]), rough=bool(law.name)
    )
