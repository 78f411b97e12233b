"""How much each input's law changes, given the event."""

import numpy as np

from ce.types import Array

NOISE = 4  # standard errors that a change of spread must pass, so that a hundred inputs show none
LEAST = 0.005  # an input of less importance plays no part


def importance(u: Array, weights: Array) -> Array:
    """Return each normal's share of the change in the first two moments.

    An input's change is its squared mean, plus the change in its variance that the move along the
    mean does not account for. For a half-space that is FORM's squared direction cosine.
    """
    mean = weights @ u
    centered = u - mean
    squares, direction = centered**2, mean / (np.linalg.norm(mean) + 1e-300)
    variances = weights @ squares
    along = direction**2 * min(weights @ (centered @ direction) ** 2 - 1, 0)
    spread = np.abs(variances - 1 - along)
    errors = np.sqrt(weights**2 @ (squares - variances) ** 2)
    changes = (mean**2 - weights**2 @ squares).clip(0) + spread * (spread > NOISE * errors)
    return changes / changes.sum() if changes.any() else np.full(len(mean), 1 / len(mean))


def that_matter(u: Array, weights: Array) -> Array:
    """Return a mask of the inputs that play a part. Where very many share it, all do."""
    shares = importance(u, weights)
    return shares > min(LEAST, shares.max() / 10)
