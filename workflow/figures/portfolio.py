"""The t-copula portfolio."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.auditing.papers import portfolio_rows
from workflow.style import curve, legend, literal, log_scale, look, panels

LABELS = {
    "nu": r"degrees of freedom $\nu$",
    "rho": r"loading $\rho$",
    "n": "obligors $n$",
    "b": "loss share $b$",
}


def portfolio_errors(portfolio: pd.DataFrame) -> Figure:
    """The median relative error of each method across the four sweeps of Chan and Kroese. As in
    their tables, CE is the one-step method.
    """
    figure, grid = panels(2, 2, height=1.05, sharey=True)
    for axes, name in zip(grid.flat, LABELS, strict=True):
        sweep = portfolio_rows(portfolio, name)
        rows = pd.concat(sweep.values())
        for method, own in rows.groupby("method", sort=False):
            curve(axes, own.groupby(name).re_percent.median(), method)
        log_scale(axes)
        axes.set_xlabel(LABELS[name])
        if name != "n":  # its values are too close at the low end
            axes.set_xticks(list(sweep))
    figure.supylabel("relative error (%)")
    legend(figure, 5)
    return figure


def mixed_portfolio(mixed_portfolio: pd.DataFrame) -> Figure:
    """The tail of the loss of 1,000 unequal loans with three factors. The two copulas have the same
    default probabilities. The conditional estimator is Chan and Kroese's (2010). The 95%
    intervals are narrower than the markers.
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
            label=literal(f"{copula}, {method}"),
            **style,
        )
    axes.set(yscale="log", xlabel="loss (% of exposure)", ylabel="probability of a greater loss")
    legend(figure)
    return figure
