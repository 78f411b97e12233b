"""The one call for a costly model: learn a surrogate, then correct it. See docs/costly.md."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from ce.calling import Model
from ce.calling.scores import SignedScore
from ce.costly.budgets import learning_budget
from ce.costly.correction import Correction
from ce.costly.learning import Learner
from ce.costly.pool import draw_pool
from ce.costly.verdict import doubts
from ce.estimate import Estimate, invert, with_doubts
from ce.estimate.intervals import LogScale
from ce.explain import EventDraws

FIT_TO_EXPLAIN = 0.1  # a surrogate that gets less of the event wrong may stand in for it


def solve_by_surrogate(
    model: Model,
    threshold: float,
    probability: float | None,
    *,
    budget: int,
    signs: tuple[float, float],
) -> Estimate:
    """Estimate the chance of reaching `threshold`, or else the threshold that has `probability`.

    `signs` are those of `SignedScore`.
    """
    learner, correction = Learner(SignedScore(model, *signs), threshold, probability), None
    for call in count():  # the calls made on this checkpoint, each with a larger budget
        spent = model.settled(f"budget of call {call}", budget)
        if spent > budget:
            raise ValueError(
                f"the run in this checkpoint went on to {spent:,} evaluations, and needs its last "
                "budget, or more"
            )
        correction = _spend(learner, correction, spent)
        if spent == budget:
            break
    assert correction is not None
    guide = correction.pool.threshold
    if probability is not None:
        threshold = guide = correction.thresholds(math.log(probability))[0]
    tail = _probability(correction, threshold, guide)
    tail = with_doubts(tail, doubts(learner, correction, threshold, tail), learner.history)
    if probability is None:
        return tail
    quantile = invert(tail, correction, math.log(probability))
    return replace(quantile, value=learner.score.sign * quantile.value)


def _spend(learner: Learner, earlier: Correction | None, budget: int) -> Correction:
    """Take the run to this budget. An earlier last stage is learnt from, if there is room."""
    model = learner.score.model
    if earlier and model.evaluations > learning_budget(budget):
        return earlier.extended(budget - model.evaluations)
    if earlier:
        learner.batches.append((earlier.u, earlier.values))
    cloud, threshold = learner.learn(learning_budget(budget))
    pool = draw_pool(cloud, threshold, model.rng)
    return Correction.draw(learner.score, pool, budget - model.evaluations)


def _probability(correction: Correction, threshold: float, guide: float) -> Estimate:
    score, pool, sample = correction.score, correction.pool, correction.sample
    hits = correction.scores >= threshold
    value, error = correction.probability(threshold, guide), correction.std_error(threshold, guide)
    if value <= 0 or not hits.any():  # the surrogate was of no use
        value, error = float(sample.weights @ hits), math.inf
    value = min(value, 1.0)
    unit = value or math.inf
    wrong = sample.weights @ (hits != (sample.margins(guide) >= 0)) / unit
    draws = pool.u, pool.scores + (threshold - guide), np.log(pool.weights * len(pool.u))
    if wrong > FIT_TO_EXPLAIN or not (draws[1] >= threshold).any():
        draws = correction.u, correction.scores, np.log(correction.ratios)
    named_tail = value if score.sign == score.tail else 1 - value
    explained = hits.any() and score.sign == score.tail
    failed = np.isnan(correction.values).reshape(len(hits), -1)[:, 0]
    return Estimate(
        value=value,
        std_error=error,
        log_value=math.log(value) if value else -math.inf,
        relative_error=error / value if value else math.inf,
        evaluations=score.model.evaluations,
        failed_evaluations=score.model.failures,
        failed_share=float(sample.weights @ failed / (named_tail or math.inf)),
        diagnostics={
            "surrogate_probability": pool.probability(guide),
            "doubt": pool.doubt(guide),
            "disagreement": float(wrong),
        },
        _degrees_of_freedom=len(hits) - 1,
        _range=(0.0, 1.0),
        _interval=LogScale(value),
        _largest_shares=sorted(np.abs(correction.terms(threshold, guide)) / unit, reverse=True),
        _event=EventDraws(score.model.space, [draws], threshold) if explained else None,
    )
