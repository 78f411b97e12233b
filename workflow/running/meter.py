"""The count of what a method spends."""

from functools import wraps
from typing import Any

import numpy as np

from workflow.experiment import Rng, Sampler, Score


class Meter:
    """Counts the points that are `scored`, and those `drawn` by the problem's sampler."""

    def __init__(self, score: Score, sampler: Sampler | None = None) -> None:
        self.sampler, self.scored, self.drawn = sampler, 0, 0

        @wraps(score)  # so that the names of its arguments can be checked
        def counted(*points: Any, **named: Any) -> Any:
            batches = [len(value) for value in (*points, *named.values()) if np.ndim(value)]
            self.scored += batches[0] if batches else 1
            return score(*points, **named)

        self.score = counted

    def sample(self, n: int, rng: Rng) -> np.ndarray:
        assert self.sampler
        x = np.asarray(self.sampler(n, rng))
        if x.ndim != 2 or len(x) < n:
            raise ValueError(f"the problem's sampler gave shape {x.shape}, and not ({n}, inputs)")
        self.drawn += n
        return x[:n]
