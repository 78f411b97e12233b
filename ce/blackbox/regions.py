"""What is known of the event's shape: its regions, and the directions in which the score rises.

A plane is given by its foot, the point on it that is nearest the origin.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from ce.blackbox.proposals import HalfSpaces
from ce.blackbox.proposals.base import squared_lengths
from ce.types import Array
from ce.weights import log_sum, normalize

SAME = 0.05  # standard deviations between design points that count as one
ORTHOGONAL = 0.02  # a cosine that counts as 0
LEAST_DISTANCE = 2  # wide draws must be wider than nominal ones, however common the event


@dataclass(frozen=True)
class Regions:
    """The regions `found`, each as the feet of the half-spaces that it is the corner of.

    `facets` are tangent planes that are orthogonal to one another, as those of components with
    their own inputs are. `span` is an orthonormal basis of all the gradients. `unseen` is the share
    of the event that seemed to lie in other regions when the search was cut short. A mean's
    regions also have the `log_gains` that are typical of them.
    """

    span: Array
    found: list[Array] = field(default_factory=list)
    facets: list[Array] = field(default_factory=list)
    unseen: float = 0.0
    log_gains: Array | float = 0.0

    @classmethod
    def none(cls, dim: int) -> Self:
        return cls(np.empty((0, dim)))

    @cached_property
    def mixture(self) -> HalfSpaces:
        return HalfSpaces.of(self.found)

    @property
    def centers(self) -> Array:
        """The design point of each region."""
        return self.mixture.means if self.found else self.span[:0]

    @property
    def log_probability(self) -> float:
        return float(log_sum(self.mixture.log_probabilities)) if self.found else -math.inf

    def sides(self, log_total: float) -> list[Array]:
        """Return the facets that are likelier than the whole event, and so are sides of corners."""
        return [foot for foot in self.facets if log_probability(foot) > log_total]

    def loosened(self) -> HalfSpaces | None:
        """Return the regions, each moved in until it is about twice as likely.

        That takes in the sliver between a slightly curved boundary and its tangent.
        """
        if not self.found:
            return None
        scales = [1 - 2 * math.log(2) / np.sum(feet**2) for feet in self.found]
        pairs = zip(self.found, np.sqrt(np.clip(scales, 1 / 4, 1)), strict=True)
        mixture = HalfSpaces.of([feet * scale for feet, scale in pairs])
        return mixture.replace(
            shares=normalize(mixture.log_probabilities + self.log_gains) + 1e-300
        )

    def reach(self, u: Array) -> Array:
        """Return the multiple of each point at which its ray enters a known region."""
        if not self.found:
            return np.full(len(u), np.inf)
        feet, (regions, faces) = self.mixture.feet, np.nonzero(self.mixture.members)
        depths = feet @ u.T / squared_lengths(feet)[:, None]
        starts = np.flatnonzero(np.diff(regions, prepend=-1))
        return 1 / np.minimum.reduceat(depths[faces], starts).max(axis=0).clip(1e-300)

    def with_regions(self, regions: list[Array]) -> Self:
        """Add those that are not known yet."""
        found, centers = [*self.found], self.centers
        for feet in regions:
            if gap(centers, feet) > SAME:
                found, centers = [*found, feet], np.vstack([centers, feet.sum(axis=0)])
        return replace(self, found=found) if len(found) > len(self.found) else self

    def with_tangents(self, feet: list[Array]) -> Self:
        facets, span = [*self.facets], self.span
        for foot in feet:
            normal = foot / np.linalg.norm(foot)
            if all(abs(normal @ other) < ORTHOGONAL * np.linalg.norm(other) for other in facets):
                facets.append(foot)
            rest = normal - (span @ normal) @ span
            if np.linalg.norm(rest) > ORTHOGONAL:
                span = np.vstack([span, rest / np.linalg.norm(rest)])
        return replace(self, facets=facets, span=span) if feet else self

    def above(self, log_floor: float) -> Self:
        """Keep the regions and facets that are likelier than this."""
        found, facets = (
            [feet for feet in own if log_probability(feet) > log_floor]
            for own in (self.found, self.facets)
        )
        return replace(self, found=found, facets=facets)


def gap(centers: Array, feet: Array) -> float:
    """Return the distance from a region's design point to the nearest of these."""
    return math.sqrt(squared_lengths(centers - feet.sum(axis=0)).min(initial=math.inf))


def log_probability(feet: Array) -> float:
    """Return the log probability of a half-space, or of a corner of orthogonal ones."""
    return float(special.log_ndtr(-np.linalg.norm(feet, axis=-1)).sum())


def distance(log_probability: float) -> float:
    """Return the distance from the origin of a half-space that has this probability."""
    return max(-float(special.ndtri_exp(min(log_probability, 0))), LEAST_DISTANCE)
