"""The two kinds of splitting, as stand-ins for what a proposal misses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ce.blackbox.levels import CHAIN_STEPS, MOST_LEVELS, Pilot, Splitting, levels_to, split_in_level
from ce.blackbox.regions import Regions
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.scaling import Remainder
from ce.blackbox.targets import Target

CHAIN_INFLATION = 3  # of a level's binomial variance, since the states of a chain are alike
LAST_LEVEL = 1 / 8  # of splitting's variance is its last level's, which decides for a small part
# Splitting in level makes up for a missed share if it finds a quarter as much, as both are rough.
# Splitting in scale makes up for none: it keeps to the parts that wide points favour.
CREDIT = 4


@dataclass(frozen=True)
class Splitter:
    """`split(evaluations, most)` makes a new run, of so many `levels` with such `odds` of passing.

    An earlier run found the `sample`, which stands for this `part` of the target. No run ever
    enters the regions that are `left_out`. What one finds makes up for `credit` times as much of a
    missed share.
    """

    split: Callable[[int, int], Splitting]
    levels: int
    odds: float
    sample: Sample
    part: float
    left_out: Regions
    credit: float

    def error(self, evaluations: float) -> float:
        """Return about the relative error of a run. One that has failed has an error of 1."""
        return min(self.levels * math.sqrt(CHAIN_INFLATION * self.odds / evaluations), 1)

    def variance(self, evaluations: float, part: float) -> float:
        """Return its variance for this part of the target, in units of the whole."""
        return self.error(evaluations) ** 2 * part * (part + LAST_LEVEL)

    def cap(self, evaluations: float, draws: float) -> float:
        """Return the term, over the mean, beyond which it has less variance than so many draws."""
        return draws * self.error(evaluations) ** 2 * 2 * LAST_LEVEL


def splitters(
    run: Run, pilot: Pilot, remainder: Remainder | None, target: Target, log_total: float
) -> list[Splitter]:
    """Return splitting in level and then in scale, each if it has reached the target before."""
    if log_total == -math.inf:
        return []
    log_depth, found = target.log_depth(log_total), list[Splitter]()
    levels = levels_to(log_depth)
    log_searched = log_depth if pilot.target.bounded else log_total  # in the pilot's units
    if pilot.arrived and levels <= MOST_LEVELS:
        split, none = partial(split_in_level, run, target, log_depth), Regions.none(run.space.dim)
        part = _share(pilot.log_estimate, log_searched)
        found.append(Splitter(split, levels, pilot.odds, pilot.sample, part, none, CREDIT))
    if remainder:
        split, known = partial(remainder.scaling.split, target), remainder.scaling.known
        part = _share(remainder.log_estimate, log_searched)
        found.append(Splitter(split, levels, CHAIN_STEPS, remainder.sample, part, known, credit=0))
    return found


def _share(log_part: float, log_total: float) -> float:
    return float(np.exp(np.clip(log_part - log_total, -700, 0)))
