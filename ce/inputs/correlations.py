"""The correlation that a copula needs, to give its inputs a stated Pearson, Spearman or Kendall."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from scipy import special, stats

from ce.inputs.discrete import Listed
from ce.inputs.joint import NEARLY_NORMAL, student_scores
from ce.inputs.marginals import Continuous
from ce.inputs.standard import Map
from ce.inputs.table import log_mass
from ce.types import Array

KINDS = ("scores", "pearson", "spearman", "kendall")
TERMS = 300  # of Mehler's series; its remainder falls as the correlation to this power
REACH, STEP, SCALE_STEP = 12, 0.004, 0.5  # of the quadrature, in standard deviations
FAR_SHARE = 1e-3  # of a variance that may lie in the last sixth of that reach


def of_scores(kind: str, wanted: Array, maps: Sequence[Continuous | Listed], df: float) -> Array:
    """Return the copula's own correlation matrix."""
    if kind == "pearson":
        return _matched(wanted, maps, df)
    for i, convert in enumerate(maps):
        if isinstance(convert, Listed) or len(convert.atoms):
            raise ValueError(
                f'marginals[{i}] has ties, for which kind="{kind}" has no single meaning: give '
                'the correlation as kind="pearson" or "scores"'
            )
    if kind == "kendall":
        return np.sin(np.pi / 2 * wanted)
    if df >= NEARLY_NORMAL:
        return 2 * np.sin(np.pi / 6 * wanted)
    return _matched(wanted, [special.ndtr] * len(maps), df)


def _matched(wanted: Array, maps: Sequence[Map], df: float) -> Array:
    """Solve Nataf's equation for each pair, by bisection.

    Functions of two normals with correlation r have the mean product sum_k a_k b_k r^k, where a and
    b are their Hermite coefficients (Mehler's formula). A t is a normal times a random scale.
    """
    distinct = {id(convert): convert for convert in maps}
    which = np.array([list(distinct).index(id(convert)) for convert in maps])
    coefficients = _coefficients(list(distinct.values()), df)
    if not (finite := np.isfinite(coefficients[which, 0, 0])).all():
        raise ValueError(
            f"marginals[{finite.argmin()}] has no variance, or too heavy a tail, for a Pearson "
            'correlation: give it as kind="spearman" or "kendall"'
        )
    result = np.eye(len(maps))
    for i in range(1, len(maps)):
        series = np.einsum("ks,mks->km", coefficients[which[i]], coefficients)[:, which[:i]]
        least, most = polynomial.polyval([-1, 1], series).T
        if (beyond := (wanted[i, :i] < least) | (wanted[i, :i] > most)).any():
            j = beyond.argmax()
            raise ValueError(
                f"marginals[{j}] and marginals[{i}] can have a correlation from {least[j]:.3g} to "
                f"{most[j]:.3g} only, not {wanted[i, j]:g}"
            )
        r = np.zeros(i)
        for step in 0.5 ** np.arange(1, 30):
            reached = np.einsum("mk,km->m", np.vander(r, TERMS, increasing=True), series)
            r += step * np.sign(wanted[i, :i] - reached)
        result[i, :i] = result[:i, i] = r
    return result


def _coefficients(maps: Sequence[Map], df: float) -> Array:
    """Return the Hermite coefficients of the standardized inputs, by input, term and scale.

    Each is multiplied by the root of its scale's weight. They are NaN if there is no variance.
    """
    edges = np.arange(-REACH, REACH, STEP)
    for convert in maps:
        if isinstance(convert, Listed) and len(convert.edges) < TERMS:
            edges = np.union1d(edges, convert.edges[np.abs(convert.edges) < REACH])
    u, masses = (edges[1:] + edges[:-1]) / 2, np.exp(log_mass(edges[:-1], edges[1:]))
    v, scales = np.zeros(1), np.ones(1)
    if df < NEARLY_NORMAL:
        v = np.arange(-REACH, REACH, SCALE_STEP)
        squares = np.where(
            v < 0, stats.chi2.ppf(special.ndtr(v), df), special.chdtri(df, special.ndtr(-v))
        )
        scales = np.sqrt(df / squares.clip(1e-200))
    weights = special.softmax(-(v**2) / 2)
    scores, mass = student_scores(np.outer(u, scales), df), np.outer(masses, weights)
    far = np.maximum.outer(np.abs(u), np.abs(v)) > REACH * 5 / 6
    # The integral of the kth Hermite polynomial over each cell comes from the one before it.
    integrals, before, hermite = [masses], np.zeros(len(edges)), stats.norm.pdf(edges)
    for k in range(1, TERMS):
        integrals.append(-np.diff(hermite) / math.sqrt(k))
        before, hermite = hermite, (edges * hermite - math.sqrt(k - 1) * before) / math.sqrt(k)
    basis, rows = np.array(integrals), []
    with np.errstate(all="ignore"):
        for convert in maps:
            x = convert(scores)
            x = x - (mass * x).sum()
            parts = mass * x**2
            variance = parts.sum() if parts[far].sum() < FAR_SHARE * parts.sum() else np.nan
            rows.append(basis @ x * np.sqrt(weights / variance))
    return np.array(rows)
