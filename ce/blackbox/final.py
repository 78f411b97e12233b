"""The last stage: independent batches of evenly spread draws from a fixed proposal."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from ce.blackbox import tuning
from ce.blackbox.draws import Block, Draws
from ce.blackbox.proposals import Blend
from ce.blackbox.run import Run
from ce.blackbox.targets import Target
from ce.inputs import MEAN_PROBES
from ce.types import Array

BITS = 52  # of a uniform


def final_stage(run: Run, target: Target, proposal: Blend, rtol: float | None) -> Draws:
    """Spend the rest of the budget, or stop once the relative error is `rtol`."""
    stop = run.budget - MEAN_PROBES * (target.log_largest_gain == math.inf)
    first = stop - run.spent
    if rtol is not None:
        first = min(first, int(np.clip(tuning.RTOL_DRAWS / rtol**2, *tuning.RTOL_DRAWS_RANGE)))
    largest = min(tuning.LARGEST_BATCH, tuning.LARGEST_BLOCK // proposal.dim + 1)
    count = max(tuning.BATCHES, math.ceil(first / largest))
    net, draws = sobol_net(proposal, first // count, run.rng), Draws(target.grid())
    while count:
        for u in batches(proposal, net, count, run.rng):
            values = run.score.model(u)
            scores, failed = run.score.of(values), np.isnan(values).reshape(len(u), -1)[:, 0]
            log_weights = -proposal.log_ratio(u)
            terms = log_weights + target.log_term(scores), target.signs(scores)
            draws.add(Block(u, scores, failed, log_weights, *terms, len(u) // len(net)))
        if rtol is None or (
            not draws.terms.mass and draws.terms.count > max(tuning.RTOL_DRAWS_RANGE)
        ):
            break
        estimate = target.conclude(draws)
        excess = (target.precision(estimate) / rtol) ** 2 - 1
        if excess <= 0 and estimate.reliable:
            break
        wanted = np.clip(excess, tuning.LEAST_GROWTH, 1) * draws.means.count
        count = min(math.ceil(wanted), (stop - run.spent) // len(net))
    return draws


def sobol_net(proposal: Blend, size: int, rng: np.random.Generator) -> Array:
    """Return scrambled Sobol' points, as whole numbers below 2^BITS."""
    width = min(max(part.uniforms for part in proposal.components), tuning.SOBOL_COLUMNS)
    engine = qmc.Sobol(width, bits=32, rng=rng.integers(2**63))
    return (engine.random_base2(math.ceil(math.log2(size)))[:size] * 2**BITS).astype(np.uint64)


def batches(proposal: Blend, net: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield `count` batches, several at a time and interleaved.

    In a batch the components take consecutive runs of the net, in proportion to their shares. A
    random shift of the runs and a random flip of the bits make each batch unbiased on its own.
    """
    size, width = net.shape
    together = max(tuning.LARGEST_BLOCK // (size * (proposal.dim + len(proposal.shares))), 1)
    for start in range(0, count, together):
        n = min(together, count - start)
        flips = rng.integers(2**BITS, size=(n, width), dtype=np.uint64)
        uniforms = ((net[:, None] ^ flips).reshape(-1, width) + 0.5) / 2**BITS
        places = (np.arange(size)[:, None] + rng.random(n)).ravel() / size
        labels = np.searchsorted(np.cumsum(proposal.shares[:-1]), places, side="right")
        u = np.empty((size * n, proposal.dim))
        for k, component in enumerate(proposal.components):
            rows = np.flatnonzero(labels == k)
            u[rows] = component.invert(uniforms[rows], rng)
        yield u
