"""The Bernoulli sum, where the multilevel method breaks down."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow import summary
from workflow.style import (
    REFERENCE,
    curve,
    legend,
    log_scale,
    look,
    panels,
    row_of_panels,
)
from workflow.summary import summaries, where


def _fitted(axes: Axes, rows: pd.DataFrame, names: dict[str, str]) -> None:
    """The legend has the paper's `names` for the methods, and then ours."""
    for method, own in rows.groupby("method", sort=False):
        axes.ecdf(own.q, label=names[method], **look(method, marker=False))
    axes.axvline(rows.exact.iloc[0], label="optimum", **REFERENCE)
    axes.set_xlabel("fitted probability $q_j$")


def chapter_figure2(bernoulli_fit: pd.DataFrame) -> Figure:
    r"""The empirical distribution of the 80 probabilities \(q_j\) that multilevel CE and one-step
    (zero-variance) CE fit to the Bernoulli sum. This is Figure 2 of Kroese, Rubinstein and Glynn,
    from our runs.
    """
    figure, axes = panels()
    names = {"multilevel": "multilevel CE", "one-step": "zero-variance CE (one-step)"}
    _fitted(axes, where(bernoulli_fit, n=80), names)
    axes.set_ylabel("empirical CDF")
    legend(figure)
    return figure


def chan_kroese_figure1(bernoulli_fit: pd.DataFrame) -> Figure:
    r"""The empirical distribution of the \(n\) probabilities \(q_j\) that multilevel CE and
    one-step (improved) CE fit to the Bernoulli sum. This is Figure 1 of Chan and Kroese, from our
    runs.
    """
    figure, grid = row_of_panels(bernoulli_fit.n.nunique(), height=0.6, sharey=True)
    for axes, (n, rows) in zip(grid, bernoulli_fit.groupby("n"), strict=True):
        _fitted(axes, rows, {"multilevel": "CE (multilevel)", "one-step": "improved CE (one-step)"})
        axes.set_title(f"$n$ = {n}")
    grid[0].set_ylabel("empirical CDF")
    legend(figure)
    return figure


def variance_ratios(bernoulli: pd.DataFrame) -> Figure:
    """The distribution over runs of the multilevel method's squared relative error, as a multiple
    of the one-step method's.
    """
    figure, axes = panels(height=0.6)
    for i, (n, rows) in enumerate(bernoulli.groupby("n")):
        ratios = summary.variance_ratios(rows).dropna().clip(upper=1e6)
        axes.ecdf(ratios, label=f"$n$ = {n}", **look(i, marker=False))
    log_scale(axes, "x")
    axes.set(xlabel="variance ratio", ylabel="share of runs")
    legend(figure)
    return figure


def error_by_dimension(
    bernoulli_dimension: pd.DataFrame,
    bernoulli: pd.DataFrame,
    bernoulli_default_rarity: pd.DataFrame,
) -> Figure:
    """The root mean square error for the Bernoulli sum, against its dimension. The multilevel
    method runs with the papers' rarity of 0.01, and with the library's default of 0.1, which takes
    more levels. An error of 100% means that the estimates are close to 0. At the papers' rarity,
    their dimensions of 50 and 80 have the most replications.
    """
    figure, axes = panels()
    few, many = (summaries(runs, "method", "n").rmse for runs in (bernoulli_dimension, bernoulli))
    errors = many.combine_first(few)
    default = summaries(bernoulli_default_rarity, "n").rmse
    filled = look("multilevel") | {"linestyle": ":", "markerfacecolor": None}
    axes.plot(
        errors["multilevel"].sort_index(), label="multilevel, rarity 0.01", **look("multilevel")
    )
    axes.plot(default.sort_index(), label="multilevel, rarity 0.1", **filled)
    for method in pd.concat([bernoulli_dimension.method, bernoulli.method]).unique():
        if method != "multilevel":
            curve(axes, errors[method].sort_index(), method)
    log_scale(axes)
    axes.set(xlabel="dimension $n$", ylabel="relative error (%)")
    legend(figure)
    return figure
