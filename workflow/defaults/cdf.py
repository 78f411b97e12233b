"""The distribution of each method's estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow.accuracy import accuracies
from workflow.defaults.layout import add_note, by_setting, listed, spending, titled_panels
from workflow.presenting.greek import symbols
from workflow.style import REFERENCE, cdfs, legend, literal
from workflow.summary import has_estimates, measures, truth_note, with_series

CAPTION = "The empirical distribution function of each method's runs."
BULK = 0.8  # of a method's runs set its spread, so that outliers do not
REACH = 3  # times the median method's spread: nearly four standard deviations of a normal law


def figure(runs: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str] = ()) -> Figure:
    column = "estimate" if has_estimates(runs) else [*measures(runs, keys), "replication"][0]
    runs, keys = with_series(runs, parameters), [key for key in keys if key != "method"]
    relative = has_estimates(runs) and bool((runs.exact.abs() > 0).all())
    groups, inside = by_setting(runs, keys), []
    figure, grid = titled_panels([setting for setting, _ in groups], sharey=True)
    for axes, (_, rows) in zip(grid, groups, strict=True):
        values = rows[column] / rows.exact if relative else rows[column]
        cdfs(axes, rows, values)
        if relative:
            axes.axvline(1, **REFERENCE)
        methods = rows.get("method", pd.Series("all", rows.index))
        _frame(axes, values[np.isfinite(values)], methods, 1 if relative else values.median())
        inside.append(values.between(*axes.get_xlim()).groupby(methods, sort=False).mean())
    figure.supxlabel("estimate / true value" if relative else literal(column))
    figure.supylabel("share of runs")
    legend(figure)

    least, where = pd.concat(inside).groupby(level=0, sort=False).min(), " in some panels"
    where *= len(groups) > 1
    if (least < 1).any():
        most = listed(least.index[least < 1 / 2])
        add_note(
            figure, f"Far runs lie outside the frame{f', and{where} most of {most}' * bool(most)}."
        )
    if has_estimates(runs) and "method" in runs:
        found = accuracies(runs, [*keys, "method"])
        add_note(figure, symbols(spending(found)))
        if failing := listed(found.method[~found.covers].unique()):
            add_note(figure, f"The 95% intervals cover too seldom{where} for {failing}.")
            add_note(figure, truth_note(runs))
    return figure


def _frame(axes: Axes, values: pd.Series, methods: pd.Series, center: float) -> None:
    """Keep an outlier, or a poor method, from squeezing all the others into a line."""
    axes.locator_params("x", nbins=3)
    spreads = (values - center).abs().groupby(methods).quantile(BULK, interpolation="lower")
    if (reach := REACH * spreads[spreads > 0].median()) > 0:
        low, high = max(values.min(), center - reach), min(values.max(), center + reach)
        low, high = min(low, center), max(high, center)
        axes.set_xlim(low - (high - low) / 20, high + (high - low) / 20)
