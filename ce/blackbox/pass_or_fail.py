"""Design points where the score has no slope, from whether points near the boundary are inside.

The signs of steps along a basis give a rough gradient, as in Chen, Jordan and Wainwright's (2020)
search for the nearest point of a classifier's boundary.
"""

import numpy as np
from scipy import fft

from ce.blackbox.design_points import ARC, PASSES, TRIALS, boundary, unit
from ce.blackbox.regions import Regions
from ce.blackbox.run import Run
from ce.types import Array

MOST_INPUTS = 2000  # a basis for more would fill gigabytes
MOST_STEPS = 7  # on a plane each takes the squared sine of the angle to 1 - 2 / pi of what it was
REACH = 0.2  # of the distance from the origin: the size of the steps whose signs are taken
CONVERGED = 0.7  # standard deviations of a last move, after which about 0.5 are left
FOUND_AGAIN = 1.25  # a boundary this near a known region is that region's, whose plane is rough


def slide(run: Run, threshold: float, u: Array, known: Regions, stop: float) -> Array | None:
    """Return the foot of the plane that this point of the event lies beyond, if it is a new one."""
    dim = run.space.dim
    cost = dim + 4 * TRIALS * PASSES + len(ARC) + 1
    for _ in range(MOST_STEPS * (dim <= MOST_INPUTS)):
        if run.spent + cost > stop:
            break
        if _is_known(known, u := _on_the_boundary(run, threshold, u)):
            break
        length = np.linalg.norm(u)
        further = u + length * _inward(run, threshold, u)
        if not run.score.probe(further[None])[0] >= threshold:
            break
        along = unit(_on_the_boundary(run, threshold, further) - u)
        foot = u - (u @ along) * along
        if np.linalg.norm(foot - u) < CONVERGED:
            return None if _is_known(known, foot) else foot
        arc = length * unit(unit(u) + ARC[:, None] * (unit(foot) - unit(u)))
        if not (inside := run.score.probe(arc) >= threshold).any():
            break
        u = arc[inside.argmax()]
    return None


def _is_known(known: Regions, u: Array) -> bool:
    return bool(known.reach(u[None])[0] < FOUND_AGAIN)


def _on_the_boundary(run: Run, threshold: float, u: Array) -> Array:
    """Search the point's ray twice over, since a sign is of use only very near the boundary."""
    ends = boundary(run, threshold, *boundary(run, threshold, 0 * u[None], u[None]))
    return np.mean(ends, axis=0)[0]


def _inward(run: Run, threshold: float, u: Array) -> Array:
    """Return a unit vector, across the ray of this boundary point, that leads into the event."""
    signs = run.rng.permutation(np.diag(run.rng.choice([-1.0, 1.0], len(u))))
    steps = fft.dct(signs, norm="ortho", axis=0)
    steps -= np.outer(steps @ unit(u), unit(u))
    inside = run.score.probe(u + REACH * np.linalg.norm(u) * steps) >= threshold
    return unit(np.where(inside, 1, -1) @ steps)
