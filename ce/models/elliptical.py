"""A sum of exponentials of an elliptical vector."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import qmc

from ce import checks
from ce.families import Categorical, Exponential, Gamma, Normal, Product
from ce.labels import symmetric
from ce.types import Array


class EllipticalSum:
    """exp(X1) + ... + exp(Xd) for X = mean + R B Y: Example 3.3 of Kroese, Rubinstein and Glynn.

    R is a standard exponential, Y is uniform on the sphere, and B B' is the dispersion. A point of
    `nominal` is R, then d normals that give Y; `transform` takes it to X. A fit moves R alone.
    A point of `directions` is a term's index, two gammas for the angle to its axis, and d normals.

    Examples
    --------
    >>> import numpy as np
    >>> from ce.models import EllipticalSum
    >>> f"{EllipticalSum(np.zeros(10)).probability(3000):.2e}"
    '3.84e-06'
    """

    def __init__(self, mean: ArrayLike, dispersion: ArrayLike | None = None) -> None:
        self.mean = checks.array("mean", mean)
        d = checks.count("the length of mean", len(self.mean), 2)
        dispersion = symmetric("dispersion", dispersion, mean, "mean")
        matrix = checks.array("dispersion", np.eye(d) if dispersion is None else dispersion, ndim=2)
        if matrix.shape != (d, d):
            raise ValueError(f"dispersion must be {d} by {d}, to match the mean")
        self._factor = checks.cholesky("dispersion", matrix)
        normals = Normal(np.zeros(d), fixed=["mean", "std"])
        self.nominal = Product([Exponential(1), normals])
        angle = Gamma([(d - 1) / 2] * 2, fixed="rate")  # a higher rate makes weights heavy
        self.directions = Product([Categorical(np.full(d, 1 / d), fixed="p"), angle, normals])

    def transform(self, z: ArrayLike) -> Array:
        """Return X for each row (R, normals)."""
        z = self.nominal._points(z)
        x = self._factor @ z[:, 1:].T
        x *= z[:, 0] / np.sqrt(np.einsum("ij,ij->i", z[:, 1:], z[:, 1:]))
        x += self.mean[:, None]
        return x.T

    def score(self, x: ArrayLike) -> Array:
        """Return the sum of the exponentials of each row of X."""
        if np.shape(x)[-1] != len(self.mean):
            raise ValueError(
                f"score takes {len(self.mean)} columns, not {np.shape(x)[-1]}: pass points of "
                "`nominal` through `transform` first"
            )
        with np.errstate(over="ignore"):
            return np.exp(x).sum(axis=1)

    def conditional_term(self, z: ArrayLike, threshold: float) -> Array:
        """Return terms whose mean over `directions` is P(score >= threshold); R is integrated out.

        Each term of the sum answers for its share of it at the crossing. That part depends mostly
        on the angle to the term's own axis, so `ce.methods.cross_entropy` fits it very well.
        For earlier estimators of such sums, see Blanchet and Rojas-Nandayapa (2011).
        """
        z = self.directions._points(z)
        cosines = (z[:, 1] - z[:, 2]) / (z[:, 1] + z[:, 2])
        return len(self.mean) * self._part(z[:, 0].astype(int), cosines, z[:, 3:].T, threshold)

    def probability(self, threshold: float) -> float:
        """Return the true P(score >= threshold), to about four digits.

        This integrates `conditional_term`: Gauss's rule for the angle, Sobol' points for the rest.
        """
        d, n = len(self.mean), 1024
        cosines, weights = special.roots_jacobi(48, (d - 3) / 2, (d - 3) / 2)
        normals = special.ndtri(qmc.Sobol(d, bits=52, rng=0).random(n)).T
        parts = [
            [self._part(np.full(n, i), cosine, normals, threshold).mean() for cosine in cosines]
            for i in range(d)
        ]
        return float(np.sum(parts, axis=0) @ weights / weights.sum())

    def _part(self, terms: Array, cosines: Array, normals: Array, threshold: float) -> Array:
        """Return each term's share of the tail in a direction at this cosine to its axis."""
        axes = (self._factor.T / np.linalg.norm(self._factor, axis=1)).take(terms, axis=1)
        across = normals - axes * np.einsum("ij,ij->j", axes, normals)
        across *= np.sqrt((1 - cosines**2) / np.einsum("ij,ij->j", across, across))
        tails, shares = self._crossing(cosines * axes + across, threshold)
        return tails * shares[terms, np.arange(len(terms))]

    def _crossing(self, y: Array, threshold: float) -> tuple[Array, Array]:
        """Return exp(-r), where the sum crosses at radius r, and each term's share of it there."""
        least = np.exp(self.mean).sum()
        if not least < checks.number("threshold", threshold) < math.inf:
            raise ValueError(f"threshold must be finite and above {least:g}, the sum at the center")
        slopes, offsets = self._factor @ y, self.mean[:, None] - math.log(threshold)
        radius = 1 / np.maximum((slopes / -offsets).max(axis=0), 1 / 800)  # exp(-800) is 0
        for _ in range(50):  # the log of the sum is convex, so Newton's steps fall to the root
            shares = np.exp(offsets + radius * slopes)
            total = np.maximum(shares.sum(axis=0), 1)
            step = np.log(total) * total / np.einsum("ij,ij->j", shares, slopes).clip(1e-300)
            radius -= step
            if step.max() < 1e-4:
                break
        return np.exp(-radius), shares / total
