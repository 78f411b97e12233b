"""A table as CSV, as tidy CSV, as LaTeX and as HTML. See `grid` for what a table is made of."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from workflow.accuracy import UNCOVERED
from workflow.presenting import captions, grid, maths, tex
from workflow.presenting.exhibit import is_spanning, make
from workflow.presenting.grid import MARKS, Column
from workflow.presenting.latex_table import to_latex, to_tabular
from workflow.running.files import write_csv, write_text
from workflow.summary import STD_ERROR

NOTES = {
    "†": "A dagger marks a printed number that differs from ours.",
    "‡": "A double dagger marks a printed number whose bounds are too loose to tell.",
    UNCOVERED: f"A {UNCOVERED} marks a method whose 95% intervals cover too seldom.",
}
PROSE = 40  # characters; only a column with longer cells wraps


def main(
    outputs: dict[str, str],
    source: str,
    inputs: dict[str, str],
    caption: str,
    options: dict[str, Any],
    table_width: float,
    span_columns: bool | list[str],
    span_width: float,
    methods: dict[str, str] | None = None,
    views: dict[str, dict[str, Any]] | None = None,
    effort: str = "",
) -> None:
    """The `outputs` are all the forms above; or for a paper, a bare "tabular" and a "caption"."""
    made, name = make(source, inputs, options, views), Path(next(iter(outputs.values()))).stem
    forms = made if isinstance(made, grid.Forms) else grid.Forms.of(made)
    table, span = grid.columns(forms.shown), is_spanning(name, span_columns)
    ends = {cell[-1:] for column in table for cell in column.cells}
    shown = {
        text
        for column in table
        for text in (column.title, column.group, column.name, *column.cells)
    }
    notes = [
        forms.note,
        "The s.e. is the bootstrap standard error of the real error." * (STD_ERROR in shown),
        *(note for mark, note in NOTES.items() if mark in ends),
    ]
    caption = captions.joined(caption, notes, captions.of_methods(methods or {}, shown), effort)
    inches = span_width if span else table_width
    if "tabular" in outputs:
        write_text(outputs["tabular"], to_tabular(table, inches))
        write_text(outputs["caption"], tex.escape(tex.breakable(caption)))
        return
    write_csv(outputs["CSV"], to_frame(_as_text(forms.csv)), mark_text=False)
    write_csv(outputs["tidy CSV"], grid.tidy(_as_text(forms.tidy)), mark_text=False)
    write_text(outputs["LaTeX"], to_latex(table, caption, f"tab:{name}", inches, span=span))
    write_text(outputs["HTML"], to_html(table, caption))


def _as_text(table: pd.DataFrame) -> list[Column]:
    return [column.as_text() for column in grid.columns(table)]


def to_frame(table: list[Column]) -> pd.DataFrame:
    bare = [[cell.rstrip(MARKS) for cell in row] for row in grid.rows(table)]
    return pd.DataFrame(bare, columns=[column.title for column in table])


def to_html(table: list[Column], caption: str) -> str:
    def style(column: Column) -> str:
        if column.flush_right:
            return "right; white-space: nowrap"
        prose = max(map(len, column.cells)) > PROSE
        return "left; min-width: 20em" if prose else "left; white-space: nowrap"

    def header(run: list[Column]) -> str:
        name = maths.to_html(run[0].name)
        if run[1:]:
            return shared.format(len(run), "", name)
        return f'<th style="text-align: {style(run[0])}">{name}</th>'

    def line(cells: Iterable[str]) -> str:
        cell = '<td style="text-align: {}">{}</td>'
        return f"<tr>{''.join(map(cell.format, styles, map(maths.to_html, cells)))}</tr>"

    styles, shared = (
        list(map(style, table)),
        '<th colspan="{}" style="text-align: center"{}>{}</th>',
    )
    top = "".join(
        shared.format(len(run), ' class="group"' * bool(run[0].group), maths.to_html(run[0].group))
        for run in grid.groups(table)
    )
    lines = [
        f'<p class="caption"><em>{maths.to_html(caption)}</em></p>',
        f'<table data-labels="{max(map(len, grid.labels(table)), default=1)}"><thead>',
        f"<tr>{top}</tr>" * any(column.group for column in table),
        f"<tr>{''.join(map(header, grid.spans(table)))}</tr></thead><tbody>",
        *map(line, grid.rows(table)),
        "</tbody></table>",
    ]
    return "\n".join(lines) + "\n"
