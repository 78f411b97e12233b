"""Heavy-tailed sums."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.auditing.papers import FLOOR, PILOT_DRAWS, heavy_settings, printed
from workflow.style import REFERENCE, legend, log_scale, look, panels
from workflow.summary import where


def bounded_error(bounded_error: pd.DataFrame) -> Figure:
    """The median relative error for a sum of four Pareto terms stays bounded as the threshold grows
    (Theorem 1 of Blanchet and Shi). "+ CE" is the printed update.
    """
    figure, axes = panels(height=0.75)
    for method, rows in bounded_error.groupby("method", sort=False):
        axes.plot(rows.groupby("b").re_percent.median(), label=method, **look(method))
    axes.set(xscale="log", ylim=(0, None), xlabel="threshold $b$", ylabel="relative error (%)")
    legend(figure)
    return figure


def rogue_paths(rogue_paths: pd.DataFrame) -> Figure:
    """Example 1 of Blanchet and Shi: two Weibull terms of shape 2/3. With its sampler, or with two
    bands, the true error, found by quadrature, grows without bound, and the runs do not see it.
    """
    figure, (true, reported) = panels(1, 2, sharex=True, sharey=True)
    for method, rows in rogue_paths.groupby("method", sort=False):
        true.plot(rows.groupby("b").true_re_percent.first(), **look(method))
        reported.plot(rows.groupby("b").re_percent.median(), label=method, **look(method))
    true.set(xscale="log", yscale="log", ylim=(0.03, 3e5), title="true")
    true.set_ylabel("relative error (%)")
    reported.set_title("median reported")
    figure.supxlabel("threshold $b$")
    legend(figure)
    return figure


def updates(updates: pd.DataFrame) -> Figure:
    """The median relative error for 25 Pareto terms and b = 1e12, after one pilot of each size.
    Remark 1 fits one parameter, and the other two updates fit 24.
    """
    figure, axes = panels()
    for method, rows in updates.groupby("method", sort=False):
        axes.plot(rows.groupby("pilot_draws").re_percent.median(), label=method, **look(method))
    log_scale(axes, "x")
    log_scale(axes, dense=True)
    axes.set(xlabel="draws in the pilot", ylabel="relative error (%)")
    legend(figure)
    return figure


def open_settings(pilot_sizes: pd.DataFrame, floors: pd.DataFrame) -> Figure:
    """How the CE errors of Blanchet and Shi move with two settings that the paper leaves open.
    Above is the pilot's size, in Tables 1 (m = 4), 2 and 3. Below is the floor, as a share of the
    standard choice, in Table 1 for m = 25. The vertical lines are our reading, chosen after the
    fact.
    """
    figure, (top, bottom) = panels(2, height=1.3)
    for i, ((m, b), rows) in enumerate(
        pilot_sizes.query("b == 1e12 or m == 2").groupby(["m", "b"], sort=False)
    ):
        errors = rows.groupby("pilot_draws").re_percent.mean() / _printed(
            {4: 1, 25: 2, 2: 3}[m], m, b
        )
        top.plot(errors, label=f"$m$ = {m}" + f", $b$ = {b:g}" * (m == 2), **look(i))
    for i, (start, rows) in enumerate(where(floors, b=1e12).groupby("start", sort=False), 4):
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
    figure, grid = panels(1, 2, height=0.72)
    for axes, (m, rows) in zip(grid, mixing.groupby("m"), strict=True):
        for method, own in rows.groupby("method", sort=False):
            means = [own[f"p{k}"].mean() for k in range(1, m)]
            axes.plot(range(1, m), means, label=method, markevery=max(m // 8, 1), **look(method))
        axes.set(title=f"$m$ = {m}", xlabel="step $k$", ylim=(0, 1))
        axes.locator_params("x", integer=True)
    grid[0].set_ylabel("probability of a jump")
    legend(figure)
    return figure
