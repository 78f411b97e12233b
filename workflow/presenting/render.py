"""Run a notebook's source and save it, with the same bytes each time.

In a text cell, `{{ expression }}` or `{{ expression | format }}` gives way to its value at that
point of the notebook, so that no number in the prose is typed.
"""

import itertools
import json
import os
import re
from pathlib import Path

import jupytext
import nbformat

from workflow.presenting.kernel import execute
from workflow.running.files import write_text

PLACEHOLDER = re.compile(r"\{\{\s(.+?)(?: \| (\S+))?\s\}\}", re.DOTALL)
# The rest of stderr, such as paths and progress bars, would differ from run to run.
WARNING = re.compile(r":\d+: (\w*Warning: .*\n)")
QUICK = (
    "**This is the quick scale, and no audit.** It has a tenth of the draws and few replications, "
    "so its verdicts and numbers only show that the pipeline runs."
)
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def main(output: str, source: str, scale: str, renamed: dict[str, str] | None = None) -> None:
    """`renamed` has the calls that name something hidden, each with its new text."""
    os.environ |= {"CE_STUDY_SCALE": scale, "CE_STUDY_DIRECTORY": os.getcwd()}
    notebook = jupytext.read(source)
    cells = notebook.cells
    for cell, (old, new) in itertools.product(cells, (renamed or {}).items()):
        cell.source = cell.source.replace(old, new)
    if scale == "quick" and cells and cells[0].cell_type == "markdown":
        title, _, rest = cells[0].source.partition("\n")
        cells[0].source = f"{title}\n\n{QUICK}\n{rest}"
    probes = {i: _probe(c.source) for i, c in enumerate(cells) if _has_placeholders(c)}
    notebook.cells = [probes.get(i, cell) for i, cell in enumerate(cells)]
    execute(notebook, Path(source).parent)
    for i, cell in enumerate(cells):
        cell.id, cell.metadata = f"cell-{i}", {}
        if i in probes:
            cell.source = _filled(cell.source, json.loads(notebook.cells[i].outputs[-1].text))
    for count, cell in enumerate((c for c in cells if c.cell_type == "code"), start=1):
        for shown in cell.outputs:
            if shown.get("name") == "stderr":
                shown.text = "".join(WARNING.findall(shown.text))
        cell.outputs = [shown for shown in cell.outputs if shown.get("text") != ""]
        for counted in (cell, *(o for o in cell.outputs if "execution_count" in o)):
            counted.execution_count = count
    notebook.cells, notebook.metadata = cells, {"kernelspec": KERNEL}
    write_text(output, nbformat.writes(notebook) + "\n")


def _has_placeholders(cell: nbformat.NotebookNode) -> bool:
    return cell.cell_type == "markdown" and bool(PLACEHOLDER.search(cell.source))


def _probe(text: str) -> nbformat.NotebookNode:
    """Return a cell that prints the values of the placeholders."""
    values = ", ".join(f"_prose(({code}), {form!r})" for code, form in PLACEHOLDER.findall(text))
    imports = "from json import dumps as _dumps; from workflow.display import prose as _prose"
    return nbformat.v4.new_code_cell(f"{imports}\nprint(_dumps([{values}]))")


def _filled(text: str, values: list[str]) -> str:
    return PLACEHOLDER.sub(lambda _: values.pop(0), text)
