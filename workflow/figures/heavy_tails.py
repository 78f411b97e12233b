"""Heavy-tailed sums."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.auditing.papers import FLOOR, PILOT_DRAWS, heavy_settings, printed
from workflow.style import (
    REFERENCE,
    curve,
    legend,
    literal,
    log_scale,
    look,
    panels,
    row_of_panels,
)
from workflow.summary import root_mean_square, where


def bounded_error(bounded_error: pd.DataFrame) -> Figure:
    """The median relative error for a sum of m Pareto terms stays bounded as the threshold grows
    (Theorem 1 of Blanchet and Shi). "+ CE" is the printed update.
    """
    figure, grid = row_of_panels(bounded_error.m.nunique(), height=0.8)
    for axes, (m, own) in zip(grid, bounded_error.groupby("m"), strict=True):
        for method, rows in own.groupby("method", sort=False):
            curve(axes, rows.groupby("b").re_percent.median(), method)
        axes.set(xscale="log", ylim=(0, None), xlabel="threshold $b$", title=f"$m$ = {m}")
    grid[0].set_ylabel("relative error (%)")
    legend(figure)
    return figure


def rogue_paths(rogue_paths: pd.DataFrame) -> Figure:
    """The true and the reported error for two Weibull terms of shape 2/3. Example 1 is the sampler
    that Blanchet and Shi give as a counterexample, and two bands is the one that serves for Pareto
    terms. Their true errors, found by quadrature, grow without bound, while the median error that
    the runs report stays small. Hazard bands are many, as the paper prescribes for such terms.
    Their true error, after the median pilot, stays as small as the one that they report.
    """
    figure, axes = panels(height=0.75)
    for method, rows in rogue_paths.groupby("method", sort=False):
        errors = rows.groupby("b")[["true_re_percent", "re_percent"]].median()
        if errors.true_re_percent.notna().any():
            solid = look(method) | {"linestyle": "-", "markerfacecolor": None}
            axes.plot(errors.true_re_percent, label=literal(f"{method}, true"), **solid)
        dotted = look(method) | {"linestyle": ":"}
        axes.plot(errors.re_percent, label=literal(f"{method}, reported"), **dotted)
    log_scale(axes, "x")
    log_scale(axes)
    axes.set(ylim=(0.04, 2e5), xlabel="threshold $b$", ylabel="relative error (%)")
    legend(figure, 2)
    return figure


def updates(
    like_for_like: pd.DataFrame,
    low_floor: pd.DataFrame,
    updates: pd.DataFrame,
    pareto: pd.DataFrame,
) -> Figure:
    """Three CE updates for 25 Pareto terms and b = 1e12, each from the standard probabilities. The
    true error is a root mean square over pilots, so one poor pilot can set it, or take it out of
    the frame. It is shown for the floor of our tables, 0.001, and for the library's default, 0.1.
    On the right is the median error that the runs report. Remark 1 fits one parameter, and the
    others fit 24. The line is the error of the analytic probabilities of Dupuis, Leder and Wang
    (DLW), which need no pilot.
    """
    figure, grid = panels(1, 3, height=0.8, sharex=True, sharey=True)
    fits = where(pd.concat([like_for_like, low_floor]), start="standard")
    shown = {
        f"true,\nfloor {floor}": (rows, "true_re_percent", root_mean_square)
        for floor, rows in fits.groupby("floor")
    }
    shown["reported,\nfloor 0.1"] = updates, "re_percent", pd.Series.median
    analytic = where(pareto, m=25, b=1e12, method="DLW").re_percent.median()
    for axes, (title, (runs, column, statistic)) in zip(grid, shown.items(), strict=True):
        for method, rows in runs.groupby("method", sort=False):
            curve(axes, rows.groupby("pilot_draws")[column].agg(statistic), method)
        axes.axhline(analytic, label="DLW", **look("DLW", marker=False) | {"linestyle": "-"})
        axes.set_title(title)
    log_scale(grid[0], "x")
    log_scale(grid[0], dense=True)
    grid[0].set(ylim=(0.13, 20), ylabel="relative error (%)")
    figure.supxlabel("draws in the pilot")
    legend(figure, 4)
    return figure


def open_settings(pilot_sizes: pd.DataFrame, floors: pd.DataFrame) -> Figure:
    """How the CE errors of Blanchet and Shi move with two settings that the paper leaves open.
    Above is the pilot's size, in Tables 1 (m = 4), 2 and 3. Below is the floor, as a share of the
    standard choice, in Table 1 for m = 25. The vertical lines are our reading, chosen after the
    fact.
    """
    figure, (top, bottom) = panels(2, height=1.3)
    for i, (table, m, b) in enumerate([(1, 4, 1e12), (2, 25, 1e12), (3, 2, 5), (3, 2, 20)]):
        rows = where(pilot_sizes, m=m, b=b)
        errors = rows.groupby("pilot_draws").re_percent.mean() / _printed(table, m, b)
        top.plot(errors, label=f"$m$ = {m}" + f", $b$ = {b:g}" * (m == 2), **look(i))
    for i, (start, rows) in enumerate(where(floors, m=25, b=1e12).groupby("start", sort=False), 4):
        errors = rows.groupby("floor").re_percent.mean() / _printed(1, 25, 1e12)
        name = "from 0.9 / ($m - k$)" if start == "stated" else "from a constant 0.3"
        bottom.plot(errors, label=name, **look(i))
    for axes, ours, label in [(top, PILOT_DRAWS, "draws in the pilot"), (bottom, FLOOR, "floor")]:
        axes.axhline(1, **REFERENCE)
        axes.axvline(ours, **REFERENCE)
        axes.set_xlabel(label)
        log_scale(axes, "x", dense=axes is top)
    log_scale(bottom, dense=True)
    figure.supylabel("our error / printed error")
    legend(figure)
    return figure


def _printed(table: int, m: int, b: float) -> float:
    prefix = next(id for id, row in heavy_settings(table).items() if row == (m, b))
    return float(printed()[f"{prefix}.ce.re_percent"])


def mixing_probabilities(mixing: pd.DataFrame) -> Figure:
    """The mean probability of a jump at each step, by each rule, for b = 1e6. "+ CE" is the printed
    update.
    """
    figure, grid = row_of_panels(mixing.m.nunique(), height=0.72)
    for axes, (m, rows) in zip(grid, mixing.groupby("m"), strict=True):
        for method, own in rows.groupby("method", sort=False):
            means = [own[f"p{k}"].mean() for k in range(1, m)]
            axes.plot(range(1, m), means, label=method, markevery=max(m // 8, 1), **look(method))
        axes.set(title=f"$m$ = {m}", xlabel="step $k$", ylim=(0, 1))
        axes.locator_params("x", integer=True)
    grid[0].set_ylabel("probability of a jump")
    legend(figure)
    return figure
