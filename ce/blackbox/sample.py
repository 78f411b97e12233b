"""Weighted points that stand for the ideal proposal: the nominal law times the gain."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ce.families import Mixture
from ce.types import Array
from ce.weights import effective_size, normalize

NEGLECTED = np.log(30)  # a proposal neglects a point whose term would be this far above the mean


@dataclass(frozen=True)
class Sample:
    """Weighted points, of which `inflation` are worth one independent draw."""

    z: Array
    weights: Array
    log_gains: Array
    inflation: float = 1.0

    @classmethod
    def flattened(cls, z: Array, log_weights: Array, log_gains: Array, size: float) -> Self:
        """Keep the points that count, and cap the largest weights so that `size` are effective."""
        rows = np.flatnonzero(log_gains > -np.inf)
        logs, size = (log_weights + log_gains)[rows], min(size, len(rows) / 2)
        descending, capped = np.sort(logs)[::-1], 0
        while effective_size(weights := normalize(np.minimum(logs, descending[capped]))) < size:
            capped = min(int(1.5 * capped) + 1, len(rows) - 1)
        # Capped weights leave some of the last proposal's noise in the points.
        sample = cls(z[rows], weights, log_gains[rows], 1 + 3 * capped / size)
        return sample.part(weights > 1e-4 * weights.max())

    @classmethod
    def pooled(cls, samples: list[Self]) -> Self:
        """Join samples, each counting by its effective size, and drop those that add little."""
        samples = [s for s in samples if s.size > 0.1 * max(other.size for other in samples)]
        parts = [(s.z, s.weights * s.size / s.weights.sum(), s.log_gains) for s in samples]
        z, weights, log_gains = map(np.concatenate, zip(*parts, strict=True))
        return cls(z, weights, log_gains, effective_size(weights) / weights.sum())

    @property
    def size(self) -> float:
        """The effective number of points. In few dimensions even slow chains show the shape."""
        inflation = min(max(self.inflation, 1), 10 + self.z.shape[1] / 3)
        return max(effective_size(self.weights) / inflation, 1)

    def part(self, rows: Array | slice) -> Self:
        parts = {name: getattr(self, name)[rows] for name in ("z", "weights", "log_gains")}
        return replace(self, **parts)

    def beyond(self, proposal: Mixture, log_limit: float, share: float) -> Self | None:
        """Return the points whose terms would pass the limit, if they hold over this share."""
        rows = self.log_gains - proposal._logpdf(self.z) > log_limit
        return self.part(rows) if self.weights[rows].sum() > share * self.weights.sum() else None
