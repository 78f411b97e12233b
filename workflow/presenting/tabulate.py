"""A table as CSV, as tidy CSV, as LaTeX and as HTML. Cells, headers and captions are plain text."""

import html
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from workflow.presenting import grid
from workflow.presenting.exhibit import make
from workflow.presenting.grid import MARKS, Column
from workflow.presenting.latex_table import to_latex
from workflow.running.files import write_csv, write_text

NOTES = {
    "†": "A dagger marks a printed number that differs from ours.",
    "‡": "A double dagger marks a printed number whose bounds are too loose to tell.",
}
PROSE = 40  # characters; only a column with longer cells wraps


def main(
    outputs: dict[str, str],
    source: str,
    inputs: dict[str, str],
    caption: str,
    options: dict[str, Any],
    table_width: float,
) -> None:
    table = grid.columns(make(source, inputs, options))
    ends = {cell[-1:] for column in table for cell in column.cells}
    caption = " ".join([caption, *(note for mark, note in NOTES.items() if mark in ends)])
    bare = [[cell.rstrip(MARKS) for cell in row] for row in grid.rows(table)]
    write_csv(outputs["CSV"], pd.DataFrame(bare, columns=[c.title for c in table]), mark_text=False)
    write_csv(outputs["tidy CSV"], grid.tidy(table), mark_text=False)
    label = f"tab:{Path(outputs['LaTeX']).stem}"
    write_text(outputs["LaTeX"], to_latex(table, caption, label, table_width))
    write_text(outputs["HTML"], to_html(table, caption))


def to_html(table: list[Column], caption: str) -> str:
    def style(column: Column) -> str:
        if column.numeric:
            return "right; white-space: nowrap"
        prose = max(map(len, column.cells)) > PROSE
        return "left; min-width: 20em" if prose else "left; white-space: nowrap"

    def line(tag: str, cells: Iterable[str]) -> str:
        cell = f'<{tag} style="text-align: {{}}">{{}}</{tag}>'
        return f"<tr>{''.join(map(cell.format, styles, map(html.escape, cells)))}</tr>"

    styles, shared = (
        list(map(style, table)),
        '<th colspan="{}" style="text-align: center"{}>{}</th>',
    )
    top = "".join(
        shared.format(len(run), ' class="group"' * bool(run[0].group), html.escape(run[0].group))
        for run in grid.groups(table)
    )
    lines = [
        f'<p class="caption"><em>{html.escape(caption)}</em></p>',
        "<table><thead>" + f"<tr>{top}</tr>" * any(column.group for column in table),
        f"{line('th', (column.name for column in table))}</thead><tbody>",
        *(line("td", row) for row in grid.rows(table)),
        "</tbody></table>",
    ]
    return "\n".join(lines) + "\n"
