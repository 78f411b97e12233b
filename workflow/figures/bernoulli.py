"""The Bernoulli sum, where the multilevel method breaks down."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow import summary
from workflow.style import REFERENCE, cdfs, legend, log_scale, look, panels
from workflow.summary import summaries, where


def _fitted(axes: Axes, rows: pd.DataFrame) -> None:
    cdfs(axes, rows, rows.q)
    axes.axvline(rows.exact.iloc[0], label="optimum", **REFERENCE)
    axes.set_xlabel("fitted probability $q_i$")


def chapter_figure2(bernoulli_fit: pd.DataFrame) -> Figure:
    """Figure 2 of Kroese, Rubinstein and Glynn: the empirical distribution of the 80 fitted
    probabilities in one run of each method.
    """
    figure, axes = panels()
    _fitted(axes, where(bernoulli_fit, n=80))
    axes.set_ylabel("empirical CDF")
    legend(figure)
    return figure


def chan_kroese_figure1(bernoulli_fit: pd.DataFrame) -> Figure:
    """Figure 1 of Chan and Kroese: the empirical distribution of the n fitted probabilities in one
    run of each method.
    """
    figure, grid = panels(1, 2, height=0.6, sharey=True)
    for axes, (n, rows) in zip(grid, bernoulli_fit.groupby("n"), strict=True):
        _fitted(axes, rows)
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


def error_by_dimension(bernoulli_dimension: pd.DataFrame) -> Figure:
    """The root mean square error for the Bernoulli sum, against its dimension. An error of 100%
    means that the estimates are close to 0.
    """
    figure, axes = panels()
    errors = summaries(bernoulli_dimension, "method", "n").rmse
    for method in bernoulli_dimension.method.unique():
        axes.plot(errors[method], label=method, **look(method))
    log_scale(axes)
    axes.set(xlabel="dimension $n$", ylabel="relative error (%)")
    legend(figure)
    return figure
