"""The papers' general algorithms, against true answers."""

import math
import warnings

import numpy as np
import pytest
from helpers import assert_right, first, total
from scipy import optimize, stats

from ce import UnreliableEstimateWarning, methods
from ce.families import Bernoulli, Exponential, Normal
from ce.models import ActivityNetwork, BernoulliSum, EllipticalSum, WeibullSum

NETWORK = ActivityNetwork()
THREE = Exponential([1, 1, 1])


def test_crude_error_is_the_binomial_one():
    result = methods.crude_monte_carlo(first, stats.expon(), 3, rng=0)
    assert_right(result, math.exp(-3))
    assert result.relative_error == pytest.approx(math.sqrt((1 / result.value - 1) / 99_999))


def test_an_expectation_of_either_sign():
    result = methods.cross_entropy(lambda x: 5 - total(x) ** 4, THREE, rng=0)
    assert_right(result, 5 - 360, 0.01)


@pytest.mark.parametrize("last_fit", [True, False])
def test_multilevel(last_fit):
    result = methods.multilevel(total, THREE, 30, last_fit=last_fit, rng=0)
    assert_right(result, stats.gamma.sf(30, 3), 0.03)
    assert result.history.level.is_monotonic_increasing
    assert result.history.level.iloc[-1] == 30
    assert result.evaluations == 10_000 * len(result.history) + 100_000
    fitted = result.history["mean[0]"].iloc[-1 if last_fit else -2]
    assert result.proposal.mean[0] == fitted


def test_multilevel_with_a_nominal_law_outside_the_family():
    result = methods.multilevel(first, stats.laplace(), 12, family=Normal(0, 3, fixed="std"), rng=0)
    assert_right(result, math.exp(-12) / 2)


def test_multilevel_climbs_through_ties():
    result = methods.multilevel(total, Bernoulli([0.01] * 8, shared=True), 6, rng=0)
    assert_right(result, stats.binom.sf(5, 8, 0.01))


def test_multilevel_below_the_smallest_float():
    result = methods.multilevel(first, Normal(0, fixed="std"), 45, rng=0)
    assert abs(result.log_value - stats.norm.logsf(45)) < 4 * result.relative_error < 0.2


@pytest.mark.parametrize(
    ("score", "family"),
    [(first, Normal(0)), (lambda x: np.minimum(first(x), 3), Normal(0, fixed="std"))],
    ids=["a shrinking spread", "a ceiling"],
)
def test_a_level_that_stops_rising_is_reported(score, family):
    with pytest.warns(UnreliableEstimateWarning, match="best score reached"):
        result = methods.multilevel(score, family, 30, level_draws=200, draws=1000, rng=0)
    assert not result.reliable
    assert result.value == 0


def test_a_degenerate_fit_is_reported():
    model = BernoulliSum([0.1] * 200)
    with pytest.warns(UnreliableEstimateWarning):
        result = methods.multilevel(model.score, model.nominal, 120, level_draws=1000, rng=0)
    assert not math.isnan(result.value)


@pytest.mark.parametrize("mixture", [False, True])
def test_one_step_on_the_network(mixture):
    options = {"event_draws": NETWORK.sample_event(20, rng=0), "draws": 500_000, "rng": 1}
    family = NETWORK.path_mixture(20) if mixture else None
    result = methods.one_step(NETWORK.score, NETWORK.nominal, 20, family=family, **options)
    assert_right(result, NETWORK.probability(20), 0.01 if mixture else 0.1)


def test_one_step_refuses_draws_outside_the_event():
    with pytest.raises(ValueError, match="below the threshold"):
        methods.one_step(total, THREE, 30, event_draws=THREE.sample(10, rng=0))


def test_variance_minimization_finds_the_least_sample_variance():
    inside = 2 + Exponential(1).sample(500, rng=0)
    found = methods.variance_minimization(first, Exponential(1), 2, event_draws=inside, rng=1)

    def objective(v):
        return np.mean(v * np.exp(inside / v - inside))

    best = optimize.minimize_scalar(objective, bounds=(1, 10))
    assert objective(found.proposal.mean[0]) < best.fun * (1 + 1e-4) < objective(inside.mean())
    assert_right(found, math.exp(-2))


def test_transform_on_a_weibull_sum_and_the_elliptical_sum():
    weibull = methods.transform_likelihood_ratio(total, THREE, 150, transform=np.square, rng=0)
    assert_right(weibull, WeibullSum(3, scale=1, shift=0).probability(150))
    model = EllipticalSum(np.zeros(10))
    result = methods.transform_likelihood_ratio(
        model.score, model.nominal, 3e3, transform=model.transform, rng=0
    )
    assert_right(result, model.probability(3e3))
    result = methods.cross_entropy(
        lambda z: model.conditional_term(z, 3e3), model.directions, rng=0
    )
    assert_right(result, model.probability(3e3), 0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "goal", "truth"),
    [
        (methods.multilevel, 20, stats.gamma.sf(20, 3)),
        (methods.root_finding, 1e-7, stats.gamma.isf(1e-7, 3)),
    ],
)
def test_intervals_cover(method, goal, truth):
    sizes = {"level_draws": 1000, "draws": 10_000}
    with warnings.catch_warnings(action="ignore", category=UnreliableEstimateWarning):
        ends = [
            method(total, THREE, goal, rng=s, **sizes).confidence_interval() for s in range(300)
        ]
    assert stats.binomtest(sum(a <= truth <= b for a, b in ends), 300, 0.95).pvalue > 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level_draws": 10}, "level_draws must be at least 11"),
        ({"rarity": 0}, "rarity"),
        ({"draws": -5}, "draws"),
        ({"level_draws": 1e13}, "memory limit"),
        ({"family": Exponential(1)}, "coordinates"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        methods.multilevel(total, THREE, 10, **options)


def test_each_pilot_of_an_expectation_fits_the_weighted_law():
    """Weighted by x^4, a standard exponential has a mean of 5, whatever law the pilot draws."""
    result = methods.cross_entropy(lambda x: first(x) ** 4, Exponential(1), pilots=4, rng=0)
    assert len(result.history) == 4
    assert (
        abs(result.proposal.mean[0] - 5) < 4 * (5 / result.history.effective_size.iloc[-1]) ** 0.5
    )


@pytest.mark.parametrize(
    ("method", "goal"), [(methods.multilevel, 15), (methods.root_finding, math.exp(-15))]
)
@pytest.mark.parametrize("rarity", [0.02, 0.1])
def test_the_first_level_has_the_rarity_and_the_last_is_cut_back_to_the_goal(method, goal, rarity):
    history = method(first, Exponential(1), goal, rarity=rarity, rng=0).history
    assert history.log_probability[0] == pytest.approx(math.log(rarity))
    assert abs(history.level.iloc[-1] - 15) < 4 / history.effective_size.iloc[-1] ** 0.5


def test_one_step_fits_all_its_draws_with_equal_weights():
    inside = 2 + Exponential(1).sample(500, rng=0)
    result = methods.one_step(first, Exponential(1), 2, event_draws=inside, draws=1000, rng=1)
    assert result.proposal.mean[0] == pytest.approx(inside.mean())


def test_a_fit_that_rules_out_part_of_the_event_is_reported():
    inside = [[1, 1, 0], [1, 0, 1]]  # the event also has [0, 1, 1]
    with pytest.warns(UnreliableEstimateWarning, match="ruled out"):
        methods.one_step(total, Bernoulli([0.3] * 3), 2, event_draws=inside, draws=1000, rng=0)


def test_a_climb_that_rules_out_part_of_the_event_is_reported():
    with pytest.warns(UnreliableEstimateWarning, match="ruled out"):
        methods.multilevel(total, Bernoulli([0.3] * 12), 10, level_draws=20, draws=1000, rng=0)


def test_the_elite_is_rounded_up():
    result = methods.multilevel(first, Exponential(1), 8, rarity=0.1, level_draws=205, rng=0)
    assert result.history.log_probability[0] == pytest.approx(math.log(21 / 205))


def test_a_climb_stops_at_max_levels():
    with pytest.warns(UnreliableEstimateWarning, match="max_levels=2"):
        result = methods.multilevel(first, Exponential(1), 500, max_levels=2, draws=1000, rng=0)
    assert len(result.history) == 2


def test_the_error_of_a_root_is_that_of_the_tail_beyond_it():
    runs = [methods.root_finding(first, Exponential(1), math.exp(-15), rng=s) for s in range(10)]
    v = np.array([run.proposal.mean[0] for run in runs])
    exact = np.sqrt((v**2 / (2 * v - 1) * np.exp(15 / v) - 1) / 100_000)
    ratios = [run.diagnostics["tail_relative_error"] for run in runs] / exact
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) < 0.02


def test_subset_simulation_counts_all_that_tie_with_a_level():
    problem = lambda x: np.floor(first(x)), [stats.expon()], 12
    result = methods.subset_simulation(*problem, level_draws=80_000, rng=0)
    assert_right(result, math.exp(-12))
