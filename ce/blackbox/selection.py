"""The choice of a mixture for weighted points: how many components, and their shares."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ce.blackbox.cells import completed
from ce.blackbox.components import Component, components_of
from ce.blackbox.fitting import (
    FULL_RANK,
    fit_jumps,
    fit_low_rank,
    fit_shell,
    fit_warp,
    with_wide_axes,
)
from ce.blackbox.noise import regression_slope
from ce.blackbox.sample import Sample
from ce.blackbox.space import Space
from ce.families import Mixture
from ce.types import Array
from ce.weights import log_sum, normalize

MOST_COMPONENTS = 32
GOOD_ENOUGH = 0.45  # a divergence from the ideal proposal, about that of a normal from a tail
FEWEST_POINTS = 4  # effective ones, for each component
WORTHWHILE = 0.04  # the gain in held-out log likelihood that pays for a richer mixture

Form: TypeAlias = Callable[[Array, Array, float], Component]  # points, weights, effective size
Labeller: TypeAlias = Callable[[Array], Array]  # from normal scores to the index of a component


@dataclass(frozen=True)
class Survey:
    """Recent points and their scores, in the event or not, which show the way it lies."""

    u: Array
    scores: Array


def select(
    space: Space,
    sample: Sample,
    survey: Survey | None = None,
    log_estimate: float = -np.inf,
    steps: int = 0,
) -> Mixture:
    """Return the mixture that best predicts points it was not fitted to, after `steps` of EM.

    A good `log_estimate` of the target tells how well the ideal proposal would do, and so when to
    stop looking.
    """
    held_out = np.arange(len(sample.z)) * 12 // len(sample.z) % 3 == 1
    u, train, test = space.to_normals(sample.z), sample.part(~held_out), sample.part(held_out)

    def slopes_of(labeller: Labeller) -> dict[int, Array | None]:
        if survey is None or space.dim <= FULL_RANK:
            return {}
        labels = labeller(survey.u)
        parts = {int(k): labels == k for k in np.unique(labels)}
        return {
            k: regression_slope(survey.u[rows], survey.scores[rows]) for k, rows in parts.items()
        }

    def judge(mixture: Mixture) -> float:
        # As in use, wide twins stand by, so that one stray point cannot decide.
        logs = defended(mixture, 0.1)._logpdf(test.z)
        return float(test.weights @ logs.clip(-1e3) / test.weights.sum())

    slopes, labels = slopes_of(lambda u: np.zeros(len(u))), np.zeros(len(u), dtype=int)
    if sample.size < 2 * FEWEST_POINTS or not (train.weights.any() and test.weights.any()):
        return _fit_parts(space, sample, labels, slopes)[0]
    single = _fit_parts(space, train, labels[~held_out], slopes)[0]
    best, form = judge(single), None
    enough = np.average(test.log_gains, weights=test.weights) - log_estimate - GOOD_ENOUGH
    for fit in _forms(space) if best < enough else []:
        value = judge(_fit_form(space, train, fit))
        if value > best + WORTHWHILE:
            best, form = value, fit
    for ladder in _partitions(space, u, sample, single) if best < enough else []:
        record, misses = -np.inf if form else best, 0
        for labeller in ladder:
            trial, trial_slopes = labeller(u), slopes_of(labeller)
            value = judge(_fit_parts(space, train, trial[~held_out], trial_slopes)[0])
            record, misses = max(record, value), 0 if value > record + WORTHWHILE else misses + 1
            if value > best + WORTHWHILE:
                best, form, labels, slopes = value, None, trial, trial_slopes
            if misses == 2 or best > enough:
                break
        if best > enough:
            break
    if form is not None:
        return _fit_form(space, sample, form)
    mixture, directions = _fit_parts(space, sample, labels, slopes)
    for _ in range(steps if labels.any() else 0):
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
    parts: list[tuple[Component, float]] = []
    for component, weight in zip(components_of(mixture), mixture.shares, strict=True):
        twins = [component.widened(stretch), *filter(None, [component.softened()])]
        parts += [(component, (1 - share) * weight)] if share < 1 else []
        parts += [(twin, share * weight / len(twins)) for twin in twins]
    return Mixture([component for component, _ in parts], [weight for _, weight in parts])


def blend(*parts: tuple[float, Mixture | None]) -> Mixture:
    """Return one mixture from those that are given, in proportion to their shares."""
    given = [(share, mixture) for share, mixture in parts if mixture is not None and share > 0]
    components = [component for _, mixture in given for component in mixture.components]
    return Mixture(components, np.concatenate([share * m.shares for share, m in given]))


def tuned(mixture: Mixture, sample: Sample, kept: float) -> Mixture:
    """Move the shares toward those of least variance, but for the part that is `kept`."""
    logs = np.array([component._logpdf(sample.z) for component in mixture.components])
    top = logs.max(axis=0)
    densities, pull = np.exp(logs - top), sample.weights * normalize(sample.log_gains - top)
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
    components = [
        _fit_one(space, part, partial(fit_low_rank, slope=slope), slope)
        for part, slope in zip(parts, slopes, strict=True)
    ]
    return Mixture(components, [part.weights.sum() for part in parts])


def _fit_form(space: Space, sample: Sample, fit: Form) -> Mixture:
    return Mixture([_fit_one(space, sample, fit)])


def _fit_one(space: Space, sample: Sample, fit: Form, slope: Array | None = None) -> Component:
    weights, size = sample.weights / sample.weights.sum(), sample.size
    normal = fit(sample.z[:, : space.normals], weights, size)
    return completed(space, normal, sample.z, weights, size, slope)


def _forms(space: Space) -> list[Form]:
    """Return the single components that can stand for what would take many normal ones."""
    if space.normals <= FULL_RANK:
        return [fit_shell] if space.normals > 1 else []
    return [fit_shell, fit_jumps, partial(fit_warp, groups=space.alike)]


def _partitions(
    space: Space, u: Array, sample: Sample, single: Mixture
) -> Iterator[Iterator[Labeller]]:
    """Yield series of ever finer partitions: by k-means, then by the most extreme input."""
    most = min(MOST_COMPONENTS, max(sample.size / FEWEST_POINTS, len(u) / 50))
    fitted: Any = single.components[0]
    basis = getattr(fitted, "normal", fitted).basis
    if basis.shape[1] < space.normals:
        basis = with_wide_axes(basis, u[:, : space.normals], sample.weights / sample.weights.sum())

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
    """Double the clusters by halving the longest ones, settle them, and go on."""
    y, labels = view(u), np.zeros(len(u), dtype=int)

    def halved(rows: Array) -> tuple[float, Array, Array]:
        """Return the case for a split along the longest axis, and the two halves."""
        w = weights[rows] / weights[rows].sum()
        centered = y[rows] - w @ y[rows]
        side = centered @ centered[np.einsum("ij,ij,i->i", centered, centered, w).argmax()]
        for _ in range(3):
            axis = w * side @ centered
            side = centered @ (axis / (np.sqrt(axis @ axis) + 1e-300))
        case = w @ side**2 * weights[rows].sum() ** 0.3 if side.min() <= 0 < side.max() else 0
        return case, rows[side <= 0], rows[side > 0]

    while 2 * (count := labels.max() + 1) <= most:
        splits = [halved(np.flatnonzero(labels == k)) for k in range(count)]
        for new in range(count, 2 * count):
            case, *halves = splits.pop(int(np.argmax([split[0] for split in splits])))
            if case == 0:
                break
            labels[halves[1]] = new
            splits += map(halved, halves) if new < 2 * count - 1 else []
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
