"""The one call on the benchmark problems."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.style import REFERENCE, legend, log_scale, look, panels
from workflow.summary import summaries


def benchmark_problems(benchmark_problems: pd.DataFrame) -> Figure:
    """ce.probability with its default options. Left: the root mean square error, and the median
    error that the runs report. Right: the share of 95% intervals that cover the truth; the band
    holds two binomial standard errors about 95%.
    """
    found = summaries(benchmark_problems, "problem").sort_values("rmse")
    figure, (errors, coverage) = panels(1, 2, height=1.1, sharey=True, width_ratios=[3, 2])
    errors.plot(found.rmse, found.index, label="real", **look(0, line=False))
    errors.plot(found.re, found.index, label="reported", **look(5, line=False) | {"color": "black"})
    log_scale(errors, "x")
    errors.set_xlabel("relative error (%)")
    half = 2 * (95 * 5 / found.runs.min()) ** 0.5
    coverage.axvspan(95 - half, min(95 + half, 100), color="0.92", zorder=0)
    coverage.axvline(95, **REFERENCE)
    coverage.plot(found.covered, found.index, **look(0, line=False))
    coverage.set(xlabel="coverage (%)", xlim=(min(found.covered.min() - 2, 79), 101))
    coverage.locator_params("x", nbins=3, steps=[1, 2, 5, 10])
    errors.grid(axis="y", color="0.92", linewidth=0.5)
    legend(figure)
    return figure
