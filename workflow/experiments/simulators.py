"""The tandem queue, by crude simulation, by splitting, and with rates tilted by cross-entropy."""

import math
from typing import NamedTuple

import numpy as np

import ce
from workflow.experiment import Rng, Rows, Setting, experiment, row
from workflow.problems.simulators import SIMULATORS, Chain

QUEUES = SIMULATORS["tandem queue"]
FIT_LEVELS = (3, 3, 8, 8, 8)  # a small buffer first, then the real one
FIT_SHARE = 0.04  # of the budget, for each fit
BATCHES = 20  # the last stage's steps come in about so many, so that it can stop near the budget


class Sample(NamedTuple):
    """A row for each path. The last two have a column for each kind of jump."""

    terms: np.ndarray  # the likelihood ratio if it reached the level, and else 0
    jumps: np.ndarray
    exposures: np.ndarray  # the untilted rate times the mean holding time, summed over its steps


def simulate(tilt: np.ndarray, level: float, paths: int, rng: Rng) -> Sample:
    """Run paths whose rates are the queues' own times `tilt`."""
    assert isinstance(QUEUES, Chain) and QUEUES.stop
    state, live = np.tile(QUEUES.start, (paths, 1)), np.arange(paths)
    sample = Sample(np.ones(paths), *np.zeros((2, paths, len(tilt))))
    while len(live):
        rates = np.column_stack(np.broadcast_arrays(*QUEUES.rates(state)))
        total, chosen = rates @ tilt, QUEUES.choose(list((rates * tilt).T), len(live), rng)
        sample.terms[live] *= total / (rates @ np.ones(len(tilt))) / tilt[chosen]
        sample.jumps[live, chosen] += 1
        sample.exposures[live] += rates / total[:, None]
        state = state + np.take(QUEUES.jumps, chosen, axis=0)
        emptied = QUEUES.stop(state)
        sample.terms[live[emptied]] = 0
        going = ~emptied & (QUEUES.score(state) < level)
        state, live = state[going], live[going]
    return sample


def tilted(levels: tuple[int, ...], budget: int, rng: Rng) -> ce.Estimate:
    """Fit the tilt at each of these levels in turn, then spend the rest on the estimate.

    The stages are those of de Boer, Kroese and Rubinstein. With no levels it is crude simulation.
    """
    tilt, spent, length = np.ones(3), 0, 2.0
    for level in levels:
        sample = simulate(tilt, level, math.ceil(FIT_SHARE * budget / length), rng)
        spent, length = spent + int(sample.jumps.sum()), sample.jumps.sum(axis=1).mean()
        if (jumps := sample.terms @ sample.jumps).all():
            tilt = jumps / (sample.terms @ sample.exposures)
    parts = []
    while spent < budget * (1 - 1 / BATCHES):
        sample = simulate(tilt, QUEUES.threshold, math.ceil(budget / BATCHES / length), rng)
        spent, length = spent + int(sample.jumps.sum()), sample.jumps.sum(axis=1).mean()
        parts.append(sample.terms)
    return ce.Estimate.from_terms(np.concatenate(parts), evaluations=spent, probability=True)


@experiment(sizes={"budget": 500_000}, replications=25, seconds=0.5)
def tandem_queue(setting: Setting, rng: Rng) -> Rows:
    """The chance that the second of two queues in tandem holds 8 before it empties."""
    budget, exact = setting["budget"], QUEUES.probability
    yield row("crude", tilted((), budget, rng), exact)
    yield row("splitting", QUEUES.estimate(budget=budget, rng=rng), exact)
    yield row("CE", tilted(FIT_LEVELS, budget, rng), exact)
