"""The generated problems' answers are right."""

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.problems.generated import KINDS, generate
from benchmarks.problems.generated.base import Scored
from benchmarks.problems.generated.losses import lognormal_claims
from benchmarks.problems.generated.margins import _quadratic_tail, linear

DRAWS = 100_000


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_an_answer_agrees_with_crude_monte_carlo(kind, seed):
    scored, probability = generate(kind, seed, 4e-3)
    problem, rng = scored.problem(probability), np.random.default_rng(seed)
    x = np.column_stack([law.rvs(DRAWS, random_state=rng) for law in problem.inputs]).astype(float)
    assert problem.probability >= probability * (1 - 1e-6)
    assert stats.binomtest(int(np.sum(problem.g(x) <= 0)), DRAWS, problem.probability).pvalue > 1e-4
    if scored.modes:
        np.testing.assert_allclose(scored.modes(x[:9]).max(axis=1), scored.score(x[:9]))


@pytest.mark.parametrize(("dim", "threshold"), [(1, 40), (2, 50), (100, 220)])
def test_a_quadratic_form_far_out(dim, threshold):
    found = _quadratic_tail(np.ones(dim), np.full(dim, 0.6), threshold)
    assert found == pytest.approx(stats.ncx2.sf(threshold + 0.09 * dim, dim, 0.09 * dim), rel=1e-6)


@pytest.mark.parametrize(("curvature", "threshold"), [(1e-3, -22), (-1e-3, 16), (-1e-3, 25)])
def test_a_quadratic_form_with_a_nearly_flat_term(curvature, threshold):
    def given(x):
        return stats.norm.pdf(x) * stats.chi2.sf((threshold - curvature * x**2 - x / 2) / 0.3, 1)

    found = _quadratic_tail(np.array([0.3, curvature]), np.array([0, 0.5]), threshold)
    assert found == pytest.approx(integrate.quad(given, -12, 12, epsabs=0)[0], rel=1e-6, abs=0)


def test_a_shortfall():
    truth = stats.norm.pdf(stats.norm.isf(1e-6)) / 1e-6
    assert linear(np.random.default_rng(0), 3).shortfall(1e-6) == pytest.approx(truth, rel=1e-7)


def test_the_shortfall_of_a_tail_that_barely_has_a_mean():
    scored = Scored([], np.sum, stats.pareto(1.25).sf)
    assert scored.shortfall(1e-5) == pytest.approx(5 * 1e4, rel=1e-6)


def test_a_ridge_far_out():
    """The plane's slight square is small enough to leave out of the integral."""
    found = _quadratic_tail(np.array([1e-9, -20]), np.array([1.0, 0]), 5.5)
    truth = integrate.quad(lambda x: 2 * stats.norm.pdf(x) * stats.norm.sf(5.5 + 20 * x**2), 0, 1)
    assert found == pytest.approx(truth[0], rel=1e-5)


def test_a_compound_sum_has_the_quantile_that_shevchenko_published():
    """Shevchenko (2010), "Calculation of aggregate loss distributions"."""
    assert lognormal_claims(100, 180, 2).quantile(1e-3) == pytest.approx(5853.1, abs=0.1)
