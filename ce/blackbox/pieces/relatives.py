"""From one flat piece to others like it: at another time, of another length, with another count."""

from dataclasses import replace

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.pieces.linearize import Flat, gaps_above
from ce.blackbox.pieces.tilts import Tilt, Tilts
from ce.blackbox.run import Run
from ce.inputs import Space
from ce.types import Array


def shifted(run: Run, tilts: Tilts, flat: Flat) -> list[Flat]:
    """Return the piece at other times, if the inputs are the steps of a process that forgets.

    Each sequence of like inputs is moved along by the same lag. One evaluation tests a lag, where
    a linearization would take one for each input.
    """
    sequences, variances = _sequences(run.space, tilts), flat.tilt.variances
    longest = max(map(len, sequences), default=0)
    lags = np.setdiff1d(np.arange(-longest, longest + 1), 0)
    sources = _sources(sequences, np.arange(longest) - lags[:, None], run.space.dim)
    kept = _taken(variances, sources).sum(axis=1)
    sources = sources[kept > tuning.SHIFT_KEEPS * variances.sum()]
    points = _taken(flat.point, sources)
    scores = flat.linked(run.score.probe(points))
    losses = (flat.tilt.rate * (flat.score - scores)).clip(0)
    rows = np.flatnonzero(losses < tuning.SHIFT_LOSS)
    if len(rows) <= tuning.SHIFTS_ACCEPTED * longest:
        return []
    slopes = _taken(flat.slopes, sources)
    intercepts = scores - np.einsum("ij,ij->i", slopes, tilts.values(points))
    return [
        replace(
            flat,
            slopes=slopes[i],
            intercept=intercepts[i],
            tilt=_moved(flat.tilt, sources[i], losses[i]),
        )
        for i in rows
    ]


def stretched(run: Run, tilts: Tilts, flat: Flat, flats: list[Flat]) -> list[Array]:
    """Return the piece's typical point drawn out and hastened in time, where no piece explains it.

    A queue fills by a burst of any length, and the long ones are the hardest to come upon.
    """
    sequences, point = _sequences(run.space, tilts), flat.point.copy()
    point[tilts.cells.smooth] = flat.tilt.law.means[0]
    start = min(np.argmax(np.append(flat.slopes[columns], 1) != 0) for columns in sequences)
    times = np.outer([1 / tuning.STRETCH, tuning.STRETCH], np.arange(max(map(len, sequences))))
    points = _taken(point, _sources(sequences, start + times.astype(int), len(point)))
    gaps = gaps_above(flats, tilts.values(points), run.score.probe(points))
    return list(points[gaps > tuning.EXPLAINED / 2])


def recounted(tilts: Tilts, flat: Flat, flats: list[Flat]) -> list[Array]:
    """Return the piece's point with a held input one value up or down, where no piece has that."""
    cells, seen, points = tilts.cells, {tuple(other.held) for other in flats}, []
    for i in np.flatnonzero(flat.held >= 0):
        for cell in np.intersect1d(flat.held[i] + [-1, 1], np.flatnonzero(cells.masses[i])):
            held, point = flat.held.copy(), flat.point.copy()
            held[i] = cell
            point[cells.columns[i]] = cells.within(held.clip(0), 0.5)[i]
            if tuple(held) not in seen:
                points.append(point)
    return points


def _sequences(space: Space, tilts: Tilts) -> list[Array]:
    """Return the long runs of inputs of one law, or if there is none, all the smooth inputs."""
    for runs in ([np.array(columns) for _, columns in space.groups], [tilts.cells.smooth]):
        if long := [columns for columns in runs if len(columns) >= tuning.SHORTEST_SEQUENCE]:
            return long
    return []


def _sources(sequences: list[Array], times: Array, dim: int) -> Array:
    """For each row of times, return the column whose part each column takes, or -1 for none."""
    sources = np.tile(np.arange(dim), (len(times), 1))
    for columns in sequences:
        own = times[:, : len(columns)]
        inside = (own >= 0) & (own < len(columns))
        sources[:, columns] = np.where(inside, columns[own % len(columns)], -1)
    return sources


def _taken(values: Array, sources: Array) -> Array:
    return np.where(sources < 0, 0, values[sources])


def _moved(tilt: Tilt, source: Array, loss: float) -> Tilt:
    law, cells = tilt.law, tilt.law.cells
    smooth, cut = source[cells.smooth], source[cells.columns]
    places = np.searchsorted(cells.smooth, smooth)
    chances = law.chances[:, np.searchsorted(cells.columns, cut)]
    law = law.replace(
        means=np.where(smooth < 0, 0, law.means[:, places]),
        stds=np.where(smooth < 0, 1, law.stds[:, places]),
        chances=np.where(cut[:, None] < 0, cells.masses, chances),
    )
    return Tilt(law, tilt.rate, tilt.log_probability - loss, _taken(tilt.variances, source))
