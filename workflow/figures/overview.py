"""The audit and the speed-ups at a glance."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow.auditing.cells import outcomes
from workflow.auditing.papers import EXAMPLES, PAPERS
from workflow.auditing.rule import OUTCOMES
from workflow.style import REFERENCE, legend, log_scale, look, panels


def published_and_ours(claims: pd.DataFrame) -> Figure:
    """Each printed estimate that has a true value, with the bounds that a run of the paper's size
    would keep to, and our mean. The scale is linear within 0.1% of the truth, and logarithmic
    beyond. The tables that print each number state its draws and replications.
    """
    known = claims[claims.exact.notna() & claims.id.str.endswith(".estimate")]
    figure, grid = panels(len(PAPERS), height=1.6, sharey=True)
    for axes, (key, name) in zip(grid, PAPERS.items(), strict=True):
        rows = known[known.id.str.startswith(f"{key}.")]
        x, found = np.arange(len(rows)), outcomes(rows).to_numpy()
        theirs, ours, low, high = (
            100 * (rows[column].astype(float) / rows.exact - 1)
            for column in ("published", "reproduced", "low", "high")
        )
        axes.axhline(0, **REFERENCE)
        axes.bar(x, high - low, 0.7, low, color="0.88", label="bounds", zorder=-1)
        for i, outcome in zip((0, 5, 1), OUTCOMES, strict=True):
            style = look(i, line=False) | {"marker": "oo^"[OUTCOMES.index(outcome)]}
            style |= {} if outcome == OUTCOMES[1] else {"markerfacecolor": None}
            axes.plot(x[found == outcome], theirs[found == outcome], label=outcome, **style)
        axes.plot(x, ours, "_", color="black", label="ours")
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        axes.set_yticks([-100, -1, 0, 1, 100])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.set(title=name, ylim=(-200, 500), xlim=(-0.6, len(rows) - 0.4))
        _name_groups(axes, [_place(id) for id in rows.id])
        axes.set_xlabel("example" if key == "krg" else "table")
    figure.supylabel("distance from the true value (%)")
    legend(figure)
    return figure


def _place(id: str) -> str:
    """The number of the example or the table that prints it."""
    part = id.split(".")[1]
    return EXAMPLES.get(part, part.removeprefix("table"))


def _name_groups(axes: Axes, names: list[str]) -> None:
    """Label each run of equal names once, with a line between runs."""
    places = pd.Series(range(len(names))).groupby(names, sort=False)
    axes.set_xticks(places.mean(), list(places.mean().index))
    axes.tick_params("x", length=0)
    for first in places.min().iloc[1:]:
        axes.axvline(first - 0.5, linestyle=":", **REFERENCE)


def efficiency(timings: pd.DataFrame) -> Figure:
    """The CPU time to reach a relative error of 0.1%, for the best estimator of each paper and for
    ours, by the square-root law. The label is their ratio. Each ran 30 times at its paper's
    sizes, in the efficiency benchmark.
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
