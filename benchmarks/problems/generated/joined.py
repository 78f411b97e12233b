"""Two problems of any kinds as one, which fails if either does."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from benchmarks.problems.generated.base import (
    Kind,
    Rng,
    Scored,
    any_of,
    log_uniform,
    share_of,
    size,
)
from benchmarks.problems.generated.margins import linear


def union(kinds: Sequence[Kind], rng: Rng, probability: float) -> Scored:
    """The larger of two margins, each with its own inputs and its own unit."""
    return _either([kinds[i] for i in rng.choice(len(kinds), 2, replace=False)], rng, probability)


def cliff(kinds: Sequence[Kind], rng: Rng, probability: float) -> Scored:
    """A problem, or a half-space in other inputs that the score shows only once it is entered."""
    return _either([kinds[int(rng.integers(len(kinds)))], _hidden], rng, probability)


def _hidden(rng: Rng, probability: float) -> Scored:
    plane, depth = linear(rng, size(rng, 1, 20)), -special.ndtri(probability)

    def score(x: np.ndarray) -> np.ndarray:
        values = plane.score(x)
        return np.where(values >= depth, values, -np.inf)

    return Scored(plane.inputs, score, lambda t: plane.tail(max(t, depth)), limit=depth)


def _either(kinds: Sequence[Kind], rng: Rng, probability: float) -> Scored:
    chances = share_of(probability, rng.dirichlet([1.5, 1.5]))
    parts = [kind(rng, chance) for kind, chance in zip(kinds, chances, strict=True)]
    # A whole score's limit lies between two of its values, where rounding cannot move the event.
    limits = [part.threshold(p) - part.whole / 2 for part, p in zip(parts, chances, strict=True)]
    margins = list(zip(parts, limits, log_uniform(rng, 0.03, 30, 2), strict=True))

    def score(x: np.ndarray) -> np.ndarray:
        pairs = zip(margins, np.split(x, [len(parts[0].inputs)], axis=1), strict=True)
        return np.maximum(*(unit * (m.score(own) - limit) for (m, limit, unit), own in pairs))

    return Scored(
        parts[0].inputs + parts[1].inputs,
        score,
        lambda t: any_of(np.array([m.tail(limit + t / unit) for m, limit, unit in margins])),
        limit=0,
    )
