"""Gaussian process regression (Rasmussen and Williams 2006, chapters 2 and 5)."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg, optimize
from scipy.linalg import blas, lapack

from ce.costly.planes import highest
from ce.types import Array

LOG_VARIANCES, LOG_LENGTHS = (-22.0, 6.0), (-3.0, 3.0)  # bounds, for values of order 1
STEP = 1e-3  # of a finite difference
TERMS = 7  # of the covariance
STEPS = 8  # of the likelihood's optimizer in a round, which goes on from the last round's
JITTER = 1e-10  # of the diagonal, which keeps a covariance positive definite


@dataclass(frozen=True)
class Kernel:
    """A sum of covariances: Matérn 5/2, a trend's five parts, and noise.

    The trend has a constant, a linear part, squares and products. Given `planes`, it also has a
    linear part of its own wherever one of them is highest. `logs` holds the logarithms of the seven
    variances, and then of a length for each input.
    """

    logs: Array
    planes: Array | None = None

    @classmethod
    def first(cls, dim: int) -> Self:
        return cls(np.append([-2.0, 0, -1, -3, -3, 0, -8], np.zeros(dim)))

    @classmethod
    def kinked(cls, planes: Array, log_error: float) -> Self:
        """Start from planes that leave this much of the variance to the other parts."""
        logs = np.array([0, 0, 0, -2, -2, 0, -2]) + log_error * np.array([1, 0, 1, 1, 1, 0, 1])
        return cls(np.append(logs, np.zeros(planes.shape[1] - 1)), planes)

    @property
    def variances(self) -> Array:
        return np.exp(self.logs[:TERMS])

    def scaled(self, z: Array) -> Array:
        return z * (math.sqrt(5 / z.shape[1]) / np.exp(self.logs[TERMS:]))

    def __call__(self, a: Array, b: Array) -> Array:
        """Return the covariance of each row of `a` with each of `b`."""
        rough, constant, linear, squares, products, kinks, _ = self.variances
        r, dot = _distances(self.scaled(a), self.scaled(b)), a @ (b.T / a.shape[1])
        total = (rough + r * (rough + r * (rough / 3))) * np.exp(-r)
        total += constant + dot * (linear + products * dot)
        if self.planes is not None:
            total += kinks * (1 + dot) * self._same_plane(a, b)
        return total + a**2 @ (squares / a.shape[1] * b.T**2)

    def diagonal(self, z: Array) -> Array:
        rough, constant, linear, squares, products, kinks, _ = self.variances
        dot = np.mean(z**2, axis=1)
        trend = constant + dot * (linear + products * dot) + squares * np.mean(z**4, axis=1)
        return rough + trend + (self.planes is not None) * kinks * (1 + dot)

    def _same_plane(self, a: Array, b: Array) -> Array:
        if self.planes is None:
            return np.zeros((len(a), len(b)))
        return highest(self.planes, a)[:, None] == highest(self.planes, b)

    def tuned(self, z: Array, y: Array, noise: Array) -> Self:
        """Take some steps toward the likeliest parameters. `noise` is each value's share of it."""
        dot = z @ z.T / z.shape[1]
        squares, kinks = z**2 @ z.T**2 / z.shape[1], (1 + dot) * self._same_plane(z, z)
        terms = [np.ones_like(dot), dot, squares, dot**2, kinks, np.diag(noise)]
        fixed = np.reshape(terms, (TERMS - 1, -1))
        found = optimize.minimize(
            lambda logs: replace(self, logs=logs).loss(z, y, fixed),
            self.logs,
            jac=True,
            method="L-BFGS-B",
            bounds=[LOG_VARIANCES] * TERMS + [LOG_LENGTHS] * z.shape[1],
            options={"maxfun": STEPS},
        )
        return replace(self, logs=found.x)

    def loss(self, z: Array, y: Array, fixed: Array) -> tuple[float, Array]:
        """Return minus the log posterior, and its gradient. A row of `fixed` is a flat matrix.

        A factor common to all the variances is profiled out. The log lengths have a standard normal
        prior about their mean.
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
        pull.flat[:: n + 1] *= 1 + JITTER
        bend = pull * (1 + r) * decay * (2 / 3)
        by_length = bend.sum(axis=1) @ s**2 - np.sum(s * (bend @ s), axis=0)
        apart = self.logs[TERMS:] - self.logs[TERMS:].mean()
        loss = n / 2 * math.log(size) + np.log(factor.diagonal()).sum() + apart @ apart / 2
        by_variance = [np.vdot(pull, rough), *variances[1:] * (fixed @ pull.ravel())]
        return loss, np.append(by_variance, by_length + apart)


class GaussianProcess:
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
        left = np.maximum(prior - np.einsum("ij,ij->j", known, known), JITTER * prior)
        return self._white @ known, np.sqrt(self._size * (left + self._floor))

    def gradients(self, z: Array) -> Array:
        """Return those of the mean, by differences."""
        weights, steps = self._white @ self._whiten, STEP * np.eye(z.shape[1])
        means = np.column_stack([self.kernel(z + step, self.z) @ weights for step in steps])
        return (means - (self.kernel(z, self.z) @ weights)[:, None]) / STEP

    def covariance(self, z: Array) -> Array:
        known, prior = self._known(z), self.kernel(z, z)
        noise = np.diag(self._floor + JITTER * prior.diagonal())
        return self._size * (prior - known.T @ known + noise)

    def _known(self, z: Array) -> Array:
        return blas.dtrmm(1.0, self._whiten, self.kernel(z, self.z).T, lower=True, overwrite_b=True)


def _distances(a: Array, b: Array) -> Array:
    squares = np.sum(a**2, axis=1)[:, None] + np.sum(b**2, axis=1) - a @ (2 * b.T)
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def _cholesky(covariance: Array) -> Array:
    covariance.flat[:: len(covariance) + 1] *= 1 + JITTER
    return linalg.cholesky(covariance, lower=True, check_finite=False)
