"""Single margins, and systems of margins that have their own inputs and their own units."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special, stats

from benchmarks.problems.generated.base import Rng, Scored, any_of, log_uniform, size
from benchmarks.problems.generated.changes import rotated
from workflow.problems.benchmarks import normals

ANGLE = 1.35  # between the contour and the real axis: upright enough for a normal term to die out
LOG_STEP, LOG_REACH = 0.03, 22  # of the trapezoid rule in the log of the distance along it


def linear(rng: Rng, dim: int) -> Scored:
    slopes = rng.standard_normal(dim)
    slopes /= np.linalg.norm(slopes)
    return Scored(normals(dim), lambda x: x @ slopes, lambda t: special.ndtr(-t))


def gamma_sum(rng: Rng, dim: int) -> Scored:
    shape = float(rng.choice([0.5, 1, 2, 4]))
    return Scored(
        [stats.gamma(shape)] * dim,
        lambda x: x.sum(axis=1),
        lambda t: special.gammaincc(shape * dim, max(t, 0)),
    )


def quadratic_form(rng: Rng, dim: int) -> Scored:
    """Curvatures of both signs, which may fall off quickly or be all of one size."""
    decay = np.arange(1.0, dim + 1) ** -rng.uniform(0, 1.5)
    curvatures = log_uniform(rng, 0.02, 0.5) * rng.uniform(-1, 1, dim) * decay
    curvatures[0] = abs(curvatures[0])
    slopes = rng.standard_normal(dim)
    slopes *= log_uniform(rng, 0.3, 2) / np.linalg.norm(slopes)
    return _form(curvatures, slopes)


def _form(curvatures: np.ndarray, slopes: np.ndarray) -> Scored:
    return Scored(
        normals(len(slopes)),
        lambda x: x**2 @ curvatures + x @ slopes,
        lambda t: _quadratic_tail(curvatures, slopes, t),
    )


def _quadratic_tail(curvatures: np.ndarray, slopes: np.ndarray, threshold: float) -> float:
    """Invert the cumulant generating function, on a contour through the saddle point."""

    def exponent(s: np.ndarray) -> np.ndarray:
        room = 1 - 2 * np.multiply.outer(s, curvatures)
        cumulant = (np.multiply.outer(s, slopes) ** 2 / room - np.log(room)).sum(axis=-1) / 2
        return cumulant - s * threshold - np.log(s)

    pole = 1 / (2 * curvatures.max())
    saddle = optimize.minimize_scalar(exponent, bounds=(1e-9, pole * (1 - 1e-9))).x

    def terms(angle: float) -> np.ndarray:
        steps = saddle * np.exp(np.arange(-LOG_REACH, LOG_REACH, LOG_STEP) + 1j * angle)
        exponents = exponent(saddle + steps)
        alive = np.minimum.accumulate(exponents.real) > exponents[0].real - 40
        return exponents[alive] + np.log(steps[alive])

    # The contour may lean either way. On the wrong side its terms grow, and rounding ruins the sum.
    logs = min(terms(ANGLE), terms(math.pi - ANGLE), key=lambda logs: logs.real.max())
    return float(np.exp(logs).sum().imag * LOG_STEP / math.pi)


def _margins(
    rng: Rng, probabilities: np.ndarray
) -> tuple[list, Callable[[np.ndarray], np.ndarray], Callable[[float], np.ndarray]]:
    """Return the inputs, values and tails of margins that pass 0 with these probabilities."""
    kinds = (linear, quadratic_form, gamma_sum)
    parts = [kinds[rng.integers(3)](rng, size(rng, 1, 15)) for _ in probabilities]
    limits = [part.quantile(p) for part, p in zip(parts, probabilities, strict=True)]
    margins = list(zip(parts, limits, log_uniform(rng, 0.03, 30, len(parts)), strict=True))
    ends = np.cumsum([len(part.inputs) for part in parts])[:-1]

    def values(x: np.ndarray) -> np.ndarray:
        pairs = zip(margins, np.split(x, ends, axis=1), strict=True)
        return np.column_stack([unit * (m.score(own) - limit) for (m, limit, unit), own in pairs])

    def tails(t: float) -> np.ndarray:
        return np.array([m.tail(limit + t / unit) for m, limit, unit in margins])

    return [law for part in parts for law in part.inputs], values, tails


def quadratic(rng: Rng, probability: float) -> Scored:
    return quadratic_form(rng, size(rng, 2, 120))


def ridge(rng: Rng, probability: float) -> Scored:
    """A plane in many normals, less a few steep squares, plus slight ones in the rest; rotated."""
    dim, steep = size(rng, 30, 400), size(rng, 1, 3)
    curvatures, slopes = rng.uniform(0.002, 0.004, dim), np.eye(dim)[0]
    curvatures[-steep:] = -log_uniform(rng, 1, 20, steep)
    return rotated(_form(curvatures, slopes), rng)


def series(rng: Rng, probability: float) -> Scored:
    inputs, values, tails = _margins(rng, probability * rng.dirichlet([1.5] * size(rng, 2, 5)))
    return Scored(inputs, lambda x: values(x).max(axis=1), lambda t: any_of(tails(t)), modes=values)


def parallel(rng: Rng, probability: float) -> Scored:
    inputs, values, tails = _margins(rng, probability ** rng.dirichlet([4] * size(rng, 2, 3)))
    return Scored(inputs, lambda x: values(x).min(axis=1), lambda t: tails(t).prod())
