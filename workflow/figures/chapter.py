"""The figures of the chapter's examples, and of the notes."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.style import REFERENCE, cdfs, legend, look, panels

SMALLEST_GAP = 1e-9


def network_cdf(network: pd.DataFrame) -> Figure:
    """The distribution over runs of each estimate of the probability that the project lasts 20 or
    more. Most crude estimates lie outside the frame.
    """
    figure, axes = panels()
    cdfs(axes, network, network.estimate / network.exact)
    axes.axvline(1, **REFERENCE)
    axes.set(xlim=(0.88, 1.12), xlabel="estimate / true value", ylabel="share of runs")
    legend(figure, 4)
    return figure


def optimization(optimization: pd.DataFrame) -> Figure:
    """The best value so far, above the true optimum: the median over runs and the middle half of
    them. A gap below 1e-9 is drawn at 1e-9.
    """
    problems = optimization.groupby("problem", sort=False)
    figure, grid = panels(1, len(problems), height=0.58, sharey=True)
    for axes, (problem, rows) in zip(grid, problems, strict=True):
        for i, (method, own) in enumerate(rows.groupby("method", sort=False)):
            gaps = own.gap.clip(lower=SMALLEST_GAP).groupby(own.evaluations / 1000)
            low, high = gaps.quantile(0.25), gaps.quantile(0.75)
            axes.plot(gaps.median(), label=method, **look(i, marker=False))
            axes.fill_between(low.index, low, high, color=look(i)["color"], alpha=0.2, linewidth=0)
        axes.set(yscale="log", title=problem.replace(", ", "\n"), xlim=(0, None))
    grid[0].set_ylabel("gap to the optimum")
    figure.supxlabel("thousands of evaluations")
    legend(figure)
    return figure
