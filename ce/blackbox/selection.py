"""The choice of a mixture for weighted points: how many components, and their shares."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ce.blackbox.components import Component, LowRank
from ce.blackbox.fitting import FULL_RANK, fit_component, regression_slope
from ce.blackbox.space import Space
from ce.families import Mixture
from ce.types import Array
from ce.weights import effective_size, log_sum

MOST_COMPONENTS = 32
FEWEST_POINTS = 6  # effective ones, for each component
WORTHWHILE = 0.04  # the gain in held-out log likelihood that pays for a richer mixture

Labeller: TypeAlias = Callable[[Array], Array]  # from normal scores to the index of a component


@dataclass(frozen=True)
class Sample:
    """Weighted points, of which `inflation` are worth one independent draw."""

    z: Array
    weights: Array
    inflation: float = 1.0

    @property
    def size(self) -> float:
        return max(effective_size(self.weights) / self.inflation, 1)

    def part(self, rows: Array | slice) -> "Sample":
        return replace(self, z=self.z[rows], weights=self.weights[rows])


@dataclass(frozen=True)
class Survey:
    """Recent points and their scores, in the event or not, which show the way it lies."""

    u: Array
    scores: Array


def select(space: Space, sample: Sample, survey: Survey | None, steps: int = 0) -> Mixture:
    """Return the mixture that best predicts points it was not fitted to, after `steps` of EM."""
    held_out = np.arange(len(sample.z)) * 12 // len(sample.z) % 3 == 1
    u, (train, test) = space.to_normals(sample.z), (sample.part(~held_out), sample.part(held_out))

    def slopes_of(labeller: Labeller) -> dict[int, Array | None]:
        if survey is None or space.normals <= FULL_RANK:
            return {}
        labels = labeller(survey.u)
        parts = {int(k): labels == k for k in np.unique(labels)}
        return {
            k: regression_slope(survey.u[rows], survey.scores[rows], space.normals)
            for k, rows in parts.items()
        }

    def judge(mixture: Mixture) -> float:
        # As in use, a wide twin stands by, so one stray point cannot decide.
        logs = defended(mixture)._logpdf(test.z)
        return float(test.weights @ logs.clip(-1e3) / test.weights.sum())

    slopes, labels = slopes_of(lambda u: np.zeros(len(u))), np.zeros(len(u), dtype=int)
    whole = _fit_parts(space, sample, labels, slopes)[0]
    if sample.size < 2 * FEWEST_POINTS or not (train.weights.any() and test.weights.any()):
        return whole
    best = judge(_fit_parts(space, train, labels[~held_out], slopes)[0])
    for ladder in _partitions(space, u, sample, whole.components[0]):  # type: ignore[arg-type]
        misses = 0
        for labeller in ladder:
            trial, trial_slopes = labeller(u), slopes_of(labeller)
            value = judge(_fit_parts(space, train, trial[~held_out], trial_slopes)[0])
            misses += 1
            if value > best + WORTHWHILE:
                best, labels, slopes, misses = value, trial, trial_slopes, 0
            if misses == 2:
                break
    if space.normals > FULL_RANK and judge(_fit_spike(space, train)) > best:
        return _fit_spike(space, sample)
    if not labels.any():
        return whole
    mixture, directions = _fit_parts(space, sample, labels, slopes)
    for _ in range(steps):
        joint = mixture._joint(sample.z)
        parts = [
            replace(sample, weights=sample.weights * share).part(share > 0.01)
            for share in np.exp(joint - log_sum(joint))
        ]
        if not all(part.weights.any() for part in parts):
            break
        mixture = _fit_each(space, parts, directions)
    return mixture


def defended(mixture: Mixture, share: float = 0.2, stretch: float = 1.0) -> Mixture:
    """Give each component a wide twin, with this share of its draws."""
    twins = [component.widened(stretch) for component in mixture.components]  # type: ignore[attr-defined]
    return blend((1 - share, mixture), (share, Mixture(twins, mixture.shares)))


def blend(*parts: tuple[float, Mixture]) -> Mixture:
    """Return one mixture from several, each with its share."""
    components = [component for _, mixture in parts for component in mixture.components]
    return Mixture(components, np.concatenate([share * m.shares for share, m in parts]))


def tuned(mixture: Mixture, sample: Sample, kept: float) -> Mixture:
    """Move the shares toward those of least variance, but for the part that is `kept`."""
    logs = np.array([component._logpdf(sample.z) for component in mixture.components])
    top = logs.max(axis=0)
    densities, pull = np.exp(logs - top), sample.weights * np.exp(top.min() - top)
    free = mixture.shares
    for _ in range(15):
        shares = kept * mixture.shares + (1 - kept) * free
        free = free * np.sqrt(densities @ (pull / (shares @ densities) ** 2)) + 1e-300
        free /= free.sum()
    return Mixture(mixture.components, kept * mixture.shares + (1 - kept) * free)


def _fit_parts(
    space: Space, sample: Sample, labels: Array, slopes: dict[int, Array | None]
) -> tuple[Mixture, list[Array | None]]:
    present = np.flatnonzero(np.bincount(labels, sample.weights))
    directions = [slopes.get(int(k)) for k in present]
    return _fit_each(space, [sample.part(labels == k) for k in present], directions), directions


def _fit_each(space: Space, parts: list[Sample], slopes: list[Array | None]) -> Mixture:
    shares = [part.weights.sum() for part in parts]
    components = [
        fit_component(space, part.z, part.weights / share, part.size, slope)
        for part, share, slope in zip(parts, shares, slopes, strict=True)
    ]
    return Mixture(components, shares)


def _fit_spike(space: Space, sample: Sample) -> Mixture:
    weights = sample.weights / sample.weights.sum()
    return Mixture([fit_component(space, sample.z, weights, sample.size, None, spike=True)])


def _partitions(
    space: Space, u: Array, sample: Sample, whole: Component
) -> Iterator[Iterator[Labeller]]:
    """Yield series of ever finer partitions: by k-means, then by the most extreme input."""
    most = min(MOST_COMPONENTS, sample.size / FEWEST_POINTS)
    normal = getattr(whole, "normal", whole)
    basis = normal.basis if isinstance(normal, LowRank) else np.empty((0, 0))

    def view(u: Array) -> Array:
        """Leave out the directions in which the points look nominal."""
        if not basis.size:
            return u
        return np.hstack([u[:, : space.normals] @ basis, u[:, space.normals :]])

    yield _k_means(view, u, np.sqrt(sample.weights), most)
    counts = np.bincount(_extreme(u))
    if space.dim > FULL_RANK and 1 < np.count_nonzero(counts) <= min(2 * most, len(u) / 8):
        yield iter([_extreme])


def _extreme(u: Array) -> Array:
    columns = np.abs(u).argmax(axis=1)
    return 2 * columns + (u[np.arange(len(u)), columns] < 0)


def _k_means(
    view: Callable[[Array], Array], u: Array, weights: Array, most: float
) -> Iterator[Labeller]:
    """Split every cluster along its longest axis, settle them, and go on."""
    y, labels = view(u), np.zeros(len(u), dtype=int)
    while 2 * (labels.max() + 1) <= most:
        count = labels.max() + 1
        for k in range(count):
            rows = np.flatnonzero(labels == k)
            centered = y[rows] - np.average(y[rows], axis=0, weights=weights[rows])
            side = centered @ centered[np.einsum("ij,ij->i", centered, centered).argmax()]
            for _ in range(4):
                side = centered @ (weights[rows] * side / (np.abs(side).max() + 1e-300) @ centered)
            labels[rows[side > 0]] = count + k
        for _ in range(4):
            members = (labels == np.flatnonzero(np.bincount(labels))[:, None]) * weights
            centers = members @ y / members.sum(axis=1, keepdims=True)
            labels = _nearest(y, centers)
        labels = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
        if labels.max() < count:
            return
        yield lambda u, centers=centers: _nearest(view(u), centers)  # type: ignore[misc]


def _nearest(y: Array, centers: Array) -> Array:
    return (y @ centers.T - np.square(centers).sum(axis=1) / 2).argmax(axis=1)
