import math

import numpy as np
import pandas as pd
import pytest
from helpers import assert_right, chain_gaps

from ce import methods
from ce.models import Portfolio, truncated

LOANS = pd.DataFrame(
    {
        "loss": [1, 2, 0.5, 4, 1.5, 3],
        "p": [0.05, 0.1, 0.2, 0.03, 0.08, 0.06],
        "market": [0.3, 0.5, 0.2, 0.6, 0.4, 0.1],
        "sector": [0.4, 0, 0.3, 0.2, -0.3, 0.5],
    }
)
LOSS = 5.5  # sums of the losses hit it exactly, so the strict inequality matters
EQUAL = Portfolio(np.ones(100), 0.25, thresholds=5, degrees_of_freedom=12, idiosyncratic_std=3)


def small(nu=5, **changes):
    given = {"losses": LOANS.loss, "loadings": LOANS[["market", "sector"]]} | changes
    return Portfolio(**given, default_probabilities=LOANS.p, degrees_of_freedom=nu)


def largest_gap(book):
    """Compare the Gibbs draws with plain rejection, in each coordinate, its square and the loss."""

    def features(x):
        return np.column_stack([x, x**2, book.score(x)])

    x = book.nominal.sample(1_000_000, rng=0)
    draws = features(book.sample_event(LOSS, chains=100, length=450, rng=1))
    chains = draws.reshape(400, 100, -1).swapaxes(0, 1)
    return chain_gaps(chains, features(x[book.score(x) > LOSS])).max()


@pytest.mark.parametrize("book", [small(), small(math.inf), small(loadings=LOANS.market)])
def test_gibbs_draws_match_rejection(book):
    assert largest_gap(book) < 4


def test_that_comparison_catches_a_wrong_sampler(monkeypatch):
    """This one stays inside the event, but draws the shock with one degree of freedom too many."""
    right = truncated.gamma_between
    monkeypatch.setattr(truncated, "gamma_between", lambda shape, *rest: right(shape + 0.5, *rest))
    assert largest_gap(small()) > 4


@pytest.mark.parametrize("nu", [4, math.inf])
def test_default_probabilities_are_met(nu):
    book = Portfolio([1], [[0.3, 0.4]], default_probabilities=0.02, degrees_of_freedom=nu)
    assert_right(methods.crude_monte_carlo(book.score, book.nominal, 1, rng=0), 0.02)


@pytest.mark.parametrize("method", [methods.one_step, methods.variance_minimization])
@pytest.mark.parametrize("gamma", ["moments", "likelihood"])
def test_fitted_proposals(method, gamma):
    problem = EQUAL.score, EQUAL.nominal, EQUAL.above(25)
    inside = EQUAL.sample_event(25, rng=0)
    result = method(*problem, event_draws=inside, family=EQUAL.family(gamma), draws=50_000, rng=1)
    assert_right(result, EQUAL.probability(25), 0.03)


@pytest.mark.parametrize(
    "method",
    [
        methods.exponential_change_of_measure,
        methods.hazard_rate_twisting,
        methods.conditional_monte_carlo,
    ],
)
def test_tailored_estimators(method):
    assert_right(method(EQUAL, 25, rng=0), EQUAL.probability(25), 0.04)


def test_conditioning_on_unequal_loans_agrees_with_crude_monte_carlo():
    book = small()
    ours = methods.conditional_monte_carlo(book, LOSS, rng=0)
    crude = methods.crude_monte_carlo(book.score, book.nominal, book.above(LOSS), draws=1e6, rng=1)
    assert abs(ours.value - crude.value) < 4 * math.hypot(ours.std_error, crude.std_error)


def test_the_chain_finds_its_own_start_when_nearly_all_must_default():
    book = Portfolio(np.ones(200), 0.1, default_probabilities=1e-6)
    x = book.sample_event(198, length=100, rng=0)
    assert np.isfinite(x).all()
    assert (book.score(x) > 198).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: small(losses=[1, 2]), "lengths differ"),
        (lambda: small(loadings=[[0.8, 0.8]]), "sum to at most 1"),
        (lambda: small().sample_event(12), "loss must be below 12"),
        (lambda: small().probability(3), "equal obligors"),
        (lambda: Portfolio([1], 0.3), "default_probabilities or thresholds"),
        (lambda: methods.conditional_monte_carlo(small(math.inf), 3), "t copula"),
    ],
)
def test_bad_portfolios_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
