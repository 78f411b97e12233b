"""The figures of optimization."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from workflow.style import legend, log_scale, look, panels

SMALLEST_GAP = 1e-9


def optimization(optimization: pd.DataFrame) -> Figure:
    """The best value so far, above the true optimum: the median over runs and the middle half of
    them. A gap below 1e-9 is drawn at 1e-9.
    """
    problems = optimization.groupby("problem", sort=False)
    figure, grid = panels(1, len(problems), height=0.58, sharey=True)
    for axes, (problem, rows) in zip(grid, problems, strict=True):
        for method, own in rows.groupby("method", sort=False):
            gaps = own.gap.clip(lower=SMALLEST_GAP).groupby(own.evaluations / 1000)
            low, high = gaps.quantile(0.25), gaps.quantile(0.75)
            axes.plot(gaps.median(), label=method, **look(method, marker=False))
            axes.fill_between(
                low.index, low, high, color=look(method)["color"], alpha=0.2, linewidth=0
            )
        axes.set(yscale="log", title=problem.replace(", ", "\n"), xlim=(0, None))
    grid[0].set_ylabel("gap to the optimum")
    figure.supxlabel("thousands of evaluations")
    legend(figure)
    return figure


def optimizer_ladder(optimizer_steps: pd.DataFrame) -> Figure:
    """The median evaluations to come within 1e-6 of the optimum, after each step from Lamża's
    method to the default. A mark is missing where most runs never got there.
    """
    figure, axes = panels(height=0.85)
    steps = optimizer_steps.step.unique()
    spent = optimizer_steps.evaluations.where(optimizer_steps.solved, np.inf)
    for i, (function, own) in enumerate(spent.groupby(optimizer_steps.function, sort=False)):
        medians = own.groupby(optimizer_steps.step).median()[steps]
        axes.plot(medians / 1000, range(len(steps)), label=function, **look(i))
    log_scale(axes, "x", dense=True)
    axes.set_yticks(range(len(steps)), steps)
    axes.set(ylim=(len(steps) - 0.5, -0.5), xlabel="thousands of evaluations")
    legend(figure, 2)
    return figure


def tour_levels(tour: pd.DataFrame) -> Figure:
    """The first run's tours closing in. A road is darker the more of that level's tours use it.
    Each title gives how much longer the best tour so far is than the shortest.
    """
    figure, grid = panels(2, 2, height=1.05, sharex=True, sharey=True)
    levels = tour[tour.replication == tour.replication.min()].groupby("level")
    for axes, (level, roads) in zip(grid.flat, levels, strict=False):
        ends = roads[["x0", "y0", "x1", "y1"]].to_numpy().reshape(-1, 2, 2)
        colors = [to_rgba(look("CE")["color"], min(share, 1)) for share in roads.share]
        axes.add_collection(LineCollection(list(ends), colors=colors, linewidths=1.2))
        axes.plot(*ends.reshape(-1, 2).T, "k.", markersize=2.5)
        axes.set(title=f"level {level}: {roads.gap.iloc[0]:.1%} longer", aspect="equal")
    for axes in grid.flat:
        axes.set_axis_off()
    return figure
