"""What a table of text is made of.

A column named "group: name" goes under a shared header. Neighbors that have one name hold a
vector: the name stands once over them all, and in CSV each has its number after it.
"""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from workflow.presenting import maths

MARKS = "†‡§"  # the audit's follow a printed number, and the last one intervals that do not cover
DASH = "\N{EN DASH}"  # stands where there is no number
REMARKS = {">": "lower bound", "<": "upper bound", "†": "differs", "‡": "inconclusive"}
REMARKS |= {"§": "does not cover"}
NUMBER = re.compile(
    rf"([<>]?[+-]?(\d[\d,]*(\.\d*)?|\.\d+)([eE][+-]?\d+)?%?|-?inf|{DASH}|)[{MARKS}]?"
)


@dataclass(frozen=True)
class Forms:
    """A table that is laid out in one way for a reader, and in others for a program."""

    shown: pd.DataFrame
    csv: pd.DataFrame
    tidy: pd.DataFrame  # the labels of its rows come first
    note: str = ""  # for the caption

    @classmethod
    def of(cls, table: pd.DataFrame, note: str = "") -> "Forms":
        """Return a table that is the same in all its forms."""
        return cls(table, table, table, note)


@dataclass(frozen=True)
class Column:
    group: str
    name: str
    cells: list[str]
    component: int = 0  # from 1, in a vector

    @cached_property
    def numeric(self) -> bool:
        return all(NUMBER.fullmatch(maths.to_text(cell)) for cell in self.cells)

    @cached_property
    def flush_right(self) -> bool:
        """Whether it holds numbers, which may have an error in brackets or be a range."""
        parts = (part for cell in self.cells for part in re.split(r" \(|\)| to ", cell))
        return self.numeric or all(map(NUMBER.fullmatch, parts))

    @property
    def title(self) -> str:
        name = f"{self.name}[{self.component}]" if self.component else self.name
        return f"{self.group}: {name}" if self.group else name

    def as_text(self) -> "Column":
        group, name, *cells = map(maths.to_text, [self.group, self.name, *self.cells])
        return Column(group, name, cells, self.component)


def columns(table: pd.DataFrame) -> list[Column]:
    def text(value: Any) -> str:
        return "" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)

    found = []
    for title, run in itertools.groupby(table.items(), lambda item: str(item[0])):
        parts, (group, _, name) = [cells for _, cells in run], title.rpartition(": ")
        for i, cells in enumerate(parts, start=1):
            found.append(Column(group, name, list(map(text, cells)), i if parts[1:] else 0))
    return found


def spans(table: list[Column]) -> list[list[Column]]:
    """Return the runs of columns that share a name: a vector's, or one alone."""
    return [list(run) for _, run in itertools.groupby(table, lambda c: (c.group, c.name))]


def rows(table: list[Column]) -> list[tuple[str, ...]]:
    return list(zip(*(column.cells for column in table), strict=True))


def groups(table: list[Column]) -> list[list[Column]]:
    """Return the runs of columns that share a header, or that have none."""
    return [list(run) for _, run in itertools.groupby(table, lambda column: column.group)]


def filled(lines: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Fill in the blanks at the start of a row, which stand for the cells above them."""
    whole: list[tuple[str, ...]] = []
    for row in lines:
        blanks = len(list(itertools.takewhile(lambda cell: not cell, row))) if whole else 0
        whole.append((*whole[-1][:blanks], *row[blanks:]) if blanks else row)
    return whole


def labels(table: list[Column]) -> list[tuple[str, ...]]:
    """Return each row's label: the fewest leading cells that tell the rows apart."""
    whole = filled(rows(table))
    most = min(len(groups(table)[0]) if not table[0].group else 1, len(table) - 1)
    count = next((k for k in range(1, most) if len({r[:k] for r in whole}) == len(whole)), most)
    return [row[:count] for row in whole]


def tidy(table: list[Column]) -> pd.DataFrame:
    """Return one row for each number, with the labels of its row and the title of its column."""
    named = labels(table)
    rest = table[len(named[0]) :] if named else []
    words = [column for column in rest if not column.numeric]
    lines = [
        [*label, *(c.cells[i] for c in words), column.title, *_value(column.cells[i])]
        for i, label in enumerate(named)
        for column in rest
        if column.numeric and column.cells[i].rstrip(MARKS) not in ("", DASH)
    ]
    keys = [column.title for column in (*table[: len(table) - len(rest)], *words)]
    return pd.DataFrame(lines, columns=[*keys, "measure", "value", "remark"])


def _value(cell: str) -> tuple[str, str]:
    """Return the bare number, and what else its cell says."""
    remark = "; ".join(words for sign, words in REMARKS.items() if sign in cell)
    return cell.strip("".join(REMARKS) + "%").replace(",", ""), remark
