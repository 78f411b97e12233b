"""The generated problems' answers are right."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems.generated import KINDS, generate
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


def test_a_shortfall():
    truth = stats.norm.pdf(stats.norm.isf(1e-6)) / 1e-6
    assert linear(np.random.default_rng(0), 3).shortfall(1e-6) == pytest.approx(truth, rel=1e-7)
