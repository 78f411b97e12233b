"""What the steps of one call share: the score, the budget and the random numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ce.blackbox import tuning
from ce.blackbox.scores import Scores
from ce.inputs import Space


@dataclass(frozen=True)
class Run:
    """The steps of the search are sized as shares of `plan`, which is at most the `budget`."""

    score: Scores
    budget: int
    plan: int
    history: list[dict[str, Any]] = field(default_factory=list)

    @property
    def space(self) -> Space:
        return self.score.model.space

    @property
    def rng(self) -> np.random.Generator:
        return self.score.model.rng

    @property
    def spent(self) -> int:
        return self.score.model.evaluations

    @property
    def left(self) -> int:
        """The evaluations that the search may still spend."""
        return int(tuning.SEARCH_SHARE * self.plan) - self.spent

    def allowance(self, share: float) -> int:
        """Return the count of evaluations at which a step with this share must stop."""
        return self.spent + int(min(share * self.plan, self.left / 2))

    def size(self, share: float) -> int:
        """Return this share of the plan, or where the plan is small, enough draws for a fit."""
        enough = tuning.ENOUGH_DRAWS + self.space.dim
        return int(max(share * self.plan, min(tuning.LARGEST_STEP * self.plan, enough)))

    def record(self, stage: str, level: float, log_probability: float, **more: float) -> None:
        row = {"stage": stage, "level": self.score.sign * level, "log_probability": log_probability}
        self.history.append(row | {"evaluations": self.spent} | more)
