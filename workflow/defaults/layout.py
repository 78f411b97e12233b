"""What the default figures share: a panel for each setting, and the sentence on their cost."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow.experiment import SIZE_KEYS
from workflow.style import panels, setting_name
from workflow.summary import has_estimates

FEW_PANELS = 6  # more go three abreast, so that the figure fits a page


def require_estimates(runs: pd.DataFrame) -> None:
    if not has_estimates(runs) or "method" not in runs:
        raise SystemExit(
            "Error: this exhibit compares estimates, so the rows must come from row()."
        )


def by_setting(runs: pd.DataFrame, keys: Sequence[str]) -> list[tuple[dict, pd.DataFrame]]:
    groups = runs.groupby(list(keys), sort=False, dropna=False) if keys else [((), runs)]
    return [(dict(zip(keys, values, strict=True)), rows) for values, rows in groups]


def titled_panels(settings: list[dict], **shared: bool) -> tuple[Figure, list[Axes]]:
    """Where a setting has many keys, later panels name only those that differ from the first's."""
    count = len(settings)
    columns = min(count, 2) if count <= FEW_PANELS and count % 3 else 3
    rows = -(-count // columns)
    height = 0.2 + {1: 0.5, 2: 0.42, 3: 0.45 if rows == 1 else 0.34}[columns] * rows
    figure, grid = panels(rows, columns, height=height, squeeze=False, **shared)
    base = settings[0] if len(settings[0]) > 2 else {}
    for i, (axes, setting) in enumerate(zip(grid.flat, settings, strict=False)):
        own = {k: v for k, v in setting.items() if pd.notna(v) and (not i or v != base.get(k))}
        axes.set_title(setting_name(own, 1 if columns > 2 else 2))
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])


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
