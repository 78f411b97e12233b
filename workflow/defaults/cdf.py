"""The distribution of each method's estimates."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from workflow.accuracy import accuracies
from workflow.defaults.layout import by_setting, spending, titled_panels
from workflow.style import REFERENCE, add_note, cdfs, legend, literal, symbols
from workflow.summary import has_estimates, measures, with_series

CAPTION = "The empirical distribution function of each method's runs."
SCALE = "The axis is linear near 0 and logarithmic further out, and far runs lie outside the frame."
BULK = 0.9  # of a method's runs are inside the frame
WIDEST = 1000  # percent: the frame's limit, however far out a method is


def figure(runs: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str] = ()) -> Figure:
    column = "estimate" if has_estimates(runs) else [*measures(runs, keys), "replication"][0]
    runs, keys = with_series(runs, parameters), [key for key in keys if key != "method"]
    relative = has_estimates(runs) and bool((runs.exact.abs() > 0).all())
    groups = by_setting(runs, keys)
    figure, grid = titled_panels([setting for setting, _ in groups], sharey=True)
    for axes, (_, rows) in zip(grid, groups, strict=True):
        values = 100 * (rows.estimate / rows.exact - 1) if relative else rows[column]
        cdfs(axes, rows, values)
        methods = values[np.isfinite(values)].groupby(rows.get("method", lambda _: ""))
        if relative:
            _frame_errors(axes, methods.agg(lambda own: own.abs().quantile(BULK, "lower")))
        else:
            _frame(axes, methods.quantile(1 - BULK, "higher"), methods.quantile(BULK, "lower"))
    figure.supxlabel("estimate \N{MINUS SIGN} true value (%)" if relative else literal(column))
    figure.supylabel("share of runs")
    legend(figure)
    add_note(figure, SCALE if relative else "Far runs may lie outside the frame.")
    if has_estimates(runs) and "method" in runs:
        found = accuracies(runs, [*keys, "method"])
        add_note(figure, symbols(spending(found)))
        if len(failing := found.method[~found.covers].unique()):
            where = " in some panels" * (len(groups) > 1)
            names = symbols(", ".join(failing))
            add_note(figure, f"The 95% intervals cover too seldom{where} for {names}.")
    return figure


def _frame_errors(axes: Axes, spreads: pd.Series) -> None:
    """Methods whose errors differ a hundredfold all stay legible on a symmetric log scale."""
    axes.axvline(0, **REFERENCE)
    if not len(spreads := spreads[spreads > 0].clip(upper=WIDEST)):
        return
    first, reach = math.floor(math.log10(spreads.min())), 2 * spreads.max()
    last = math.floor(math.log10(reach))
    first = max(first, last - 4)  # more decades would leave each too little room
    axes.set_xscale("symlog", linthresh=10.0**first, linscale=1)
    ticks = sorted({0, *(sign * 10.0**k for sign in (-1, 1) for k in (first, last))})
    if axes.get_gridspec().ncols > 2 or last - first < 1:  # type: ignore[union-attr]
        ticks = [ticks[0], 0, ticks[-1]]
    axes.set_xticks(ticks, [f"{tick:g}".replace("-", "\N{MINUS SIGN}") for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(-reach, reach)


def _frame(axes: Axes, lows: pd.Series, highs: pd.Series) -> None:
    """Keep an outlier from squeezing all other runs into a line."""
    axes.locator_params("x", nbins=3)
    if (width := highs.max() - lows.min()) > 0:
        left, right = axes.get_xlim()
        axes.set_xlim(max(left, lows.min() - width), min(right, highs.max() + width))
