"""Cross-entropy fits of products, shrunk toward what is known beforehand.

In many dimensions each noisy parameter adds to the variance of the log weights, so a parameter
moves only as far as the points show that it should.
"""

import math
from dataclasses import dataclass

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.proposals import Cells, ProductMixture
from ce.blackbox.sample import Sample
from ce.inputs import Space
from ce.types import Array


def trust(z: Array) -> Array:
    """Return the part to keep of each standard score in a row.

    It is all of one that is too large for chance. The others share a James-Stein factor, which is
    0 if they could be noise.
    """
    stands_out = np.abs(z) > math.sqrt(2 * math.log(z.shape[-1] + 1)) + tuning.OUTLIER_MARGIN
    count = np.sum(~stands_out, axis=-1, keepdims=True)
    squares = np.sum(z**2, axis=-1, keepdims=True, where=~stands_out)
    return np.where(stands_out, 1, _james_stein(squares, count))


def _james_stein(chi_squared: Array, degrees: Array) -> Array:
    noise = degrees + tuning.NOISE_MARGIN * np.sqrt(2 * degrees)
    return (1 - noise / (chi_squared + 1e-12)).clip(0)


def _shrunk_chances(seen: Array, prior: Array, size: float) -> Array:
    """Move each row of chances toward the frequencies seen, by the size of its misfit."""
    misfit = 2 * size * (seen * np.log((seen + 1e-300) / (prior + 1e-300))).sum(axis=-1)
    degrees = (seen > 0).sum(axis=-1) + math.log(misfit.size + 1)
    own = _james_stein(misfit.clip(0), degrees) * size / (size + tuning.PRIOR_DRAWS)
    return prior + own[..., None] * (seen - prior)


def refitted(prior: ProductMixture, sample: Sample) -> ProductMixture:
    """Fit a single product to the points, and shrink it back toward the prior."""
    fit, size = prior.maximized(sample.u, sample.weights[None]), sample.size
    shifts, logs = fit.means - prior.means, np.log(fit.stds.clip(tuning.NARROWEST) / prior.stds)
    return prior.replace(
        means=prior.means + shifts * trust(shifts * math.sqrt(size) / prior.stds),
        stds=prior.stds * np.exp(logs * trust(logs * math.sqrt(size))),
        chances=_shrunk_chances(fit.chances, prior.chances, size),
    )


@dataclass(frozen=True)
class Gate:
    """A count's `column`, and for each input the first of the count's cells in which it matters."""

    column: int
    starts: Array


def histograms(
    space: Space, discrete: Cells, sample: Sample, gate: Gate | None = None
) -> ProductMixture | None:
    """Return a product of histograms, as in Lepage's VEGAS, pooled over inputs of one law.

    One such product covers all the ways for any k of n inputs to be large. With a gate there is
    one for each count, in which the inputs that are switched off keep their own law.
    """
    groups = [np.array(columns) for _, columns in space.groups]
    cuts = {
        j: row[np.isfinite(row)] for j, row in zip(discrete.columns, discrete.edges, strict=True)
    }
    for columns in groups:
        if len(columns) > tuning.FEW_INPUTS and columns[0] not in cuts:
            values = sample.u[:, columns].clip(-tuning.FARTHEST, tuning.FARTHEST)
            cuts |= dict.fromkeys(columns, np.arange(values.min(), values.max(), tuning.BIN_WIDTH))
    if len(cuts) <= tuning.FEW_INPUTS:
        return None
    cells = Cells.cut(space.dim, dict(sorted(cuts.items())))
    pools = [np.searchsorted(cells.columns, columns) for columns in groups if columns[0] in cuts]
    nominal, found = ProductMixture.nominal(cells), cells.locate(sample.u)
    weights = np.broadcast_to(sample.size * sample.shares[:, None], found.shape)
    if gate is None:
        return refitted(
            nominal.replace(chances=_pooled(cells, pools, found, weights)[None]), sample
        )
    row, starts = np.searchsorted(cells.columns, gate.column), gate.starts[cells.columns]
    pooled = _pooled(cells, pools, found, weights * (found[:, [row]] >= starts))
    counts = np.flatnonzero(pooled[row])
    chances = np.where((counts[:, None] >= starts)[..., None], pooled, cells.masses)
    chances[:, row] = np.eye(pooled.shape[1])[counts]
    parts = [nominal.replace(chances=table[None]) for table in chances]
    return ProductMixture.joined(parts, pooled[row, counts])


def _pooled(cells: Cells, pools: list[Array], found: Array, weights: Array) -> Array:
    """Return the chances of each column's cells, from those found in all columns of its pool."""
    chances = cells.masses.copy()
    for rows in pools:
        own = chances[rows[0]]
        counts = np.bincount(found[:, rows].ravel(), weights[:, rows].ravel(), len(own))
        counts += (own + (own > 0) / np.count_nonzero(own)) / 2  # one draw more, spread thinly
        chances[rows] = counts / counts.sum()
    return chances
