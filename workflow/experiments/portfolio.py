"""The t-copula portfolio: Tables 1 to 4 of Chan and Kroese, and a mixed portfolio of our own."""

import math
from functools import cache

import numpy as np
from scipy import special

from ce.methods import (
    conditional_monte_carlo,
    exponential_change_of_measure,
    hazard_rate_twisting,
    one_step,
    variance_minimization,
)
from ce.models import Portfolio
from workflow.auditing.papers import PORTFOLIO, PORTFOLIO_SWEEPS
from workflow.experiment import Limits, Posed, Rng, Rows, Setting, charged_to, experiment, row
from workflow.problems.papers import gibbs, loan_book

MOST_TRIES = 20_000
LIMITS: Limits = {"nu": (1, 150), "rho": (0, 0.99), "n": range(10, 10_001), "b": (0.01, 0.9)}
SETTINGS = [PORTFOLIO] + [
    PORTFOLIO | {name: value}
    for name, values in PORTFOLIO_SWEEPS.items()
    for value in values
    if value != PORTFOLIO[name]
]


@cache
def equal_portfolio(nu: float, rho: float, n: int, b: float) -> tuple[Portfolio, float, float]:
    """Return the paper's portfolio, its loss level, and the true probability."""
    book, loss = loan_book(nu, rho, n, b)
    return book, loss, book.probability(loss)


def _posed(setting: Setting) -> Posed:
    book, loss, exact = equal_portfolio(**setting)
    return (
        book.score,
        book.nominal,
        book.above(loss),
        exact,
        gibbs(book, loss, chains=5, burn_in=50),
    )


def _acceptance(chances: np.ndarray) -> dict[str, float]:
    """What the appendix's step, which redraws all of eta until the event occurs, would accept."""
    chances = chances.clip(1e-300)
    successes = -np.expm1(special.xlog1py(MOST_TRIES, -chances))
    return {"first_try": chances.mean(), "accepted": successes.sum() / (successes / chances).sum()}


@experiment(
    grid=SETTINGS,
    sizes={"draws": 50_000},
    replications=34,
    seconds=5.9,
    problem=_posed,
    limits=LIMITS,
    sweeps=True,
)
def portfolio(setting: Setting, rng: Rng) -> Rows:
    """The probability of a large loss in the t-copula portfolio of Chan and Kroese."""
    draws = setting.pop("draws")
    book, loss, exact = equal_portfolio(**setting)
    with charged_to("CE", "VM"):
        inside = book.sample_event(loss, length=max(draws // 50, 300), rng=rng)
    with charged_to():
        accepted = _acceptance(book.conditional_probability(inside, loss))
    problem = book.score, book.nominal, book.above(loss)
    yield row("CE", one_step(*problem, event_draws=inside, draws=draws, rng=rng), exact, **accepted)
    yield row(
        "VM", variance_minimization(*problem, event_draws=inside, draws=draws, rng=rng), exact
    )
    yield row("ECM", exponential_change_of_measure(book, loss, draws=draws, rng=rng), exact)
    yield row("HRT", hazard_rate_twisting(book, loss, draws=draws, rng=rng), exact)


@experiment(
    grid=SETTINGS,
    sizes={"draws": 100_000},
    replications=34,
    seconds=0.25,
    limits=LIMITS,
    sweeps=True,
)
def portfolio_doubled(setting: Setting, rng: Rng) -> Rows:
    """HRT with twice the draws that the paper states for its own methods."""
    draws = setting.pop("draws")
    book, loss, exact = equal_portfolio(**setting)
    yield row("HRT", hazard_rate_twisting(book, loss, draws=draws, rng=rng), exact)


def _mixed(degrees_of_freedom: float) -> Portfolio:
    """1,000 loans of three grades and lognormal sizes, in a market with two sectors."""
    rng, n = np.random.default_rng(0), 1000
    loadings = np.column_stack([rng.uniform(0.2, 0.4, n), 0.35 * np.eye(2)[np.arange(n) % 2]])
    return Portfolio(
        rng.lognormal(0, 0.8, n),
        loadings,
        default_probabilities=rng.choice([0.001, 0.005, 0.02], n),
        degrees_of_freedom=degrees_of_freedom,
    )


@experiment(
    grid={"copula": ["t", "normal"], "share": [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]},
    sizes={"draws": 10_000},
    replications=1,
    seconds=10,
    limits={"share": (0.01, 0.9)},
)
def mixed_portfolio(setting: Setting, rng: Rng) -> Rows:
    book, draws = _mixed(8 if setting["copula"] == "t" else math.inf), setting["draws"]
    loss = setting["share"] * book.losses.sum()
    inside = book.sample_event(loss, length=max(draws // 10, 300), rng=rng)
    problem = book.score, book.nominal, book.above(loss)
    yield row("CE", one_step(*problem, event_draws=inside, draws=draws, rng=rng))
    if setting["copula"] == "t":
        yield row("conditional", conditional_monte_carlo(book, loss, draws=draws // 2, rng=rng))
