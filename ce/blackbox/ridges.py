"""The cross-entropy fit of a mixture of ridges: how many, and in which directions."""

import math
import warnings

import numpy as np
from scipy.cluster import vq

from ce.blackbox import tuning
from ce.blackbox.products import trust
from ce.blackbox.proposals import Blend, Ridge, Subspace
from ce.blackbox.proposals.base import squared_lengths
from ce.blackbox.sample import Sample
from ce.types import Array


def fit_ridges(sample: Sample, hints: Array, rng: np.random.Generator) -> Blend:
    """Double the number of k-means clusters for as long as the held-out likelihood rises.

    `hints` are directions that are known without noise. Neighbouring points may come from one
    chain, so whole blocks of them are held out.
    """
    held_out = np.arange(len(sample.u)) * tuning.BLOCKS // len(sample.u) % 3 == 1
    train, test = sample.part(~held_out), sample.part(held_out)
    labels = chosen = np.zeros(len(sample.u), dtype=int)
    most = min(
        tuning.MOST_RIDGES,
        max(sample.size, len(labels) / tuning.STATES_A_POINT) / tuning.POINTS_A_RIDGE,
    )

    def likelihood(fit: Blend) -> float:
        return test.shares @ fit.defended(tuning.DEFENCE).log_ratio(test.u).clip(-1e3)

    view, best, misses = _view(sample), -np.inf, 0
    while held_out.any():
        fit, misses = _fit_clusters(train, labels[~held_out], hints), misses + 1
        if (found := likelihood(fit)) > best + tuning.WORTHWHILE:
            chosen, best, misses = labels, found, 0
        if misses == tuning.MISSES or 2 * len(fit.shares) > most:
            break
        labels, before = _doubled(view, labels, rng), labels
        if labels.max() <= before.max():
            break
    if (
        held_out.any()
        and sample.u.shape[1] > 1
        and likelihood(_shell(train)) > best - tuning.WORTHWHILE
    ):
        return _shell(sample)
    return _fit_clusters(sample, chosen, hints)


def _fit_clusters(sample: Sample, labels: Array, hints: Array) -> Blend:
    parts = [sample.part(labels == k) for k in np.unique(labels)]
    ridges = [fit_ridge(part, informed_subspace(part, hints)) for part in parts]
    return Blend(ridges, [part.weights.sum() for part in parts])


def _shell(sample: Sample) -> Blend:
    """Fit the distance from the origin alone."""
    squares = float(sample.shares @ squared_lengths(sample.u))
    return Blend([fit_ridge(sample, Subspace(np.empty((sample.u.shape[1], 0)), True, squares))])


def fit_ridge(sample: Sample, subspace: Subspace) -> Ridge:
    """Fit one ridge, a little wider than the points, and the more so the fewer they are."""
    size = max(sample.size, 1)
    ridge = Ridge.fitted(subspace, sample.u, sample.shares, size)
    doubt = min((len(ridge.mean) + np.count_nonzero(ridge.bend) + 2) / size, 1)
    variances = ridge.spreads**2 * tuning.INFLATION * (1 + 2 * doubt) + doubt**3
    spreads = np.minimum(np.sqrt(variances), np.maximum(ridge.spreads * tuning.INFLATION, 1))
    if ridge.subspace.radial:  # the exponential of a wide normal would throw points absurdly far
        log_spreads = spreads * ridge.subspace.unit * np.abs(ridge.axes[-1])
        spreads /= (log_spreads / tuning.WIDEST_LOG_RADIUS).clip(1)
    return ridge.replace(spreads=spreads)


def informed_subspace(sample: Sample, hints: Array) -> Subspace:
    """Return the features in which the points differ from nominal ones by more than their noise.

    This is failure-informed dimension reduction (Uribe et al. 2021), from moments.
    """
    u, shares, size = sample.u, sample.shares, max(sample.size, 1)
    dim, mean = u.shape[1], shares @ u
    if dim <= tuning.FEW_INPUTS:
        return Subspace(np.eye(dim))
    centered = (u - mean) * np.sqrt(shares)[:, None]
    errors, noise = np.sqrt(squared_lengths(centered.T).clip(1) / size), math.sqrt(dim / size)
    basis = np.empty((dim, 0))
    if len(hints):
        hint = hints[squared_lengths(hints - mean).argmin()]
        basis = _extended(basis, hint * (np.linalg.norm(hint - mean) < np.linalg.norm(mean)), 1e-3)
    rest = mean - basis @ (mean @ basis)
    kept = trust(rest / errors)
    narrowed = squared_lengths(centered.T) < tuning.VERY_NARROW * (1 - min(noise, 0.9)) ** 2
    moved = np.flatnonzero((kept == 1) | narrowed)
    for column in moved if len(moved) <= tuning.MOST_AXES else []:
        basis = _extended(basis, np.eye(1, dim, int(column))[0], tuning.LEAST_SHIFT)
    common = np.mean(rest, where=kept < 1) if (kept < 1).any() else 0.0
    common *= trust(np.array([common * math.sqrt(dim * size)]))[0]
    shift = common + (rest - common) * trust((rest - common) / errors)
    basis = _extended(basis, shift, tuning.LEAST_SHIFT)
    # A principal axis joins them if its variance lies outside the Marchenko-Pastur range.
    variances, axes = _principal_axes(centered, size)
    typical = max(np.sum(centered**2) / dim, 1)
    wide = variances > tuning.WIDE * typical * (1 + noise) ** 2
    for axis in axes.T[wide][::-1][: tuning.MOST_AXES]:
        basis = _extended(basis, axis, min(noise, tuning.NEW_DIRECTION))
    narrow = variances < tuning.NARROW * np.median(variances.clip(max=1)) * (1 - min(noise, 1)) ** 2
    narrow |= variances < tuning.VERY_NARROW * (1 - min(noise, 1)) ** 2
    for axis, variance in zip(axes.T[narrow], variances[narrow].clip(0), strict=True):
        basis = _extended(basis, axis, min(3 * noise * math.sqrt(variance), tuning.NEW_DIRECTION))
    left, squares = dim - basis.shape[1], shares @ (squared_lengths(u) - squared_lengths(u @ basis))
    far = abs(squares - left) > math.sqrt(2 * left) * (tuning.RADIAL_SHIFT + 3 / math.sqrt(size))
    return Subspace(basis, left >= 2 and (far or not basis.size), float(squares))


def _extended(basis: Array, vector: Array, least: float) -> Array:
    """Add the part of the vector that the basis lacks, if it is longer than `least`."""
    vector = vector - basis @ (vector @ basis)
    length = math.sqrt(vector @ vector)
    return np.hstack([basis, vector[:, None] / length]) if length > max(least, 1e-6) else basis


def _principal_axes(centered: Array, size: float) -> tuple[Array, Array]:
    """Return variances, ascending, and axes. With few points, only the widest, by iteration."""
    n, dim = centered.shape
    if dim <= min(tuning.MOST_EIGENVECTORS, size / 2):
        return np.linalg.eigh(centered.T @ centered)
    axes = centered[:: max(n // tuning.MOST_AXES, 1)][: min(dim, tuning.MOST_AXES)].T
    for _ in range(3):
        axes = np.linalg.qr(centered.T @ (centered @ axes))[0]
    projected = centered @ axes
    variances, turn = np.linalg.eigh(projected.T @ projected)
    return variances.clip(1), axes @ turn


def _view(sample: Sample) -> Array:
    """Return the points along their widest axes, where clusters would show."""
    centered = sample.u - sample.shares @ sample.u
    if centered.shape[1] <= tuning.MOST_AXES:
        return centered
    axes = _principal_axes(centered * np.sqrt(sample.shares)[:, None], sample.size)[1]
    return centered @ axes[:, -tuning.MOST_AXES :]


def _doubled(y: Array, labels: Array, rng: np.random.Generator) -> Array:
    """Return twice as many k-means clusters, with the new centers seeded as in k-means++."""
    centers = [y[labels == k].mean(axis=0) for k in np.unique(labels)]
    distances = vq.vq(y, np.array(centers), check_finite=False)[1] ** 2
    for _ in range(len(centers)):
        centers.append(y[np.argmax(distances / rng.standard_exponential(len(y)))])
        distances = np.minimum(distances, squared_lengths(y - centers[-1]))
    with warnings.catch_warnings(action="ignore"):  # that a cluster is empty
        return vq.kmeans2(y, np.array(centers), tuning.K_MEANS_STEPS, minit="matrix")[1]
