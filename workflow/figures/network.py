"""The drawing of the activity network."""

import numpy as np
from matplotlib.figure import Figure

from ce.models import ActivityNetwork
from workflow.style import panels

PLACES = {
    "s": (0, 0),
    "a": (1, 1),
    "c": (1.4, 0),
    "b": (1, -1),
    "d": (2.6, 1),
    "e": (2.6, -1),
    "t": (3.7, 0),
}


def chapter_figure1() -> Figure:
    """Figure 1 of Kroese, Rubinstein and Glynn: the activity network. Each arc is an activity with
    an exponential duration of mean 1, and the project lasts as long as its longest path.
    """
    figure, axes = panels(height=0.56)
    arcs = np.array([[PLACES[str(node)] for node in arc] for arc in ActivityNetwork().arcs])
    for i, (start, end) in enumerate(arcs, 1):
        arrow = {
            "arrowstyle": "-|>",
            "shrinkA": 5,
            "shrinkB": 5,
            "color": "black",
            "linewidth": 0.7,
        }
        axes.annotate("", end, start, arrowprops=arrow)
        box = {"color": "white", "pad": 1}
        axes.text(*(start + end) / 2, f"$X_{{{i}}}$", ha="center", va="center", bbox=box, zorder=4)
    axes.plot(
        *np.transpose(list(PLACES.values())),
        "o",
        color="black",
        markersize=8,
        markerfacecolor="0.85",
    )
    axes.annotate(
        "start", PLACES["s"], (-7, 0), textcoords="offset points", ha="right", va="center"
    )
    axes.annotate("finish", PLACES["t"], (7, 0), textcoords="offset points", va="center")
    axes.set_axis_off()
    return figure
