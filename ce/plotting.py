"""The pictures of a result. Each follows matplotlib's current style."""

import math
import re
from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from scipy import special

from ce.explain import EventDraws

try:
    from matplotlib import pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator, PercentFormatter
except ImportError as error:
    raise ImportError("plotting needs matplotlib: pip install matplotlib") from error

WIDTH = 3.4  # inches: one column of a journal
MOST_BARS, MOST_PANELS, PANELS_A_ROW = 10, 6, 3
BINS, DRAWS = 40, 20_000
MOST_LEVELS = 5  # that are labelled
BLOCK = 2**22  # numbers drawn at once, so that thousands of inputs fit in memory
NAME_LETTERS, LETTER_WIDTH = 8, 0.08  # a longer name widens the bars' figure, by inches a letter
# Values get a log axis if the largest is this many times their lower quartile in size. Signed ones
# need more, since their sizes come near 0 even in a normal law.
SKEWED, SKEWED_IF_SIGNED = 30, 100


def plot_diagnostics(history: pd.DataFrame, shares: Sequence[float], reliable: bool) -> Figure:
    """Draw the probability at each level, and each of the largest weights' share of the total."""
    figure, (search, weights) = plt.subplots(2, 1, figsize=(4, 5.5), layout="constrained")
    if "log_probability" in history:
        stages = (
            history.groupby("stage", sort=False) if "stage" in history else [("levels", history)]
        )
        for (stage, rows), marker in zip(stages, "os^DvPX", strict=False):
            search.plot(
                rows.index + 1, rows.log_probability / np.log(10), marker + "-", label=stage
            )
        search.xaxis.set_major_locator(MaxNLocator(integer=True))
        search.legend()
    else:
        search.text(0.5, 0.5, "no levels", ha="center", transform=search.transAxes)
    search.set(title="The search", xlabel="step", ylabel="log10 of the level's probability")
    if len(shares):
        weights.loglog(np.arange(1, len(shares) + 1), shares, ".")
    verdict = "reliable" if reliable else "NOT reliable"
    weights.set(title=f"The largest weights ({verdict})", xlabel="rank")
    weights.set(ylabel="share of the estimate", ylim=(max(min(shares, default=1), 1e-12) / 3, 1))
    return figure


def _axes(ax: Axes | None, height: float, width: float = WIDTH) -> tuple[Figure, Axes]:
    if ax is None:
        return plt.subplots(figsize=(width, height), layout="constrained")
    return cast(Figure, ax.figure), ax


def plot_exceedance(table: pd.DataFrame, ax: Axes | None) -> Figure:
    """Draw the tail's probability against the threshold, with its band."""
    figure, ax = _axes(ax, 0.75 * WIDTH)
    (line,) = ax.semilogy(table.threshold, table.probability)
    ax.fill_between(table.threshold, table.low, table.high, color=line.get_color(), alpha=0.3, lw=0)
    ax.set(xlabel="threshold", ylabel="probability of passing it")
    ax.grid(color="0.9", linewidth=0.5)
    ax.set_axisbelow(True)
    _choose_scale(ax, table.threshold.to_numpy())
    return figure


def plot_importance(importance: pd.Series, ax: Axes | None) -> Figure:
    """Draw a bar for each of the most important inputs, and one for the rest together."""
    shown = importance.nlargest(MOST_BARS)
    labels, shares = [_as_text(name) for name in shown.index], list(shown)
    if others := len(importance) - len(shown):
        labels, shares = [*labels, f"{others} more"], [*shares, 1 - shown.sum()]
    room = LETTER_WIDTH * max(max(map(len, labels)) - NAME_LETTERS, 0)
    figure, ax = _axes(ax, 0.7 + 0.22 * len(shares), WIDTH + room)
    bars = ax.barh(range(len(shares)), shares, tick_label=labels)
    ax.bar_label(
        bars, [f"{s:.0%}" if s >= 0.01 else "<1%" for s in shares], padding=2, fontsize="small"
    )
    ax.invert_yaxis()
    ax.margins(x=0.12)  # room for the longest bar's number
    ax.spines[["top", "right"]].set_visible(False)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(xlabel="importance")
    return figure


def plot_inputs(event: EventDraws, names: Sequence[str] | None) -> Figure:
    """Draw a panel for each input: its law given the event, over its own."""
    names, space = [names] if isinstance(names, str) else names, event.space
    names = list(event.importance.nlargest(MOST_PANELS).index if names is None else names)
    if not names or not set(names) <= set(space.names):
        raise ValueError(
            f"names must be some of the random inputs {_some(space.names)}, not {names}"
        )
    given, own = _samples(event, list(dict.fromkeys(names)))
    columns = 2 if len(names) == 4 else min(len(names), PANELS_A_ROW)
    rows = math.ceil(len(names) / columns)
    figure = plt.figure(figsize=(max(2.2 * columns, WIDTH), 1.6 * rows + 0.4), layout="constrained")
    for i, name in enumerate(names, 1):
        ax = figure.add_subplot(rows, columns, i, xlabel=_as_text(name), yticks=[])
        ax.ticklabel_format(axis="x", useMathText=True)
        edges = _bins(ax, np.concatenate([own[name], given[name]]))
        ax.hist(own[name], edges, color="0.75", label="its own law")
        ax.hist(given[name], edges, histtype="step", linewidth=1.5, label="given the event")
        ax.spines[["left", "top", "right"]].set_visible(False)
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure


def _as_text(name: object) -> str:
    """Escape a user's name, which matplotlib would otherwise read as mathematics or as TeX."""
    if plt.rcParams["text.usetex"]:
        return re.sub(
            r"[#$%&_{}^~\\<>|]", lambda sign: rf"\texttt{{\char{ord(sign[0])}}}", str(name)
        )
    return str(name).replace("$", r"\$") if plt.rcParams["text.parse_math"] else str(name)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_BARS]) + ", ..." * (len(names) > MOST_BARS)


def _samples(event: EventDraws, names: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return these inputs given the event, and under their own law.

    The second is a Latin hypercube in them, whose histograms have next to no noise.
    """
    space, rng = event.space, np.random.default_rng(0)
    columns = [space.names.index(name) for name in names]
    given = space.values(event.weighted[0])[:, columns][event.resampled(DRAWS, rng)]
    normals = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    even, own = rng.permuted(np.tile(normals[:, None], len(columns)), axis=0), []
    for part in np.array_split(even, 1 + DRAWS * space.dim // BLOCK):
        u = rng.standard_normal((len(part), space.dim))
        u[:, columns] = part
        own.append(space.values(u)[:, columns])
    return pd.DataFrame(given, columns=names), pd.DataFrame(np.vstack(own), columns=names)


def _bins(ax: Axes, values: np.ndarray) -> list[float]:
    """Choose the axis's scale, and return even edges on it. A lattice gets a bin a value."""
    ends = np.quantile(values, [0.001, 0.999], method="nearest")
    values = values[(values >= ends[0]) & (values <= ends[1])]
    if len(distinct := np.unique(values)) <= 2 * BINS:
        half = np.diff(distinct).min(initial=1) / 2
        return sorted({*(distinct - half), *(distinct + half)})
    _choose_scale(ax, values)
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(ends)
    return list(scale.inverted().transform(np.linspace(low, high, BINS)))


def _choose_scale(ax: Axes, values: np.ndarray) -> None:
    """Give heavy-tailed values a log axis, which is linear near 0 if they reach it."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return
    small = np.quantile(sizes, 0.25)
    if values.min() > 0 and sizes.max() > SKEWED * small:
        ax.set_xscale("log")
    elif sizes.max() > SKEWED_IF_SIGNED * small:
        ax.set_xscale("asinh", linear_width=small)
        decades = np.arange(math.floor(math.log10(sizes.max())), math.log10(small) + 0.5, -1.0)
        powers = 10 ** decades[:: math.ceil(len(decades) / 3)]  # few enough not to overlap
        ax.xaxis.set_major_locator(FixedLocator([*-powers, 0, *powers[::-1]]))
        ax.xaxis.set_minor_locator(NullLocator())


def plot_passage(
    history: pd.DataFrame, paths: Sequence[np.ndarray], timed: bool, ax: Axes | None
) -> Figure:
    """Draw the levels, and join the points at which each of some paths first reached them."""
    figure, ax = _axes(ax, 0.75 * WIDTH)
    for level in history.level:
        ax.axhline(level, color="0.85", linewidth=0.6, zorder=0)
    for path in paths:
        ax.plot(*path.T, ".-", linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=not timed))
    ax.set(
        xlabel=f"{'time' if timed else 'step'} at which the path reached each level", ylabel="score"
    )
    reached = history[history.arrived > 0]
    shown = reached.iloc[::-1].iloc[:: len(reached) // MOST_LEVELS + 1]
    chances = ax.secondary_yaxis("right", ylabel="log10 of the level's probability")
    chances.set_yticks(shown.level, [f"{log / math.log(10):.1f}" for log in shown.log_probability])
    return figure
