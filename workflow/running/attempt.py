"""One call of an added method: what it is given, and what its answer may be."""

import math
from typing import Any

import numpy as np

from ce import Estimate
from workflow.experiment import Experiment, Problem, Rng, Setting, charged_to, row
from workflow.method import Method

ANSWERS = "a 1-D array of terms, a tuple (value, std_error), or a ce.Estimate"


def attempt(
    method: Method, experiment: Experiment, setting: Setting, scale: str, rng: Rng
) -> dict[str, Any]:
    """Return the method's row. The true value joins it only after the method has answered."""
    assert experiment.problem
    with charged_to():
        score, inputs, threshold, exact = experiment.problem(dict(setting))
    evaluations = 0

    def counted(*points: Any, **named: Any) -> Any:
        nonlocal evaluations
        first = next(iter([*points, *named.values()]))
        evaluations += len(first) if np.ndim(first) else 1
        return score(*points, **named)

    problem = Problem(counted, inputs, threshold, experiment.draws_at(scale), dict(setting))
    answer = method.run(problem, rng)
    return row(method.label, as_estimate(answer, evaluations), exact)


def as_estimate(answer: Any, evaluations: int) -> Estimate:
    """Terms that took no call of the score count as one evaluation each."""
    if isinstance(answer, Estimate):
        return answer
    try:
        numbers = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or answer is None:
        raise TypeError(f"it returned {type(answer).__name__}, and must return {ANSWERS}")
    if isinstance(answer, tuple) and numbers.shape == (2,):
        return _from_pair(float(numbers[0]), float(numbers[1]), evaluations)
    if numbers.ndim != 1 or len(numbers) < 3:  # two numbers could be meant as the tuple
        raise ValueError(f"it returned shape {numbers.shape}, and must return {ANSWERS}")
    return Estimate.from_terms(numbers, evaluations=evaluations or None, probability=True)


def _from_pair(value: float, std_error: float, evaluations: int) -> Estimate:
    if not math.isfinite(value) or not std_error >= 0:
        raise ValueError(
            f"it returned ({value}, {std_error}): the value must be finite, and its standard "
            "error 0 or more"
        )
    return Estimate(
        value=value,
        std_error=std_error,
        log_value=math.log(abs(value)) if value else -math.inf,
        relative_error=std_error / abs(value) if value else math.inf,
        evaluations=evaluations,
        warnings=() if value and std_error < math.inf else ("It has no error to go by.",),
    )
