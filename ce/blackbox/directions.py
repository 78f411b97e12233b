"""The few directions, among many inputs, that a curved score depends on.

An event can be so narrow in some of them that no fit in all the inputs finds it. In the span of
the gradients it has few dimensions, and the other directions stay nominal (Uribe et al. 2021).
"""

import numpy as np

from ce.blackbox.budget import DIRECTIONS
from ce.blackbox.design_points import cost_of_a_step, gradients, probed, unit
from ce.blackbox.fit_gaussians import FEW_INPUTS
from ce.blackbox.run import Run
from ce.types import Array

BEST = 1 / 7  # of the nominal draws, whose mean is where the gradients are taken
NUDGE = 0.01  # of each input: enough to turn a curved score's gradient, and seldom across a kink
STEP = 0.1  # between two gradients
TURN = 0.04  # radians a standard deviation: at a distance of 5, this changes a variance by a fifth
FEWEST, MOST = 3, 8  # gradients: the fewest that show a narrow direction, and the most that are few


def find_directions(run: Run, u: Array, heights: Array) -> Array | None:
    """Return orthonormal rows that span the gradients near these draws' best, if the score curves.

    Each gradient is taken a step along the last new direction, as in Lanczos's method, and a step
    in a random one, until it adds little to the span.
    """
    dim, rng = run.space.dim, run.rng
    most = min(run.allowed(DIRECTIONS) // cost_of_a_step(dim), MOST, dim)
    if dim <= FEW_INPUTS or most < FEWEST:
        return None
    base = u[heights >= np.quantile(heights, 1 - BEST, method="higher")].mean(axis=0)
    here, near = probed(run, np.array([base, base + NUDGE * rng.standard_normal(dim)]))[2]
    if np.linalg.norm(here - near) < TURN * NUDGE:
        return None
    span, point = u[:0], base
    while len(span) < most:
        (normal,) = gradients(run, point[None], span)[1]
        rest = normal - (span @ normal) @ span
        if np.linalg.norm(rest) < TURN * STEP:
            break
        span = np.vstack([span, unit(rest)])
        point = base + STEP * (span[-1] + unit(rng.standard_normal(dim)))
    return span if len(span) > 1 else None
