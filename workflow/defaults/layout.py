"""What the default figures share: their panels, their marks, and the notes in their captions."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow.experiment import SIZE_KEYS
from workflow.presenting.greek import symbols
from workflow.style import panels, setting_name
from workflow.summary import has_estimates, short

RINGED = "intervals do not cover"
FEW_KEYS = 3  # more are taken for sweeps about a first setting, as the portfolio's are
FEW_PANELS = 6  # more go three abreast, so that the figure fits a page
FIRST_ROW, LATER_ROW = 0.75, 0.3  # heights over the figure's width; the first has the legend too
TITLE_LINE = 0.05  # more for each line of a narrow panel's title


def require_estimates(runs: pd.DataFrame) -> None:
    if not has_estimates(runs) or "method" not in runs:
        raise SystemExit(
            "Error: this exhibit compares estimates, so the rows must come from row()."
        )


def by_setting(runs: pd.DataFrame, keys: Sequence[str]) -> list[tuple[dict, pd.DataFrame]]:
    """Return each setting with its rows. A value that the config has added falls into line."""
    groups = runs.groupby(list(keys), sort=False, dropna=False) if keys else [((), runs)]
    found = [(dict(zip(keys, values, strict=True)), rows) for values, rows in groups]
    varied = {key: runs[key].drop_duplicates() for key in keys if runs[key].nunique() > 1}
    if len(varied) > FEW_KEYS or any(own.dtype.kind not in "iuf" for own in varied.values()):
        return found
    signs = {key: -1 if own.is_monotonic_decreasing else 1 for key, own in varied.items()}
    return sorted(found, key=lambda group: [sign * group[0][key] for key, sign in signs.items()])


def titled_panels(settings: list[dict], **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return a panel for each setting. Those of two keys make a table, with a key on each side.

    What several panels all share goes into the caption.
    """
    first = settings[0] if settings[1:] else {}
    common = {k: v for k, v in first.items() if all(other[k] == v for other in settings)}
    settings = [{k: v for k, v in each.items() if k not in common} for each in settings]
    count, table = len(settings), pd.DataFrame(settings)
    values = [list(table[key].unique()) for key in table]
    crossed = len(values) == 2 and list(product(*values)) == [tuple(s.values()) for s in settings]
    crossed = crossed and len(values[0]) > 1 and len(values[1]) in (2, 3)
    columns = min(count, 2) if count <= FEW_PANELS and count % 3 else 3
    columns = len(values[1]) if crossed else columns
    rows = -(-count // columns)
    lines = 0 if crossed or columns < 3 or len(values) > FEW_KEYS else len(values)
    height = FIRST_ROW + (LATER_ROW + TITLE_LINE * lines) * (rows - 1)
    figure, grid = panels(rows, columns, height=height, squeeze=False, **shared)
    for axes in grid.flat[count:]:
        axes.remove()
    (_name_sides if crossed else _name_each)(grid, settings)
    if common:
        add_note(
            figure, f"All panels have {listed(f'{k} = {label(v)}' for k, v in common.items())}."
        )
    if len(values) > FEW_KEYS:
        add_note(figure, "A later panel names only what differs from the first.")
    return figure, list(grid.flat[:count])


def _name_sides(grid: np.ndarray, settings: list[dict]) -> None:
    for axes, setting in zip(grid[0], settings, strict=False):
        axes.set_title(setting_name(dict([*setting.items()][1:])))
    for axes, setting in zip(grid[:, -1], settings[:: grid.shape[1]], strict=True):
        axes.yaxis.set_label_position("right")
        axes.set_ylabel(setting_name(dict([*setting.items()][:1])))


def _name_each(grid: np.ndarray, settings: list[dict]) -> None:
    base = settings[0] if len(settings[0]) > FEW_KEYS else {}
    for i, (axes, setting) in enumerate(zip(grid.flat, settings, strict=False)):
        own = {k: v for k, v in setting.items() if pd.notna(v) and (not i or v != base.get(k))}
        title = setting_name(own)
        axes.set_title(title.replace(", ", ",\n") if grid.shape[1] > 2 else title)


def label(value: object) -> str:
    return "" if pd.isna(value) else short(value) if isinstance(value, float) else str(value)


def listed(names: Iterable[object]) -> str:
    return symbols(", ".join(map(str, names)))


def ring(axes: Axes, x: pd.Series, y: pd.Series) -> None:
    """Mark the points at which a method's intervals do not cover."""
    if len(x):
        axes.plot(
            x, y, "o", color="#D7191C", markersize=7, fillstyle="none", label=RINGED, clip_on=False
        )


def add_note(figure: Figure, note: str) -> None:
    """Add a sentence to the figure's caption."""
    figure.set_label(f"{figure.get_label()} {note}".strip())


def spent(found: pd.DataFrame) -> tuple[pd.Series, str]:
    """Return the range of each method's mean evaluations as text, and what they are a share of.

    `found` has a row for each method and setting. With several sizes, they are shares of the size.
    """
    size = next((key for key in SIZE_KEYS if key in found and found[key].nunique() > 1), "")
    values = 100 * found.evaluations / found[size] if size else found.evaluations

    def text(own: pd.Series) -> str:
        ends = (round(end) if size else float(f"{end:.2g}") for end in (own.min(), own.max()))
        return " to ".join(dict.fromkeys(f"{end:,.0f}{'%' * bool(size)}" for end in ends))

    return values.groupby(found.method, sort=False).agg(text), size


def spending(found: pd.DataFrame) -> str:
    """Say what the methods spent."""
    texts, size = spent(found)
    groups = [(text, list(own.index)) for text, own in texts.groupby(texts, sort=False)]
    *few, (usual, most) = sorted(groups, key=lambda group: len(group[1]))
    parts = [f"{text} for {', '.join(methods)}" for text, methods in few]
    rest = most[0] if len(most) == 1 else "the others" if few else "every method"
    share = f", as a share of the {size}" * bool(size)
    return f"Evaluations in a run{share}: {'; '.join([*parts, f'{usual} for {rest}'])}."
