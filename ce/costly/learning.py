"""The first stage: fit a surrogate, evaluate where it is in doubt or has not looked, and repeat."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ce.calling.scores import SignedScore
from ce.costly import design
from ce.costly.pool import explore
from ce.costly.regression import NOMINAL_DRAWS, Data, Selection
from ce.costly.surrogate import SURE, Cloud, Surrogate, crossing
from ce.spacing import farthest
from ce.types import Array
from ce.weights import log_abs

FIRST_SHARE = 0.25  # of the points are placed before there is a surrogate
FIRST_REACH = 4.5  # standard deviations: where the event is taken to be, until it is known
REACHES = (2.0, 8.0)  # the limits of that distance afterwards
ROUNDS = 7  # batches, which are then large enough to keep some twenty workers busy
EXTRA_ROUNDS = 2  # more while the check fails, as a late find needs following
FAR_SHARE = 0.2  # of a batch look for other regions, and as many follow what those found
SETTLED = 0.02  # the doubt below which the boundary needs only that share, and the search the rest
MOST_MODES = 12  # of a system get a regression each; more are combined into one score


@dataclass
class Learner:
    """The points evaluated so far, and what the latest surrogate makes of them.

    The event is that the score reaches `threshold`. With a `probability`, the threshold follows
    the surrogate's quantile.
    """

    score: SignedScore
    threshold: float
    probability: float | None
    batches: list[tuple[Array, Array]] = field(default_factory=list)  # normals, and their values
    history: list[dict[str, Any]] = field(default_factory=list)
    selections: list[Selection] = field(default_factory=list)  # one for each mode

    def learn(self, budget: int) -> tuple[Cloud, float]:
        """Evaluate up to `budget` points in all, or a few more if the check fails.

        Return the last surrogate's cloud, and the threshold in it.
        """
        model, rng = self.score.model, self.score.model.rng
        if not self.batches:
            dim, far = model.space.dim, int(FIRST_SHARE * budget) - NOMINAL_DRAWS
            nominal = rng.standard_normal((NOMINAL_DRAWS, dim))
            self._evaluate(nominal, design.wide(far, dim, FIRST_REACH, rng))
        size, surprises = int((1 - FIRST_SHARE) * budget) // ROUNDS, 0
        while True:
            cloud, threshold = self._fit(surprises)
            room = budget + (surprises > 0) * EXTRA_ROUNDS * size - model.evaluations
            if not model.settled(f"learning goes on at {model.evaluations}", bool(room >= size)):
                return cloud, threshold
            u, scores = self._evaluate(*self._next_batch(cloud, threshold, size))
            surprises = count_surprises(cloud.surrogate, threshold, u, scores)

    def _evaluate(self, likely: Array, far: Array) -> tuple[Array, Array]:
        """Return a batch's points and their scores. The model need not be defined at far ones."""
        model = self.score.model
        # On another machine the fits differ, but the points that were paid for still serve.
        batch = np.vstack([likely, far]).tolist(), len(likely)
        points, needed = model.settled(f"learning batch at {model.evaluations}", batch)
        values = model.probe(u := np.array(points), catch=True, needed=needed)
        if model.on_error == "raise":  # so a failure far out counts as nothing
            defined = ~np.isnan(values).reshape(len(u), -1)[:, 0]
            u, values = u[defined], values[defined]
        self.batches.append((u, values))
        return u, self.score.of(values)

    def _fit(self, surprises: int) -> tuple[Cloud, float]:
        model = self.score.model
        u, values = map(np.concatenate, zip(*self.batches, strict=True))
        scores, modes = self.score.of(values), self._modes(values)
        threshold = self.threshold if self.probability else _between_atoms(scores, self.threshold)
        if np.isinf(threshold):  # the first guess at a quantile
            threshold = float(np.quantile(_finite(scores, 0), 0.9, method="lower"))
        self.selections = self.selections or [Selection(model.space, model.rng) for _ in modes.T]
        fits = [
            selection.best(Data(u, _finite(mode, threshold), threshold))
            for mode, selection in zip(modes.T, self.selections, strict=True)
        ]
        surrogate = Surrogate(fits, self._combined, model.space.dim)
        cloud = explore(surrogate, threshold, self.probability, model.rng)
        if self.probability:
            threshold = crossing(cloud.probability, self.probability, np.sort(cloud.scores))
            self.threshold = threshold
        self.history.append(
            {
                "stage": "learning",
                "level": self.score.sign * threshold,
                "log_probability": float(log_abs(np.array(cloud.probability(threshold)))),
                "evaluations": model.evaluations,
                "doubt": cloud.doubt(threshold),
                "surprises": surprises,
            }
        )
        return cloud, threshold

    def _next_batch(self, cloud: Cloud, threshold: float, n: int) -> tuple[Array, Array]:
        """Return points about the event's boundary, and points that look for more of the event."""
        rng, few = self.score.model.rng, round(FAR_SHARE * n)
        u, values = map(np.concatenate, zip(*self.batches, strict=True))
        hits = u[self.score.of(values) >= threshold]
        finds = design.descended(cloud.surrogate, threshold, hits, rng)
        finds = finds[farthest(finds, u, few)]
        size = few if cloud.doubt(threshold) < SETTLED else n - len(finds) - few
        near = design.doubtful(cloud, threshold, size, rng)
        reach = np.clip(-special.ndtri(min(cloud.probability(threshold), 1)), *REACHES)
        far = design.wide(design.CANDIDATES, u.shape[1], reach, rng)
        return near, np.vstack([finds, far[farthest(far, u, n - len(near) - len(finds))]])

    def _modes(self, values: Array) -> Array:
        """Return a column of scores for each regression."""
        scores = self.score.of(values)[:, None]
        if values.ndim == 1 or not 1 < values.shape[1] <= MOST_MODES:
            return scores
        return np.where(np.isnan(values), scores, self.score.sign * values)

    def _combined(self, modes: Array) -> Array:
        if self.score.model.system is None or modes.shape[1] == 1:
            return modes[:, 0]
        return self.score.model.system.score(modes, self.score.sign * self.score.tail)


def count_surprises(surrogate: Surrogate, threshold: float, u: Array, scores: Array) -> int:
    """Count the points in the event that a surrogate, which has not seen them, is sure are not."""
    if not len(u):
        return 0
    return int(np.sum((scores >= threshold) & (Cloud(surrogate, u).margins(threshold) < -SURE)))


def _between_atoms(scores: Array, threshold: float) -> float:
    """Where scores equal the threshold, a smooth fit to them crosses halfway from the next ones."""
    below = scores[np.isfinite(scores) & (scores < threshold)]
    return (threshold + below.max()) / 2 if len(below) and threshold in scores else threshold


def _finite(scores: Array, threshold: float) -> Array:
    """Put infinite scores at a usual distance from the threshold, on their side of it."""
    gap = np.median(np.abs(np.append(scores[np.isfinite(scores)] - threshold, 0))) or 1.0
    return np.nan_to_num(scores, posinf=threshold + gap, neginf=threshold - gap)
