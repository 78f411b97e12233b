"""The t-copula portfolio."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.auditing.papers import PORTFOLIO, PORTFOLIO_SWEEPS
from workflow.style import legend, log_scale, look, panels
from workflow.summary import where

LABELS = {
    "nu": r"degrees of freedom $\nu$",
    "rho": r"loading $\rho$",
    "n": "obligors $n$",
    "b": "loss share $b$",
}


def portfolio_errors(portfolio: pd.DataFrame) -> Figure:
    """The median relative error of each method across the four sweeps of Chan and Kroese."""
    figure, grid = panels(2, 2, height=1.05, sharey=True)
    for axes, (name, values) in zip(grid.flat, PORTFOLIO_SWEEPS.items(), strict=True):
        rows = pd.concat(where(portfolio, **PORTFOLIO | {name: value}) for value in values)
        for method, own in rows.groupby("method", sort=False):
            axes.plot(own.groupby(name).re_percent.median(), label=method, **look(method))
        log_scale(axes)
        axes.set(xlabel=LABELS[name], xticks=[100, 500, 1000] if name == "n" else values)
    figure.supylabel("relative error (%)")
    legend(figure, 5)
    return figure


def mixed_portfolio(mixed_portfolio: pd.DataFrame) -> Figure:
    """The tail of the loss of 1,000 unequal loans with three factors. The two copulas have the same
    default probabilities. The 95% intervals are narrower than the markers.
    """
    figure, axes = panels()
    for (copula, method), rows in mixed_portfolio.groupby(["copula", "method"], sort=False):
        style = look(method, line=method == "CE")
        if copula == "normal":
            style |= {"linestyle": "--", "marker": "s"}
        axes.errorbar(
            100 * rows.share,
            rows.estimate,
            1.96 * rows.std_error,
            label=f"{copula}, {method}",
            **style,
        )
    axes.set(yscale="log", xlabel="loss (% of exposure)", ylabel="probability of a greater loss")
    legend(figure)
    return figure
