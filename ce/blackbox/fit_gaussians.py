"""The cross-entropy fit of a mixture of low-rank Gaussians: how many, and in which directions."""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.cluster import vq

from ce.blackbox.proposals import LowRankGaussian, ProposalMixture, Subspace
from ce.blackbox.proposals.base import DEFENCE, squared_lengths
from ce.blackbox.sample import Sample
from ce.blackbox.shrinkage import trust
from ce.types import Array

FEW_INPUTS = 3  # in so few dimensions Gaussians fit anything, and nothing need be left out
POINTS_AN_INPUT = 10  # effective ones, with which a few more directions are fitted in full too
MOST_EIGENVECTORS = 150  # in more dimensions only the widest axes are found,
WIDEST_AXES = 12  # and only so many; clusters are sought along them
BLOCKS = 12  # of neighbouring points, which may come from one chain; every third is held out
MOST_GAUSSIANS = 32  # enough for a thin curve; each costs a pass over the draws
POINTS_A_GAUSSIAN = 4  # effective ones, for the least that can be called a fit
WORTHWHILE = 0.06  # the gain in held-out log likelihood that pays for twice the Gaussians
NARROW = 0.03  # of the typical spread: an axis so narrow is no accident, however few the points
INFLATION = 1.15  # of variances: a proposal should be a little wider than its target
WIDEST_LOG_RADIUS = 0.7  # a wider one throws points absurdly far


def fit_gaussians(sample: Sample, hints: Array, rng: np.random.Generator) -> ProposalMixture:
    """Fit clusters, each in the directions that its own points show.

    `hints` are points toward which the event is known to lie, with less noise than a mean has.
    """
    return _mixture(sample, _view(sample), partial(informed_subspace, hints=hints), rng)


def fit_in_span(sample: Sample, vectors: Array, rng: np.random.Generator) -> ProposalMixture:
    """Fit clusters in the span of these rows, which the points' noise then cannot widen."""
    basis = _extended(vectors.T[:, :0], vectors.T)
    return _mixture(sample, sample.u @ basis, partial(_with_radius, basis=basis), rng)


def _mixture(
    sample: Sample, view: Array, subspace: Callable[[Sample], Subspace], rng: np.random.Generator
) -> ProposalMixture:
    """Double the number of k-means clusters until twice running the held-out likelihood stalls."""
    held_out = np.arange(len(sample.u)) * BLOCKS // len(sample.u) % 3 == 1
    train, test = sample.part(~held_out), sample.part(held_out)
    labels = chosen = np.zeros(len(sample.u), dtype=int)
    most = min(MOST_GAUSSIANS, sample.size / POINTS_A_GAUSSIAN)
    best, misses = -np.inf, 0
    while most >= 2:
        fit, misses = _fit_clusters(train, labels[~held_out], subspace), misses + 1
        likelihood = test.shares @ fit.defended(DEFENCE).log_ratio(test.u).clip(-1e3)
        if likelihood > best + WORTHWHILE:
            chosen, best, misses = labels, likelihood, 0
        if misses == 2 or 2 * len(fit.shares) > most:
            break
        labels, before = _doubled(view, labels, rng), labels
        if labels.max() <= before.max():
            break
    return _fit_clusters(sample, chosen, subspace)


def _fit_clusters(
    sample: Sample, labels: Array, subspace: Callable[[Sample], Subspace]
) -> ProposalMixture:
    parts = [sample.part(labels == k) for k in np.unique(labels)]
    gaussians = [fit_gaussian(part, subspace(part)) for part in parts]
    return ProposalMixture(gaussians, [part.weights.sum() for part in parts])


def fit_gaussian(sample: Sample, subspace: Subspace) -> LowRankGaussian:
    """Fit one Gaussian, a little wider than the points, and the more so the fewer they are."""
    fit = LowRankGaussian.fitted(subspace, sample.u, sample.shares)
    rank = len(fit.mean)
    doubt = min((rank + 2) / sample.size, 1)
    powers = np.append(1, np.full(rank - 1, min(FEW_INPUTS / rank, 1)))  # many axes share a margin
    doubtful = fit.spreads / np.maximum(1 - doubt * powers, fit.spreads.clip(max=1))
    spreads = doubtful * INFLATION ** (powers / 2)
    if subspace.radial:
        spreads /= (spreads * subspace.unit * np.abs(fit.axes[-1]) / WIDEST_LOG_RADIUS).clip(1)
    return fit.replace(spreads=spreads)


def informed_subspace(sample: Sample, hints: Array) -> Subspace:
    """Return the directions in which the points stand out from their own noise.

    They are the mean, and the principal axes whose variances lie outside the Marchenko-Pastur range
    about the typical one. This is failure-informed dimension reduction (Uribe et al. 2021), from
    moments.
    """
    u, size = sample.u, sample.size
    dim, mean = u.shape[1], sample.shares @ u
    if dim <= FEW_INPUTS:
        return Subspace(np.eye(dim))
    centered, basis = (u - mean) * np.sqrt(sample.shares)[:, None], np.empty((dim, 0))
    gaps = squared_lengths(hints - mean)
    if gaps.min(initial=np.inf) < mean @ mean:
        basis = _extended(basis, hints[[gaps.argmin()]].T)
    rest = mean - basis @ (mean @ basis)
    errors = np.sqrt(squared_lengths(centered.T).clip(1) / size)
    basis = _extended(basis, (rest * trust(rest / errors))[:, None])

    centered = centered - centered @ basis @ basis.T
    variances, axes = _principal_axes(centered, size)
    noise = math.sqrt(dim / size)
    if len(variances) == dim:  # the lowest are those of the basis, which was taken out
        variances, axes = variances[basis.shape[1] :], axes[:, basis.shape[1] :]
        typical = np.median(variances) / (1 - min(noise, 1) ** 2 / 3)
    else:
        typical = np.sum(centered**2) / dim
    low, high = typical * max(1 - noise, NARROW) ** 2, typical * (1 + noise) ** 2
    all_known = len(variances) + basis.shape[1] == dim and len(u) > 4 * dim * (noise > 1)
    basis = _extended(basis, axes[:, (variances > high) | ((variances < low) & all_known)])
    if dim - basis.shape[1] <= 2 * FEW_INPUTS and size >= POINTS_AN_INPUT * dim:
        return Subspace(np.eye(dim))
    return _with_radius(sample, basis)


def _with_radius(sample: Sample, basis: Array) -> Subspace:
    u, (dim, rank) = sample.u, basis.shape
    if dim - rank <= 1:
        return Subspace(np.eye(dim))
    return Subspace(basis, float(sample.shares @ (squared_lengths(u) - squared_lengths(u @ basis))))


def _extended(basis: Array, vectors: Array) -> Array:
    """Add what the orthonormal basis lacks of these columns."""
    left, lengths, _ = np.linalg.svd(vectors - basis @ (basis.T @ vectors), full_matrices=False)
    return np.hstack([basis, left[:, lengths > 1e-3]])


def _principal_axes(centered: Array, size: float) -> tuple[Array, Array]:
    """Return variances, ascending, and axes. With few points, only the widest, by iteration."""
    n, dim = centered.shape
    if dim <= max(min(MOST_EIGENVECTORS, size), WIDEST_AXES):
        return np.linalg.eigh(centered.T @ centered)
    axes = centered[:: max(n // WIDEST_AXES, 1)][:WIDEST_AXES].T
    for _ in range(3):
        axes = np.linalg.qr(centered.T @ (centered @ axes))[0]
    projected = centered @ axes
    variances, turn = np.linalg.eigh(projected.T @ projected)
    return variances, axes @ turn


def _view(sample: Sample) -> Array:
    """Return the points along their widest axes, where clusters would show."""
    centered = sample.u - sample.shares @ sample.u
    axes = _principal_axes(centered * np.sqrt(sample.shares)[:, None], sample.size)[1]
    return centered @ axes[:, -WIDEST_AXES:]


def _doubled(y: Array, labels: Array, rng: np.random.Generator) -> Array:
    """Return twice as many k-means clusters, with the new centers seeded as in k-means++."""
    centers = [y[labels == k].mean(axis=0) for k in np.unique(labels)]
    distances = vq.vq(y, np.array(centers), check_finite=False)[1] ** 2
    for _ in range(len(centers)):
        centers.append(y[np.argmax(distances / rng.standard_exponential(len(y)))])
        distances = np.minimum(distances, squared_lengths(y - centers[-1]))
    with warnings.catch_warnings(action="ignore"):  # that a cluster is empty
        return vq.kmeans2(y, np.array(centers), iter=4, minit="matrix")[1]
