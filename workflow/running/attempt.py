"""One call of an added method: what it is given, and what its answer may be."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ce import Estimate
from workflow.experiment import (
    RARITY,
    Experiment,
    Problem,
    Rng,
    Setting,
    charged_to,
    row,
    usual_level_draws,
)
from workflow.method import Method, UnsuitedError
from workflow.running.meter import Meter

ANSWERS = "a 1-D array of terms, a tuple (value, std_error), or a ce.Estimate"


def attempt(
    method: Method, experiment: Experiment, setting: Setting, scale: str, rng: Rng
) -> dict[str, Any] | None:
    """Return the method's row. The true value joins it only after the method has answered.

    With `rivals="all"`, one that does not suit the problem has none.
    """
    assert experiment.problem and experiment.size_key
    whole, keys = experiment.base(scale) | setting, experiment.keys
    own = {key: value for key, value in whole.items() if key in keys}
    with charged_to():
        posed = experiment.problem({key: whole[key] for key in experiment.defaults} | own)
    if not isinstance(posed, Sequence) or len(posed) not in (4, 5):
        raise TypeError("problem= must return (score, inputs, threshold, exact[, sampler])")
    meter, draws = Meter(posed[0], *posed[4:]), int(whole[experiment.size_key])
    problem = Problem(
        score=meter.score,
        inputs=posed[1],
        threshold=posed[2],
        draws=draws,
        setting=own,
        rarity=whole.get("rarity", RARITY),
        level_draws=int(whole.get("level_draws", usual_level_draws(draws))),
        sampler=meter.sample if meter.sampler else None,
    )
    try:
        answer = method.run(problem, rng, **method.parameters)
    except UnsuitedError:
        if experiment.rivals == "all":
            return None
        raise
    result = as_estimate(answer, meter.scored)
    spent = max(result.evaluations, meter.scored) + meter.drawn  # a result may leave out its pilots
    return row(method.label, replace(result, evaluations=spent), posed[3]) | method.parameters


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
