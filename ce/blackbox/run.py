"""What the steps of one call share: the score, the budget and the random numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ce.calling.scores import SignedScore
from ce.inputs import Space

SEARCH_SHARE = 0.85  # the most that is spent before the last stage
BATCH = 32  # points are asked for in multiples of this where that is free, to keep workers busy
ENOUGH_DRAWS = 170  # and one for each input: what a fit needs, where the plan is small
LARGEST_STEP = 0.06  # but no step takes more of the plan, so that there is room for all


@dataclass(frozen=True)
class Run:
    """The steps of the search are sized as shares of `plan`, which is at most the `budget`."""

    score: SignedScore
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
        return int(SEARCH_SHARE * self.plan) - self.spent

    def share(self, share: float) -> int:
        """Return this share of the plan, or what the search has left."""
        return min(int(share * self.plan), self.left)

    def size(self, share: float) -> int:
        """Return this share of the plan, or where the plan is small, enough draws for a fit."""
        size = max(share * self.plan, min(LARGEST_STEP * self.plan, ENOUGH_DRAWS + self.space.dim))
        return max(round(size / BATCH), 1) * BATCH

    def record(self, stage: str, level: float, log_probability: float, **more: float) -> None:
        row = {"stage": stage, "level": self.score.sign * level, "log_probability": log_probability}
        self.history.append(row | {"evaluations": self.spent} | more)
