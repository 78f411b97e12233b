"""The user's model as the search sees it: one number a point, with the rare side up."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ce.calling.model import Model
from ce.types import Array


@dataclass(frozen=True)
class SignedScore:
    """A model's values times `sign`. `tail` is the sign of the tail that the user named.

    A system's modes are first measured from `center` in their `units`. With `folded_at`, the score
    is a value's distance from that number, up to the `ceiling`.
    """

    model: Model
    sign: float = 1.0
    tail: float = 1.0
    center: float = 0.0
    units: Array | float = 1.0
    folded_at: float | None = None
    ceiling: float = np.inf

    def __call__(self, u: Array) -> Array:
        return self.of(self.model(u))

    def of(self, values: Array) -> Array:
        """Return the scores for these values of the model. A failed point counts as asked."""
        scores = self._combined(values)
        rare = (self.model.on_error == "event") == (self.sign == self.tail)
        return np.where(np.isnan(scores), np.inf if rare else -np.inf, scores)

    def probe(self, u: Array, *, catch: bool = True) -> Array:
        """Score artificial points. The model need not be defined there, and then they get NaN.

        Without `catch`, an exception still stops the run.
        """
        return self.of_probes(self.model.probe(u, catch=catch))

    def of_probes(self, values: Array) -> Array:
        return self._combined(values) if self.model.on_error == "raise" else self.of(values)

    def _combined(self, values: Array) -> Array:
        if self.folded_at is not None:
            return np.abs(values.ravel() - self.folded_at).clip(max=self.ceiling)
        if self.model.system is None or not len(values):
            return self.sign * values.ravel()
        values = self.center + (values - self.center) / self.units
        return self.sign * self.model.system.score(values, self.tail)

    def standardized(self, values: Array, center: float) -> Self:
        """Give each mode the same spread, so that its units do not decide where the levels go."""
        if self.model.system is None or not np.isfinite(center):
            return self
        low, high = np.quantile(np.nan_to_num(values), [0.1, 0.9], axis=0, method="nearest")
        spreads = np.where(high > low, high / 2 - low / 2, np.abs(high - center))
        return replace(self, center=center, units=np.where(spreads > 0, spreads, 1))
