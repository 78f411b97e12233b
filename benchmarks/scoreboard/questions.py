"""What the scoreboard asks about a generated problem, and the true answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.problems.generated import generate
from benchmarks.problems.generated.base import log_uniform

CALLS = ("probability", "quantile", "shortfall", "rare mean", "plain mean")
TAILS = (1e-6, 1e-2)  # for all but `probability`: so that crude sampling is a rival on some
OFFSET = 100  # times a plain mean's spread, as in a temperature in kelvins


@dataclass(frozen=True)
class Question:
    """A call of `ce`: its name, its function and inputs, and the threshold or tail, if any."""

    name: str
    function: Callable[[np.ndarray], np.ndarray]
    inputs: list[Any]
    asked: tuple[float, ...] = ()


def pose(call: str, kind: str, seed: int) -> tuple[Question, float, float] | None:
    """Return a question, its answer and the unit of its errors; None if the kind has no such.

    The unit is the answer's size. A threshold can be near 0 by chance, so its unit is at least the
    way from it to a threshold ten times as rare.
    """
    if call == "probability":
        scored, tail = generate(kind, seed)
        threshold = scored.threshold(tail)
        truth = scored.tail(threshold)
        return Question(call, scored.score, scored.inputs, (threshold,)), truth, truth
    scored, tail = generate(kind, seed, log_uniform(np.random.default_rng(seed), *TAILS))
    if not scored.continuous:
        return None
    tail = 0.5 if call == "plain mean" else tail
    level = scored.quantile(tail)
    spread = scored.quantile(tail / 10) - level
    if call in ("quantile", "shortfall"):
        truth = level if call == "quantile" else scored.shortfall(tail)
        return Question(call, scored.score, scored.inputs, (tail,)), truth, max(abs(truth), spread)
    offset = OFFSET * spread if call == "plain mean" else 0
    truth = offset + tail * (scored.shortfall(tail) - level)

    def excess(x: np.ndarray) -> np.ndarray:
        return offset + (scored.score(x) - level).clip(min=0)

    return Question("expectation", excess, scored.inputs), truth, truth
