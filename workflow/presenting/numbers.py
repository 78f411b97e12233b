r"""`numbers.tex`: a macro for each number that the paper quotes, and for each default caption.

`\result{TABLE}{COLUMN}{KEY=VALUE, ...}` is a cell of a table, so the prose and the tables agree.
"""

import math
import re
from pathlib import Path

import pandas as pd

from workflow.presenting import grid, tex
from workflow.running.files import write_text

PREAMBLE = r"""% Made by `snakemake paper`, from the results.
\makeatletter
\newcommand*\ce@set[2]{\expandafter\def\csname ce:\detokenize{#1}\endcsname{#2}}
\newcommand*\ce@get[1]{\@ifundefined{ce:\detokenize{#1}}%
  {\PackageError{numbers}{Nothing is known of \detokenize{#1}}{Run snakemake paper.}}%
  {\@nameuse{ce:\detokenize{#1}}}}
\DeclareRobustCommand*\result[3]{\mbox{\ce@get{#1:#2:#3}}}
\DeclareRobustCommand*\tablecaption[1]{\ce@get{tables/#1}}
\DeclareRobustCommand*\figurecaption[1]{\ce@get{figures/#1}}
"""


def main(
    output: str, results: list[list[str]], tables: dict[str, str], captions: dict[str, str]
) -> None:
    """`tables` has the CSV file of each table that is quoted, and `captions` each part's file."""
    values = {name: Path(path).read_text("utf-8").strip() for name, path in captions.items()}
    for name, column, row in results:
        try:
            cell = look_up(_read(tables[name]), column, row)
        except LookupError as error:
            raise SystemExit(rf"Error: \result{{{name}}}{{{column}}}{{{row}}} {error}") from None
        values[f"{name}:{column}:{row}"] = r"$\infty$" if cell == "inf" else tex.escape(cell)
    lines = "".join(f"\\ce@set{{{name}}}{{{value}}}\n" for name, value in values.items())
    write_text(output, f"{PREAMBLE}{lines}\\makeatother\n")


def look_up(table: pd.DataFrame, column: str, row: str) -> str:
    """Return the one cell that a column's name and the labels of a row pick out."""
    for label in filter(str.strip, re.split(r",(?=[^,=]*=)", row)):
        key, _, value = label.partition("=")
        cells = table[_column(table, key)]
        table = table[[_same(cell, value) for cell in cells]]
        if table.empty:
            choices = "; ".join(filter(None, dict.fromkeys(cells)))
            raise LookupError(f"finds no row with {label.strip()}. The choices are {choices}.")
    cells = table[_column(table, column)]
    if len(table) > 1:
        key = next((name for name in table if table[name].nunique() > 1), "a row")
        raise LookupError(f"finds {len(table)} rows. Tell them apart by {key}.")
    if not cells.iloc[0]:
        raise LookupError("finds an empty cell.")
    return str(cells.iloc[0])


def _read(path: str) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    return pd.DataFrame(grid.filled(map(tuple, table.to_numpy())), columns=table.columns)


def _column(table: pd.DataFrame, name: str) -> str:
    found = [title for title in table if _words(title) == _words(name)]
    if len(found) != 1:
        choices = "; ".join(map(_words, table))
        raise LookupError(f"finds no single column {name.strip()}. The choices are {choices}.")
    return found[0]


def _same(cell: str, typed: str) -> bool:
    try:
        return math.isclose(float(cell.replace(",", "")), float(typed), rel_tol=1e-5)
    except ValueError:
        return _words(cell) == _words(typed)


def _words(text: str) -> str:
    """Leave out the signs that would be awkward to type in LaTeX."""
    return " ".join(re.sub(r"[%:()\[\]=,&#$_\\]", " ", text).split())
