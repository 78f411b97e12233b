import math

import numpy as np
import pytest
from helpers import assert_right
from scipy import stats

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
