import math

import numpy as np
import pandas as pd
import pytest
from helpers import assert_right, chain_gaps
from scipy import stats

from ce import families, methods
from ce.methods import credit
from ce.models import Portfolio, truncated
from ce.models.normals import normals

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


def shocks(monkeypatch, method, z):
    """Any law of the shock is unbiased, so only its own draws can show that it is the right one."""
    monkeypatch.setattr(credit, "_twisted", lambda book, loss, shock, draws, rng: shock)
    return method(EQUAL, 25)(np.full(50_000, z), np.random.default_rng(0))[0]


def test_ecm_tilts_the_shock_toward_the_value_at_which_the_mean_loss_is_the_level(monkeypatch):
    w = shocks(monkeypatch, methods.exponential_change_of_measure, 1.0)
    critical = (0.25 + 3 * math.sqrt(1 - 0.25**2) * stats.norm.isf(0.25)) / 5
    grid = np.linspace(0, 3, 30_001)
    mass = np.cumsum(stats.nakagami.pdf(grid, 6) * np.exp(-12 / critical * grid))
    assert stats.kstest(w, lambda x: np.interp(x, grid, mass / mass[-1])).pvalue > 1e-3


def test_hrt_gives_the_inverse_of_the_shock_a_pareto_tail(monkeypatch):
    v = 1 / shocks(monkeypatch, methods.hazard_rate_twisting, 0.0)
    tail = stats.pareto(1 / math.log(math.sqrt(100)), scale=0.5)
    assert stats.kstest(v[v > 0.5], tail.cdf).pvalue > 1e-3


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
        (lambda: small(losses=-1), "losses must be 0 or more"),
        (lambda: Portfolio([1], 0.3, default_probabilities=1.5), "from 0 to 1, but holds 1.5"),
        (lambda: small().sample_event(12), "loss must be below 12"),
        (lambda: small().probability(3), "equal obligors"),
        (lambda: Portfolio([1], 0.3), "default_probabilities or thresholds"),
        (lambda: methods.conditional_monte_carlo(small(math.inf), 3), "t copula"),
    ],
)
def test_bad_portfolios_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def with_settled_rows(losses, p):
    """Add a loan with no exposure, one that never defaults, and one that always loses 7."""
    losses, p = [0, *losses, 5, 7], [0.7, *p, 0, 1]
    return Portfolio(
        losses, 0.25, default_probabilities=p, degrees_of_freedom=12, idiosyncratic_std=3
    )


@pytest.mark.parametrize(
    "method",
    [
        methods.exponential_change_of_measure,
        methods.hazard_rate_twisting,
        methods.conditional_monte_carlo,
        lambda book, loss, rng: methods.one_step(
            book.score,
            book.nominal,
            book.above(loss),
            event_draws=book.sample_event(loss, rng=rng),
            rng=rng + 1,
        ),
    ],
)
def test_rows_with_no_exposure_or_a_settled_fate_only_shift_the_loss(method):
    p = stats.t.sf(5 / math.hypot(0.25, 3 * EQUAL.own_loadings[0]), 12)
    book = with_settled_rows([1] * 100, [p] * 100)
    assert book.probability(25 + 7) == pytest.approx(EQUAL.probability(25))
    assert_right(method(book, 25 + 7, rng=0), EQUAL.probability(25), 0.04)


def test_gibbs_draws_match_rejection_with_such_rows():
    book = Portfolio(
        [1, 2, 0, 4, 1.5, 3],
        LOANS[["market", "sector"]],
        default_probabilities=[1, 0.1, 0.2, 0.1, 0, 0.2],
        degrees_of_freedom=5,
    )
    assert largest_gap(book) < 4


@pytest.mark.parametrize("others", [[], [1, 2]])
def test_a_loss_that_is_certain_or_impossible(others):
    book = with_settled_rows(others, [0.1] * len(others))
    assert book.probability(6) == methods.conditional_monte_carlo(book, 6).value == 1
    assert book.score(book.sample_event(6, length=60, rng=0)).min() == 7
    with pytest.raises(ValueError, match=f"below {7 + sum(others)}, the most that can be lost"):
        book.above(7 + sum(others))


def test_the_law_of_a_portfolio_is_the_product_of_its_parts():
    fitted = EQUAL.nominal.fit(EQUAL.sample_event(25, length=100, rng=0))
    plain, x = families.Product(fitted.parts), fitted.sample(20_000, rng=1)
    assert fitted.logpdf(x) == pytest.approx(plain.logpdf(x), rel=1e-12)
    other = plain.sample(20_000, rng=2)
    assert min(stats.ks_2samp(x[:, j], other[:, j]).pvalue for j in (0, 1, 2, -1)) > 1e-3


def test_the_compiled_normals_are_numpys():
    mean, std = np.arange(5.0), np.arange(1.0, 6.0)
    expected = np.random.default_rng(0).normal(mean, std, (2000, 5))
    assert normals(2000, mean, std, np.random.default_rng(0)) == pytest.approx(expected, abs=1e-12)
