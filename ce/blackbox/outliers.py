"""The search for a mean's rare part: the regions in which its function takes outlying values."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np

from ce.blackbox.budget import OUTLIERS, TRIAL_DRAWS
from ce.blackbox.levels import Pilot
from ce.blackbox.proposals import HalfSpaces
from ce.blackbox.regions import Regions
from ce.blackbox.run import Run
from ce.blackbox.wide_search import find_regions
from ce.inputs import Listed, Space
from ce.types import Array

OUTLYING = 30  # times the average gain: a lesser one that adds 1% comes once in 3,000 draws
RARITY = 1e-5  # stands in for the outliers' probability, by which the wide search sizes its rays
CEILING = 2  # times an outlier's least gain: above a smooth boundary, but below a jump
SLIGHT = 1e-4  # of the average gain: a region that adds less is under the error of any usual run
# From a region. The most give the size of its values within a small factor.
FEWEST_DRAWS, MOST_DRAWS = 2, 8
RARE_STEP = 2.5  # standard deviations: the ordinary draws pass a nearer step often enough
ORDINARY = 3  # times the average gain, which a few draws past a harmless step reach by chance


def find_outliers(run: Run, pilot: Pilot) -> Regions:
    """Return the regions of outliers that add to the mean, given a pilot of its ordinary values.

    The search sees no gain above a ceiling. A jump then looks level, and is pruned to the inputs
    that cause it. Otherwise the slope of the ordinary values would be taken for its boundary's.

    The rare steps of discrete inputs are regions too. A few draws then weigh each region. One that
    adds next to nothing is dropped, since draws so far out could only upset the model.
    """
    average, score = math.exp(pilot.log_estimate), pilot.target.as_height(run.score)
    target = replace(pilot.target, threshold=OUTLYING * average)
    known = find_regions(
        replace(run, score=replace(score, ceiling=CEILING * target.threshold)),
        replace(pilot, target=target, log_estimate=math.log(RARITY)),
        step=OUTLIERS,
    )
    outlying, allowed = len(known.found), run.allowed(TRIAL_DRAWS)
    known = known.with_regions(_rare_steps(run.space)[: max(allowed // FEWEST_DRAWS - outlying, 0)])
    count = min(MOST_DRAWS, allowed // max(len(known.found), 1))
    if count < 1 or not known.found:
        return known
    u = np.vstack([HalfSpaces.of([feet]).sample(count, run.rng) for feet in known.found])
    gains = np.nan_to_num(score.probe(u) / average, posinf=0).reshape(-1, count).mean(axis=1)
    gains[:outlying] = gains[:outlying].clip(OUTLYING)
    kept = (np.exp(known.mixture.log_probabilities) * gains > SLIGHT) & (gains > ORDINARY)
    return replace(known, found=list(compress(known.found, kept)), log_gains=np.log(gains[kept]))


def _rare_steps(space: Space) -> list[Array]:
    """Return the half-spaces in which a discrete input leaves its usual value, if that is rare.

    A function can jump there, and the laws tell where without a search. The likeliest come first.
    """
    steps = [
        (edge, column)
        for law, columns in space.groups
        if isinstance(law, Listed)
        for edge in law.edges[law.cells(np.zeros(1)) + np.arange(2)]
        if RARE_STEP < abs(edge) < math.inf
        for column in columns
    ]
    steps.sort(key=lambda step: abs(step[0]))
    return [edge * np.eye(1, space.dim, column) for edge, column in steps]
