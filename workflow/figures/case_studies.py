"""The figures of the case studies."""

import pandas as pd
from matplotlib.figure import Figure

from workflow.problems.cantilever import PUBLISHED, PUBLISHED_AREA
from workflow.style import REFERENCE, legend, look, panels


def beam_areas(beam_sizing: pd.DataFrame) -> Figure:
    """The area at which the beam's reliability index is 3, against each mode and against either.
    The marks are from ce.quantile, and the lines join the answers by quadrature.
    """
    figure, axes = panels(height=0.8)
    for i, (mode, rows) in enumerate(beam_sizing.groupby("mode", sort=False)):
        areas = rows.groupby("shape")[["estimate", "exact"]].mean()
        axes.plot(areas.exact, **look(i, marker=False))
        axes.plot(areas.estimate, label=mode, **look(i, line=False))
    shape = PUBLISHED["t"] / PUBLISHED["w"]
    axes.plot(shape, PUBLISHED_AREA, "k*", markersize=6, label="published")
    axes.set(xlabel="thickness over width", ylabel="area (square inches)")
    legend(figure, 4)
    return figure


def loan_tail(loan_curve: pd.DataFrame) -> Figure:
    """The chance of losing at least so much, by the first run of ce.exceedance and by quadrature.
    Below: their ratio, with the run's 95% band.
    """
    figure, (tail, ratio) = panels(2, 1, height=0.95, sharex=True, height_ratios=[2, 1])
    run = loan_curve[loan_curve.replication == loan_curve.replication.min()].set_index("threshold")
    style = look("one call", marker=False)
    tail.semilogy(run.exact, label="quadrature", color="0.75", linewidth=2.5)
    tail.semilogy(run.probability, label="one call", **style)
    tail.set_ylabel("probability")
    ratio.axhline(1, **REFERENCE)
    ratio.fill_between(
        run.index, run.low / run.exact, run.high / run.exact, color="0.88", zorder=-1
    )
    ratio.plot(run.probability / run.exact, **style)
    ratio.set(xlabel="loss", ylabel="ratio")
    legend(figure)
    return figure
