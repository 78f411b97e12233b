"""One problem, put to the one call or to the textbook's methods, and judged."""

import math
import time
import warnings
from typing import Any

import ce
from benchmarks.scoreboard import textbook
from benchmarks.scoreboard.questions import Question, pose

STANDARD_ERRORS, FACTOR = 4, 1.5  # a reliable run that is farther out than either misleads


def trial(
    call: str, kind: str, seed: int, budget: int, name: str, rivals: bool
) -> list[dict[str, Any]]:
    """Return a row for the one call, under this name, and with `rivals` one for each of them."""
    posed = pose(call, kind, seed)
    if posed is None:
        return []
    question, truth, unit = posed
    case = {"call": call, "kind": kind, "seed": seed, "budget": budget, "truth": truth}
    methods = (list(textbook.METHODS) if call == "probability" else ["crude"]) if rivals else []
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = [{"method": name} | _one_call(question, budget, seed, truth, unit)]
        for method in methods:
            value, cost = textbook.METHODS[method](question, budget, seed)
            rows.append({"method": method, "error": (value - truth) / unit, "evaluations": cost})
    return [case | {"inputs": len(question.inputs)} | row for row in rows]


def _one_call(
    question: Question, budget: int, seed: int, truth: float, unit: float
) -> dict[str, Any]:
    call, start = getattr(ce, question.name), time.process_time()
    arguments = question.function, question.inputs, *question.asked
    try:
        result = call(*arguments, budget=budget, progress=False, rng=seed)
    except Exception as error:  # it counts as the worst of answers, and the other trials go on
        return {"error": math.inf, "flagged": True, "misleads": False, "raised": repr(error)}
    return judged(result, truth, unit) | {"seconds": time.process_time() - start}


def judged(result: ce.Estimate, truth: float, unit: float) -> dict[str, Any]:
    gap, (low, high) = result.value - truth, result.confidence_interval()
    z = abs(gap) / result.std_error if result.std_error else math.inf if gap else 0.0
    near = z <= STANDARD_ERRORS and 1 / FACTOR <= 1 + gap / unit <= FACTOR
    return {
        "error": gap / unit,
        "evaluations": result.evaluations,
        "flagged": not result.reliable,
        "misleads": result.reliable and not near,
        "covered": low <= truth <= high,
        "z": z,
        "reported": result.std_error / unit,
    }
