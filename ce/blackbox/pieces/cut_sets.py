"""Minimal cut sets: a few inputs that bring the event about, whatever the others are.

A cut set is a point that is 0 but for those inputs, each of which stands at its limit. It holds
the points that lie beyond every limit. A system of on-off components fails on a union of them.
"""

import numpy as np
from scipy import special

from ce.blackbox import tuning
from ce.blackbox.proposals import Cells, ProductMixture
from ce.blackbox.run import Run
from ce.types import Array
from ce.weights import normalize


def find_cut_sets(run: Run, cells: Cells, threshold: float, seeds: Array) -> tuple[Array, float]:
    """Prune points of the event, then trial points with many extreme inputs, until none is new.

    Return the cut sets, and the share of the probability that may still be missing: what a third
    as many turns again would find, at the pace of the last few.
    """
    stop = run.allowance(tuning.CUT_SETS_SHARE)
    cuts = prune(run, cells, threshold, seeds, stop)
    if not len(cuts) and (len(seeds) or not len(cells.columns)):
        return cuts, 0
    rate, turns = min(2 / cells.dim, tuning.LARGEST_RATE), np.zeros(len(cuts))

    def found_since(turn: float) -> float:
        return float(normalize(log_probabilities(cuts)) @ (turns > turn)) if len(cuts) else 0.0

    for turn in range(1, tuning.MOST_TURNS):
        before, u = run.spent, _extreme_points(cells, cuts, rate, run.rng)
        u = u[~holds(cuts * tuning.SAME_LIMIT, u).any(axis=0)]
        distinct = np.sort(np.unique(u @ np.cos(np.arange(cells.dim)), return_index=True)[1])
        u = u[distinct[: min(tuning.CUT_TRIALS, stop - run.spent)]]
        u = u[run.score.probe(u) >= threshold]
        likeliest = np.argsort(-log_probabilities(u))[: tuning.CUT_BATCH]
        new = prune(run, cells, threshold, u[likeliest], stop)
        cuts, turns = np.vstack([cuts, new]), np.append(turns, [turn] * len(new))
        if len(u) < tuning.CUT_BATCH / 2:
            rate = min(tuning.RATE_GROWTH * rate, tuning.LARGEST_RATE)
        dry = turn >= tuning.FEWEST_TURNS and found_since((1 - tuning.LATE) * turn) < tuning.DRY
        room = stop - run.spent - min(run.spent - before, tuning.CUT_TRIALS)
        if dry or room < 0 or len(cuts) >= tuning.MOST_PIECES:
            break
    last = min(tuning.LAST_TURNS, turn)
    return cuts, found_since(turn - last) / last * tuning.LATE * turn


def holds(cuts: Array, u: Array) -> Array:
    """Tell whether each cut set (a row) holds each point (a column)."""
    result = np.empty((len(cuts), len(u)), dtype=bool)
    for row, cut in zip(result, cuts, strict=True):
        columns = np.flatnonzero(cut)
        row[:] = (u[:, columns] / cut[columns] >= 1).all(axis=1)
    return result


def log_probabilities(cuts: Array) -> Array:
    return np.where(cuts == 0, 0, special.log_ndtr(-np.abs(cuts))).sum(axis=1)


def prune(run: Run, cells: Cells, threshold: float, u: Array, stop: float) -> Array:
    """Return the distinct cut sets that these points of the event reduce to."""
    u, kept = _at_edges(cells, u), np.zeros(len(u), dtype=int)
    ranks = np.abs(u) * run.rng.uniform(1, tuning.BEYOND_LIMIT, u.shape)
    ranks[:, cells.columns] *= -1

    def move(rows: Array, columns: Array, to: Array | float) -> Array:
        """Change one input of each point if it stays in the event, and tell which did."""
        trial, stays = u[rows], np.zeros(len(rows), dtype=bool)
        trial[np.arange(len(rows)), columns] = to
        if run.spent + len(rows) <= stop:
            stays = run.score.probe(trial) >= threshold
        u[rows[stays]] = trial[stays]
        return stays

    # What is reset first is least likely to stay: rare discrete values, and common smooth ones.
    for columns in np.argsort(ranks, axis=1).T:
        rows = np.flatnonzero((u[np.arange(len(u)), columns] != 0) & (kept <= tuning.LARGEST_CUT))
        kept[rows] += ~move(rows, columns[rows], 0)
    u = u[(kept > 0) & (kept <= tuning.LARGEST_CUT)]
    graded = np.ones(cells.dim, dtype=bool)
    graded[cells.columns] = (cells.masses > 0).sum(axis=1) > 2
    for columns in np.argsort(~(graded & (u != 0)), axis=1).T[: tuning.LARGEST_CUT]:
        rows = np.flatnonzero(graded[columns] & (u[np.arange(len(u)), columns] != 0))
        columns, short = columns[rows], np.zeros(len(rows))
        for _ in range(tuning.BISECTIONS if len(rows) else 0):
            middle = (short + u[rows, columns]) / 2
            short = np.where(move(rows, columns, middle), short, middle)
    u = _at_edges(cells, u)
    # In a cut set, unlike a sum, the other inputs cannot make up for one that falls short.
    rows, weakest = np.arange(len(u)), np.where(u == 0, np.inf, np.abs(u)).argmin(axis=1)
    trial = 2 * u
    trial[rows, weakest] = u[rows, weakest] * tuning.SHORT_OF_LIMIT
    if run.spent + len(u) > stop:
        return u[:0]
    u = u[~(run.score.probe(trial) >= threshold)]
    return u[~np.triu(holds(u * tuning.SAME_LIMIT, u), 1).any(axis=0)]


def _at_edges(cells: Cells, u: Array) -> Array:
    """Move each discrete input to the near edge of its cell, or to 0 in the median cell."""
    u, found = u.copy(), cells.locate(u)
    edges = cells.edges[np.arange(len(cells.columns)), found + (found < cells.medians)]
    inside = edges + 1e-9 * np.sign(found - cells.medians)
    u[:, cells.columns] = np.where(found == cells.medians, 0, inside)
    return u


def _extreme_points(cells: Cells, cuts: Array, rate: float, rng: np.random.Generator) -> Array:
    """Return points with some inputs about as extreme as the known limits, and the rest at 0.

    They are chosen at random, at up to this rate; or at half that, beside all but one input of one
    or two known cut sets; or as a known cut set moved along the inputs.
    """
    n, limits = tuning.CUT_CANDIDATES, cuts[:, cells.smooth]
    u = rng.choice(limits[limits != 0] if limits.any() else [0.0], (n, cells.dim))
    u *= rng.uniform(1, tuning.BEYOND_LIMIT, u.shape)
    u[rng.random(n) < tuning.MIRRORED] *= -1
    others = rng.integers((cells.masses > 0).sum(axis=1) - 1, size=(n, len(cells.columns)))
    u[:, cells.columns] = cells.within(others + (others >= cells.medians), 0.5)
    draws = rng.random(u.shape) * rng.uniform(1, 2, (n, 1))
    if not len(cuts):
        return u * (draws < rate)
    known = rng.choice(cuts != 0, n, p=normalize(log_probabilities(cuts) / 2))
    broken = known & (np.arange(cells.dim) != (known * draws).argmax(axis=1, keepdims=True))
    beside = broken | (~known & (draws < rate / 2))
    lagged = (np.arange(cells.dim) + rng.integers(cells.dim, size=(n, 1))) % cells.dim
    kinds = [draws < rate, beside, beside | broken[::-1], np.take_along_axis(known, lagged, axis=1)]
    return u * np.choose(rng.integers(len(kinds), size=(n, 1)), kinds)


def mixture_of(cuts: Array, cells: Cells) -> ProductMixture:
    """Return the nominal law given each cut set. For a smooth input a normal law stands in."""
    limits = cuts[:, cells.smooth]
    depths = np.abs(limits)
    means = (
        np.sign(limits) * np.exp(-(depths**2) / 2 - special.log_ndtr(-depths)) / np.sqrt(2 * np.pi)
    )
    steps = np.arange(cells.masses.shape[1]) - cells.locate(cuts)[..., None]
    chances = cells.masses * (steps * cuts[:, cells.columns, None] >= 0)
    return ProductMixture.nominal(cells).replace(
        shares=normalize(log_probabilities(cuts)),
        means=means,
        stds=tuning.CUT_SPREAD / np.hypot(depths, tuning.CUT_SPREAD),
        chances=chances / chances.sum(axis=2, keepdims=True),
    )
