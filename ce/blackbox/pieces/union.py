"""The pieces that were found, and the proposals that they make."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ce.blackbox import tuning
from ce.blackbox.pieces.cut_sets import find_cut_sets, holds, log_probabilities, mixture_of
from ce.blackbox.pieces.flats import conditioned, find_flats, likeliest
from ce.blackbox.pieces.gates import find_gate
from ce.blackbox.pieces.linearize import Flat
from ce.blackbox.pieces.tilts import Tilts, discrete_cells
from ce.blackbox.pilot import Pilot
from ce.blackbox.products import Gate
from ce.blackbox.proposals import Blend, Cells
from ce.blackbox.run import Run
from ce.types import Array


@dataclass(frozen=True)
class Pieces:
    """Cut sets and flat pieces of the event at a `threshold`, and any `gate` among its inputs.

    `unseen_cuts` and `unseen_flats` guess the share of the probability in those not found.
    """

    cells: Cells
    threshold: float
    cuts: Array
    flats: list[Flat]
    tilts: Tilts | None = None
    unseen_cuts: float = 0.0
    unseen_flats: float = 0.0
    gate: Gate | None = None

    def directions(self) -> Array:
        """Return the mean of each flat piece on the normal scale."""
        means = np.zeros((len(self.flats), self.cells.dim))
        for row, flat in zip(means, self.flats, strict=True):
            row[self.cells.smooth] = flat.tilt.law.means[0]
        return means

    def proposals(self) -> dict[str, Blend]:
        """Return a mixture for each kind of piece."""
        found = {}
        if len(self.cuts):
            mixture = mixture_of(self.cuts, self.cells)
            found["cut sets"] = Blend([mixture]).defended(tuning.CUT_SET_DEFENCE)
        if self.flats and self.tilts:
            flats, mixture = likeliest(self.flats)
            found["tilts"] = Blend([mixture])
            if closed := conditioned(flats, mixture, self.tilts, self.threshold):
                share = tuning.CONDITIONED_DEFENCE
                found["conditioned"] = Blend([closed, mixture], [1 - share, share])
        return found


def find_pieces(run: Run, pilot: Pilot) -> Pieces:
    """Look for cut sets, and unless they account for all of the event, for flat pieces."""
    reach, threshold = tuning.FARTHEST, pilot.target.threshold
    if pilot.arrived:
        reach = min(tuning.BEYOND_EVENT - special.ndtri_exp(min(pilot.log_estimate, -1)), reach)
    cells, u = discrete_cells(run.space, reach), pilot.u[pilot.scores >= threshold]
    gate = find_gate(run, cells, pilot.u[:: -len(pilot.u) // tuning.CHECKS])
    pieces = Pieces(cells, threshold, np.empty((0, cells.dim)), [], gate=gate)
    if cells.dim <= tuning.FEW_INPUTS or not math.isfinite(threshold):
        return pieces
    count = min(tuning.CUT_SEEDS, math.ceil(tuning.SEEDS_SHARE * run.plan / cells.dim))
    seeds = u[run.rng.permutation(len(u))[:count]]
    cuts, unseen = find_cut_sets(run, cells, threshold, seeds)
    pieces = replace(pieces, cuts=cuts, unseen_cuts=unseen)
    accounted = holds(cuts * tuning.SAME_LIMIT, u).any(axis=0).sum() >= tuning.ACCOUNTED * len(u)
    complete = len(cuts) and unseen < tuning.COMPLETE and accounted
    if complete and len(u):
        return pieces
    tilts = Tilts(run.space, cells, reach)
    flats, unseen = find_flats(run, tilts, threshold, pilot.u, pilot.scores)
    log_best = max((flat.tilt.log_probability for flat in flats), default=-math.inf)
    if complete and log_probabilities(cuts).max() > log_best + math.log(tuning.NEGLIGIBLE):
        return pieces
    return replace(pieces, flats=flats, tilts=tilts if flats else None, unseen_flats=unseen)
