"""What a proposal adds to a family, and mixtures of proposals."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from ce import families
from ce.families.normal import LOG_ROOT_TWO_PI
from ce.types import Array
from ce.weights import log_sum

SMALLEST_UNIFORM = 2**-54  # keeps a quantile finite
DEFENCE = 0.25  # the share of a fit's draws that go to its widened copy
EVEN_COLUMNS = 24  # beyond so many, Sobol' points are no better than random ones


class Proposal(families.Family):
    """A family on standard normals that knows its ratio to them, and draws by inversion."""

    def __init__(self, **attributes: Any) -> None:
        self._set(**attributes)

    @abstractmethod
    def log_ratio(self, u: Array) -> Array:
        """Return the log of its density over the nominal one, which is minus a log weight."""

    @abstractmethod
    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        """Draw one point for each row. The first columns go where they matter most."""

    @abstractmethod
    def widened(self, stretch: float = 1.0) -> "Proposal":
        """Return a defensive law: wider, and `stretch` times as far from the nominal law."""

    @property
    @abstractmethod
    def uniforms(self) -> int:
        """The number of columns that `invert` can put to good use."""

    def replace(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def _logpdf(self, x: Array) -> Array:
        return self.log_ratio(x) - squared_lengths(x) / 2 - self.dim * LOG_ROOT_TWO_PI

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self.invert(np.empty((n, 0)), rng)


class ProposalMixture(families.Mixture):
    """A mixture of proposals."""

    components: tuple[Proposal, ...]

    @classmethod
    def of(cls, *parts: tuple[float, "ProposalMixture | Proposal | None"]) -> Self:
        """Join the parts that are given, in proportion to their shares."""
        given = [(share, part) for share, part in parts if part is not None and share > 0]
        mixtures = [
            (s, part if isinstance(part, ProposalMixture) else cls([part])) for s, part in given
        ]
        components = [component for _, mixture in mixtures for component in mixture.components]
        return cls(
            components, np.concatenate([share * mixture.shares for share, mixture in mixtures])
        )

    def log_ratios(self, u: Array) -> Array:
        """Return one row for each component."""
        return np.array([component.log_ratio(u) for component in self.components])

    def joint(self, u: Array) -> Array:
        return self.log_ratios(u) + np.log(self.shares)[:, None]

    def log_ratio(self, u: Array) -> Array:
        return log_sum(self.joint(u))

    def widened(self, stretch: float = 1.0) -> Self:
        return type(self)([part.widened(stretch) for part in self.components], self.shares)

    def defended(self, share: float) -> Self:
        """Give this share of the draws to the widened components (Hesterberg 1995)."""
        return self.of((1 - share, self), (share, self.widened()))


def squared_lengths(u: Array) -> Array:
    return np.einsum("ij,ij->i", u, u)


def padded(uniforms: Array, width: int, rng: np.random.Generator) -> Array:
    """Return `width` columns of uniforms: those given, then random ones."""
    missing = max(width - uniforms.shape[1], 0)
    extra = rng.uniform(SMALLEST_UNIFORM, 1, (len(uniforms), missing))
    return np.hstack([uniforms[:, :width], extra])
