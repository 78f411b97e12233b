"""An executed notebook, marked up so that MyST-NB shows it as a page."""

import os
import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from workflow.running.files import ROOT
from workflow.website.links import relinked

DISPLAY_ONLY = re.compile(r"""((table|figure)\(["']\w+["']\)\s*)+""")
READS_RESULTS = re.compile(r"\bworkflow\b|\b(runs|claims)\(")
NUMBERED = re.compile(r"^#+ ((?:Table|Figure) \d+)", re.MULTILINE)
LOCAL = re.compile(r"(?<=\]\()[^()\s]+(?<!\.ipynb)(?<!\.md)(?=\))")  # a link to anything but a page
COMMENT = re.compile(r"(?:^|  )# (?:Draw )?(.+)", re.MULTILINE)


def exhibits(book: NotebookNode) -> list[tuple[str, str]]:
    """Return the kind and the name of each table and figure of the study that it shows."""
    outputs = (shown for cell in book.cells for shown in cell.get("outputs", []))
    return [exhibit for shown in outputs if (exhibit := _exhibit(shown))]


def as_page(book: NotebookNode, name: str, pages: Collection[str], folder: str) -> NotebookNode:
    """`pages` are the names of all in the site, and `folder` is where Sphinx will read them."""
    texts = [cell for cell in book.cells if cell.cell_type == "markdown"]
    for cell in texts:
        # Sphinx's search ignores a number, except in an entry of its index.
        indexed = NUMBERED.sub(r"```{index} ! \1\n```\n\g<0>", cell.source)
        cell.source = LOCAL.sub(partial(_file_from, folder), relinked(indexed, pages))
    for cell in (cell for cell in book.cells if cell.cell_type == "code"):
        _mark_up(cell)
    if not any(re.search("^# ", cell.source, re.MULTILINE) for cell in texts):
        title = re.sub(r"^\d+[-_ ]", "", name).replace("-", " ").capitalize()
        book.cells.insert(0, new_markdown_cell(f"# {title}"))
    book.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    return book


def _file_from(folder: str, link: re.Match[str]) -> str:
    """Lead Sphinx to a picture or a file that a notebook links to, which it then copies."""
    file = ROOT / "notebooks" / link[0]
    if not os.path.isfile(file):
        return link[0]
    return f"<{Path(os.path.relpath(file, os.path.realpath(folder))).as_posix()}>"


def _mark_up(cell: NotebookNode) -> None:
    """Fold the code that a reader need not copy, and give each output its form on the site."""
    drawing = cell.source.startswith("# Draw ")
    prompt = f"Code that {'draws the picture' if drawing else 'reads the results'}"
    cell.metadata.mystnb = {
        "code_prompt_show": prompt,
        "code_prompt_hide": prompt,
        "image": {"alt": _description(cell.source)},
    }
    if DISPLAY_ONLY.fullmatch(cell.source):
        cell.metadata.tags = ["remove-input"]
    elif drawing or READS_RESULTS.search(cell.source):
        cell.metadata.tags = ["hide-input"]
    outputs = []
    for shown in cell.outputs:
        if not (exhibit := _exhibit(shown)):
            outputs.append(shown)
        elif "text/html" in shown.data:  # a figure's image is a second output
            directive = "```{{exhibit}} {} {}\n```".format(*exhibit)
            outputs.append(new_output("display_data", {"text/markdown": directive}))
    cell.outputs = outputs


def _exhibit(shown: NotebookNode) -> tuple[str, str] | None:
    """`workflow.display` notes what it shows."""
    noted = shown.get("metadata", {}).get("exhibit")
    return noted and (noted[0], noted[1])


def _description(code: str) -> str:
    """Describe a cell's picture to a reader who cannot see it: by its comment, or its code."""
    if comment := COMMENT.search(code):
        return comment[1][0].upper() + comment[1][1:]
    return "The picture from " + code.strip().rpartition("\n")[2]
