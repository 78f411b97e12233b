"""Heavy-tailed sums."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.style import legend, log_scale, look, panels
from workflow.summary import where


def bounded_error(bounded_error: pd.DataFrame) -> Figure:
    """The median relative error for a sum of four Pareto terms stays bounded as the threshold grows
    (Theorem 1 of Blanchet and Shi). "+ CE" is the printed update.
    """
    figure, axes = panels(height=0.75)
    for i, (method, rows) in enumerate(bounded_error.groupby("method", sort=False)):
        axes.plot(rows.groupby("b").re_percent.median(), label=method, **look(i))
    axes.set(xscale="log", ylim=(0, None), xlabel="threshold $b$", ylabel="relative error (%)")
    legend(figure)
    return figure


def rogue_paths(rogue_paths: pd.DataFrame) -> Figure:
    """Example 1 of Blanchet and Shi: two Weibull terms of shape 2/3. With two bands the true error,
    found by quadrature, grows without bound, and the runs do not see it.
    """
    figure, axes = panels(height=0.75)
    two, many = (
        where(rogue_paths, method=name).groupby("b") for name in ("two bands", "hazard bands")
    )
    axes.plot(two.true_re_percent.first(), label="two bands, true", **look(0))
    axes.plot(two.re_percent.median(), label="two bands, reported", **look(1))
    axes.plot(many.re_percent.median(), label="hazard bands, reported", **look(2))
    log_scale(axes)
    axes.set(xlabel="threshold $b$", ylabel="relative error (%)")
    legend(figure, 2)
    return figure


def mixing_probabilities(mixing: pd.DataFrame) -> Figure:
    """The mean probability of a jump at each step, by each rule, for b = 1e6. "+ CE" is the printed
    update.
    """
    figure, grid = panels(1, 2, height=0.72)
    for axes, (m, rows) in zip(grid, mixing.groupby("m"), strict=True):
        for i, (method, own) in enumerate(rows.groupby("method", sort=False)):
            means = [own[f"p{k}"].mean() for k in range(1, m)]
            axes.plot(range(1, m), means, label=method, markevery=max(m // 8, 1), **look(i))
        axes.set(title=f"$m$ = {m}", xlabel="step $k$", ylim=(0, 1))
        axes.locator_params("x", integer=True)
    grid[0].set_ylabel("probability of a jump")
    legend(figure)
    return figure
