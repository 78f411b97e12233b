"""The last stage's draws that fell in the event."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ce import checks
from ce.explain.design_points import design_points
from ce.explain.importance import importance
from ce.explain.sensitivities import sensitivities
from ce.inputs import Space
from ce.types import Array, Seed
from ce.weights import normalize


@dataclass(frozen=True)
class EventDraws:
    """Blocks of standard normals, with their scores and log weights. Nothing is done unasked."""

    space: Space
    blocks: Sequence[tuple[Array, Array, Array]]
    threshold: float

    @cached_property
    def inside(self) -> tuple[Array, Array, Array]:
        """The normals in the event, their scores, and logs of masses that sum to its chance."""
        parts = [[a[block[1] >= self.threshold] for a in block] for block in self.blocks]
        u, scores, log_weights = map(np.concatenate, zip(*parts, strict=True))
        return u, scores, log_weights - np.log(sum(len(block[1]) for block in self.blocks))

    @property
    def weighted(self) -> tuple[Array, Array]:
        """The normals in the event, and weights that sum to 1."""
        u, _, log_masses = self.inside
        return u, normalize(log_masses)

    def sample(self, n: int, rng: Seed) -> pd.DataFrame:
        """Resample systematically, which repeats as few draws as it can."""
        (u, weights), rng = self.weighted, np.random.default_rng(rng)
        order = rng.permutation(len(u))
        places = (rng.permutation(checks.count("n", n)) + rng.random()) / n
        return self._frame(u[order[np.searchsorted(np.cumsum(weights[order])[:-1], places)]])

    @cached_property
    def design_points(self) -> pd.DataFrame:
        points, shares = design_points(self.space, *self.inside)
        summary = pd.DataFrame({"distance": np.linalg.norm(points, axis=1), "share": shares})
        return pd.concat([self._frame(points), summary], axis=1)

    @cached_property
    def importance(self) -> pd.Series:
        u, weights = self.weighted
        return pd.Series(importance(u, weights), self.space.names, name="importance")

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        u, weights = self.weighted
        columns = zip(self.space.laws, self.space.values(u).T, strict=True)
        rows = [sensitivities(law, x, weights) for law, x in columns]
        return pd.DataFrame(rows, self.space.names, ["mean", "std", "mean_error", "std_error"])

    def _frame(self, u: Array) -> pd.DataFrame:
        return pd.DataFrame(self.space.values(u), columns=self.space.names)
