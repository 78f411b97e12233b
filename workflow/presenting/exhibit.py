"""Making a table or a figure from its files."""

import importlib
from typing import Any

import pandas as pd

from workflow.running.files import read_csv
from workflow.summary import with_series


def make(
    source: str,
    inputs: dict[str, str],
    options: dict[str, Any],
    views: dict[str, dict[str, Any]] | None = None,
) -> Any:
    """Call the function at `source`, "module:function", with the tables in `inputs`.

    A table's view keeps `only` some values of its columns, and may put `parameters` into the names
    of its methods.
    """
    module, name = source.split(":")
    function = getattr(importlib.import_module(module), name)
    tables = {key: read_csv(path) for key, path in inputs.items()}
    for key, view in (views or {}).items():
        tables[key] = with_series(rows_with(tables[key], view["only"]), view["parameters"])
    return function(**tables, **options)


def rows_with(runs: pd.DataFrame, only: dict[str, list[Any]]) -> pd.DataFrame:
    """Return the rows that have one of these values in each column, or have none there."""
    for column in (column for column in only if column in runs):
        present = list(runs[column].dropna().unique())
        for label in only[column] if column == "method" else ():
            if label not in present:
                raise SystemExit(
                    f"Error: config key show names the method {label!r}. The choices are "
                    f"{', '.join(present)}."
                )
        runs = runs[runs[column].isin(only[column]) | runs[column].isna()]
    if runs.empty:
        raise SystemExit(f"Error: config key show leaves nothing, as no run has {only}.")
    return runs.reset_index(drop=True)


def is_spanning(name: str, span_columns: bool | list[str]) -> bool:
    """Tell whether the config sets this table or figure across two columns."""
    return span_columns if isinstance(span_columns, bool) else name in span_columns
