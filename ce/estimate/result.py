"""The result that every estimator returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ce import checks
from ce.estimate import printout
from ce.estimate.intervals import Inverted, LogScale
from ce.types import Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ce.explain import EventDraws

UNKNOWN = "not recorded"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """An estimate with its error, its cost, and whether it can be trusted.

    It prints as a record to file: what was estimated, the value and its interval, any warnings,
    the seed and the version. With `rng=None` the seed shown repeats the run. The methods of
    `ce.methods` record neither question nor seed. It can be pickled if its inputs' laws can.

    Attributes
    ----------
    value, std_error : float
        The estimate and its standard error, which is infinite if no draw reached the event.
    log_value, relative_error : float
        `log(abs(value))` and `std_error / abs(value)`. Both stay right where `value` underflows.
    evaluations : int
        Points passed to the function, in all stages together.
    failed_evaluations : int
        Those at which it raised or gave NaN, and which counted as `on_error` says.
    failed_share : float
        The probability of such points, over that of the event. With `on_error="event"` this is the
        share of the estimate that they carry; with "safe" it is what they would have added.
    warnings : tuple of str
        The reasons not to trust the estimate. `reliable` is True when there are none.
    history : pandas.DataFrame
        One row for each level or round of the search.
    diagnostics : dict
        `effective_size` and `tail_index` of the last stage's weights, and a method's own, such as
        the `missed_share` of `ce.probability` and of the simulators.
    proposal : object
        The law that the last stage drew from, for the methods of `ce.methods`.
    """

    value: float
    std_error: float
    log_value: float
    relative_error: float
    evaluations: int
    failed_evaluations: int = 0
    failed_share: float = 0.0
    warnings: tuple[str, ...] = ()
    history: pd.DataFrame = field(default_factory=pd.DataFrame().copy)  # quicker than a new one
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    proposal: Any = None
    _degrees_of_freedom: float = math.inf
    _range: tuple[float, float] = (-math.inf, math.inf)
    _interval: LogScale | Inverted | None = None  # None is symmetric
    _largest_shares: Sequence[float] = ()
    _event: "EventDraws | None" = None
    _quantile: float | None = None
    # For the printout. Each default is also what an older pickle, which lacks the field, reads.
    _question: str = ""
    _seed: str = ""
    _version: str = UNKNOWN

    @staticmethod
    def from_terms(
        terms: ArrayLike, *, evaluations: int | None = None, probability: bool = False
    ) -> "Estimate":
        """Return the mean of independent terms, judged as the library's own estimates are.

        In importance sampling a term is a draw's likelihood ratio, or 0 if it missed the event.
        `evaluations` is by default the number of terms. Terms may be negative. With `probability`,
        the interval is cut to [0, 1], and a mean that lies clearly outside it is flagged.

        >>> import numpy as np
        >>> import ce
        >>> terms = np.random.default_rng(0).exponential(size=10_000) > 3
        >>> result = ce.Estimate.from_terms(terms, probability=True)
        >>> f"{result.value:.2f}", result.reliable
        ('0.05', True)
        """
        from ce.estimate.statistics import mean_of

        return mean_of(terms, evaluations, probability)

    @property
    def reliable(self) -> bool:
        """False if a diagnostic says that the estimate or its error cannot be trusted."""
        return not self.warnings

    def confidence_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return Student's interval (low, high), cut to [0, 1] for a probability.

        The one call and the simulators take it on the log scale for a positive quantity, so it
        reaches further up than down. A quantile's holds the thresholds of its tail's interval.
        """
        tail = (1 + checks.fraction("confidence", confidence)) / 2
        errors = float(special.stdtrit(self._degrees_of_freedom, tail))
        if (half := errors * self.std_error) == math.inf:
            return self._range
        ends = self.value + np.array([-half, half])
        if self._interval:
            ends = self._interval.ends(self.value, self.std_error, errors)
        low, high = np.clip(ends, *self._range)
        return float(low), float(high)

    @property
    def reliability_index(self) -> float:
        """The number of standard deviations at which a normal tail has this probability."""
        if self._range != (0, 1):
            raise AttributeError("only the estimate of a probability has a reliability_index")
        return -float(special.ndtri_exp(self.log_value))

    @property
    def quantile(self) -> float:
        """Where the tail of a shortfall, a quantile or a curve begins: the value at risk."""
        if "_quantile" not in vars(self):
            raise AttributeError(
                "this result was stored by a release that kept no quantile. For a result of "
                "quantile or exceedance it is `value`; for a shortfall, run the call again."
            )
        if self._quantile is None:
            raise AttributeError(
                "this result holds no quantile: shortfall, quantile and exceedance give one"
            )
        return self._quantile

    def event_mean(self, function: Callable[..., Any] | None = None) -> pd.DataFrame:
        """Return each input's `mean` given the event, and its `std_error`.

        With a `function`, which is called like the score on the draws kept, there is a row for each
        column that it returns. A DataFrame or a dictionary names them. For a shortfall, the means
        of the parts of a loss are their contributions, and sum to the shortfall.
        """
        return self._explained.mean(function)

    def event_sample(self, n: int = 1000, *, rng: Seed = None) -> pd.DataFrame:
        """Return draws of the inputs given the event. They are resampled, so some may repeat."""
        return self._explained.sample(n, rng)

    @property
    def design_points(self) -> pd.DataFrame:
        """A row for each region of the event: its likeliest inputs, `distance` and `share`.

        The distance is from the origin, once the inputs are standard normals. The share is of
        the probability.
        """
        return self._explained.design_points.copy()

    @property
    def importance(self) -> pd.Series:
        """Each input's share in the event. The shares sum to 1.

        For a half-space they are the factors of the first-order reliability method (FORM).
        """
        return self._explained.importance.copy()

    @property
    def grouped_importance(self) -> pd.Series:
        """The same, with each vector's entries taken together under its name."""
        return self._explained.grouped_importance

    @property
    def sensitivities(self) -> pd.DataFrame:
        """The derivatives of the log probability in each input's `mean` and `std`, with errors.

        They are NaN where a bound of the input's support would move, or it is part of a joint law.
        """
        return self._explained.sensitivities.copy()

    @property
    def _explained(self) -> "EventDraws":
        if self._event is None:
            raise AttributeError(
                "this result holds no draws from an event. They come with the one call, where it "
                "finds a rare event; for one that is nearly sure, ask about the other tail."
            )
        return self._event

    def plot_importance(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the inputs' importance as bars, a vector's as a whole. This needs matplotlib."""
        from ce.plotting import plot_importance

        return plot_importance(printout.shown_importance(self), ax)

    def plot_inputs(self, names: Sequence[str] | None = None) -> "Figure":
        """Draw inputs' laws given the event, over their own; by default the six most important."""
        from ce.plotting import plot_inputs

        return plot_inputs(self._explained, names)

    def plot(self) -> "Figure":
        """Draw the search and the largest weights. This needs matplotlib."""
        from ce.plotting import plot_diagnostics

        return plot_diagnostics(self.history, self._largest_shares, self.reliable)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return printout.as_text(self)

    def _repr_html_(self) -> str:
        return printout.as_html(self)

    def _headline(self) -> printout.Lines:
        """Return the lines that a kind of result prints before its value."""
        return []

    def _particulars(self) -> printout.Lines:
        """Return those that it prints after its error, up to its cost."""
        return [*printout.companions(self), ("evaluations", f"{self.evaluations:,}")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Exceedance(Estimate):
    """An estimate of a quantile, with the whole tail before it.

    Attributes
    ----------
    table : pandas.DataFrame
        The `probability` of passing each `threshold`, and its 95% interval, `low` to `high`.
    """

    table: pd.DataFrame

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the curve and its band on a log scale. This needs matplotlib."""
        from ce.plotting import plot_exceedance

        return plot_exceedance(self.table, ax)

    def _headline(self) -> printout.Lines:
        ends = self.table.probability.agg(["max", "min"])
        curve = "{} points, from {:.2g} to {:.2g}; below is its last quantile"
        return [("curve", curve.format(len(self.table), *ends))]
