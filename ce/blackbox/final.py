"""The last stage: independent batches, from importance sampling alone or joined with splitting.

What it draws depends on the plan alone, so a larger budget only adds batches.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from ce.blackbox.draws import BATCHES, Block, Draws
from ce.blackbox.proposals import ProposalMixture
from ce.blackbox.proposals.base import EVEN_COLUMNS
from ce.blackbox.run import Run
from ce.blackbox.splitters import Splitter
from ce.blackbox.targets import Target
from ce.estimate.statistics import FEWEST_EFFECTIVE_DRAWS, ROUGHEST
from ce.inputs import MEAN_PROBES
from ce.types import Array
from ce.weights import log_abs

LARGEST_BLOCK = 2**19  # numbers drawn at once, which keeps memory flat
LARGEST_RUN = 2**24  # and numbers in a run of splitting, which is held whole
RTOL_DRAWS, RTOL_DRAWS_RANGE = 0.3, (1024, 2**15)  # over rtol squared: the first draws, and limits
LEAST_GROWTH = 1 / 8  # between looks at the error, which are then too few to bias it much
BITS = 52  # of a uniform


def last_stage(
    target: Target, blocks: Iterator[Block], missed: Callable[[Draws], float], rtol: float | None
) -> Draws:
    """Spend the rest of the budget, or stop once the relative error is `rtol`."""
    draws, wanted = Draws(missed), BATCHES
    for block in blocks:
        draws.add(block)
        if rtol is None or draws.means.count < wanted:
            continue
        if not draws.terms.mass and draws.terms.count > max(RTOL_DRAWS_RANGE):
            break
        estimate = target.conclude(draws)
        sound = (
            draws.terms.effective_size >= FEWEST_EFFECTIVE_DRAWS
            and target.roughness(estimate, draws) <= ROUGHEST
        )
        if sound and target.precision(estimate) <= rtol:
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
        yield _block(target, u, *_scored(run, u), -proposal.log_ratio(u), np.arange(len(u)) // size)


def by_both(
    run: Run,
    target: Target,
    proposal: ProposalMixture,
    splitter: Splitter,
    share: float,
    log_total: float,
) -> Iterator[Block]:
    """Yield runs of splitting, with this `share` of the evaluations, and draws from the proposal.

    Importance sampling takes each point's term up to a cap, and splitting takes what lies above the
    cap. So each is unbiased for its part, and neither drops what the other finds. This is multiple
    importance sampling (Veach and Guibas 1995), with the cap where their variances are equal.
    There is no cap where splitting does not go.

    A batch also holds the descendants of some of splitting's first points, so the spread of the
    batches counts the dependence within and between levels (Chan and Lai 2013).
    """
    room = _room(run, target, run.plan)
    cost = room // math.ceil(room * run.space.dim / LARGEST_RUN)
    while _room(run, target, run.budget) >= cost:
        stop, found = run.spent + cost, splitter.split(int(share * cost), cost - 2 * BATCHES)
        size = (stop - run.spent) // BATCHES
        drawn = batches(proposal, sobol_net(proposal, size, run.rng), BATCHES, run.rng)
        scores, failed = _scored(run, drawn)
        run.record("last splitting", target.threshold, found.estimate(target.log_gain)[0])

        rows = found.log_weights > -np.inf
        u, scores = np.vstack([drawn, found.u[rows]]), np.append(scores, found.scores[rows])
        failed = np.append(failed, np.isinf(found.scores[rows]) & (run.score.model.failures > 0))
        log_ratios, n = proposal.log_ratio(u), len(drawn)
        log_cap = log_total + math.log(splitter.cap(cost - n, n))
        log_kept = (log_cap + log_ratios.clip(-1e30) - target.log_gain(scores)).clip(max=0)
        log_kept[splitter.left_out.reach(u) <= 1] = 0
        log_weights = math.log(len(u)) + np.append(
            log_kept[:n] - log_ratios[:n] - math.log(n),
            log_abs(np.expm1(log_kept[n:])) + found.log_weights[rows],
        )
        labels = np.append(np.arange(n) // size, found.ancestors[rows] % BATCHES)
        block = _block(target, u, scores, failed, log_weights, labels)
        log_capped = block.log_terms[:n] + log_abs(np.expm1(-log_kept[:n].clip(-700)))
        yield replace(block, split=np.arange(len(u)) >= n, log_capped=log_capped)


def _scored(run: Run, u: Array) -> tuple[Array, Array]:
    """Return the scores, and which of the points the model failed at."""
    values = run.score.model(u)
    return run.score.of(values), np.isnan(values).reshape(len(u), -1)[:, 0]


def _room(run: Run, target: Target, limit: int) -> int:
    return limit - run.spent - MEAN_PROBES * (not target.bounded)


def _block(
    target: Target, u: Array, scores: Array, failed: Array, log_weights: Array, labels: Array
) -> Block:
    terms = log_weights + target.log_term(scores), target.signs(scores)
    return Block(u, scores, failed, log_weights, *terms, labels)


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
