"""Each method's error against a key of the settings, or against a method's parameter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from workflow.accuracy import accuracies
from workflow.defaults.layout import (
    add_note,
    by_setting,
    listed,
    require_estimates,
    ring,
    spending,
    titled_panels,
)
from workflow.experiment import SIZE_KEYS
from workflow.presenting.greek import symbol, symbols
from workflow.style import legend, literal, log_scale, look
from workflow.summary import error_note, short, with_series

CAPTION = "Each method's relative error against {key}, with 95% bootstrap bands."
LOG_RANGE = 8  # times the least value: a key that reaches further gets a log axis
MOST_TICKS = 6
USELESS = 300  # percent: the frame ends here, as a larger error would only flatten the others
TUNED_RANGE = 2  # times the error at the worst value of a parameter, where its frame ends


def figure(runs: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str], key: str) -> Figure:
    require_estimates(runs)
    others = [other for other in keys if other not in (key, "method")]
    runs = with_series(runs, [other for other in parameters if other != key])
    found = accuracies(runs, [*others, "method", key])
    every = by_setting(found, others)
    groups = [group for group in every if group[1][key].nunique() > 1] or every
    found = pd.concat(rows for _, rows in groups)
    tuned = key in parameters
    figure, grid = titled_panels([setting for setting, _ in groups], sharey=not tuned)
    beyond: list[str] = []
    for axes, (_, rows) in zip(grid, groups, strict=True):
        places = _place(axes, found[key].dropna(), rows, key)
        points = _points(rows.assign(x=places))
        for method, own in points.groupby("method", sort=False):
            level, ordered = own[key].isna().all(), found[key].dtype.kind in "iuf"
            _draw(axes, own, str(method), line=level or ordered, marker=not level)
        highest = TUNED_RANGE * rows.real_error[rows[key].notna()].max() if tuned else USELESS
        above = points.real_error > _frame(axes, rows if tuned else found, highest)
        ring(axes, points.x[~points.covers & ~above], points.real_error[~points.covers & ~above])
        beyond += list(points.method[above])
    figure.supxlabel("evaluations" if key in SIZE_KEYS else literal(symbol(key)))
    figure.supylabel("relative error (%)")
    legend(figure)
    add_note(figure, error_note(runs))
    if found[key].isna().any():
        add_note(figure, "A method that lacks the parameter is a level line.")
    if beyond:
        add_note(figure, f"Some errors of {listed(dict.fromkeys(beyond))} lie above the frame.")
    if len(groups) < len(every):
        add_note(figure, f"Settings with only one value of {symbol(key)} are left out.")
    if key not in SIZE_KEYS:
        add_note(figure, symbols(spending(found)))
    return figure


def _place(axes: Axes, values: pd.Series, rows: pd.DataFrame, key: str) -> pd.Series:
    """Set up the x axis, and return each row's place on it. A size stands where it was spent."""
    distinct = list(values.unique())
    axes.margins(x=0.1)
    if values.dtype.kind not in "iuf":
        axes.set_xticks(range(len(distinct)), list(map(literal, distinct)))
        return rows[key].map(distinct.index, na_action="ignore").astype(float)
    if values.min() > 0 and (values.max() >= LOG_RANGE * values.min() or key in SIZE_KEYS):
        axes.set_xscale("log")
    if key in SIZE_KEYS and not np.allclose(rows.evaluations, rows[key], rtol=1 / 4):
        log_scale(axes, "x", dense=True)  # the sizes would be poor ticks
    elif len(distinct) <= MOST_TICKS:
        axes.set_xticks(sorted(distinct), list(map(short, sorted(distinct))))
        axes.xaxis.set_minor_locator(NullLocator())
    return rows.evaluations if key in SIZE_KEYS else rows[key]


def _frame(axes: Axes, rows: pd.DataFrame, highest: float) -> float:
    """Set the y axis to the errors up to the `highest`, and return its upper end."""
    if not len(rows := rows[rows.real_error > 0]):
        return np.inf
    inside = rows[rows.real_error <= max(highest, rows.real_error.min())] if highest > 0 else rows
    low = inside.low.where(inside.low > 0, inside.real_error).min() / 1.15
    high = inside.high.fillna(inside.real_error).max() * 1.15
    log_scale(axes, dense=bool(high < 30 * low))
    if high < 5 * low:  # too short for two of the usual ticks
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.set_ylim(low, high)
    return float(high)


def _points(rows: pd.DataFrame) -> pd.DataFrame:
    """A method with no place on the axis gets one at each end."""
    ends = [rows[rows.x.isna()].assign(x=x) for x in (rows.x.min(), rows.x.max())]
    return pd.concat([rows[rows.x.notna()], *ends]).sort_index(kind="stable").reset_index(drop=True)


def _draw(axes: Axes, own: pd.DataFrame, method: str, *, line: bool, marker: bool) -> None:
    own, style = own.sort_values("x"), look(method, line=line, marker=marker)
    errors = own.real_error.where(own.real_error > 0)
    axes.plot(own.x, errors, label=literal(symbols(method)), **style)
    band = own.x, own.low.where(own.low > 0, errors), own.high
    if line and own.x.nunique() > 1:
        axes.fill_between(*band, color=style["color"], alpha=0.14, linewidth=0)
    else:
        axes.vlines(*band, color=style["color"], linewidth=0.7)
