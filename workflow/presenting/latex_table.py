"""A table as LaTeX that needs only booktabs, and fits the page.

Headers and text wrap first, and then the type gets smaller. A table that is still too wide is set
as several, each with the labels of the rows. One that is too long is continued.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workflow.presenting import grid, tex
from workflow.presenting.grid import MARKS, Column

PAGE = 530  # points; the article class has 550 for its text
RULES = 22  # points that the rules of a tabular and the space after it take
COLUMN = 228  # points; a column of the article class with `twocolumn`
WIDEST_COLUMN = 3.6  # inches; a width of more than this is that of a page
NARROWEST_TEXT = 9  # ems; a column of prose is hard to read below this


@dataclass(frozen=True)
class Type:
    points: float
    em: float  # in points; the small sizes of Computer Modern are wider than their size says
    gap: float  # points between columns
    powers: bool  # 2e-5 is written as a power of ten

    @property
    def commands(self) -> str:
        font = rf"\fontsize{{{self.points}}}{{{self.points + 1.5}}}\selectfont"
        return rf"{font}\setlength{{\tabcolsep}}{{{self.gap / 2}pt}}"

    def width(self, text: str) -> float:
        return self.em * tex.width(text.rstrip(MARKS), powers=self.powers)

    def widest_word(self, text: str) -> float:
        return max(map(self.width, tex.words(tex.breakable(text))))

    def lines(self, text: str, room: float) -> list[str]:
        lines = [""]
        for word in tex.words(tex.breakable(text)) if self.width(text) > room else [text]:
            joined = f"{lines[-1]} {word}".strip()
            lines[-1:] = (
                [joined] if self.width(joined) <= room or not lines[-1] else [lines[-1], word]
            )
        return lines

    def latex(self, text: str) -> str:
        bare = text.rstrip(MARKS)  # a mark hangs into the gap, so that the digits line up
        mark = rf"\rlap{{{tex.escape(text[len(bare) :])}}}" if bare != text else ""
        return tex.escape(bare, powers=self.powers) + mark


TYPES = [Type(8, 8.55, 8, True), Type(7, 8.1, 6, True), Type(7, 8.1, 5, False)]


def to_latex(
    table: list[Column], caption: str, label: str, inches: float, *, span: bool = False
) -> str:
    """A table spans two columns if asked to, or if it is set for a page and overflows a column."""
    room, labels = 72.27 * inches, grid.labels(table)
    size = _type(table, room)
    heading = rf"\caption{{{tex.escape(tex.breakable(caption))}}}\label{{{label}}}"
    natural = _needs(table, size)[-1].sum() + size.gap * (len(table) - 1)
    span = span or (inches > WIDEST_COLUMN and natural > COLUMN)
    kind = "table*" if span else "table"
    caption_height = 12 * (2 + 11 * tex.width(caption) // (room if span else min(room, COLUMN)))
    pages: list[list[str]] = [[]]
    left = PAGE - caption_height
    for block in _blocks(table, len(labels[0]) if labels else 0, size, room):
        for text, height in _tabulars(block, labels, size, room, PAGE - caption_height):
            if height > left and pages[-1]:
                pages, left = [*pages, []], PAGE - caption_height
            pages[-1].append(text)
            left -= height
    continued = r"\addtocounter{table}{-1}\caption[]{Continued.}"
    return "".join(
        "\n".join(
            [
                rf"\begin{{{kind}}}[htbp]",
                rf"{continued if i else heading}\smallskip",
                rf"\centering{size.commands}",
                "\\par\\medskip\n".join(page) + f"\\end{{{kind}}}\n",
            ]
        )
        for i, page in enumerate(pages)
    )


def to_tabular(table: list[Column], inches: float) -> str:
    """Return the table with no float and no caption, in the type that makes it fit."""
    room, labels = 72.27 * inches, grid.labels(table)
    size = _type(table, room)
    blocks = _blocks(table, len(labels[0]) if labels else 0, size, room)
    texts = [text for block in blocks for text, _ in _tabulars(block, labels, size, room, np.inf)]
    return f"{{{size.commands}%\n" + "\\par\\medskip\n".join(texts).rstrip() + "}%\n"


def _type(table: list[Column], room: float) -> Type:
    return next((size for size in TYPES if _widths(table, size, room)), TYPES[1])


def _needs(table: list[Column], size: Type) -> np.ndarray:
    """Return three widths for each column: with all wrapped, the header wrapped, and neither."""
    needs = []
    for group in grid.groups(table):
        shared = (size.widest_word(group[0].group) + size.gap) / len(group) - size.gap
        for column in group:
            body = max(map(size.width, column.cells), default=0)
            words = max(map(size.widest_word, column.cells), default=0)
            least = body if column.flush_right else max(words, min(body, NARROWEST_TEXT * size.em))
            head = max(size.widest_word(column.name), shared)
            needs.append(
                [max(least, head), max(body, head), max(body, head, size.width(column.name))]
            )
    return np.transpose(needs)


def _widths(table: list[Column], size: Type, room: float) -> list[float] | None:
    """Share the room among the columns, or return None if it is too little."""
    needs, room = _needs(table, size), room - size.gap * (len(table) - 1)
    if needs[0].sum() > room:
        return None
    for less, more in itertools.pairwise(needs):
        if more.sum() > room:
            return list(less + (more - less) * (room - less.sum()) / (more - less).sum())
    return list(needs[-1])


def _blocks(table: list[Column], labels: int, size: Type, room: float) -> Iterator[list[Column]]:
    """Split a wide table, between its groups of columns where it can."""
    keys = block = table[:labels]
    for group in grid.groups(table[labels:]):
        whole = group[0].group and _widths(keys + group, size, room)
        for part in [group] if whole else [[column] for column in group]:
            if len(block) > labels and not _widths(block + part, size, room):
                yield block
                block = keys
            block = block + part
    yield block


def _tabulars(
    table: list[Column], labels: list[tuple[str, ...]], size: Type, room: float, most: float
) -> Iterator[tuple[str, float]]:
    """Yield the rows in tabulars that are at `most` so high, each with its height."""
    widths = _widths(table, size, room) or list(_needs(table, size)[0])
    (head, head_lines), leading = _head(table, widths, size), size.points + 1.5
    sides = "".join("r" if column.flush_right else "l" for column in table)

    def tabular(body: list[str], lines: int) -> tuple[str, float]:
        parts = [rf"\begin{{tabular}}{{@{{}}{sides}@{{}}}}", r"\toprule", *head, r"\midrule", *body]
        return "\n".join([*parts, r"\bottomrule", "\\end{tabular}\n"]), RULES + lines * leading

    def line(row: tuple[str, ...]) -> tuple[str, int]:
        counts = [len(size.lines(cell, width)) for cell, width in zip(row, widths, strict=True)]
        cells = (
            rf"\parbox[t]{{{width:.1f}pt}}{{\raggedright {size.latex(tex.breakable(cell))}\strut}}"
            if count > 1
            else size.latex(cell)
            for cell, width, count in zip(row, widths, counts, strict=True)
        )
        return " & ".join(cells) + r" \\", max(counts)

    body: list[str] = []
    lines = head_lines
    for row, label in zip(grid.rows(table), labels, strict=True):
        text, count = line(row)
        if body and RULES + (lines + count) * leading > most:
            yield tabular(body, lines)
            body, lines, (text, count) = [], head_lines, line((*label, *row[len(label) :]))
        body, lines = [*body, text], lines + count
    yield tabular(body, lines)


def _head(table: list[Column], widths: list[float], size: Type) -> tuple[list[str], int]:
    """Return the lines of LaTeX above the body, and the number of lines of type that they make."""

    def stacked(lines: list[str], side: str) -> str:
        text = r"\\".join(map(size.latex, lines))
        return (
            rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if lines[1:] else text
        )

    names = [size.lines(column.name, width) for column, width in zip(table, widths, strict=True)]
    cells = []
    for first, *rest in grid.spans(table):
        text = stacked(names[table.index(first)], "r" if first.flush_right else "l")
        cells.append(rf"\multicolumn{{{1 + len(rest)}}}{{c}}{{{text}}}" if rest else text)
    own = " & ".join(cells) + r" \\"
    if not any(column.group for column in table):
        return [own], max(map(len, names))
    cells, rules, start, tallest = [], [], 0, 1
    for group in grid.groups(table):
        stop = start + len(group)
        lines = size.lines(group[0].group, sum(widths[start:stop]) + size.gap * (len(group) - 1))
        side = f"{'@{}' * (start == 0)}c{'@{}' * (stop == len(table))}"
        cells.append(rf"\multicolumn{{{len(group)}}}{{{side}}}{{{stacked(lines, 'c')}}}")
        if group[0].group:
            rules.append(rf"\cmidrule(l{'r' * (stop < len(table))}){{{start + 1}-{stop}}}")
        start, tallest = stop, max(tallest, len(lines))
    return [" & ".join(cells) + r" \\", " ".join(rules), own], tallest + 1 + max(map(len, names))
