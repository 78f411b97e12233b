"""Credit risk under the t copula."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ce import checks
from ce.families import Gamma, Normal, Product
from ce.labels import aligned
from ce.models import portfolio_gibbs
from ce.models.portfolio_law import PortfolioLaw
from ce.types import Array, Seed
from ce.weights import log_abs, log_sum, normalize


class Portfolio:
    """Loans whose defaults are tied by common factors and a shock (Chan and Kroese 2011).

    Obligor i defaults if `(w_i . Z + sqrt(1 - |w_i|^2) eta_i) / sqrt(lambda) > x_i`. A point of
    `nominal` is the factors Z, then the shock lambda (none in the normal copula), then each eta.
    The event is strict, L > loss: give a general method `above(loss)` as its threshold.

    Parameters
    ----------
    losses : array_like
        What each default costs (c). Any of the arrays may be a column of a DataFrame, or one
        value for all obligors. A loss of 0 will do. Those with the same labels are matched by
        label, and the obligors are in the order of the first.
    loadings : array_like
        One number for each obligor (rho), or one row with a column for each factor (w).
    default_probabilities, thresholds : array_like
        Give one or the other (p, or x). A probability may be 0 or 1.
    degrees_of_freedom : float
        Those of the t copula (nu). Infinity gives the normal copula.
    idiosyncratic_std : float
        The standard deviation of eta.

    Attributes
    ----------
    own_loadings : ndarray
        The weight of each obligor's eta, `sqrt(1 - |w_i|^2)`.
    certain_loss : float
        The loss from the obligors that always default.

    Examples
    --------
    >>> import numpy as np
    >>> from ce.models import Portfolio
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
        given: Any = default_probabilities if thresholds is None else thresholds
        losses, loadings, given = aligned({"losses": losses, "loadings": loadings, name: given})
        if np.ndim(loadings) < 2:
            loadings = np.reshape(np.asarray(loadings), (-1, 1))
        self.losses, self.loadings, given = checks.same_length(
            losses=checks.array("losses", losses),
            loadings=checks.array("loadings", loadings, ndim=2),
            **{name: checks.array(name, given)},
        )
        if self.losses.min() < 0:
            raise ValueError(f"losses must be 0 or more, but holds {self.losses.min()}")
        common = np.square(self.loadings).sum(axis=1)
        if common.max() > 1 + 1e-12:
            raise ValueError(
                f"the squares of each obligor's loadings must sum to at most 1, but those of "
                f"obligor {common.argmax()} sum to {common.max():.4g}"
            )
        self.idiosyncratic_std, self.own_loadings = std, np.sqrt(np.maximum(1 - common, 1e-24))
        if thresholds is None:
            given = _thresholds(given, nu) * np.sqrt(common + (std * self.own_loadings) ** 2)
        self.thresholds = given
        self.obligors, self.factors = self.loadings.shape
        self.nominal = self.family()
        self.certain_loss = float(self.losses[given == -math.inf].sum())
        # An obligor whose fate is settled keeps its column, but has nothing at stake.
        self._stakes = np.where(np.isfinite(given), self.losses, 0.0)
        # eta_i must pass (Z, sqrt(lambda)) times column i.
        rows = [-self.loadings.T, np.where(np.isfinite(given), given, 0)]
        self._hurdles = np.ascontiguousarray(np.vstack(rows) / self.own_loadings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Build the portfolio anew from an old pickle, which lacks some of what is derived."""
        if "certain_loss" not in state:
            given = ("losses", "loadings", "thresholds", "degrees_of_freedom", "idiosyncratic_std")
            state = vars(Portfolio(**{name: state[name] for name in given}))
        vars(self).update(state)

    def family(self, method: Literal["likelihood", "moments"] = "moments") -> Product:
        """Return the nominal law as the paper's family, whose gamma part is fitted by `method`.

        A fit moves the mean and spread of Z, both parameters of the shock, and one mean for eta.
        """
        half = self.degrees_of_freedom / 2
        shock = [Gamma(half, half, method=method)] if half < math.inf else []
        own = Normal(np.zeros(self.obligors), self.idiosyncratic_std, shared=True, fixed="std")
        return PortfolioLaw([Normal(np.zeros(self.factors)), *shock, own])

    def score(self, x: ArrayLike) -> Array:
        """Return the loss at each point."""
        x = self.nominal._points(x)
        hurdles = self._common(x) @ self._hurdles
        defaults = np.greater(x[:, -self.obligors :], hurdles, out=hurdles)
        return self.certain_loss + defaults @ self._stakes

    def defaults(self, x: ArrayLike) -> Array:
        """Return which obligors default at each point. Times `losses`, a row sums to the score."""
        x = self.nominal._points(x)
        passed = x[:, -self.obligors :] > self._common(x) @ self._hurdles
        return np.where(np.isfinite(self.thresholds), passed, self.thresholds < 0)

    def above(self, loss: float) -> float:
        """Return the threshold for which score >= threshold means L > loss, despite rounding."""
        total = self.certain_loss + self._stakes.sum()
        threshold = checks.number("loss", loss) + 1e-12 * total
        if threshold >= total:
            raise ValueError(f"loss must be below {total:g}, the most that can be lost, not {loss}")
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

        Each eta is drawn on its own, so every step takes bounded time. The chains start near the
        most likely factors and shock. Each gives `length - burn_in` rows.
        """
        chains, length, burn_in = checks.gibbs_sizes(chains, length, burn_in, self.nominal.dim)
        x = portfolio_gibbs.run(
            self._hurdles / self.idiosyncratic_std,
            self._stakes,
            self.above(loss) - self.certain_loss,
            self.degrees_of_freedom,
            np.tile(self.most_likely(loss), (chains, 1)),
            length,
            np.random.default_rng(rng),
        )[burn_in:].reshape(-1, self.nominal.dim)
        x[:, -self.obligors :] *= self.idiosyncratic_std
        return x

    def conditional_probability(self, x: ArrayLike, loss: float) -> Array:
        """Return P(L > loss) given the factors and shock of each point, for equal obligors."""
        common = self._common(self.nominal._points(x))
        if self.is_certain(loss):
            return np.ones(len(common))
        book, rest = self.uncertain_part(loss)
        chance = special.ndtr(-common @ book._hurdles[:, 0] / self.idiosyncratic_std)
        return special.bdtrc(book.defaults_needed(rest) - 1, book.obligors, chance)

    def probability(self, loss: float) -> float:
        """Return the true P(L > loss) for equal obligors: a binomial tail, integrated twice."""
        if self.is_certain(loss):
            return 1.0
        book, rest = self.uncertain_part(loss)
        needed, half = book.defaults_needed(rest), self.degrees_of_freedom / 2
        z, roots, weights = np.linspace(-38, 38, 20_001), np.ones(1), np.ones(1)
        if half < math.inf:
            lowest = -3 - 40 / half - 2 * math.log(max(book.thresholds[0], 1))
            logs = np.linspace(lowest if half < 200 else -1, math.log1p(60 / half**0.5), 1001)
            z, roots = np.linspace(-12, 12, 241), np.exp(logs / 2)
            weights = normalize(half * (logs - np.exp(logs)))
        pull = np.linalg.norm(book.loadings[0]) * z[:, None] - book.thresholds[0] * roots
        chance = special.ndtr(pull / (book.own_loadings[0] * self.idiosyncratic_std))
        tails = special.bdtrc(needed - 1, book.obligors, chance)
        return float(normalize(-(z**2) / 2) @ tails @ weights)

    def is_certain(self, loss: float) -> bool:
        """Tell whether L > loss whatever happens."""
        return self.above(loss) <= self.certain_loss

    def uncertain_part(self, loss: float) -> tuple["Portfolio", float]:
        """Return the obligors that may or may not cost something, and their part of `loss`."""
        rows = self._stakes > 0
        if rows.all():
            return self, loss
        book = Portfolio(
            self.losses[rows],
            self.loadings[rows],
            thresholds=self.thresholds[rows],
            degrees_of_freedom=self.degrees_of_freedom,
            idiosyncratic_std=self.idiosyncratic_std,
        )
        return book, loss - self.certain_loss

    @property
    def equal_obligors(self) -> bool:
        """Whether all have the same loss, loadings and threshold."""
        return all((a == a[0]).all() for a in (self.losses, self.loadings, self.thresholds))

    def defaults_needed(self, loss: float) -> int:
        """Return the fewest defaults that make L > loss, for equal obligors."""
        if not self.equal_obligors:
            raise ValueError(
                "this needs equal obligors: for others use ce.methods.conditional_monte_carlo, "
                "or ce.methods.one_step with sample_event"
            )
        return math.ceil(max(self.above(loss), 0) / self.losses[0])

    def most_likely(self, loss: float) -> Array:
        """Return the (Z, sqrt(lambda)) most likely to give this loss, taking it as Poisson."""
        if self.is_certain(loss):
            return np.append(np.zeros(self.factors), 1)
        (book, rest), half = self.uncertain_part(loss), self.degrees_of_freedom / 2
        level = max(rest, book.losses.min()) / book.losses.mean()
        log_sizes = np.log(book.losses / book.losses.mean())

        def common(v: Array) -> Array:
            return np.append(v[:-1], math.exp(min(v[-1], 50) / 2) if half < math.inf else 1)

        def cost(v: Array) -> float:
            log_chances = special.log_ndtr(-common(v) @ book._hurdles / self.idiosyncratic_std)
            short = max(float(log_abs(np.array(level)) - log_sum(log_chances + log_sizes)), 0)
            shock = half * (common(v)[-1] ** 2 - v[-1]) if half < math.inf else 0
            return v[:-1] @ v[:-1] / 2 + shock + level * (short + math.expm1(-short))

        start = np.append(book.loadings.mean(axis=0) + 0.01, 0)
        return common(optimize.minimize(cost, start, method="L-BFGS-B", tol=1e-5).x)

    def _common(self, x: Array) -> Array:
        """Return (Z, sqrt(lambda)) for each point."""
        shocked = self.degrees_of_freedom < math.inf
        root = np.sqrt(x[:, self.factors]) if shocked else np.ones(len(x))
        return np.column_stack([x[:, : self.factors], root])


def _thresholds(probabilities: Array, degrees_of_freedom: float) -> Array:
    """Return the values that a t variable passes with these probabilities, 0 and 1 included."""
    outside = probabilities[(probabilities < 0) | (probabilities > 1)]
    if len(outside):
        raise ValueError(f"default_probabilities must be from 0 to 1, but holds {outside[0]}")
    between = -special.stdtrit(degrees_of_freedom, probabilities)
    return np.select([probabilities == 0, probabilities == 1], [math.inf, -math.inf], between)
