"""The bands of the state-dependent sampler, and the tail functions that they are cut from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ce import checks
from ce.distributions import Distribution, distribution
from ce.types import Array


@dataclass(frozen=True)
class Increment:
    """A continuous law by its hazard function, less `shift`, so that it starts at or below 0."""

    law: Distribution
    shift: float

    @classmethod
    def of(cls, source: Any) -> Self:
        law = distribution(source, "increment")
        if law.discrete:
            raise ValueError("increment must be continuous: for a discrete one use ce.probability")
        return cls(law, max(law.low, 0))

    @property
    def low(self) -> float:
        return self.law.low - self.shift

    def logpdf(self, x: Array) -> Array:
        return self.law.logpdf(x + self.shift)

    def hazard(self, x: Any) -> Array:
        """Return -log P(X > x), the paper's Lambda."""
        with np.errstate(divide="ignore"):
            return -self.law.logsf(x + self.shift if self.shift else x)

    def at_hazard(self, hazard: Array) -> Array:
        """Invert `hazard`; where the tail underflows, by Newton's method on logarithms."""
        if hazard.max(initial=0) <= 700:
            x = self.law.isf(np.exp(-hazard))
            return x - self.shift if self.shift else x
        x = self.at_hazard(np.minimum(hazard, 700))
        far = (hazard > 700) & np.isfinite(x)
        for _ in range(50):
            now = self.hazard(x[far])
            step = np.log(hazard[far] / now) * now / np.exp(self.logpdf(x[far]) + now) / x[far]
            x[far] *= np.exp(step)
            if not np.abs(step).max(initial=0) > 1e-13:
                break
        return x


@dataclass(frozen=True)
class RootCuts:
    """Cut points a gap + b sqrt(gap), for each (a, b) in `factors`. The paper's are all such."""

    factors: tuple[tuple[float, float], ...]

    def __call__(self, gap: Array) -> list[Array]:
        root = np.sqrt(gap)
        return [a * gap + b * root for a, b in self.factors]


@dataclass(frozen=True)
class Bands:
    """Where the state-dependent sampler cuts the range of the next increment.

    Parameters
    ----------
    cuts : callable
        Maps an array of gaps (b - s) to a list of arrays of cut points (c). Points that cross are
        sorted. A path with an empty band takes a nominal step.
    reflect : bool
        Draw from the last band but one as the gap minus an increment.

    Examples
    --------
    The cut points of `six_part`, written out:

    >>> from ce.methods import Bands
    >>> bands = Bands(lambda g: [0.1 * g**0.5, 0.1 * g, 0.5 * g, 0.9 * g, g - 0.1 * g**0.5])
    """

    cuts: Callable[[Array], Sequence[Array]]
    reflect: bool = True

    @classmethod
    def two_part(cls, fraction: float = 0.9) -> Self:
        """Return two bands, cut at `fraction` (a) of the gap: enough for a Pareto-like tail."""
        fraction = checks.fraction("fraction", fraction)
        return cls(RootCuts(((fraction, 0.0),)), reflect=False)

    @classmethod
    def six_part(cls) -> Self:
        """Return the bands of section 5.2, made for a Weibull tail of shape 1/2."""
        return cls(RootCuts(((0.0, 0.1), (0.1, 0.0), (0.5, 0.0), (0.9, 0.0), (1.0, -0.1))))

    @classmethod
    def from_hazard(cls, increment: Any, threshold: float, *, slack: float = 0.3) -> Self:
        """Return bands after those of section 2.2, for a Weibull or lognormal tail.

        The outer cuts are where the hazard is `slack` (`a*` and `a**`) short of the gap's. The
        inner ones are the fewest even fractions with
        `H(a[j] b) + H((1 - a[j+1]) b) >= H(b) - slack`.
        """
        law, b = Increment.of(increment), max(checks.number("threshold", threshold), 0)
        slack = checks.array("slack", slack, positive=True).item()
        for size in range(2, 33):
            edge = min(0.1, 0.5 / size)
            a = np.linspace(edge, 1 - edge, size)
            if (law.hazard(a[:-1] * b) + law.hazard(b - a[1:] * b) >= law.hazard(b) - slack).all():
                break

        def cuts(gap: Array) -> list[Array]:
            hazard = np.nan_to_num(law.hazard(gap), posinf=0)
            top = law.at_hazard(np.maximum(hazard - slack, 0))
            margin = np.clip(gap - top, 1e-14 * gap, edge / 2 * gap)
            return [margin, *np.outer(a, gap), gap - margin]

        return cls(cuts)

    @classmethod
    def _suited(cls, increment: Any, gap: float) -> Self:
        """Two bands where the tail falls slowly near the threshold, and otherwise many."""
        law = Increment.of(increment)
        near, at = law.hazard(0.9 * gap), law.hazard(gap)
        return cls.two_part() if at <= near + math.log(1.5) else cls.from_hazard(increment, gap)

    def _edges(self, gap: Array) -> Array:
        """Return the cut points in order, one row each."""
        edges = np.array(self.cuts(gap), dtype=float)
        if edges.ndim != 2 or edges.shape[1] != len(gap):
            raise ValueError("cuts must return a list of arrays, each shaped like the gaps")
        if len(edges) > 1:
            crossed = np.flatnonzero((edges[1:] < edges[:-1]).any(axis=0))
            edges[:, crossed] = np.sort(edges[:, crossed], axis=0)
        return edges
