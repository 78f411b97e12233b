"""Gaussian process regression (Rasmussen and Williams 2006, chapters 2 and 5)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, optimize
from scipy.linalg import blas, lapack

from ce.costly import tuning
from ce.types import Array

LOG_VARIANCES, LOG_LENGTHS = (-22.0, 6.0), (-3.0, 3.0)  # bounds, for values of order 1
TERMS = 6  # of the covariance


@dataclass(frozen=True)
class Kernel:
    """A sum of covariances: Matérn 5/2, a trend's four parts, and noise.

    The trend has a constant, a linear part, squares and products. `logs` holds the logarithms of
    the six variances, and then of a length for each input.
    """

    logs: Array

    @classmethod
    def first(cls, dim: int) -> Self:
        return cls(np.append([-2.0, 0, -1, -3, -3, -8], np.zeros(dim)))

    @property
    def variances(self) -> Array:
        return np.exp(self.logs[:TERMS])

    def scaled(self, z: Array) -> Array:
        return z * (math.sqrt(5 / z.shape[1]) / np.exp(self.logs[TERMS:]))

    def __call__(self, a: Array, b: Array) -> Array:
        """Return the covariance of each row of `a` with each of `b`."""
        rough, constant, linear, squares, products, _ = self.variances
        r, dot = _distances(self.scaled(a), self.scaled(b)), a @ (b.T / a.shape[1])
        total = (rough + r * (rough + r * (rough / 3))) * np.exp(-r)
        total += constant + dot * (linear + products * dot)
        return total + a**2 @ (squares / a.shape[1] * b.T**2)

    def diagonal(self, z: Array) -> Array:
        rough, constant, linear, squares, products, _ = self.variances
        dot = np.mean(z**2, axis=1)
        return rough + constant + dot * (linear + products * dot) + squares * np.mean(z**4, axis=1)

    def tuned(self, z: Array, y: Array, noise: Array) -> Self:
        """Take some steps toward the likeliest parameters. `noise` is each value's share of it."""
        dot = z @ z.T / z.shape[1]
        fixed = [np.ones_like(dot), dot, z**2 @ z.T**2 / z.shape[1], dot**2, np.diag(noise)]
        found = optimize.minimize(
            lambda logs: type(self)(logs).loss(z, y, np.reshape(fixed, (TERMS - 1, -1))),
            self.logs,
            jac=True,
            method="L-BFGS-B",
            bounds=[LOG_VARIANCES] * TERMS + [LOG_LENGTHS] * z.shape[1],
            options={"maxfun": tuning.STEPS},
        )
        return type(self)(found.x)

    def loss(self, z: Array, y: Array, fixed: Array) -> tuple[float, Array]:
        """Return minus the log posterior, and its gradient. A row of `fixed` is a flat matrix.

        A factor common to all the variances is profiled out. The prior keeps the lengths together.
        """
        n, variances, s = len(y), self.variances, self.scaled(z)
        r = _distances(s, s)
        decay = variances[0] * np.exp(-r)
        rough = (1 + r * (1 + r / 3)) * decay
        factor = _cholesky(rough + (variances[1:] @ fixed).reshape(n, n))
        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        alpha = linalg.cho_solve((factor, True), y, check_finite=False)
        size = y @ alpha / n + 1e-300
        pull = (inverse - np.outer(alpha / size, alpha)) / 2
        pull.flat[:: n + 1] *= 1 + tuning.JITTER
        bend = pull * (1 + r) * decay * (2 / 3)
        by_length = bend.sum(axis=1) @ s**2 - np.sum(s * (bend @ s), axis=0)
        apart = (self.logs[TERMS:] - self.logs[TERMS:].mean()) / tuning.LENGTH_SPREAD
        loss = n / 2 * math.log(size) + np.log(factor.diagonal()).sum() + apart @ apart / 2
        by_variance = [np.vdot(pull, rough), *variances[1:] * (fixed @ pull.ravel())]
        return loss, np.append(by_variance, by_length + apart / tuning.LENGTH_SPREAD)


class Process:
    """The law of a function, given its values `y` at the rows of `z`.

    `residuals` and `deviations` are the errors of predicting each value from all the others, and
    the standard deviations that were expected of them.
    """

    def __init__(self, kernel: Kernel, z: Array, y: Array, noise: Array) -> None:
        self.kernel, self.z = kernel, z
        factor = _cholesky(kernel(z, z) + np.diag(kernel.variances[-1] * noise))
        self._whiten = lapack.dtrtri(factor, lower=True)[0]
        self._white = self._whiten @ y
        self._size = self._white @ self._white / len(y) + 1e-300
        self._floor = kernel.variances[-1] * noise.min()
        precisions = np.sum(self._whiten**2, axis=0)
        self.residuals = self._white @ self._whiten / precisions
        self.deviations = np.sqrt(self._size / precisions)

    def predict(self, z: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at each row."""
        known, prior = self._known(z), self.kernel.diagonal(z)
        left = np.maximum(prior - np.einsum("ij,ij->j", known, known), tuning.JITTER * prior)
        return self._white @ known, np.sqrt(self._size * (left + self._floor))

    def covariance(self, z: Array) -> Array:
        known, prior = self._known(z), self.kernel(z, z)
        noise = np.diag(self._floor + tuning.JITTER * prior.diagonal())
        return self._size * (prior - known.T @ known + noise)

    def _known(self, z: Array) -> Array:
        return blas.dtrmm(1.0, self._whiten, self.kernel(z, self.z).T, lower=True, overwrite_b=True)


def _distances(a: Array, b: Array) -> Array:
    squares = np.sum(a**2, axis=1)[:, None] + np.sum(b**2, axis=1) - a @ (2 * b.T)
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def _cholesky(covariance: Array) -> Array:
    covariance.flat[:: len(covariance) + 1] *= 1 + tuning.JITTER
    return linalg.cholesky(covariance, lower=True, check_finite=False)
