"""Estimators made for the t-copula portfolio."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ce import checks
from ce.estimate import Estimate, deliver, summarize
from ce.families import Gamma, Normal, Product
from ce.methods.general_ce import cross_entropy
from ce.models import Portfolio
from ce.types import Array, Seed
from ce.weights import Tally, chunks

# From the factor and a generator, to W = sqrt(lambda) and the log of its likelihood ratio.
Shock = Callable[[Array, np.random.Generator], tuple[Array, Array]]
Estimator = Callable[[Portfolio, float, int, np.random.Generator], Estimate]


def conditional_monte_carlo(
    portfolio: Portfolio, loss: float, *, draws: int = 50_000, rng: Seed = None
) -> Estimate:
    """Estimate P(L > loss) with the shock integrated out, and the rest fitted by cross-entropy.

    Conditional Monte Carlo for this model is due to Chan and Kroese (2010), who give two such
    estimators. This one has not been checked against their article.

    Given Z and eta the event is λ < H², where H is the ratio of latent value to threshold at
    which the losses, largest ratio first, pass `loss`. For equal obligors H is an order statistic,
    which is drawn directly from two gamma variables, at a cost that does not grow with their
    number. Three pilots of `draws / 20` come on top of `draws`.

    Examples
    --------
    >>> import numpy as np
    >>> from ce.methods import conditional_monte_carlo
    >>> from ce.models import Portfolio
    >>> book = Portfolio(np.ones(100), 0.3, default_probabilities=0.01, degrees_of_freedom=8)
    >>> f"{conditional_monte_carlo(book, 30, rng=0).value:.0e}"
    '4e-04'
    """
    return _estimate(_conditional, portfolio, loss, draws, rng)


def _conditional(book: Portfolio, loss: float, draws: int, rng: np.random.Generator) -> Estimate:
    half, level = book.degrees_of_freedom / 2, book.above(loss)
    m, n, std = book.factors, book.obligors, book.idiosyncratic_std
    pulls, own = book.loadings.T / book.thresholds, book.own_loadings / book.thresholds

    def ratio_of_equals(x: Array) -> Array:
        eta = -std * special.ndtri(x[:, m] / (x[:, m] + x[:, m + 1]))
        return x[:, :m] @ pulls[:, 0] + own[0] * eta

    def ratio_of_any(x: Array) -> Array:
        ratios = x[:, :m] @ pulls + own * x[:, m:]
        order, rows = np.argsort(-ratios, axis=1), np.arange(len(x))
        pivots = (np.cumsum(book.losses[order], axis=1) >= level).argmax(axis=1)
        return ratios[rows, order[rows, pivots]]

    if book.equal_obligors:
        k = book.defaults_needed(loss)
        ratio, rest = ratio_of_equals, Gamma([k, n + 1 - k], fixed="shape")
    else:
        ratio, rest = ratio_of_any, book.nominal.parts[-1]  # type: ignore[assignment]
    estimate = cross_entropy(
        lambda x: special.gammainc(half, half * np.maximum(ratio(x), 0) ** 2),
        Product([Normal(np.zeros(m)), rest]),
        family=Product([Normal(book.most_likely(loss)[:m], fixed="std"), rest]),
        pilot_draws=int(np.clip(draws // 20, 200, 5000)),
        draws=draws,
        rng=rng,
    )
    return replace(estimate, _range=(0.0, 1.0))


def exponential_change_of_measure(
    portfolio: Portfolio, loss: float, *, draws: int = 50_000, rng: Seed = None
) -> Estimate:
    """Estimate P(L > loss) for equal obligors by tilting W = sqrt(lambda) exponentially (ECM).

    The method is due to Bassamboo, Juneja and Zeevi (2008). This is a reconstruction from its
    description by Chan and Kroese (2011), not checked against that article.
    """
    return _estimate(_tilted, portfolio, loss, draws, rng)


def _tilted(book: Portfolio, loss: float, draws: int, rng: np.random.Generator) -> Estimate:
    nu = book.degrees_of_freedom
    if nu > 150:
        raise ValueError("this needs at most 150 degrees_of_freedom: use conditional_monte_carlo")
    nodes, weights = special.roots_genlaguerre(12, nu - 1)

    def shock(z: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        eta = -book.idiosyncratic_std * special.ndtri(_share(book, loss))
        critical = (
            np.linalg.norm(book.loadings[0]) * z + book.own_loadings[0] * eta
        ) / book.thresholds[0]
        theta = nu / np.maximum(critical, 0.05 / math.sqrt(book.obligors))
        # The tilted density is a gamma's of this rate times exp(-nu (w - center)^2 / 2).
        rate = (theta + np.sqrt(theta**2 + 4 * nu**2)) / 2
        center = nu / rate
        w, left = np.empty(len(z)), np.arange(len(z))
        while len(left):  # each round accepts over half
            w[left] = rng.standard_gamma(nu, len(left)) / rate[left]
            left = left[rng.exponential(2 / nu, len(left)) < (w[left] - center[left]) ** 2]
        accepted = weights @ np.exp(-nu / 2 * (nodes[:, None] / rate - center) ** 2)
        log_total = _log_constant(nu) + nu * center**2 / 2 - nu * np.log(rate) + np.log(accepted)
        return w, log_total + theta * w

    return _twisted(book, loss, shock, draws, rng)


def hazard_rate_twisting(
    portfolio: Portfolio, loss: float, *, draws: int = 50_000, rng: Seed = None
) -> Estimate:
    """Estimate P(L > loss) for equal obligors by giving 1 / sqrt(lambda) a Pareto tail (HRT).

    Like `exponential_change_of_measure`, this is a reconstruction.
    """
    return _estimate(_hazard_twisted, portfolio, loss, draws, rng)


def _hazard_twisted(book: Portfolio, loss: float, draws: int, rng: np.random.Generator) -> Estimate:
    nu, index = book.degrees_of_freedom, 2 / math.log(max(book.obligors, 2))
    knee, flat = 0.5, 0.025  # the density is flat up to the knee
    tail = 1 - knee * flat

    def shock(z: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        u = 1 - rng.random(len(z))
        v = np.where(u <= tail, knee * (tail / u) ** (1 / index), (u - tail) / flat)
        log_density = np.log(np.where(u <= tail, index * u / v, flat))
        return 1 / v, _log_constant(nu) - (nu + 1) * np.log(v) - nu / (2 * v**2) - log_density

    return _twisted(book, loss, shock, draws, rng)


def _twisted(
    book: Portfolio, loss: float, shock: Shock, draws: int, rng: np.random.Generator
) -> Estimate:
    """Draw Z, then the shock, then defaults twisted so that their mean reaches the loss."""
    needed, share, n = book.defaults_needed(loss), _share(book, loss), book.obligors
    tally = Tally()
    for size in chunks(draws, 12):
        z = rng.standard_normal(size)
        w, log_weights = shock(z, rng)
        pull = np.linalg.norm(book.loadings[0]) * z - book.thresholds[0] * w
        chance = special.ndtr(pull / (book.own_loadings[0] * book.idiosyncratic_std))
        twisted = np.maximum(chance, share)
        k = rng.binomial(n, twisted)
        log_weights += special.xlogy(k, chance / twisted)
        log_weights += special.xlogy(n - k, (1 - np.minimum(chance, share)) / (1 - share))
        tally.add(log_weights[k >= needed], size)
    return deliver(summarize(tally, draws))


def _share(book: Portfolio, loss: float) -> float:
    """The share of obligors whose default makes up the loss (b)."""
    return max(loss / book.losses.sum(), 0.5 / book.obligors)


def _log_constant(nu: float) -> float:
    """The density of W is exp(this) w^(nu - 1) exp(-nu w^2 / 2)."""
    return math.log(2) + nu / 2 * math.log(nu / 2) - math.lgamma(nu / 2)


def _estimate(
    estimator: Estimator, portfolio: Portfolio, loss: float, draws: int, rng: Seed
) -> Estimate:
    """Check the arguments, and give the estimator only the obligors whose loss is uncertain."""
    if not isinstance(portfolio, Portfolio):
        raise TypeError(f"portfolio must be a ce.models.Portfolio, not {portfolio!r}")
    draws = checks.count("draws", draws, 2)
    if portfolio.is_certain(loss):
        return Estimate(value=1.0, std_error=0.0, log_value=0.0, relative_error=0.0, evaluations=0)
    book, rest = portfolio.uncertain_part(loss)
    if book.degrees_of_freedom == math.inf or book.thresholds.min() <= 0:
        raise ValueError(
            "this needs a t copula, and default probabilities that are below 1/2 or equal to 1: "
            "for other portfolios use ce.methods.one_step with sample_event"
        )
    return estimator(book, rest, draws, np.random.default_rng(rng))
