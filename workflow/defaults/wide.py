"""The table with a row for each setting and a column for each method."""

from collections.abc import Sequence

import pandas as pd

from workflow import summary
from workflow.accuracy import UNCOVERED, accuracies
from workflow.defaults.layout import by_setting, label, require_estimates, spent
from workflow.presenting.greek import symbol, symbols
from workflow.presenting.grid import DASH, Forms
from workflow.summary import digits, error_note, with_series

CAPTION = "Each method's relative error (%), with its bootstrap standard error in brackets."


def table(runs: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str]) -> Forms:
    require_estimates(runs)
    keys = [key for key in keys if key != "method"]
    found = accuracies(with_series(runs, parameters), [*keys, "method"])
    methods, shown, bare = list(found.method.unique()), [], []
    for setting, rows in by_setting(found, keys):
        labels = [label(value) for value in setting.values()] or ["error (%)"]
        own = rows.set_index("method").reindex(methods)
        shown.append([*labels, *map(_cell, own.real_error, own.std_error, own.covers)])
        bare.append([*labels, *(digits(error, 2) for error in own.real_error)])
    texts, size = spent(found)
    shown.append(["spent", *[""] * (len(keys) - 1), *texts[methods]])
    names = keys or ["measure"]
    unit = f", as a share of the {size}" * bool(size)
    return Forms(
        shown=pd.DataFrame(shown, columns=[*map(symbol, names), *map(_header, methods)]),
        csv=pd.DataFrame(bare, columns=[*names, *methods]),
        tidy=summary.table(runs, keys, parameters),
        note=f"{error_note(runs)} The last row has the evaluations in a run{unit}.",
    )


def _cell(error: float, std_error: float, covers: bool) -> str:
    if not (text := digits(error, 2)):
        return DASH
    std_error *= std_error > error / 1000  # as when all runs are near 0
    doubt = f" ({digits(std_error, 1)})" if pd.notna(std_error) else ""
    return text + doubt + UNCOVERED * (not covers)


def _header(method: str) -> str:
    """A method's variants go under its label."""
    name, _, values = method.rpartition(" (")
    return f"{name}: {symbols(values[:-1])}" if name and " = " in values else method
