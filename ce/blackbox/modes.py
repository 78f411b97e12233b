"""A system's cut sets, each searched on its own, so that none hides behind another."""

import math
from dataclasses import replace

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.pilot import Pilot
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.methods.moves import Moves
from ce.methods.splitting import subsets
from ce.types import Array


def search_modes(run: Run, pilot: Pilot, u: Array, values: Array) -> Pilot:
    """Run a small subset simulation for each cut set, the nearest first, and add what it finds.

    `u` and `values` are the nominal draws and the model's values there.
    """
    system, threshold = run.score.model.system, pilot.target.threshold
    if system is None or run.score.sign != run.score.tail or not math.isfinite(threshold):
        return pilot
    scores = [replace(run.score, modes=tuple(cut)) for cut in system.cut_sets(values.shape[1])]
    if len(scores) == 1:
        return pilot
    stop, floor = (
        run.allowance(tuning.MODES_SHARE),
        pilot.log_estimate + math.log(tuning.NEGLIGIBLE),
    )
    levels = 1 - floor / math.log(tuning.CHAIN_STEPS)
    elite = (stop - run.spent) / (len(scores) * levels * tuning.CHAIN_STEPS)
    elite = int(min(max(elite, tuning.FEWEST_CHAINS), len(u) // tuning.CHAIN_STEPS))
    size, found = elite * tuning.CHAIN_STEPS, []
    for score in sorted(scores, key=lambda score: -score.of(values).max()):
        for level in subsets(score, u[:size], score.of(values[:size]), elite, Moves(run.rng)):
            hits = level.scores >= threshold
            if hits.sum() >= 2 * elite or level.log_probability < floor or run.spent + size > stop:
                break
        if hits.any():
            found.append(Sample.of_chains(level.u[hits], level.scores[hits], np.zeros(hits.sum())))
    points = np.vstack([pilot.u, *(sample.u for sample in found)])
    heights = np.concatenate([pilot.scores, *(sample.scores for sample in found)])
    if found and not pilot.arrived:
        pilot = replace(pilot, sample=Sample.pooled(*found), arrived=True)
    return replace(pilot, u=points, scores=heights, other_modes=tuple(found))
