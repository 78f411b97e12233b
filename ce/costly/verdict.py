"""The reasons not to trust a corrected estimate.

The correction mends only what its pool reaches. So the surrogate is checked on each learning batch
before it sees it: a point in the event that it was sure was not shows a region that it did not
know. Such a surprise is forgiven only if the surrogate has since come to fit the score closely.
"""

from ce.costly.correction import Correction
from ce.costly.learning import Learner
from ce.estimate import Estimate
from ce.estimate.statistics import ROUGHEST
from ce.inputs import input_doubts

FEWEST_HITS = 5  # evaluations in the event
LARGEST_DOUBT = 0.6  # over the probability: a surrogate this unsure has likely missed a part
MAPPED = 0.05  # the doubt below which a surprise is forgiven
REMEDY = "Raise the budget, or if the score is the worst of several modes, pass them as a system."


def doubts(learner: Learner, correction: Correction, threshold: float, tail: Estimate) -> list[str]:
    hits, doubt = correction.scores >= threshold, tail.diagnostics["doubt"]
    surprises, found = [row["surprises"] for row in learner.history], []
    if hits.sum() < FEWEST_HITS:
        found.append(
            f"Only {hits.sum()} of the last stage's {len(hits)} evaluations were in the event. "
            "Check the threshold and the tail, use a score that changes by degrees, or raise the "
            "budget."
        )
    elif surprises[-1] or (any(surprises) and doubt > MAPPED):
        found.append(
            f"At {sum(surprises)} of the points that it had not seen, the surrogate was sure that "
            "the event did not happen, and it did. That part of the event is still not well "
            f"mapped, so the estimate may be too low. {REMEDY}"
        )
    elif tail.relative_error > ROUGHEST or doubt > LARGEST_DOUBT:
        found.append(
            "The surrogate fits the score too poorly, so part of the event may be missing and the "
            f"error bar too short. {REMEDY}"
        )
    elif not correction.pool.reliable:
        found.append(
            "The run on the surrogate was itself unreliable, so part of the event may be missing. "
            "Check the result with the plain call."
        )
    weights, space = correction.ratios * hits, learner.score.model.space
    shares = weights / (weights.sum() or 1)
    return found + input_doubts(space, correction.u, shares, tail.log_value, tail.relative_error)
