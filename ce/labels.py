"""The one rule for pandas objects that describe the same things. Labels are compared as text."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd


def places(labels: Iterable[Any], names: Iterable[Any], owner: str, other: str) -> list[int] | None:
    """Return where each of the `other`'s names is among the `owner`'s labels.

    They match by label if they are the same names. If they share none, the result is None, and they
    go by position. Anything between is refused.
    """
    labels, names = list(map(str, labels)), list(map(str, names))
    where = {label: i for i, label in enumerate(labels)}
    if where.keys().isdisjoint(names):
        return None
    if labels == names:  # even with repeats, as in two columns of one table
        return list(range(len(names)))
    if len(where) == len(labels) and sorted(labels) == sorted(names):
        return [where[name] for name in names]
    odd = sorted(where.keys() ^ set(names))
    cause = f"{reprlib.repr(odd)} are in only one of them" if odd else "some occur more than once"
    raise ValueError(
        f"the labels of {owner} match those of {other} only in part: {cause}. Give both the same "
        "names, once each. To match by position, pass a list or a plain array, as from .to_numpy()."
    )


def aligned(values: Mapping[str, Any], *, columns: bool = False) -> list[Any]:
    """Return the values, each in the order of the first that has its labels and its length.

    A value has labels if it has pandas' `axes` and `take`. With `columns`, a table's columns are
    matched as well as its rows.
    """
    seen: list[tuple[str, pd.Index]] = []
    result = []
    for name, value in values.items():
        for axis, index in enumerate(getattr(value, "axes", [])[: 1 + columns]):
            owner = f"the columns of {name}" if axis else name
            for other, names in seen:
                if len(names) == len(index) and (order := places(index, names, owner, other)):
                    value = value.take(order, axis=axis)
                    break
            else:
                seen.append((owner, index))
        result.append(value)
    return result


def symmetric(name: str, matrix: Any, vector: Any = None, other: str = "") -> Any:
    """Return a matrix with its columns in the order of its rows, and both in that of `vector`."""
    if not isinstance(matrix, pd.DataFrame) or matrix.shape[0] != matrix.shape[1]:
        return matrix
    rows, columns = matrix.axes
    if set(map(str, rows)) != set(map(str, columns)):  # an axis with no labels takes the other's
        rows = columns if only_count(rows) else rows
        columns = rows if only_count(columns) else columns
    if order := places(columns, rows, f"the columns of {name}", "its rows"):
        matrix, columns = matrix.iloc[:, order], rows
    matrix = matrix.set_axis(rows, axis=0).set_axis(columns, axis=1)
    if isinstance(vector, pd.Series) and len(vector) == len(matrix):
        names = vector.index
        if order := places(rows, names, name, other) or places(columns, names, name, other):
            matrix = matrix.iloc[order, order]
    return matrix


def only_count(labels: Iterable[Any]) -> bool:
    """Tell whether the labels are 0, 1, 2 and so on, which pandas gives to what has none."""
    return all(str(label) == str(i) for i, label in enumerate(labels))
