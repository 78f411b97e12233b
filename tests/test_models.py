"""The models' true answers, and their draws given the event."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_right, chain_gaps
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ce.methods import crude_monte_carlo
from ce.models import ActivityNetwork, BernoulliSum, EllipticalSum, ParetoSum, WeibullSum, truncated
from workflow.auditing.papers import PORTFOLIO, PORTFOLIO_SWEEPS, heavy_settings, portfolio_id
from workflow.experiments.portfolio import equal_portfolio

EXACT = pd.read_csv(ROOT / "workflow/auditing/published.csv", index_col="id").exact.dropna()


def exact(id, rel=2e-6):
    return pytest.approx(EXACT[id], rel=rel, abs=0)


def test_true_answers_of_the_chapter():
    assert ActivityNetwork().probability(20) == exact("krg.network.multilevel.estimate")
    assert ActivityNetwork().quantile(1e-5) == exact("krg.root.estimate", 5e-6)
    assert BernoulliSum([0.1] * 80).probability(48) == exact("krg.binomial.probability")
    assert BernoulliSum([0.1] * 50).probability(30) == exact("ck.toy.n50.probability")
    assert BernoulliSum([0.1] * 80).optimal_p(48)[7] == exact("krg.binomial.optimal_q")


@pytest.mark.parametrize("threshold", ["3e3", "3e5"])
def test_true_answer_of_the_elliptical_sum(threshold):
    """The reference is itself an average, good to about 0.1%."""
    reference = exact(f"krg.elliptical.{threshold}.estimate", 2e-3)
    assert EllipticalSum(np.zeros(10)).probability(float(threshold)) == reference


@pytest.mark.parametrize("name", PORTFOLIO_SWEEPS)
def test_true_answers_of_the_portfolio(name):
    for value in PORTFOLIO_SWEEPS[name]:
        probability = equal_portfolio(**PORTFOLIO | {name: value})[2]
        assert probability == exact(f"{portfolio_id(name, value)}.ce.estimate")


@pytest.mark.parametrize(("table", "model"), [(1, ParetoSum), (3, ParetoSum), (5, WeibullSum)])
def test_true_answers_of_the_sums(table, model):
    for prefix, (m, b) in heavy_settings(table).items():
        assert model(m).probability(b) == exact(f"{prefix}.ce.estimate")


def test_a_skewed_elliptical_sum_agrees_with_crude_monte_carlo():
    model = EllipticalSum([0, 0.5, -1], [[1, 0.5, 0], [0.5, 2, -0.3], [0, -0.3, 0.5]])
    result = crude_monte_carlo(lambda z: model.score(model.transform(z)), model.nominal, 30, rng=0)
    assert_right(result, model.probability(30))


@given(st.sets(st.tuples(st.integers(0, 5), st.integers(1, 4)), min_size=1), st.integers(0, 99))
def test_the_score_is_the_longest_path_of_any_acyclic_graph(steps, seed):
    arcs = [(start, start + length) for start, length in sorted(steps, reverse=True)]
    x = np.random.default_rng(seed).exponential(size=len(arcs))

    def longest_from(node):
        return max(
            (t + longest_from(b) for (a, b), t in zip(arcs, x, strict=True) if a == node), default=0
        )

    assert ActivityNetwork(arcs).score([x])[0] == pytest.approx(max(map(longest_from, range(6))))


def test_a_cycle_is_refused():
    with pytest.raises(ValueError, match="cycle"):
        ActivityNetwork(["ab", "bc", "ca"])


@pytest.mark.parametrize(
    ("model", "threshold"),
    [
        (ActivityNetwork(), 8),
        (ActivityNetwork(["ab", "ab", "bc", "ac", "dc"], [1, 2, 0.5, 3, 1]), 9),
        (BernoulliSum([0.1, 0.2, 0.3, 0.5, 0.7]), 4),
    ],
)
def test_gibbs_draws_match_rejection(model, threshold):
    x = model.nominal.sample(300_000, rng=0)
    draws = model.sample_event(threshold, chains=60, length=600, burn_in=100, rng=1)
    assert (model.score(draws) >= threshold).all()
    assert chain_gaps(draws.reshape(60, 500, -1), x[model.score(x) >= threshold]).max() < 4


UNIFORMS = 1 - np.random.default_rng(0).random(2000)


def assert_follows(draws, cdf):
    assert np.isfinite(draws).all()
    assert stats.kstest(draws, cdf).pvalue > 1e-4


@pytest.mark.parametrize(("low", "high"), [(38, np.inf), (-np.inf, -38), (-1, 2), (50, 50.01)])
def test_truncated_normal(low, high):
    draws = truncated.normal_between(np.full(2000, low), np.full(2000, high), UNIFORMS)
    assert_follows(draws, stats.truncnorm(low, high).cdf)


def test_normal_above():
    assert_follows(
        truncated.normal_above(np.full(2000, 38.0), UNIFORMS), stats.truncnorm(38, np.inf).cdf
    )


@pytest.mark.parametrize("shape", [0.5, 6, 50])
def test_gamma_truncated_near_zero(shape):
    draws = truncated.gamma_between(shape, np.zeros(2000), np.full(2000, 1e-30), UNIFORMS)
    assert_follows(draws / 1e-30, stats.powerlaw(shape).cdf)


def test_gamma_truncated_far_out():
    draws = truncated.gamma_between(6, np.full(2000, 80.0), np.full(2000, np.inf), UNIFORMS)
    assert_follows(draws, lambda x: 1 - stats.gamma.sf(x, 6) / stats.gamma.sf(80, 6))
