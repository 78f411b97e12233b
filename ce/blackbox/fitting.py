"""The cross-entropy fit of one component, kept to what stands out from the sampling noise.

In many dimensions each noisy parameter adds to the variance of the log weights. So a direction
becomes a feature only if the points show that it differs from the nominal law. `size` is the
effective number of points, and the weights sum to 1.
"""

import math

import numpy as np
from scipy import special

from ce.blackbox.components import Jumps, LowRank, Warp
from ce.blackbox.noise import outliers, trust_in, unit_part
from ce.types import Array

FULL_RANK = 3  # up to this many normal columns, all are features
MOST_AXES = 12
MOST_JUMPS = 12
INFLATION = 1.15  # of variances: a proposal should be a little wider than its target


def fit_low_rank(u: Array, weights: Array, size: float, slope: Array | None) -> LowRank:
    """Fit a normal law in the directions that matter, with the radius of the rest if that does."""
    d = u.shape[1]
    if d == 0:
        return LowRank.nominal(0)
    basis, mean, blur = np.eye(d), weights @ u, 1.0
    if d > FULL_RANK:
        basis, mean, blur = _directions(u, weights, size, mean, unit_part(slope, slice(d)))
    return _fit_features(u, weights, size, basis, mean @ basis, blur)


def fit_shell(u: Array, weights: Array, size: float) -> LowRank:
    """Fit the radius alone."""
    return _fit_features(u, weights, size, np.empty((u.shape[1], 0)), np.empty(0), 1)


def _fit_features(
    u: Array, weights: Array, size: float, basis: Array, mean: Array, blur: float
) -> LowRank:
    features, left, radius = basis.T @ u.T, len(basis) - basis.shape[1], None
    if left >= 2:
        squares = np.einsum("ij,ij->i", u, u) - np.einsum("ij,ij->j", features, features)
        shift = abs(weights @ squares - left) / math.sqrt(2 * left)
        if shift > 0.2 + 3 / math.sqrt(size):
            logs = np.log(squares.clip(1e-300))
            center = float(weights @ logs)
            radius = center, math.sqrt(2 / max(math.exp(center), left))
            features, mean = np.vstack([features, (logs - center) / radius[1]]), np.append(mean, 0)
    centered = features - (features @ weights)[:, None]
    variances, axes = np.linalg.eigh((centered * weights) @ centered.T)
    doubt = min((len(features) + 2) / size, 1)

    def spreads_for(variances: Array) -> Array:
        variances = variances.clip(0) * INFLATION * (1 + 2 * doubt) + doubt**3 + 1e-14
        return np.sqrt(np.where(variances < 1, np.minimum(variances * blur, 1), variances))

    spreads = spreads_for(variances)
    if radius is not None:  # an exponential of a wide normal would throw points absurdly far
        spreads = np.minimum(spreads, 0.7 / (radius[1] * np.abs(axes[-1]) + 1e-300))
    form = LowRank(
        dim=len(basis), basis=basis, radius=radius, mean=mean, axes=axes, spreads=spreads
    )
    white = (axes / spreads).T @ (features - mean[:, None])
    bend, variance = _fit_bend(white, weights, size)
    if bend is None or variance * spreads[0] ** 2 > 0.8 * variances[0]:
        return form
    return form._with(bend=bend, thickness=spreads_for(variance * spreads[:1] ** 2)[0] / spreads[0])


def _fit_bend(white: Array, weights: Array, size: float) -> tuple[Array | None, float]:
    """Regress the first row on a quadratic in the rest. Return it, and the variance about it."""
    rank = len(white)
    i, j = np.nonzero(np.tri(rank))
    if len(i) > min(size / 12, 40):  # too few points for the cross terms
        i, j = i[(i == j) | (j == 0)], j[(i == j) | (j == 0)]
    if rank < 2 or len(i) > size / 12:
        return None, 0
    others = white.clip(-4, 4)
    others[0] = 1
    terms = others[i] * others[j]
    weighted, bend = terms * weights, np.zeros((rank, rank))
    bend[i, j] = np.linalg.solve(weighted @ terms.T + 1e-6 * np.eye(len(i)), weighted @ white[0])
    return bend, weights @ (white[0] - bend[i, j] @ terms) ** 2 * (1 + 4 * len(i) / size)


def _directions(
    u: Array, weights: Array, size: float, mean: Array, slope: Array | None
) -> tuple[Array, Array, float]:
    """Return a basis, the mean without its noise, and how much too narrow a direction may look."""
    d = u.shape[1]
    centered = (u - mean) * np.sqrt(weights)[:, None]
    along = 0 * mean if slope is None else slope * (slope @ mean)
    rest = mean - along
    variances = np.einsum("ij,ij->j", centered, centered) + 1e-12
    errors = np.sqrt(np.maximum(variances, 1) / size)
    moved = outliers(rest / errors)
    columns = [*_odd_columns(variances, size), *(moved if len(moved) <= MOST_AXES else [])]
    columns = list(dict.fromkeys(columns))[:MOST_AXES]
    small = rest.copy()
    small[[*moved, *columns]] = 0
    kept = rest - (1 - trust_in(small / errors)) * small
    basis = np.zeros((d, len(columns)))
    basis[columns, np.arange(len(columns))] = 1
    if slope is not None:
        basis = _extended(basis, slope, 1e-3)
    basis = _extended(basis, kept, 0.03)
    # A principal axis joins them only if it differs from them by more than its own noise.
    noise, (wide, narrow) = min(math.sqrt(d / size), 0.7), _principal(centered, size)
    for axis in wide:
        basis = _extended(basis, axis, noise)
    rank = basis.shape[1]
    for axis in narrow:
        basis = _extended(basis, axis, min(3 * noise * np.linalg.norm(centered @ axis), 0.9))
    return basis, along + kept, (1 - noise) ** -2 if basis.shape[1] > rank else 1


def _extended(basis: Array, vector: Array, least: float) -> Array:
    """Add the part of the vector that the basis lacks, if it is longer than `least`."""
    vector = vector - basis @ (vector @ basis)
    length = math.sqrt(vector @ vector)
    return np.hstack([basis, vector[:, None] / length]) if length > least else basis


def _odd_columns(variances: Array, size: float) -> Array:
    """Return the columns whose variance stands out from the others'."""
    odd = outliers(np.log(variances / _typical(variances)) * math.sqrt(size / 2))
    return odd[np.abs(np.log(variances[odd])) > 0.27]


def _typical(variances: Array) -> float:
    """Return the variance that most directions share, which the radius can account for."""
    median = float(np.sort(np.append(variances, [1, 1]))[len(variances) // 2 + 1])
    return median if median > 0.35 else 1.0


def _principal(centered: Array, size: float) -> tuple[Array, Array]:
    """Return the axes whose variance lies above, and below, the Marchenko-Pastur range."""
    d = centered.shape[1]
    noise = math.sqrt((d + 6) / size)
    if d <= 150 and noise < 0.7:
        variances, axes = np.linalg.eigh(centered.T @ centered)
        typical = _typical(variances)
        narrow = axes.T[variances < 0.6 * min(typical, 1) * (1 - noise) ** 2]
    else:
        variances, axes = _widest(centered, 6)
        narrow = axes.T[:0]
        typical = np.einsum("ij,ij->", centered, centered) / d
    wide = axes.T[variances > 1.25 * max(typical, 1) * (1 + noise) ** 2]
    return wide[::-1][:MOST_AXES], narrow[: 2 * MOST_AXES]


def _widest(centered: Array, count: int) -> tuple[Array, Array]:
    """Return the largest variances and their axes, roughly, by subspace iteration."""
    axes = centered[:: max(len(centered) // count, 1)][: min(centered.shape[1], count)].T
    for _ in range(3):
        axes = np.linalg.qr(centered.T @ (centered @ axes))[0]
    projected = centered @ axes
    variances, turn = np.linalg.eigh(projected.T @ projected)
    return variances, axes @ turn


def with_wide_axes(basis: Array, u: Array, weights: Array) -> Array:
    """Add the axes along which the points may form groups, whether or not that is significant."""
    variances, axes = _widest((u - weights @ u) * np.sqrt(weights)[:, None], 24)
    for axis in axes.T[variances > 1.4][::-1]:
        basis = _extended(basis, axis, 0.3)
    return basis


def fit_jumps(u: Array, weights: Array, size: float) -> Jumps:
    """Fit the coordinates that stand apart in each point. Columns with few points share a fit."""
    d, sizes = u.shape[1], np.abs(u)
    count = 1 + int(np.diff(weights @ np.sort(sizes)[:, -MOST_JUMPS - 1 :])[::-1].argmax())
    columns = np.argpartition(sizes, -count)[:, -count:]
    jumps, weights = np.take_along_axis(u, columns, axis=1).ravel(), np.repeat(weights, count)
    groups, heights = columns.ravel() + d * (jumps < 0), np.abs(jumps)
    counts = np.bincount(groups, weights * size, 2 * d).reshape(2, d)
    typical = weights @ heights / count
    excess = np.bincount(groups, weights * size * (heights - typical), 2 * d).reshape(2, d)
    means = typical + excess / (counts + 4)
    spread = math.sqrt(1.4 * (weights @ (heights - means.take(groups)) ** 2) / count + 1 / size)
    used = counts.sum(axis=1) > 0.01 * size
    even = counts[used].mean(axis=1, keepdims=True)
    trust = min(trust_in(((counts[used] - even) / np.sqrt(even)).ravel()), 0.9)
    chances = (even + trust * (counts[used] - even)) / size
    odds = chances / (1 - chances.sum(axis=0) * (count - 1) / count)
    return Jumps(dim=d, count=count, odds=odds, means=(means * [[1], [-1]])[used], spread=spread)


def fit_warp(u: Array, weights: Array, size: float, groups: list[Array]) -> Warp:
    """Match the quantiles of each group of columns, pooled, with more knots for more data."""
    fitted = []
    for columns in groups:
        step = len(u) * len(columns) // 100_000 + 1
        pooled, shares = u[::step, columns].ravel(), np.repeat(weights[::step], len(columns))
        count = max(size * len(columns) / step, 10)
        edge = -special.ndtri(min(6 / count, 0.2))
        knots = np.linspace(-edge, edge, int(np.clip(count**0.3, 2, 24)))
        order = np.argsort(pooled)
        levels = np.cumsum(shares[order]) - shares[order] / 2
        values = np.interp(special.ndtr(knots) * shares.sum(), levels, pooled[order])
        values += knots * (1e-6 + 3 / count)  # so that ties leave no flat piece
        # Past the data, go on a little flatter, and then no narrower than the nominal law.
        slopes = np.diff(values)[[0, -1]] / (knots[1] - knots[0]) * [-1, 1]
        near = (
            values[[0, -1]] + np.sign(slopes) * np.minimum(2 * abs(slopes), abs(slopes) + 0.3) / 2
        )
        far = near + 40 * np.sign(slopes) * np.maximum(abs(slopes), 1)
        knots = np.array([-edge - 40.5, -edge - 0.5, *knots, edge + 0.5, edge + 40.5])
        fitted.append((columns, knots, np.array([far[0], near[0], *values, near[1], far[1]])))
    return Warp(dim=u.shape[1], groups=fitted)
