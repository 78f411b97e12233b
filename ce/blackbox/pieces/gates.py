"""A count that switches other inputs on, as in a sum of a random number of terms."""

import math

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.products import Gate
from ce.blackbox.proposals import Cells
from ce.blackbox.run import Run
from ce.types import Array


def find_gate(run: Run, cells: Cells, u: Array) -> Gate | None:
    """Return a discrete input, alone in its law, that switches others on at these points."""
    alone = [columns[0] for _, columns in run.space.groups if len(columns) == 1]
    for row in np.flatnonzero(np.isin(cells.columns, alone))[: tuning.MOST_GATES]:
        count = np.count_nonzero(cells.masses[row])
        if (
            count <= tuning.FEW_INPUTS
            or cells.dim * math.log2(count) > tuning.GATE_SHARE * run.plan
        ):
            continue
        middles = cells.within(np.arange(count)[:, None], 0.5)[:, row]
        starts = _starts(run, u[0], cells.columns[row], middles)
        off = cells.locate(u)[:, [row]] < starts
        if len(np.unique(starts)) > tuning.FEW_INPUTS and not _matter(run, u, off).any():
            return Gate(cells.columns[row], starts)
    return None


def _starts(run: Run, u: Array, column: int, middles: Array) -> Array:
    """Find by bisection, for each input, the first of a column's cells in which it matters."""
    low, high = np.zeros(len(u), dtype=int), np.full(len(u), len(middles) - 1)
    points, high[column] = np.tile(u, (len(u), 1)), 0
    while (low < high).any():
        middle = (low + high) // 2
        points[:, column] = middles[middle]
        on = _matter(run, points, np.diag(low < high)) | (low == high)
        low, high = np.where(on, low, middle + 1), np.where(on, middle, high)
    return high


def _matter(run: Run, u: Array, chosen: Array) -> Array:
    """Tell for each point whether its score changes when the chosen inputs go to their far side."""
    far = np.where(chosen, np.copysign(tuning.FAR_SIDE, -u), u)
    return run.score.probe(far) != run.score.probe(u)
