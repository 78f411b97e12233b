"""The first stage: fit a surrogate, evaluate a batch where that helps most, and fit again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from scipy import special

from ce.costly import design, tuning
from ce.costly.question import Question
from ce.costly.regression import Data, Selection
from ce.costly.surrogate import Cloud, Surrogate, crossing
from ce.methods.moves import Moves
from ce.methods.splitting import subsets
from ce.types import Array


@dataclass(frozen=True)
class Round:
    """The points evaluated so far, their true scores, and what the surrogate makes of them."""

    u: Array
    scores: Array
    cloud: Cloud
    threshold: float


def learn(question: Question, budget: int) -> Iterator[Round]:
    """Spend `budget` evaluations, or a few more if in doubt. Yield the state after each batch."""
    model, rng, dim = question.model, question.model.rng, question.model.space.dim
    far = int(tuning.FIRST_SHARE * budget) - tuning.NOMINAL_DRAWS
    nominal = rng.standard_normal((tuning.NOMINAL_DRAWS, dim))
    u, modes = _evaluate(question, nominal, design.wide(far, dim, tuning.FIRST_REACH, rng))
    selections = [Selection(model.space, rng) for _ in modes.T]
    threshold = _first_threshold(question, question.combine(modes))
    for left in range(tuning.ROUNDS, -1 - tuning.EXTRA_ROUNDS, -1):
        scores = question.combine(modes)
        if question.probability is None:
            threshold = _between_atoms(scores, question.threshold)
        best = [
            selection.best(Data(u, _finite(mode, threshold), threshold))
            for mode, selection in zip(modes.T, selections, strict=True)
        ]
        cloud = _explore(question, Surrogate(best, question.combine), threshold)
        if question.probability is not None:
            threshold = crossing(cloud.probability, question.probability, np.sort(cloud.scores))
        yield (now := Round(u, scores, cloud, threshold))
        if left > 0:
            size = (budget - model.evaluations) // left
        elif left > -tuning.EXTRA_ROUNDS and cloud.doubt(threshold) > tuning.LARGEST_DOUBT:
            size = int(tuning.EXTRA_SHARE * budget)
        else:
            return
        new, found = _evaluate(question, *_next_batch(now, size, rng))
        u, modes = np.vstack([u, new]), np.vstack([modes, found])


def _evaluate(question: Question, likely: Array, far: Array) -> tuple[Array, Array]:
    """Return a batch's points and their modes. The model need not be defined at the far ones."""
    model, u = question.model, np.vstack([likely, far])
    values = model.probe(u, catch=True)
    failed = np.isnan(values).reshape(len(u), -1)[: len(likely), 0]
    if model.on_error == "raise":
        model(likely[failed][:1])  # which fails again, and shows the point
    else:
        model.failures += int(failed.sum())
    modes = question.modes(values)
    defined = ~np.isnan(modes[:, 0])
    return u[defined], modes[defined]


def _next_batch(now: Round, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return points about the event's boundary, and points that look for more of the event."""
    cloud, threshold = now.cloud, now.threshold
    settled = cloud.doubt(threshold) < tuning.SETTLED
    wide_share = tuning.SETTLED_WIDE_SHARE if settled else tuning.WIDE_SHARE
    finds = design.descended(cloud.surrogate, threshold, now.u[now.scores >= threshold], rng)
    finds = design.farthest(finds, now.u, round(tuning.DESCENT_SHARE * n))
    near = design.doubtful(cloud, threshold, max(n - len(finds) - round(wide_share * n), 1), rng)
    reach = np.clip(-special.ndtri(min(cloud.probability(threshold), 1)), *tuning.REACHES)
    far = design.wide(tuning.CANDIDATES, now.u.shape[1], reach, rng)
    return near, np.vstack([finds, design.farthest(far, now.u, n - len(near) - len(finds))])


def _explore(question: Question, surrogate: Surrogate, threshold: float) -> Cloud:
    """Run subset simulation on the surrogate, and keep the points of all its levels."""
    rng, size = question.model.rng, tuning.CHAINS * tuning.CHAIN_STEPS
    score = partial(surrogate.optimistic, threshold=threshold)
    u = rng.standard_normal((size, question.model.space.dim))
    levels = subsets(score, u, score(u), tuning.CHAINS, Moves(rng))
    u, heights, weights = u[:0], np.empty(0), np.empty(0)
    for level in islice(levels, tuning.MOST_LEVELS):
        below, mass = heights < level.level, math.exp(level.log_probability)
        u, heights = np.vstack([u[below], level.u]), np.append(heights[below], level.scores)
        weights = np.append(weights[below], np.full(size, mass / size))
        share = np.mean(level.scores >= 0)
        if (question.probability / mass if question.probability else share) > tuning.ARRIVED:
            break
    return Cloud(surrogate, u, weights)


def _first_threshold(question: Question, scores: Array) -> float:
    if question.probability is None:
        return question.threshold
    finite = scores[np.isfinite(scores)]
    return float(np.quantile(finite, 0.9, method="lower")) if len(finite) else 0.0


def _between_atoms(scores: Array, threshold: float) -> float:
    """Where scores equal the threshold, a smooth fit to them crosses halfway from the next ones."""
    below = scores[np.isfinite(scores) & (scores < threshold)]
    return (threshold + below.max()) / 2 if len(below) and threshold in scores else threshold


def _finite(scores: Array, threshold: float) -> Array:
    """Put infinite scores at a usual distance from the threshold, on their side of it."""
    gap = np.median(np.abs(np.append(scores[np.isfinite(scores)] - threshold, 0))) or 1.0
    return np.nan_to_num(scores, posinf=threshold + gap, neginf=threshold - gap)
