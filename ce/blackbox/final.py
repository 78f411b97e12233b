"""The last stage: independent batches of evenly spread draws from a fixed proposal."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from ce.blackbox.components import EVEN_COLUMNS, components_of
from ce.blackbox.targets import Event, Mean, Quantile
from ce.estimate import Estimate, invert, summarize
from ce.families import Mixture
from ce.score import Score
from ce.types import Array
from ce.weights import TailCurve, Tally

BATCHES = 16  # the fewest that the error is taken from
LARGEST_BLOCK = 2**19  # numbers drawn at once
BITS = 52


def final_stage(
    score: Score,
    target: Event,
    proposal: Mixture,
    draws: int,
    rtol: float | None,
    rng: np.random.Generator,
) -> Estimate:
    """Spend up to `draws` evaluations, or stop once the relative error is `rtol`."""
    first = draws if rtol is None else min(draws, int(np.clip(0.3 / rtol**2, 1024, 2**15)))
    count = max(BATCHES, math.ceil(first / min(2**14, LARGEST_BLOCK // proposal.dim + 1)))
    size = first // count
    net, terms, means, curve = _net(proposal, size, rng), Tally(), Tally(), TailCurve()
    while True:
        for z in _blocks(proposal, net, count, rng):
            scores = score(z)
            log_terms = target.log_gain(target.height(scores))
            rows = np.flatnonzero(isinstance(target, Quantile) | (log_terms > -np.inf))
            log_weights = -proposal._logpdf(z[rows])
            log_terms[rows] += log_weights
            signs = np.sign(scores) if isinstance(target, Mean) else np.ones(len(z))
            terms.add(log_terms[rows], len(z), signs[rows])
            unit = terms.log_unit if terms.mass else 0
            sums = (signs * np.exp(log_terms - unit)).reshape(size, -1).mean(axis=0)
            with np.errstate(divide="ignore"):
                means.add(np.log(np.abs(sums)) + unit, len(sums), np.sign(sums))
            if isinstance(target, Quantile):
                curve.add(scores, log_weights, len(z))
        estimate = summarize(
            terms, score.evaluations, probability=not isinstance(target, Mean), batches=means
        )
        if terms.squares > 1e-20 and not isinstance(target, Mean):
            # Even batches can all agree by chance, but no count is finer than one draw.
            error = math.hypot(estimate.relative_error, 1 / terms.effective_size)
            estimate = replace(estimate, relative_error=error, std_error=error * estimate.value)
        if isinstance(target, Quantile):
            estimate = invert(estimate, curve, target.log_probability)
        left = (draws - terms.count) // size
        if rtol is None or left == 0 or (estimate.relative_error <= rtol and estimate.reliable):
            return estimate
        if terms.mass == 0 and terms.count > 2**15:
            return estimate
        wanted = means.count * min((estimate.relative_error / rtol) ** 2 - 1, 1)
        count = min(max(math.ceil(wanted), means.count // 8), left)


def _net(proposal: Mixture, size: int, rng: np.random.Generator) -> Array:
    """Return scrambled Sobol' points, as whole numbers below 2^BITS."""
    width = max(component.even_columns for component in components_of(proposal))
    engine = qmc.Sobol(int(np.clip(width, 1, EVEN_COLUMNS)), bits=32, rng=rng.integers(2**63))
    points = engine.random_base2(math.ceil(math.log2(size)))[:size]
    return (points * 2**BITS).astype(np.uint64)


def _blocks(proposal: Mixture, net: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield `count` batches, several at a time and interleaved.

    In a batch the components take consecutive runs of the net, in proportion to their shares. A
    random shift of the runs and a random flip of the bits make each batch unbiased on its own.
    """
    size, width = net.shape
    together = max(LARGEST_BLOCK // (size * (proposal.dim + 8)), 1)
    for start in range(0, count, together):
        n = min(together, count - start)
        flips = rng.integers(2**BITS, size=(n, width), dtype=np.uint64)
        uniforms = ((net[:, None] ^ flips).reshape(-1, width) + 0.5) / 2**BITS
        places = (np.arange(size)[:, None] + rng.random(n)).ravel() / size
        labels = np.searchsorted(np.cumsum(proposal.shares[:-1]), places, side="right")
        z = np.empty((size * n, proposal.dim))
        for k, component in enumerate(components_of(proposal)):
            rows = np.flatnonzero(labels == k)
            z[rows] = component.invert(uniforms[rows], rng)
        yield z
