"""The audit and the speed-ups at a glance."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from workflow.auditing.papers import PAPERS
from workflow.style import REFERENCE, legend, log_scale, look, panels


def published_and_ours(claims: pd.DataFrame) -> Figure:
    """Each printed estimate that has a true value, and our mean beside it, in the order of
    claims.csv. The scale is linear within 0.1% of the truth, and logarithmic beyond.
    """
    known = claims[claims.exact.notna()]
    figure, grid = panels(len(PAPERS), height=1.25, sharey=True)
    for axes, (key, name) in zip(grid, PAPERS.items(), strict=True):
        rows = known[known.id.str.startswith(f"{key}.")]
        x, agrees = np.arange(len(rows)), (rows.verdict == "agrees").to_numpy()
        theirs, ours = (
            100 * (rows[c].astype(float) / rows.exact - 1) for c in ("published", "reproduced")
        )
        axes.axhline(0, **REFERENCE)
        axes.plot(x[agrees], theirs[agrees], label="published, agrees", **look(0, line=False))
        solid = look(1, line=False) | {"markerfacecolor": None}
        axes.plot(x[~agrees], theirs[~agrees], label="published, differs", **solid)
        axes.plot(x, ours, label="ours", **look(5, line=False) | {"color": "black"})
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        axes.set_yticks([-100, -10, -1, 0, 1, 10, 100])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(title=name, xticks=[], ylim=(-200, 200))
        axes.minorticks_off()
        axes.spines.bottom.set_visible(False)
    figure.supylabel("distance from the true value (%)")
    legend(figure)
    return figure


def efficiency(timings: pd.DataFrame) -> Figure:
    """The CPU time to reach a relative error of 0.1%, for the best estimator of each paper and for
    ours, by the square-root law. The label is their ratio. The times come from benchmarks/.
    """
    costs = timings.assign(cost=timings.seconds * (timings.error_percent / 0.1) ** 2)
    best = costs.groupby(["problem", "side"], sort=False).cost.min().unstack(sort=False)[::-1]
    figure, axes = panels(height=0.6)
    axes.hlines(best.index, best.ours, best.paper, **REFERENCE)
    axes.plot(best.paper, best.index, label="the paper's best", **look(1, line=False))
    axes.plot(best.ours, best.index, label="our best", **look(0, line=False))
    for problem, (paper, ours) in best[["paper", "ours"]].iterrows():
        place = (paper * ours) ** 0.5, problem
        axes.annotate(
            f"{paper / ours:,.0f}$\\times$", place, (0, 3), textcoords="offset points", ha="center"
        )
    log_scale(axes, "x")
    axes.set(xlabel="CPU seconds to an error of 0.1%", ymargin=0.15)
    legend(figure)
    return figure
