"""The audit and the speed-ups at a glance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow.auditing.cells import outcomes
from workflow.auditing.papers import EXAMPLES, PAPERS
from workflow.auditing.rule import OUTCOMES
from workflow.style import REFERENCE, legend, literal, look, panels

FRAME = 7  # percent; it holds every printed estimate but the chapter's two examples of failure
CREDITS = {  # where a method's label does not say what it is
    ("t copula", "conditional"): "conditional (Chan and Kroese)",
    ("elliptical sum", "conditional"): "conditional on the direction",
    ("Weibull sum", "corrected"): "corrected CE update",
    ("Pareto sum", "corrected"): "corrected CE update",
}


def published_and_ours(claims: pd.DataFrame) -> Figure:
    """How far each printed estimate lies from the true value, beside the mean of our runs and the
    bounds that a run of the paper's size would keep to. An estimate outside the frame is drawn at
    its edge, with its value.
    """
    known = claims[claims.exact.notna() & claims.id.str.endswith(".estimate")]
    figure, grid = panels(len(PAPERS), height=1.6, sharey=True)
    for axes, (key, name) in zip(grid, PAPERS.items(), strict=True):
        rows = known[known.id.str.startswith(f"{key}.")]
        x, found = np.arange(len(rows)), outcomes(rows).to_numpy()
        theirs, ours, low, high = (
            100 * (rows[column].astype(float) / rows.exact - 1).to_numpy()
            for column in ("published", "reproduced", "low", "high")
        )
        shown = theirs.clip(-FRAME, FRAME)
        axes.axhline(0, **REFERENCE)
        axes.bar(x, high - low, 0.7, low, color="0.88", label="bounds", zorder=-1)
        for i, outcome in zip((0, 5, 1), OUTCOMES, strict=True):
            style = look(i, line=False) | {"marker": "oo^"[OUTCOMES.index(outcome)]}
            style |= {} if outcome == OUTCOMES[1] else {"markerfacecolor": None}
            axes.plot(x[found == outcome], shown[found == outcome], label=outcome, **style)
        for i in np.flatnonzero(shown != theirs).tolist():
            text, inward = f"${theirs[i]:+.0f}$", (0, -8 * np.sign(theirs[i]))
            axes.annotate(
                text, (i, shown[i]), inward, textcoords="offset points", ha="center", va="center"
            )
        axes.plot(x, ours, "_", color="black", label="our mean")
        axes.set(title=name, xlim=(-0.6, len(rows) - 0.4), ylim=(-1.1 * FRAME, 1.1 * FRAME))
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
    """The CPU time to reach a relative error of 0.1%, by the square-root law. For each problem it
    shows the fastest method in the source paper, and each method that the study adds. The number is
    how many times as fast that one is. All were timed on one machine in one run. A method whose
    intervals do not cover would be left out.
    """
    costs = timings.assign(cost=timings.seconds * (timings.error_percent / 0.1) ** 2)
    costs = costs[np.isfinite(costs.cost) & (costs.cost > 0) & costs.covers]
    lines = 2 * costs.problem.nunique() + sum(costs.side != "paper")
    figure, axes = panels(height=0.2 + 0.055 * lines)
    names: list[str] = []
    for problem, rows in costs.groupby("problem", sort=False):
        axes.axhspan(len(names) - 0.5, len(names) + 0.5, color="0.93", linewidth=0, zorder=-1)
        axes.annotate(
            literal(problem), (0.02, len(names)), xycoords=("axes fraction", "data"), va="center"
        )
        names.append("")
        best = rows[rows.side == "paper"].nsmallest(1, "cost")
        for row in pd.concat([best, rows[rows.side != "paper"]]).itertuples():
            _mark_cost(axes, len(names), row, best.cost.min())
            names.append(CREDITS.get((problem, row.method), row.method))
    axes.set_yticks(range(len(names)), list(map(literal, names)))
    axes.tick_params("y", length=0)
    axes.set(xscale="log", xlabel="CPU seconds to an error of 0.1%", ylim=(len(names), -0.5))
    axes.set_xlim(axes.dataLim.minposx / 3, 60 * axes.dataLim.x1)
    legend(figure)
    return figure


def _mark_cost(axes: Axes, y: int, row: Any, papers_cost: float) -> None:
    if row.side == "paper":
        axes.plot(row.cost, y, "o", color="black", markerfacecolor="none", label="in the paper")
        return
    axes.plot([], [], "D", color="black", label="added")
    axes.plot(row.cost, y, "D", color=look(row.method)["color"])
    if np.isfinite(gain := papers_cost / row.cost):
        axes.hlines(y, row.cost, papers_cost, **REFERENCE)
        text = rf"{gain:,.0f}$\times$" if gain >= 10 else rf"{gain:.2g}$\times$"
        place = max(row.cost, papers_cost), y
        axes.annotate(text, place, (4, 0), textcoords="offset points", va="center")
