"""Methods for a costly model, from the figures that benchmarks/costly_named.py stores."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.style import legend, log_scale, look, panels


def error_by_budget(costly_errors: pd.DataFrame) -> Figure:
    """The root mean square error against the evaluations, gradients counted, on the benchmark
    problems with up to 10 inputs. A run that gives no answer counts as an error of 100%. FORM +
    IS is the first-order reliability method and then importance sampling, and AK-MCS is
    active-learning kriging with Monte Carlo simulation. The legend gives the seeds for each problem
    and budget, and a curve that has few is rough.
    """
    figure, grid = panels(2, 1, height=1.1, sharex=True)
    for axes, (title, statistic) in zip(
        grid, [("median", "median"), ("worst", "max")], strict=True
    ):
        for method, rows in costly_errors.groupby("method", sort=False):
            errors = rows.groupby("budget").error_percent.agg(statistic)
            seeds = " to ".join(map(str, sorted({rows.runs.min(), rows.runs.max()})))
            axes.plot(errors, label=f"{method} (seeds: {seeds})", **look(str(method)))
        log_scale(axes, "x")
        log_scale(axes)
        axes.set(title=f"the {title} problem", ylabel="error (%)")
    grid[-1].set_xlabel("evaluations")
    legend(figure, 2)
    return figure
