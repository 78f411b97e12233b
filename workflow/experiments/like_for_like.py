"""The updates of Blanchet and Shi compared from the same start, pilot size and floor."""

import numpy as np

from ce.methods import state_dependent
from workflow.auditing.papers import FLOOR, PILOT_DRAWS
from workflow.experiment import Rng, Rows, Setting, experiment
from workflow.experiments.heavy_tail_variants import UPDATES
from workflow.experiments.heavy_tails import problem

TERMS, THRESHOLD, DRAWS = 25, 1e12, 20_000
PASSING = 0.9**0.5  # P(X > b given X > 0.9 b), for a tail of index 1/2
STARTS = {"standard": "standard", "DLW": "dlw"}
DEFAULT_FLOOR = 0.1
# The pilot sizes and floors are those of our tables, and the library's defaults.
CROSSED = [
    {"start": start, "pilot_draws": size, "floor": floor}
    for start in STARTS
    for size in (PILOT_DRAWS, 5000)
    for floor in (FLOOR, DEFAULT_FLOOR)
]
SIZES = (30, 100, 300, 1000, 3000)
BY_SIZE = {
    floor: [{"start": "standard", "pilot_draws": size, "floor": floor} for size in SIZES]
    for floor in (FLOOR, DEFAULT_FLOOR)
}


def true_error(jumps: np.ndarray, draws: int = DRAWS) -> float:
    """Return the relative error (%) of the sampler that has these probabilities of a jump.

    This is its limit for a high threshold, where one term carries the sum. If the first jump comes
    at step k with probability q_k, that step adds 1 / (PASSING q_k) to the second moment, in units
    of P(X > b)^2. The last step is integrated out, and adds 1 / q_m.
    """
    first = np.append(jumps, 1) * np.cumprod(np.append(1, 1 - jumps))
    second_moment = np.sum(1 / (PASSING * first[:-1])) + 1 / first[-1]
    return 100 * float((second_moment / len(first) ** 2 - 1) / draws) ** 0.5


def _fits(setting: Setting, rng: Rng) -> Rows:
    """Only the pilot is simulated: the error that its fit leads to is known in closed form."""
    arguments, bands, _ = problem("Pareto", TERMS, THRESHOLD)
    shared: Setting = {"mixing": STARTS[setting.pop("start")], "bands": bands, "draws": 2} | setting
    seed = int(rng.integers(2**63))  # every update gets the very same pilot
    for method, update in UPDATES.items():
        fitted = state_dependent(*arguments, update=update, rng=seed, **shared).proposal
        yield {"method": method, "true_re_percent": true_error(fitted[:, 1])}


@experiment(grid=CROSSED + BY_SIZE[DEFAULT_FLOOR], replications=200, seconds=0.05)
def like_for_like(setting: Setting, rng: Rng) -> Rows:
    """The true error that each update leads to, from the same pilot."""
    return _fits(setting, rng)


@experiment(grid=BY_SIZE[FLOOR], replications=200, seconds=0.02)
def low_floor(setting: Setting, rng: Rng) -> Rows:
    """The updates fitted to the same pilots, by the pilot's size, with the floor of our tables."""
    return _fits(setting, rng)
