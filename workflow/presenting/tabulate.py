"""A table as CSV, as booktabs LaTeX and as HTML.

Cells, headers and captions are plain text. A column named "group: name" goes under a shared header.
"""

import html
import itertools
import re
from pathlib import Path
from typing import Any

import pandas as pd

from workflow.auditing.cells import MARK
from workflow.presenting.exhibit import make
from workflow.running.files import write_csv, write_text

POWER = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)e\+?(-?)0*(\d+)\b")
NUMBER = re.compile(rf"[->]?[\d,.]+(e[+-]?\d+)?{MARK}?|inf|")
WIDEST = 50  # characters; a wider column wraps
LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    MARK: r"\rlap{$^\dagger$}",
}
GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
MATH = dict(zip("αβγδεζηθικλμνξπρστ≥≤", f"{GREEK} pi rho sigma tau geq leq".split(), strict=True))


def main(
    outputs: list[str], source: str, inputs: dict[str, str], caption: str, options: dict[str, Any]
) -> None:
    table = make(source, inputs, options).map(_text)
    if any(cell.endswith(MARK) for cell in table.to_numpy().flat):
        caption += " A dagger marks a printed number that differs from ours."
    as_csv, as_tex, as_page = outputs
    write_csv(as_csv, table.map(lambda cell: cell.removesuffix(MARK)))
    write_text(as_tex, to_latex(table, caption, f"tab:{Path(as_tex).stem}"))
    write_text(as_page, to_html(table, caption))


def _text(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)


def _headers(table: pd.DataFrame) -> tuple[list[tuple[str, int]], list[str]]:
    """Return the shared headers with their widths, if there are any, and each column's own."""
    groups, _, names = zip(*(str(column).rpartition(": ") for column in table), strict=True)
    spans = [(group, len(list(run))) for group, run in itertools.groupby(groups)]
    return spans if any(groups) else [], list(names)


def _numeric(table: pd.DataFrame) -> list[bool]:
    return [all(NUMBER.fullmatch(cell) for cell in table[column]) for column in table]


def _latex(text: str) -> str:
    text = "".join(f"$\\{MATH[c]}$" if c in MATH else LATEX.get(c, c) for c in text)
    text = POWER.sub(r"$\1{\\times}10^{\2\3}$", text).replace("$1{\\times}", "$")
    return re.sub(r"^-(?=[\d$])", "$-$", text)


def to_latex(table: pd.DataFrame, caption: str, label: str) -> str:
    def line(cells: Any) -> str:
        return " & ".join(map(_latex, cells)) + r" \\"

    (spans, names), head = _headers(table), []
    if spans:
        ends = itertools.accumulate(width for _, width in spans)
        rules = [(end - w + 1, end) for (group, w), end in zip(spans, ends, strict=True) if group]
        head.append(
            " & ".join(rf"\multicolumn{{{w}}}{{c}}{{{_latex(g)}}}" for g, w in spans) + r" \\"
        )
        head.append(" ".join(rf"\cmidrule(lr){{{first}-{last}}}" for first, last in rules))
    wide = [max(map(len, table[column]), default=0) > WIDEST for column in table]
    kinds = zip(_numeric(table), wide, strict=True)
    alignment = "".join("r" if n else r"p{0.36\linewidth}" if w else "l" for n, w in kinds)
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3.5pt}",
        rf"\caption{{{_latex(caption)}}}\label{{{label}}}\smallskip",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *head,
        line(names),
        r"\midrule",
        *map(line, table.to_numpy()),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def to_html(table: pd.DataFrame, caption: str = "") -> str:
    sides = ["right; white-space: nowrap" if numeric else "left" for numeric in _numeric(table)]

    def line(tag: str, cells: Any) -> str:
        cell = f'<{tag} style="text-align: {{}}">{{}}</{tag}>'
        return f"<tr>{''.join(map(cell.format, sides, map(html.escape, cells)))}</tr>"

    spans, names = _headers(table)
    shared = '<th colspan="{}" style="text-align: center"{}>{}</th>'
    top = "".join(shared.format(w, ' class="group"' * bool(g), html.escape(g)) for g, w in spans)
    lines = [
        f"<p><em>{html.escape(caption)}</em></p>" if caption else "",
        f"<table><thead>{top and f'<tr>{top}</tr>'}{line('th', names)}</thead><tbody>",
        *(line("td", cells) for cells in table.to_numpy()),
        "</tbody></table>",
    ]
    return "\n".join(lines) + "\n"
