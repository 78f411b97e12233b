"""Where the search draws, and how a draw becomes a point that the objective may see."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from ce import checks
from ce.families import AdaptiveNormal, Box, Family
from ce.families.adaptive import WIDEST
from ce.families.box import MOST_CATEGORIES
from ce.families.limits import Limits
from ce.labels import aligned
from ce.types import Array

# As shares of a coordinate's range:
FIRST_STD = 0.2  # the usual start of CMA-ES
NARROW_STD = 0.01  # of a run that goes on from a good point
MAX_STD = 1 / 3  # a wider law would fold over itself, and tell nothing
BEND = 0.01  # the fold is curved this near a bound; a wider zone bends narrow valleys

FARTHEST = 1e12  # times the size of the start; a search that goes farther is not coming back
WHOLE_STD = 0.2  # the least spread of a whole number, in units: it still tries its neighbours


class Domain:
    """A family whose draws are the points themselves."""

    def __init__(self, family: Family, x0: Array | None, limits: Limits | None = None) -> None:
        """`limits` are given where a point may take any value within them, whole or real."""
        self.family, self.x0, self.limits, self.dim = family, x0, limits, family.dim

    @property
    def reals(self) -> Limits | None:
        """The limits, if some coordinate is real and free."""
        limits = self.limits
        return limits if limits and (~limits.whole & (limits.low < limits.high)).any() else None

    def start(self, run: int, rng: np.random.Generator) -> Family:
        """Return the member that a run starts from."""
        return self.family

    def points(self, draws: Array) -> Array:
        return draws

    def ran_off(self, x: Array) -> bool:
        """Tell whether a search with no bounds has gone so far that there can be no minimum."""
        if not isinstance(self.family, AdaptiveNormal) or self.limits is None:
            return False
        reach = FARTHEST * np.max(abs(self.family.mean) + self.family.std)
        return bool(abs(x[self.limits.low < self.limits.high]).max() > reach)

    def example(self) -> Array:
        """Return a point that the user's functions may be shown."""
        return self.points(self.family.sample(1, rng=0))[0] if self.x0 is None else self.x0


class FoldedDomain(Domain):
    """A normal on all of space, folded into the bounds and rounded where numbers are whole.

    Inside, away from the bounds, a draw is its own point. The fold is a parabola at each bound, so
    an optimum there looks like a smooth minimum. Clipping would make it the edge of a plateau.
    """

    def __init__(self, limits: Limits, x0: Array | None) -> None:
        self.x0, self.dim = x0, len(limits.low)
        self._limits, self._free = limits, limits.low < limits.high
        low, high, self._whole = (values[self._free] for values in limits)
        self._low, self._high = low - self._whole / 2, high + self._whole / 2
        self.limits = limits
        self._finite = np.isfinite(low) & np.isfinite(high)
        if x0 is None and not self._finite.all():
            raise ValueError("bounds must be finite, unless x0 says where to start")
        self._center = low / 2 + high / 2 if x0 is None else x0[self._free]
        guessed_range = np.maximum(abs(self._center), 1) / FIRST_STD
        self._range = np.where(self._finite, self._high - self._low, guessed_range)
        self._bend = BEND * self._range
        self.family = self._around(self._center)

    def start(self, run: int, rng: np.random.Generator) -> Family:
        """Restarts begin anywhere within the bounds, so as not to fall into the same basin."""
        if run == 0:
            return self.family
        anywhere = self._low + self._range * rng.uniform(0.1, 0.9, len(self._low))
        return self._around(np.where(self._finite, anywhere, self._center))

    def narrow(self) -> Family:
        """Return a member that looks only near the start."""
        return self._around(self._center, NARROW_STD)

    def _around(self, center: Array, std: float = FIRST_STD) -> AdaptiveNormal:
        least = WHOLE_STD * self._whole
        most = np.where(self._finite, MAX_STD * self._range, WIDEST)
        return AdaptiveNormal(center, std * self._range, min_std=least, max_std=most)

    def points(self, draws: Array) -> Array:
        low, high, bend = self._low, self._high, self._bend
        near = np.nonzero((draws < low + bend) | (draws > high - bend))
        if len(columns := near[1]):
            draws = draws.copy()
            draws[near] = _folded(draws[near], low[columns], high[columns], bend[columns])
        x = np.where(self._whole, draws.round(), draws) if self._whole.any() else draws
        if not self._free.all():
            free, x = x, np.tile(self._limits.low, (len(draws), 1))
            x[:, self._free] = free
        return x.clip(self._limits.low, self._limits.high)


def _folded(z: Array, low: Array, high: Array, bend: Array) -> Array:
    bottom, top = low - bend, high + bend
    while ((z < bottom) | (z > top)).any():  # mirror
        z = z + 2 * np.maximum(bottom - z, 0) - 2 * np.maximum(z - top, 0)
    near_low, near_high = np.minimum(z - bottom, 2 * bend), np.minimum(top - z, 2 * bend)
    z = np.where(near_low < 2 * bend, low + near_low * (near_low / (4 * bend)), z)
    return np.where(near_high < 2 * bend, high - near_high * (near_high / (4 * bend)), z)


def domain_of(
    bounds: ArrayLike | Bounds | None,
    integrality: ArrayLike,
    family: Any,
    x0: ArrayLike | None,
    noisy: bool,
) -> Domain:
    """Read the arguments of `minimize` that say where to search."""
    if (bounds is not None and family is not None) or (bounds is family is x0 is None):
        raise ValueError("pass bounds, such as [(-5, 5)] * 3, or else a family, but not both")
    if family is not None:
        return _of_family(family, x0)
    bounds, x0, integrality = aligned({"bounds": bounds, "x0": x0, "integrality": integrality})
    if bounds is None:
        bounds = [(-np.inf, np.inf)] * len(checks.array("x0", x0))
    elif isinstance(bounds, Bounds) and x0 is not None and np.size(bounds.lb) == 1:
        bounds = [(bounds.lb[0], bounds.ub[0])] * np.size(x0)  # SciPy's one pair for all
    limits = Limits.read(bounds, integrality)
    point = None if x0 is None else limits.point("x0", x0)
    width = limits.high - limits.low
    most = 2 if noisy else MOST_CATEGORIES  # noise leaves too few draws to learn each value apart
    if ((width == 0) | (limits.whole & (width < most))).all():
        return Domain(Box(bounds, integrality), point, limits)
    return FoldedDomain(limits, point)


def _of_family(family: Any, x0: ArrayLike | None) -> Domain:
    if not isinstance(family, Family):
        raise TypeError(f"family must be one of ce.families, not {family!r}")
    everywhere = Limits.read([(-np.inf, np.inf)] * family.dim)
    limits = (
        Limits(family.low, family.high, family.whole) if isinstance(family, Box) else everywhere
    )
    point = None if x0 is None else limits.point("x0", x0)
    if point is not None and not isinstance(family, Box):
        if family.logpdf(point[None])[0] == -np.inf:
            raise ValueError(f"x0 must be a point that the family can draw, not {point}")
        point = point.astype(family.sample(1, rng=0).dtype)
    roams = isinstance(family, AdaptiveNormal) or (isinstance(family, Box) and family.whole.all())
    return Domain(family, point, limits if roams else None)
