import math
import warnings

import numpy as np
import pytest
from helpers import assert_right
from scipy import stats

from ce import UnreliableEstimateWarning
from ce.methods import Bands, asmussen_kroese, state_dependent
from ce.models import ParetoSum, WeibullSum
from ce.models.sums import convolved

PARETO, WEIBULL, LOGNORMAL = stats.lomax(0.5), stats.weibull_min(0.5, -1, 0.25), stats.lognorm(1)
CASES = {
    "Pareto": (PARETO, 4, 1e6, ParetoSum(4).probability(1e6)),
    "b = 1e18": (PARETO, 25, 1e18, ParetoSum(25).probability(1e18)),
    "low b": (PARETO, 2, 5, 2 * math.sqrt(6) / 7),
    "m = 1": (PARETO, 1, 99, 0.1),
    "Weibull": (WEIBULL, 4, 150, WeibullSum(4).probability(150)),
    "lognormal": (LOGNORMAL, 3, 300, np.exp(convolved(LOGNORMAL.logpdf, LOGNORMAL.logsf, 3, 300))),
    "two-sided": (stats.cauchy(), 5, 1e4, stats.cauchy.sf(1e4 / 5)),
    "shifted": (stats.pareto(0.5), 4, 104, ParetoSum(4).probability(100)),
    "beyond the compiled walk": (WEIBULL, 3, 4e4, WeibullSum(3).probability(4e4)),
    "below the lowest sum": (WEIBULL, 4, -5, 1),
}


@pytest.mark.parametrize("method", [state_dependent, asmussen_kroese])
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_estimates_are_right(method, case):
    assert_right(method(*case[:3], rng=0), case[3], 0.02)


@pytest.mark.parametrize("method", [state_dependent, asmussen_kroese])
def test_a_thousand_terms(method):
    model = ParetoSum(1000)
    assert_right(method(model.increment, 1000, 1e12, draws=5000, rng=0), model.probability(1e12))


@pytest.mark.parametrize(
    "options",
    [
        {"update": "printed"},
        {"update": "one_parameter"},
        {"pilots": 3, "pool": True},
        {"pilots": 0},
    ],
)
@pytest.mark.parametrize("name", ["Pareto", "Weibull"])
def test_each_option_stays_right(name, options):
    assert_right(state_dependent(*CASES[name][:3], rng=0, **options), CASES[name][3], 0.03)


@pytest.mark.parametrize(
    ("update", "limit"), [("printed", [1 / 4] * 3), ("corrected", [1 / 4, 1 / 3, 1 / 2])]
)
def test_where_each_update_leads(update, limit):
    fits = np.array(
        [state_dependent(PARETO, 4, 1e12, update=update, rng=s).proposal[:, 1] for s in range(30)]
    )
    assert (abs(fits.mean(axis=0) - limit) < 4 * stats.sem(fits)).all()


def test_the_corrected_update_is_within_15_percent_of_dlw():
    dlw = state_dependent(PARETO, 4, 1e12, mixing="dlw", pilots=0, rng=0)
    assert state_dependent(PARETO, 4, 1e12, rng=1).relative_error < 1.15 * dlw.relative_error


def test_the_floor_keeps_every_band_open_after_a_tiny_pilot():
    assert (
        state_dependent(PARETO, 25, 1e12, pilot_draws=20, draws=200_000, rng=0).proposal.min() > 0
    )


def test_given_cuts_that_cross():
    bands = Bands(lambda g: [0.1 * g**0.5, 0.1 * g, 0.5 * g, 0.9 * g, g - 0.1 * g**0.5])
    assert_right(state_dependent(WEIBULL, 4, -2, bands=bands, rng=0), WeibullSum(4).probability(-2))


def test_a_discrete_increment_is_refused():
    with pytest.raises(ValueError, match="continuous"):
        state_dependent(stats.poisson(1), 4, 10)


@pytest.mark.parametrize(
    ("options", "jumps"),
    [
        ({}, [0.3, 0.45, 0.9]),
        ({"mixing": "dlw"}, [0.9**-0.25 / (left * 0.9**-0.25 + 1) for left in (3, 2, 1)]),
        ({"bands": Bands.six_part()}, [1 / 18, 1 / 12, 1 / 6]),
    ],
    ids=["standard", "DLW", "six bands"],
)
def test_the_starting_probabilities_are_the_papers(options, jumps):
    table = state_dependent(PARETO, 4, 1e6, pilots=0, rng=0, **options).proposal
    assert table[:, -1] == pytest.approx(jumps)


def test_remark_1_fits_one_parameter_by_maximum_likelihood():
    left, grid = np.arange(5, 0, -1), np.linspace(0.01, 0.99, 981)[:, None]
    # Far out, step k is the jump with chance 1/6, and is passed without one with chance left/6.
    best = grid[(np.log(grid / left) + left * np.log1p(-grid / left)).sum(axis=1).argmax(), 0]
    runs = [state_dependent(PARETO, 6, 1e12, update="one_parameter", rng=s) for s in range(20)]
    thetas = np.array([run.proposal[:, 1] * left for run in runs])
    assert np.ptp(thetas, axis=1).max() < 1e-12
    assert abs(thetas[:, 0].mean() - best) < 4 * stats.sem(thetas[:, 0]) + 5e-4


def test_each_pilot_draws_from_the_last_ones_fit():
    result = state_dependent(PARETO, 4, 1e12, pilots=3, pilot_draws=4000, draws=1000, rng=0)
    assert result.evaluations == 13_000
    first, *later = result.history.effective_size
    assert len(later) == 2
    assert min(later) > 1.5 * first


def test_pooling_averages_every_path():
    sizes = {"pilots": 2, "pilot_draws": 3000, "draws": 1000, "rng": 0}
    last, pooled = (state_dependent(PARETO, 4, 1e12, pool=pool, **sizes) for pool in (False, True))
    pilots = np.exp(last.history.log_probability).sum()
    assert pooled.value == pytest.approx((3 * pilots + last.value) / 7, rel=1e-9, abs=0)


@pytest.mark.parametrize("floor", [0.01, 0.2])
def test_a_jump_that_the_pilot_never_saw_gets_the_floor(floor):
    options = {"update": "printed", "pilot_draws": 5, "floor": floor, "draws": 200_000}
    with warnings.catch_warnings(action="ignore", category=UnreliableEstimateWarning):
        stay, jump = state_dependent(PARETO, 25, 1e12, rng=0, **options).proposal.T
    assert (jump / stay * np.arange(24, 0, -1)).min() == pytest.approx(0.9 * floor)


@pytest.mark.parametrize("bands", [Bands.six_part(), None], ids=["compiled", "general"])
def test_equation_3_counts_sums_that_fall_back_and_says_so(bands):
    model = WeibullSum(4)
    with pytest.warns(UnreliableEstimateWarning, match="too high"):
        result = state_dependent(WEIBULL, 4, 150, bands=bands, last_step="printed", rng=0)
    either = model.probability(150) + model.fallback_probability(150)
    assert abs(result.value - either) < 4 * result.std_error < either - model.probability(150)


def test_equation_3_is_right_for_positive_increments():
    assert_right(
        state_dependent(*CASES["low b"][:3], last_step="printed", rng=0), CASES["low b"][3]
    )


@pytest.mark.parametrize("threshold", [-2.5, 0.5])
def test_the_fallback_probability_against_counting(threshold):
    sums = WEIBULL.rvs((400_000, 3), random_state=0).cumsum(axis=1)
    fell = (sums[:, 1] > threshold) & (sums[:, 2] <= threshold)
    assert abs(fell.mean() - WeibullSum(3).fallback_probability(threshold)) < 4 * stats.sem(fell)


def test_asmussen_kroese_warns_where_two_large_terms_matter():
    with pytest.warns(UnreliableEstimateWarning, match="two large increments"):
        asmussen_kroese(stats.weibull_min(0.8), 2, 200, rng=0)


def test_the_cut_points():
    gap = np.array([100.0])
    assert np.ravel(Bands.two_part(0.7).cuts(gap)) == pytest.approx([70])
    assert np.ravel(Bands.six_part().cuts(gap)) == pytest.approx([1, 10, 50, 90, 99])
    lowest, *_, highest = np.ravel(Bands.from_hazard(WEIBULL, 100, slack=0.2).cuts(gap))
    assert WEIBULL.logsf(highest) - WEIBULL.logsf(100) == pytest.approx(0.2)
    assert lowest + highest == pytest.approx(100)


@pytest.mark.parametrize("b", [100, 750])
def test_no_two_terms_of_neighboring_bands_are_much_likelier_than_one_jump(b):
    _, *inner, _ = np.ravel(Bands.from_hazard(WEIBULL, b, slack=0.2).cuts(np.array([float(b)])))
    both = WEIBULL.logsf(inner[:-1]) + WEIBULL.logsf(b - np.array(inner[1:]))
    assert both.max() <= WEIBULL.logsf(b) + 0.2


def test_asmussen_kroese_reports_the_variance_that_no_draw_shows():
    b = 1e18  # a draw is 2 P(X > max(x, b - x)), and no x of the sample comes near b
    logs = np.linspace(0, math.log(b) + 40, 400_001)
    x = np.exp(logs)
    gains = PARETO.sf(np.maximum(x, b - x)) / PARETO.sf(b) - 1
    exact = math.sqrt(np.trapezoid(gains**2 * PARETO.pdf(x) * x, logs) / 20_000)
    assert asmussen_kroese(PARETO, 2, b, rng=0).relative_error == pytest.approx(exact, rel=0.01)
