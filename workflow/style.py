"""The one style of all figures. Series differ in marker and dashes too, so they read in gray."""

import re
import zlib
from colorsys import hls_to_rgb, hsv_to_rgb, rgb_to_hls
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from workflow.method import all_methods
from workflow.method import series as series_name
from workflow.presenting.greek import symbol, symbols
from workflow.summary import short

COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00"]  # Okabe and Ito's
MARKERS = "os^Dvx"
DASHES = ["-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1))]
# Each method has its own color in every figure. The number picks its marker and dashes, and
# differs between methods that are drawn together.
METHODS = {
    "crude": ("#777777", 4),
    "variance minimization": ("#00A070", 2),
    "subset simulation": ("#C9A000", 3),
    "multilevel": ("#0072B2", 0),
    "one-step": ("#D55E00", 1),
    "path mixture": ("#009E73", 2),
    "transform": ("#882255", 3),
    "chapter's stop": ("#0072B2", 0),  # the multilevel method
    "Laub's stop": ("#B8860B", 1),
    "CE": ("#D55E00", 0),  # the one-step method, as Chan and Kroese's tables name it
    "VM": ("#332288", 1),
    "ECM": ("#CC79A7", 2),
    "HRT": ("#56B4E9", 3),
    "conditional": ("#117733", 4),
    "standard": ("#999933", 0),
    "standard + CE": ("#44AA99", 1),
    "DLW": ("#AA4499", 2),
    "DLW + CE": ("#8C510A", 3),
    "corrected": ("#CC3311", 4),
    "Asmussen-Kroese": ("#004488", 5),
    "two bands": ("#EE7733", 0),
    "Example 1": ("#6699CC", 1),
    "equation (7)": ("#44AA99", 1),  # the same as "standard + CE"
    "Remark 1": ("#332288", 3),
    "plain": ("#997700", 0),
    "smoothed": ("#994455", 1),
    "hazard bands": ("#225555", 2),
    "one call": ("#000000", 5),
    "splitting": ("#7A3FB0", 1),
    "costly": ("#1F78B4", 0),
    "FORM + IS": ("#E6550D", 1),
    "AK-MCS": ("#1B9E77", 2),
    "differential evolution": ("#3A4CC0", 1),
    "CMA-ES": ("#66A61E", 2),
}
# For added methods, in turn: brighter than the rest. Later ones step round the circle of hues.
ADDED, GOLDEN = ["#9B1BF0", "#76B900", "#FF1493", "#00C2D1", "#1E40FF"], 0.618034
SPARE = ["#4477AA", "#EE6677", "#228833", "#CCBB44", "#7B3294", "#33BBEE", "#663333"]
COLUMN, POINTS = 3.4, 8  # the width in inches, and the font size, that heights are given for
SHADES = (0.55, 1.3)  # times its lightness: the range of colors of a method's variants
REFERENCE: dict[str, Any] = {"color": "0.55", "linewidth": 0.7, "zorder": 0}


def parameters(width: float, font_size: float) -> dict[Any, Any]:
    return {
        "figure.figsize": (width, 0.7 * _unit_height(width, font_size)),
        "figure.dpi": 300,
        "text.hinting": "no_hinting",  # so that text takes the same room in PDF and PNG
        "font.family": "STIXGeneral",  # it ships with matplotlib, and suits Times
        "mathtext.fontset": "stix",
        "font.size": font_size,
        "axes.titlesize": "medium",
        "figure.labelsize": "medium",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": 0.6,
        "lines.linewidth": 1.0,
        "lines.markersize": 3.5,
        "lines.markeredgewidth": 0.8,
        "legend.frameon": False,
        "legend.columnspacing": 1.0,
        "legend.handlelength": 1.8,
        "legend.labelspacing": 0.3,
        "legend.handletextpad": 0.5,
        "savefig.dpi": 300,
        "pdf.fonttype": 42,
        "svg.hashsalt": "ce",
    }


def _unit_height(width: float, font_size: float) -> float:
    """A narrow figure is as tall as one of a column's width. A wide one is taller, but flatter."""
    return COLUMN * max(1, (width / COLUMN) ** 0.5, font_size / POINTS)


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 0.7, **shared: Any
) -> tuple[Figure, Any]:
    """Return a figure of the configured width, and its axes.

    `height` is its height over its width, at the default width and font size.
    """
    width = mpl.rcParams["figure.figsize"][0]
    inches = height * _unit_height(width, mpl.rcParams["font.size"])
    figure = Figure(figsize=(width, inches), layout="constrained")
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, **shared)


def row_of_panels(count: int, *, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return so many panels, two abreast. `height` is that of a figure with one row."""
    rows = -(-count // 2)
    figure, grid = panels(
        rows, min(count, 2), height=height * (0.2 + 0.8 * rows), squeeze=False, **shared
    )
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])


def look(series: str | int, *, line: bool = True, marker: bool = True) -> dict[str, Any]:
    """Return the appearance of a method, by its name; or of any other series, by its number.

    A method in `workflow/methods/` has a color that no other has. Any other name that is not in
    `METHODS` gets a spare color, which the name decides.
    """
    for found in all_methods():
        for hidden in (None, *found.grid[0]) if found.grid[0] else ():  # a curve's own parameter
            shown = ({k: v for k, v in each.items() if k != hidden} for each in found.grid)
            names = list(dict.fromkeys(series_name(found.label, each) for each in shown if each))
            if series in names:
                return _variant(found.label, names.index(str(series)), len(names), line, marker)
    added = [
        label for label in dict.fromkeys(m.label for m in all_methods()) if label not in METHODS
    ]
    if series in added:
        i = added.index(series)
        color = ADDED[i] if i < len(ADDED) else to_hex(hsv_to_rgb(i * GOLDEN % 1, 0.9, 0.8))
        i += 11  # the pairs of marker and dashes that `METHODS` uses are the first six
    elif isinstance(series, str):
        code = zlib.crc32(series.encode())
        color, i = METHODS.get(series, (SPARE[code % len(SPARE)], code % 36))
    else:
        color, i = COLORS[series % 6], series
    return {
        "color": color,
        "linestyle": DASHES[(i + i // 6) % 6] if line else "none",
        "marker": MARKERS[i % 6] if marker else None,
        "markerfacecolor": "none",
    }


def _variant(label: str, i: int, count: int, line: bool, marker: bool) -> dict[str, Any]:
    """A method's variants have its hue, and go from light to dark."""
    hue, lightness, saturation = rgb_to_hls(*to_rgb(look(label)["color"]))
    lightness = min(lightness * np.linspace(*SHADES, count)[::-1][i], 0.78)
    color = to_hex(hls_to_rgb(hue, lightness, saturation))
    return look(i, line=line, marker=marker) | {"color": color}


def legend(figure: Figure, columns: int = 3) -> None:
    """Put one legend above all panels, in as many of these columns as fit."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        entries |= {
            label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
    if not entries:
        return
    room = 0.97 * figure.bbox.width
    for count in range(min(columns, len(entries)), 0, -1):
        box = figure.legend(entries.values(), entries, loc="outside upper center", ncols=count)
        if box.get_window_extent().width <= room or count == 1:
            break
        box.remove()
    line = 2 * mpl.rcParams["font.size"] / 72 * figure.dpi
    for text in box.get_texts():
        wrap(text, room - 2 * line)  # the sample of the line takes the rest
    extra = max(box.get_window_extent().height - 2 * line, 0)  # the plot keeps its height
    figure.set_figheight(figure.get_figheight() + extra / figure.dpi)


def wrap(text: Text, room: float) -> bool:
    """Break a text into lines of at most `room` pixels, where it can. Tell whether it changed."""
    before, lines = text.get_text(), []

    def fits(line: str) -> bool:
        text.set_text(line)
        return bool(text.get_window_extent().size[int(text.get_rotation() == 90)] <= room)

    for paragraph in before.split("\n"):
        first, *words = re.findall(r"(?:\\.|\$.*?\$| = |[^ ])+", paragraph) or [""]
        lines.append(first)
        for word in words:
            joined = f"{lines[-1]} {word}"
            lines[-1:] = [joined] if fits(joined) else [lines[-1], word]
    changed = len(lines) > before.count("\n") + 1
    text.set(**{"text": "\n".join(lines), "linespacing": 1.0} if changed else {"text": before})
    return changed


def log_scale(axes: Axes, which: str = "y", *, dense: bool = False) -> None:
    """Make an axis logarithmic, with plain numbers at its ticks."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if dense else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def cdfs(axes: Axes, rows: pd.DataFrame, values: pd.Series) -> None:
    """Draw the empirical distribution function of the values, for each method."""
    methods = rows.get("method", pd.Series("all runs", rows.index))
    used: list[str] = []
    for method, own in values.groupby(methods, sort=False):
        style = look(str(method), marker=False)
        if style["color"] in used:  # two names have drawn the same spare color
            style["color"] = next((c for c in SPARE + COLORS if c not in used), style["color"])
        used.append(style["color"])
        if np.isfinite(own).any():
            axes.ecdf(own[np.isfinite(own)], label=literal(symbols(str(method))), **style)


def curve(axes: Axes, values: pd.Series, method: Any, **more: Any) -> None:
    """Draw a method's values against their index, in its own look and under its name."""
    axes.plot(values, label=literal(method), **look(str(method)) | more)


def literal(name: Any) -> str:
    """Keep matplotlib from reading a name as math, or hiding one that starts with _."""
    text = f"{name:g}" if isinstance(name, float) else str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def setting_name(setting: dict[str, Any]) -> str:
    """Name a setting, with two keys to a line."""
    parts = []
    for key, value in setting.items():
        text = short(value) if isinstance(value, float) else value
        parts.append(literal(text if isinstance(value, str) else f"{symbol(key)} = {text}"))
    return ",\n".join(", ".join(parts[i : i + 2]) for i in range(0, len(parts), 2))
