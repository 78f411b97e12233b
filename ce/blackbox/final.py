"""The last stage: independent batches, from importance sampling or else from splitting.

What it draws depends on the plan alone, so a larger budget only adds batches.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from ce.blackbox.check import Check
from ce.blackbox.draws import Block, Draws
from ce.blackbox.levels import levels_to, nominal_draws, split
from ce.blackbox.proposals import ProposalMixture
from ce.blackbox.proposals.base import EVEN_COLUMNS
from ce.blackbox.run import Run
from ce.blackbox.targets import Target
from ce.inputs import MEAN_PROBES
from ce.types import Array

BATCHES = 16  # the fewest that the error is taken from; larger ones are spread more evenly
LARGEST_BLOCK = 2**19  # numbers drawn at once, which keeps memory flat
LARGEST_RUN = 2**24  # and numbers in a run of splitting, which is held whole
RTOL_DRAWS, RTOL_DRAWS_RANGE = 0.3, (1024, 2**15)  # over rtol squared: the first draws, and limits
LEAST_GROWTH = 1 / 8  # between looks at the error, which are then too few to bias it much
CHAIN_INFLATION = 3  # of a level's binomial variance, since the states of a chain are alike
BITS = 52  # of a uniform


def last_stage(target: Target, blocks: Iterator[Block], check: Check, rtol: float | None) -> Draws:
    """Spend the rest of the budget, or stop once the relative error is `rtol`."""
    draws, wanted = Draws(target.grid(), check.missed), BATCHES
    for block in blocks:
        draws.add(block)
        if rtol is None or draws.means.count < wanted:
            continue
        if not draws.terms.mass and draws.terms.count > max(RTOL_DRAWS_RANGE):
            break
        estimate = target.conclude(draws)
        if estimate.reliable and target.precision(estimate) <= rtol:
            break
        wanted = math.ceil((1 + LEAST_GROWTH) * draws.means.count)
    return draws


def by_importance(
    run: Run, target: Target, proposal: ProposalMixture, rtol: float | None
) -> Iterator[Block]:
    """Yield batches of scrambled Sobol' points from the proposal, several at a time."""
    first = _room(run, target, run.plan)
    if rtol is not None:
        first = min(first, int(np.clip(RTOL_DRAWS / rtol**2, *RTOL_DRAWS_RANGE)))
    size = min(first // BATCHES, LARGEST_BLOCK // proposal.dim + 1)
    size = run.score.model.settled("batch", size)
    numbers = size * (proposal.dim + len(proposal.shares))
    together = int(np.clip(LARGEST_BLOCK // numbers, 1, BATCHES))
    net = sobol_net(proposal, size, run.rng)
    while count := min(_room(run, target, run.budget) // size, together):
        u = batches(proposal, net, together, run.rng)[: count * size]
        values = run.score.model(u)
        failed = np.isnan(values).reshape(len(u), -1)[:, 0]
        labels = np.arange(len(u)) // size
        yield _block(target, u, run.score.of(values), failed, -proposal.log_ratio(u), labels, count)


def splitting_error(run: Run, log_depth: float, odds: float) -> float:
    """Return about the relative error that splitting would have on the rest of the plan."""
    return levels_to(log_depth) * math.sqrt(CHAIN_INFLATION * odds / (run.plan - run.spent))


def by_splitting(run: Run, target: Target, log_depth: float) -> Iterator[Block]:
    """Yield runs of subset simulation.

    A batch is the descendants of some of the first level's points, so the spread of the batches
    counts the dependence within and between levels (Chan and Lai 2013).
    """
    cost = min(_room(run, target, run.plan), LARGEST_RUN // run.space.dim)
    while _room(run, target, run.budget) >= cost:
        first = nominal_draws(run, cost // (levels_to(log_depth) + 1))
        found = split(run, lambda *_: target, *first, cost)
        run.record("last splitting", found.levels[-1].level, found.levels[-1].log_probability)
        log_weights = found.log_weights + math.log(len(found.scores))
        failed = np.isinf(found.scores) & (run.score.model.failures > 0)
        labels = found.ancestors % BATCHES
        yield _block(target, found.u, found.scores, failed, log_weights, labels, BATCHES)


def _room(run: Run, target: Target, limit: int) -> int:
    return limit - run.spent - MEAN_PROBES * (not target.bounded)


def _block(
    target: Target,
    u: Array,
    scores: Array,
    failed: Array,
    log_weights: Array,
    labels: Array,
    count: int,
) -> Block:
    terms = log_weights + target.log_term(scores), target.signs(scores)
    return Block(u, scores, failed, log_weights, *terms, labels, count)


def sobol_net(proposal: ProposalMixture, size: int, rng: np.random.Generator) -> Array:
    """Return scrambled Sobol' points, as whole numbers below 2^BITS."""
    width = int(np.clip(max(part.uniforms for part in proposal.components), 1, EVEN_COLUMNS))
    engine = qmc.Sobol(width, bits=32, rng=rng.integers(2**63))
    return (engine.random_base2(math.ceil(math.log2(size)))[:size] * 2**BITS).astype(np.uint64)


def batches(proposal: ProposalMixture, net: Array, count: int, rng: np.random.Generator) -> Array:
    """Return `count` batches, one after another.

    In a batch the components take consecutive runs of the net, in proportion to their shares. A
    random shift of the runs and a random flip of the bits make each batch unbiased on its own.
    """
    size, width = net.shape
    flips = rng.integers(2**BITS, size=(count, 1, width), dtype=np.uint64)
    uniforms = ((net ^ flips).reshape(-1, width) + 0.5) / 2**BITS
    places = (np.arange(size) + rng.random((count, 1))).ravel() / size
    labels = np.searchsorted(np.cumsum(proposal.shares[:-1]), places, side="right")
    u = np.empty((size * count, proposal.dim))
    for k, component in enumerate(proposal.components):
        rows = np.flatnonzero(labels == k)
        u[rows] = component.invert(uniforms[rows], rng)
    return u
