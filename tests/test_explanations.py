"""Design points, importance, sensitivities, the whole tail and its mean, against true answers."""

import math
import pickle
from functools import cache, partial

import joblib
import numpy as np
import pytest
from helpers import assert_right, first, total
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ce
from ce.distributions import distribution
from ce.explain.sensitivities import sensitivities
from workflow.problems.benchmarks import BENCHMARKS
from workflow.problems.hard import HARD

NORMAL = stats.norm()
SMALL = {"budget": 10_000, "rng": 0}
BEAM = {"R": stats.norm(10, 1), "k": 1.5, "S": stats.norm(2, 0.5)}


def margin(R, k, S):
    return R - k * S


@cache
def beam():
    return ce.probability(margin, BEAM, 0, tail="lower", rng=0)


def test_a_margin_in_the_users_names_and_units():
    result = beam()  # the margin is N(7, 1.25), with cosines 0.8 and 0.6
    assert result.reliability_index == pytest.approx(5.6, abs=1e-3)
    point = {"R": 10 - 0.8 * 5.6, "S": 2 + 0.3 * 5.6, "distance": 5.6, "share": 1}
    assert result.design_points.to_dict("records") == [pytest.approx(point, abs=0.01)]
    assert result.importance.to_dict() == pytest.approx({"R": 0.64, "S": 0.36}, abs=0.01)
    assert "R 64%" in result._repr_html_()


def test_an_event_sample_follows_the_law_given_the_event():
    sample = beam().event_sample(500, rng=0)
    assert list(sample) == ["R", "S"]
    depths = (7 - margin(sample.R, 1.5, sample.S)) / 1.25
    assert stats.kstest(depths, stats.truncnorm(5.6, np.inf).cdf).pvalue > 1e-3


@settings(max_examples=5)
@given(st.integers(2, 40), st.floats(0, 1.5), st.floats(3, 6))
def test_a_half_space_gives_forms_answers(d, decay, distance):
    cosines = (-1) ** np.arange(d) * np.arange(1.0, d + 1) ** -decay
    cosines /= np.linalg.norm(cosines)
    result = ce.probability(lambda x: x @ cosines, [NORMAL] * d, distance, budget=20_000, rng=0)
    assert result.design_points.distance.tolist() == [pytest.approx(distance, rel=0.01)]
    assert result.importance.to_numpy() == pytest.approx(cosines**2, abs=0.02)


@pytest.mark.parametrize(
    ("name", "distances", "shares"),
    [
        ("four-branch", [3, 3, 3.5, 3.5], [0.396, 0.396, 0.104, 0.104]),
        ("RP110", [4, 5], [0.99, 0.01]),
    ],
)
def test_each_region_is_reported_once(name, distances, shares):
    problem = BENCHMARKS[name]
    points = ce.probability(problem.g, problem.inputs, 0, tail="lower", rng=0).design_points
    assert points.distance.tolist() == pytest.approx(distances, rel=0.01)
    assert points.share.tolist() == pytest.approx(shares, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_regions_in_many_dimensions(seed):
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((30, 3)))[0]
    limits = np.array([4, 4.2, 4.4])
    result = ce.probability(lambda x: (x @ axes - limits).max(axis=1), [NORMAL] * 30, 0, rng=seed)
    points, tails = result.design_points, NORMAL.sf(limits)
    assert points.iloc[:, :30].to_numpy() == pytest.approx((axes * limits).T, abs=0.05)
    assert points.share.tolist() == pytest.approx(tails / tails.sum(), abs=0.03)


def test_the_design_point_of_a_shell_lies_in_it():
    result = ce.probability(lambda x: np.linalg.norm(x, axis=1), [NORMAL] * 30, 9, rng=0)
    assert result.design_points.distance.to_numpy() == pytest.approx(9, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["failures in a row", "grid network", "compound Poisson"])
@pytest.mark.filterwarnings("ignore::ce.UnreliableEstimateWarning")
def test_design_points_of_discrete_inputs_lie_in_the_event(name):
    problem = HARD[name]
    points = ce.probability(problem.g, problem.inputs, 0, tail="lower", rng=0).design_points
    assert (problem.g(points.iloc[:, :-2].to_numpy()) <= 0).all()
    if name == "failures in a row":
        assert points.distance.to_numpy() == pytest.approx(np.sqrt(5) * NORMAL.isf(0.02))


def test_design_points_at_corners_lie_in_the_event():
    def pairs(x):
        return x.reshape(-1, 4, 2).min(axis=2).max(axis=1)

    points = ce.probability(pairs, [NORMAL] * 8, 3, rng=0).design_points
    assert (pairs(points.iloc[:, :8].to_numpy()) >= 3).all()
    assert points.distance.tolist() == pytest.approx([3 * math.sqrt(2)] * 4, rel=0.02)


@pytest.mark.parametrize("score", [lambda x: abs(first(x)) - 5, lambda x: 1e-3 - abs(first(x))])
def test_importance_sees_an_input_that_matters_by_its_spread(score):
    assert ce.probability(score, [NORMAL] * 5, 0, **SMALL).importance["x0"] > 0.98


@pytest.mark.parametrize("name", ["norm", "lognorm", "gumbel_r", "gamma", "weibull_min"])
def test_sensitivities_are_the_derivatives_of_the_true_answer(name):
    law = partial(ce.from_moments, getattr(stats, name))
    threshold, h = law(10, 2).isf(1e-5), 1e-4
    found = ce.probability(first, [law(10, 2), NORMAL], threshold, **SMALL).sensitivities
    for moment, (a, b) in {"mean": (h, 0), "std": (0, h)}.items():
        truth = (law(10 + a, 2 + b).logsf(threshold) - law(10 - a, 2 - b).logsf(threshold)) / (
            2 * h
        )
        errors = found[f"{moment}_error"]
        assert (abs(found[moment] - [truth, 0]) < 4 * errors + 1e-6).all()
        assert errors.iloc[0] < 0.01 * abs(truth)


@pytest.mark.parametrize(
    ("newer", "classic"),
    [
        (lambda: stats.make_distribution(stats.gamma)(a=3), stats.gamma(3)),
        (lambda: 2 * stats.make_distribution(stats.gamma)(a=3) + 1, stats.gamma(3, 1, 2)),
        (lambda: stats.make_distribution(stats.expon)(), stats.expon()),
        (lambda: stats.Binomial(n=40, p=0.1), stats.binom(40, 0.1)),
    ],
    ids=["gamma", "shifted", "no shape", "discrete"],
)
def test_a_law_of_the_newer_classes_has_the_sensitivities_of_its_twin(newer, classic):
    x, weights = classic.isf([[1e-3], [1e-5]]), np.array([0.9, 0.1])
    found, twin = (sensitivities(distribution(law, "x"), x, weights) for law in (newer(), classic))
    assert np.isfinite(found[0, 0])
    np.testing.assert_allclose(found, twin, rtol=1e-5)


def test_a_transformed_law_of_the_newer_classes_has_no_sensitivities():
    for law in (stats.exp(stats.Normal()), abs(stats.Normal() - 1), 2 * stats.exp(stats.Normal())):
        assert np.isnan(sensitivities(distribution(law, "x"), np.array([[7.0]]), np.ones(1))).all()


def test_a_scale_under_another_name_gives_no_sensitivity_to_the_spread():
    class Exponential(stats.rv_continuous):
        def _logpdf(self, x, rate):
            return np.log(rate) - rate * x

        def _stats(self, rate):
            return 1 / rate, rate**-2.0, None, None

    for rate in (0.3, 0.7, 1.9):
        law = distribution(Exponential(a=0, shapes="rate")(rate), "x")
        assert np.isnan(sensitivities(law, np.array([[7.0]]), np.ones(1))[0, 1])


def test_sensitivities_that_cannot_be_had_are_nan():
    inputs = [stats.uniform(), stats.cauchy(), stats.multivariate_normal([0, 0]), stats.poisson(2)]
    found = ce.probability(lambda x: x[:, 4], inputs, 12, **SMALL).sensitivities
    assert found.iloc[:4].isna().all(axis=None)
    truth = stats.poisson.pmf(11, 2) / stats.poisson.sf(11, 2)
    assert abs(found.loc["x4", "mean"] - truth) < 4 * found.loc["x4", "mean_error"]
    assert math.isnan(found.loc["x4", "std"])


def test_explanations_cost_no_evaluation_and_no_more_memory_with_the_budget():
    counts = []

    def size(budget):
        result = ce.probability(
            lambda x: counts.append(len(x)) or first(x), NORMAL, 4, budget=budget, rng=0
        )
        stored, spent = len(pickle.dumps(result)), sum(counts)
        assert result.design_points.size and result.importance.size and result.sensitivities.size
        assert sum(counts) == spent
        return stored

    assert size(1_000_000) < 1.5 * size(250_000)


def test_a_result_comes_back_from_a_worker():
    (result,) = joblib.Parallel(2)(
        [joblib.delayed(ce.probability)(np.sum, NORMAL, 4, vectorized=False, budget=2000, rng=0)]
    )
    assert result.design_points.distance[0] == pytest.approx(4, rel=0.01)
    assert pickle.loads(pickle.dumps(beam())).importance.equals(beam().importance)


def test_a_result_with_no_event_says_so():
    mean, sure = (
        ce.expectation(first, stats.expon(), **SMALL),
        ce.probability(first, NORMAL, -4, **SMALL),
    )
    for result in (mean, sure):
        with pytest.raises(AttributeError, match="no draws from an event"):
            result.event_sample()
    with pytest.raises(AttributeError, match="probability"):
        _ = mean.reliability_index
    assert sure.reliability_index == pytest.approx(-4, abs=0.01)


@pytest.mark.parametrize(
    ("law", "tail", "truth"),
    [
        (stats.gamma(2), "upper", stats.gamma(6).sf),
        (stats.gamma(2), "lower", stats.gamma(6).cdf),
        (stats.poisson(2), "upper", lambda t: stats.poisson.sf(t - 1, 6)),
    ],
)
def test_the_whole_tail(law, tail, truth):
    curve = ce.exceedance(total, [law] * 3, 1e-8, tail=tail, rng=0)
    table = curve.table
    assert curve.reliable
    assert list(table) == ["threshold", "probability", "low", "high"]
    assert table.probability.max() > 0.5 and table.probability.min() < 5e-8
    errors = np.log(table.high / table.low) / 4
    assert errors.max() < 0.05
    assert (abs(np.log(table.probability / truth(table.threshold))) < 4 * errors).all()


@pytest.mark.parametrize(
    ("law", "tail", "truth"),
    [
        (stats.expon(), "upper", 1 + math.log(1e5)),
        (stats.pareto(2), "upper", 2 * 1e5**0.5),
        (NORMAL, "lower", -NORMAL.pdf(NORMAL.ppf(1e-5)) / 1e-5),
        (stats.rv_discrete(values=([0, 1, 9], [0.99, 0.01 - 4e-6, 4e-6])), "upper", 0.6 + 0.4 * 9),
    ],
)
def test_shortfall(law, tail, truth):
    assert_right(ce.shortfall(first, law, 1e-5, tail=tail, rng=0), truth, 0.01)


def test_a_tail_with_no_mean_is_flagged():
    with pytest.warns(ce.UnreliableEstimateWarning, match="may be infinite"):
        ce.shortfall(total, [stats.pareto(0.9)] * 2, 1e-4, **SMALL)


@pytest.mark.parametrize("function", [ce.exceedance, ce.shortfall])
def test_bad_arguments_for_a_tail(function):
    with pytest.raises(ValueError, match=r"pass 0\.001"):
        function(first, NORMAL, 0.999)
    with pytest.raises(TypeError, match="budgit"):
        function(first, NORMAL, 0.001, budgit=5000)


def test_the_pictures():
    bars = beam().plot_importance().axes[0]
    assert [bar.get_width() for bar in bars.patches] == beam().importance.tolist()
    assert [axes.get_xlabel() for axes in beam().plot_inputs().axes] == ["R", "S"]
    with pytest.raises(ValueError, match="random inputs"):
        beam().plot_inputs(["k"])
    curve = ce.exceedance(first, NORMAL, 1e-6, **SMALL)
    (axes,) = curve.plot().axes
    assert axes.get_yscale() == "log"
    assert axes.lines[0].get_ydata().tolist() == curve.table.probability.tolist()
