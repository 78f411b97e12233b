"""How finely a map knows its law."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ce.types import Array

SMALLEST = 1e-280  # the smallest tail that is trusted where it is not kept as a logarithm


@dataclass(frozen=True)
class Resolution:
    """The parts of a law that are in doubt: the log mass of each, and its relative error."""

    log_masses: Array = field(default_factory=lambda: np.empty(0))
    errors: Array = field(default_factory=lambda: np.empty(0))
    remedy: str = ""

    def __len__(self) -> int:
        return len(self.errors)

    @property
    def amounts(self) -> Array:
        """The probability by which each part may be out."""
        return np.exp(self.log_masses) * self.errors

    def plus(self, log_masses: ArrayLike, errors: ArrayLike = 1.0) -> "Resolution":
        """Add parts, which by default may be wholly wrong."""
        log_masses, errors = np.broadcast_arrays(log_masses, errors)
        return replace(
            self,
            log_masses=np.append(self.log_masses, log_masses),
            errors=np.append(self.errors, errors),
        )

    def bias(self, log_probability: float) -> float:
        """Return the largest relative error that an event of this probability could have.

        That is the error of an event that lies in the worst parts, whatever else it depends on.
        """
        order = np.argsort(-self.errors)
        shares = np.exp(np.minimum(self.log_masses[order] - log_probability, 0))
        return float(np.diff(np.minimum(np.cumsum(shares), 1), prepend=0) @ self.errors[order])
