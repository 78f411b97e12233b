"""Credit risk under the t copula."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ce import checks
from ce.families import Gamma, Normal, Product
from ce.models import portfolio_gibbs
from ce.types import Array, Seed
from ce.weights import log_abs, log_sum, normalize


class Portfolio:
    """Loans whose defaults are tied by common factors and a shock (Chan and Kroese 2011).

    Obligor i defaults if (w_i . Z + sqrt(1 - |w_i|^2) eta_i) / sqrt(lambda) > x_i. A point of
    `nominal` is the factors Z, then the shock lambda (none in the normal copula), then each eta_i.
    The event is strict, L > loss: give a general method `above(loss)` as its threshold.

    Parameters
    ----------
    losses : array_like
        What each default costs (c). Any of the arrays may be a column of a DataFrame, or one
        value for all obligors.
    loadings : array_like
        One number for each obligor (rho), or one row with a column for each factor (w).
    default_probabilities, thresholds : array_like
        Give one or the other (p, or x).
    degrees_of_freedom : float
        Those of the t copula (nu). Infinity gives the normal copula.
    idiosyncratic_std : float
        The standard deviation of eta.

    Examples
    --------
    >>> book = Portfolio(np.ones(100), 0.3, default_probabilities=0.01, degrees_of_freedom=8)
    >>> f"{book.probability(30):.2e}"
    '3.75e-04'
    """

    def __init__(
        self,
        losses: ArrayLike,
        loadings: ArrayLike,
        *,
        default_probabilities: ArrayLike | None = None,
        thresholds: ArrayLike | None = None,
        degrees_of_freedom: float = math.inf,
        idiosyncratic_std: float = 1.0,
    ) -> None:
        if (default_probabilities is None) == (thresholds is None):
            raise ValueError("give default_probabilities or thresholds, but not both")
        nu = self.degrees_of_freedom = checks.number("degrees_of_freedom", degrees_of_freedom)
        if nu <= 0:
            raise ValueError(f"degrees_of_freedom must be above 0, not {nu}")
        std = checks.array("idiosyncratic_std", idiosyncratic_std, positive=True).item()
        name = "default_probabilities" if thresholds is None else "thresholds"
        if np.ndim(loadings) < 2:
            loadings = np.reshape(np.asarray(loadings), (-1, 1))
        self.losses, self.loadings, given = checks.same_length(
            losses=checks.array("losses", losses, positive=True),
            loadings=checks.array("loadings", loadings, ndim=2),
            **{
                name: checks.array(
                    name, default_probabilities if thresholds is None else thresholds
                )
            },
        )
        common = np.square(self.loadings).sum(axis=1)
        if common.max() > 1 + 1e-12:
            raise ValueError(
                f"the squares of each obligor's loadings must sum to at most 1, but those of "
                f"obligor {common.argmax()} sum to {common.max():.4g}"
            )
        self.idiosyncratic_std, self._own = std, np.sqrt(np.maximum(1 - common, 1e-24))
        if thresholds is None:
            checks.fraction(name, given.min()), checks.fraction(name, given.max())
            given = -special.stdtrit(nu, given) * np.sqrt(common + (std * self._own) ** 2)
        self.thresholds = given
        self.obligors, self.factors = self.loadings.shape
        self.nominal = self.family()
        # eta_i must pass (Z, sqrt(lambda)) times column i.
        self._hurdles = np.vstack([-self.loadings.T, self.thresholds]) / self._own

    def family(self, method: Literal["likelihood", "moments"] = "moments") -> Product:
        """Return the nominal law as the paper's family, whose gamma part is fitted by `method`.

        A fit moves the mean and spread of Z, both parameters of the shock, and one mean for eta.
        """
        half = self.degrees_of_freedom / 2
        shock = [Gamma(half, half, method=method)] if half < math.inf else []
        own = Normal(np.zeros(self.obligors), self.idiosyncratic_std, shared=True, fixed="std")
        return Product([Normal(np.zeros(self.factors)), *shock, own])

    def score(self, x: ArrayLike) -> Array:
        """Return the loss at each point."""
        x = self.nominal._points(x)
        hurdles = self._common(x) @ self._hurdles
        return np.greater(x[:, -self.obligors :], hurdles, out=hurdles) @ self.losses

    def above(self, loss: float) -> float:
        """Return the threshold for which score >= threshold means L > loss, despite rounding."""
        total = self.losses.sum()
        threshold = checks.number("loss", loss) + 1e-12 * total
        if threshold >= total:
            raise ValueError(f"loss must be below {total:g}, the loss if all default, not {loss}")
        return float(threshold)

    def sample_event(
        self,
        loss: float,
        *,
        chains: int = 5,
        length: int = 1000,
        burn_in: int = 50,
        rng: Seed = None,
    ) -> Array:
        """Draw points given L > loss, by the Gibbs sampler of the paper's appendix.

        Each eta_i is drawn on its own, so every step takes bounded time. The chains start near the
        most likely factors and shock. Each gives `length - burn_in` rows.
        """
        chains, length, burn_in = checks.gibbs_sizes(chains, length, burn_in, self.nominal.dim)
        x = portfolio_gibbs.run(self, loss, chains, length, np.random.default_rng(rng))
        return x[burn_in:].reshape(-1, self.nominal.dim)

    def conditional_probability(self, x: ArrayLike, loss: float) -> Array:
        """Return P(L > loss) given the factors and shock of each point, for equal obligors."""
        needed = self._defaults_needed(loss)
        hurdle = self._common(self.nominal._points(x)) @ self._hurdles[:, 0]
        chance = special.ndtr(-hurdle / self.idiosyncratic_std)
        return special.bdtrc(needed - 1, self.obligors, chance)

    def probability(self, loss: float) -> float:
        """Return the true P(L > loss) for equal obligors: a binomial tail, integrated twice."""
        needed, half = self._defaults_needed(loss), self.degrees_of_freedom / 2
        z, roots, weights = np.linspace(-38, 38, 20_001), np.ones(1), np.ones(1)
        if half < math.inf:
            lowest = -3 - 40 / half - 2 * math.log(max(self.thresholds[0], 1))
            logs = np.linspace(lowest if half < 200 else -1, math.log1p(60 / half**0.5), 1001)
            z, roots = np.linspace(-12, 12, 241), np.exp(logs / 2)
            weights = normalize(half * (logs - np.exp(logs)))
        pull = np.linalg.norm(self.loadings[0]) * z[:, None] - self.thresholds[0] * roots
        chance = special.ndtr(pull / (self._own[0] * self.idiosyncratic_std))
        tails = special.bdtrc(needed - 1, self.obligors, chance)
        return float(normalize(-(z**2) / 2) @ tails @ weights)

    def _common(self, x: Array) -> Array:
        """Return (Z, sqrt(lambda)) for each point."""
        shocked = self.degrees_of_freedom < math.inf
        root = np.sqrt(x[:, self.factors]) if shocked else np.ones(len(x))
        return np.column_stack([x[:, : self.factors], root])

    @property
    def _equal(self) -> bool:
        return all((a == a[0]).all() for a in (self.losses, self.loadings, self.thresholds))

    def _defaults_needed(self, loss: float) -> int:
        if not self._equal:
            raise ValueError(
                "this needs equal obligors: for others use ce.methods.conditional_monte_carlo, "
                "or ce.methods.one_step with sample_event"
            )
        return math.ceil(max(self.above(loss), 0) / self.losses[0])

    def _most_likely(self, loss: float) -> Array:
        """Return the (Z, sqrt(lambda)) most likely to give this loss, taking it as Poisson."""
        half = self.degrees_of_freedom / 2
        level = max(loss, self.losses.min()) / self.losses.mean()
        log_sizes = np.log(self.losses / self.losses.mean())

        def common(v: Array) -> Array:
            return np.append(v[:-1], math.exp(min(v[-1], 50) / 2) if half < math.inf else 1)

        def cost(v: Array) -> float:
            log_chances = special.log_ndtr(-common(v) @ self._hurdles / self.idiosyncratic_std)
            short = max(float(log_abs(np.array(level)) - log_sum(log_chances + log_sizes)), 0)
            shock = half * (common(v)[-1] ** 2 - v[-1]) if half < math.inf else 0
            return v[:-1] @ v[:-1] / 2 + shock + level * (short + math.expm1(-short))

        start = np.append(self.loadings.mean(axis=0) + 0.01, 0)
        return common(optimize.minimize(cost, start, method="L-BFGS-B", tol=1e-5).x)
