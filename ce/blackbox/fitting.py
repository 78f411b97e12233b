"""The cross-entropy fit of one component, kept to what stands out from the sampling noise.

In many dimensions each noisy parameter adds to the variance of the log weights. So a direction
becomes a feature only if the points show that it differs from the nominal law. `size` is the
effective number of points, and the weights sum to 1.
"""

import math

import numpy as np
from scipy import linalg

from ce.blackbox.components import Component, LowRank, Spike, WithCells, tilted
from ce.blackbox.space import Space
from ce.families import Categorical
from ce.types import Array

FULL_RANK = 3  # up to this many normal columns, all are features
MOST_AXES = 12
INFLATION = 1.15  # of variances: a proposal should be a little wider than its target


def fit_component(
    space: Space, z: Array, weights: Array, size: float, slope: Array | None, *, spike: bool = False
) -> Component:
    """Fit the normal columns, and the coarse ones if there are any."""
    u = z[:, : space.normals]
    normal = _fit_spike(u, weights, size) if spike else _fit_low_rank(u, weights, size, slope)
    if space.normals == space.dim:
        return normal
    p, tilts = _fit_cells(space, z[:, space.normals :].astype(np.intp), weights, size)
    return WithCells(dim=space.dim, space=space, normal=normal, cells=Categorical(p), tilts=tilts)


def regression_slope(u: Array, scores: Array, normals: int) -> Array | None:
    """Return the direction in which the scores rise, if a plane explains much of them.

    It is far less noisy than the mean of the elite, as it uses every draw and its score.
    """
    n, d = u.shape
    if normals <= FULL_RANK or n < 1.2 * d + 20:
        return None
    ranks = np.searchsorted(np.sort(scores), scores)
    y = np.column_stack([ranks, scores if np.abs(scores).max() < 1e100 else ranks])
    u, y = u - u.mean(axis=0), y - y.mean(axis=0)
    gram, moments = u.T @ u + 1e-9 * n * np.eye(d), u.T @ y
    slopes = linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), moments)
    explained = (slopes * moments).sum(axis=0) / ((y**2).sum(axis=0) + 1e-300)
    slope = slopes[:normals, explained.argmax()]
    if (1 - explained.max()) * n / (n - d) > 0.6 or not slope.any():
        return None
    return slope / np.linalg.norm(slope)


def _outliers(scores: Array) -> Array:
    """Return the indices of the standard scores that are too large for chance, largest first."""
    order = np.argsort(-np.abs(scores))
    return order[np.abs(scores[order]) > math.sqrt(2 * math.log(len(scores))) + 0.7]


def _trust(scores: Array) -> float:
    """Return a James-Stein factor for standard scores, which is 0 if they could be noise."""
    k = len(scores)
    return max(1 - (k + 2 * math.sqrt(2 * k)) / (scores @ scores + 1e-300), 0)


def _fit_low_rank(u: Array, weights: Array, size: float, slope: Array | None) -> LowRank:
    d = u.shape[1]
    if d == 0:
        return LowRank.nominal(0)
    mean = weights @ u
    basis, blur = np.eye(d), 1.0
    if d > FULL_RANK:
        basis, mean, blur = _directions(u, weights, size, mean, slope)
    form = LowRank.nominal(d)._with(basis=basis)
    left = d - basis.shape[1]
    features = form.features(u)
    if left >= 2:
        squares = np.einsum("ij,ij->i", u, u) - np.einsum("ij,ij->j", features, features)
        logs = np.log(squares.clip(1e-300))
        shift = abs(weights @ squares - left) / math.sqrt(2 * left)
        if shift > 0.2 + 3 / math.sqrt(size):
            center = float(weights @ logs)
            radius = center, math.sqrt(2 / max(math.exp(center), left))
            form = form._with(radius=radius)
            features = np.vstack([features, (logs - center) / radius[1]])
    centered = features - (features @ weights)[:, None]
    variances, axes = np.linalg.eigh((centered * weights) @ centered.T)
    doubt = min((len(features) + 2) / size, 1)
    variances = variances.clip(0) * INFLATION * (1 + 2 * doubt) + doubt**3 + 1e-14
    variances = np.where(variances < 1, np.minimum(variances * blur, 1), variances)
    center_of = np.append(mean @ basis, np.zeros(len(features) - basis.shape[1]))
    return form._with(mean=center_of, axes=axes, spreads=np.sqrt(variances))


def _directions(
    u: Array, weights: Array, size: float, mean: Array, slope: Array | None
) -> tuple[Array, Array, float]:
    """Return a basis, the mean without its noise, and how much too narrow a direction may look."""
    d = u.shape[1]
    centered = (u - mean) * np.sqrt(weights)[:, None]
    along = 0 * mean if slope is None else slope * (slope @ mean)
    rest = mean - along
    moved = _outliers(rest * math.sqrt(size))
    columns = [*_odd_columns(centered, size), *(moved if len(moved) <= MOST_AXES else [])]
    columns = list(dict.fromkeys(columns))[:MOST_AXES]
    small = rest.copy()
    small[[*moved, *columns]] = 0
    kept = rest - (1 - _trust(small * math.sqrt(size))) * small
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


def _odd_columns(centered: Array, size: float) -> Array:
    """Return the columns whose variance stands out from the others'."""
    logs = np.log(np.einsum("ij,ij->j", centered, centered) + 1e-12)
    odd = _outliers((logs - _typical(logs, 0)) * math.sqrt(size / 2))
    return odd[np.abs(logs[odd]) > 0.27]


def _typical(values: Array, nominal: float) -> float:
    """Return a median that leans to the nominal value."""
    return float(np.sort(np.append(values, [nominal, nominal]))[len(values) // 2 + 1])


def _principal(centered: Array, size: float) -> tuple[Array, Array]:
    """Return the axes whose variance lies above, and below, the Marchenko-Pastur range."""
    n, d = centered.shape
    noise = math.sqrt((d + 6) / size)
    if d <= 150 and noise < 0.7:
        variances, axes = np.linalg.eigh(centered.T @ centered)
        typical = _typical(variances, 1)
        narrow = axes.T[variances < 0.6 * min(typical, 1) * (1 - noise) ** 2]
    else:  # a few steps of subspace iteration find the wide ones
        axes = centered[:: max(n // 6, 1)][: min(d, 6)].T
        for _ in range(3):
            axes = np.linalg.qr(centered.T @ (centered @ axes))[0]
        projected = centered @ axes
        variances, turn = np.linalg.eigh(projected.T @ projected)
        axes, narrow = axes @ turn, axes.T[:0]
        typical = np.einsum("ij,ij->", centered, centered) / d
    wide = axes.T[variances > 1.25 * max(typical, 1) * (1 + noise) ** 2]
    return wide[::-1][:MOST_AXES], narrow[:MOST_AXES]


def _fit_spike(u: Array, weights: Array, size: float) -> Spike:
    """Fit the largest coordinate of each point. Columns share what they do not show on their own."""
    d, columns = u.shape[1], np.abs(u).argmax(axis=1)
    jumps = u[np.arange(len(u)), columns]
    groups, heights = columns + d * (jumps < 0), np.abs(jumps)
    counts = np.bincount(groups, weights * size, 2 * d)
    even = np.repeat(counts.reshape(2, d).mean(axis=1), d)
    used = np.flatnonzero(even > 0.01 * size / d)
    trust = min(_trust((counts - even)[used] / np.sqrt(even[used])), 0.9)
    shares = (even + trust * (counts - even))[used]
    typical = weights @ heights
    means = typical + np.bincount(groups, weights * size * (heights - typical), 2 * d) / (
        counts + 4
    )
    spread = math.sqrt(1.4 * (weights @ (heights - means[groups]) ** 2) + 1 / size)
    signed = np.where(used < d, 1, -1) * means[used]
    return Spike(dim=d, columns=used % d, shares=shares / shares.sum(), means=signed, spread=spread)


def _fit_cells(space: Space, cells: Array, weights: Array, size: float) -> tuple[Array, Array]:
    """Shrink each input's frequencies to a tilt of its law, and the tilts to a common one."""
    count, width = space.centers.shape
    flat = (cells + width * np.arange(count)).ravel()
    seen = np.bincount(flat, np.repeat(weights, count), count * width).reshape(count, width)
    means = (seen * space.centers).sum(axis=1) * size / (size + 1)
    expected, variances = _moments(space, _tilts_for(space, means, shared=True))
    scores = (means - expected) * np.sqrt(size / (variances + 1e-12))
    trust = np.full(count, _trust(np.delete(scores, _outliers(scores))))
    trust[_outliers(scores)] = 1
    tilts = _tilts_for(space, expected + trust * (means - expected), shared=False)
    smooth = tilted(space, tilts)
    misfit = 2 * size * (seen * (np.log(seen + 1e-300) - np.log(smooth + 1e-300))).sum(axis=1)
    chance = 2 * (seen > 0).sum(axis=1) + 2 * math.log(count) + 4
    own = np.clip(1 - chance / (misfit + 1e-12), 0, min(size / (size + 10), 0.95))[:, None]
    own[misfit <= 0] = 0
    return own * seen + (1 - own) * smooth, tilts


def _moments(space: Space, tilts: Array) -> tuple[Array, Array]:
    p = tilted(space, tilts)
    means = (p * space.centers).sum(axis=1)
    return means, (p * (space.centers - means[:, None]) ** 2).sum(axis=1)


def _tilts_for(space: Space, means: Array, *, shared: bool) -> Array:
    """Return the tilts that give these mean normal scores, or one tilt that gives their sum."""
    tilts = np.zeros(len(means))
    low, high = tilts - 60, tilts + 60
    for _ in range(30):  # Newton's method, kept inside a bracket
        now, slopes = _moments(space, tilts)
        error = np.full(len(means), (now - means).mean()) if shared else now - means
        step = error / ((slopes.mean() if shared else slopes) + 1e-12)
        if np.abs(step).max() < 1e-3:
            break
        low, high = np.where(error < 0, tilts, low), np.where(error > 0, tilts, high)
        tilts = tilts - step.clip(-3, 3)
        tilts = np.where((low <= tilts) & (tilts <= high), tilts, (low + high) / 2)
    return tilts
