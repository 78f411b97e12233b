"""Gather the pages in a scratch folder, and have Sphinx make the site from them.

All pages lie side by side, so a notebook's address is its name with `.html`.
"""

import io
import json
import os
import re
import shutil
import sys
import tempfile
from contextlib import redirect_stderr
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import nbformat
import yaml
from sphinx.cmd.build import build_main

from ce_study.cli import manual
from workflow.auditing.cells import outcomes
from workflow.running.catalog import is_built_in
from workflow.running.files import read_csv, write_bytes, write_text
from workflow.website import gallery, links, notebook
from workflow.website.exhibits import Exhibit, Files
from workflow.website.sources import HERE, REFERENCES

# MyST-NB gives a place in a notebook as 10,000 times the cell's number, plus the line.
IN_A_CELL = re.compile(r"^(.+)\.ipynb:(\d+)(?=\d{4}:)0*(\d+):", re.MULTILINE)
FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"  # for the formulas; its licence is in the file


def main(
    folder: str,
    notebooks: list[str],
    files: dict[str, dict[str, Files]],
    claims: str,
    provenance: str,
    origin: list[str],
) -> None:
    """`files` has those of each "table" and "figure". `claims` is the audit's file, or empty."""
    books = {Path(path).stem: nbformat.read(path, as_version=4) for path in notebooks}
    exhibits = _exhibits(files, books)
    made_by = json.loads(Path(provenance).read_bytes())
    works = yaml.safe_load(REFERENCES.read_text("utf-8"))
    present = {*books, *(path.stem for path in (*manual(), *HERE.glob("pages/*.md")))}
    pages = {path.name: path.read_text("utf-8") for path in manual()} | _own_pages(
        present=present,
        added=[name for name in books if not is_built_in(name)],
        counts=outcomes(read_csv(claims)).value_counts().to_dict() if claims else {},
        quick=made_by["config"]["scale"] == "quick",
        works={links.anchor(work): work for work in sorted(works.values(), key=str.casefold)},
        gallery=gallery.arranged(exhibits),
    )
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in pages.items():
            write_text(f"{scratch}/pages/{name}", links.relinked(text, present))
        for name, book in books.items():
            page = notebook.as_page(book, name, present, f"{scratch}/pages")
            write_text(f"{scratch}/pages/{name}.ipynb", json.dumps(page))
        study = {"exhibits": exhibits, "works": works, "footer": _footer(made_by, origin)}
        write_text(f"{scratch}/pages/study.json", json.dumps(study))
        _run_sphinx(Path(scratch).resolve())
        shutil.rmtree(folder, ignore_errors=True)  # no page or file outlives its source
        shutil.copytree(f"{scratch}/site", folder)
    shutil.copy(str(metadata.distribution("ziamath").locate_file(FONT)), f"{folder}/_static")
    for exhibit in exhibits:  # copies, so that the site can be moved whole
        for words, place in exhibit.downloads.items():
            write_bytes(f"{folder}/{place}", Path(exhibit.files[words]).read_bytes())


def _exhibits(files: dict[str, dict[str, Files]], books: dict[str, Any]) -> list[Exhibit]:
    """An exhibit's home is the first notebook that shows it; the overview only repeats some."""
    homes: dict[tuple[str, str], str] = {}
    for name in sorted(books, key=lambda name: name.endswith("overview")):
        homes = dict.fromkeys(notebook.exhibits(books[name]), name) | homes
    return [
        Exhibit(kind, name, own, homes.get((kind, name), "gallery"))
        for kind, named in files.items()
        for name, own in sorted(named.items())
    ]


def _own_pages(**facts: Any) -> dict[str, str]:
    """Fill in the pages that only the site has, which are templates in `pages/`."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE / "pages"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    names = templates.list_templates(extensions=["md"])
    return {name: templates.get_template(name).render(facts) for name in names}


def _run_sphinx(scratch: Path) -> None:
    """Its warnings go to the log, with their places in the files that a user edits."""
    pages, said = scratch / "pages", io.StringIO()
    arguments = ["-q", "--no-color", "-c", HERE, "-d", scratch / "trees", pages, scratch / "site"]
    with redirect_stderr(said):
        failed = build_main(list(map(str, arguments)))
    text = said.getvalue().replace(f"{pages}{os.sep}", "")
    sys.stderr.write(IN_A_CELL.sub(r"notebooks/\1.py, cell \2, line \3:", text))
    if failed:
        raise SystemExit("Error: Sphinx could not build the site. Its log says why.")


def _footer(made_by: dict[str, Any], origin: list[str]) -> list[str]:
    commit = f" at commit {made_by['commit'][:7]}" if made_by["commit"] else ""
    commit += ", with uncommitted changes" * bool(made_by["uncommitted_changes"])
    packages = ", ".join(f"{name} {version}" for name, version in made_by["packages"].items())
    simulated = [f"The runs were simulated by this code, with seed {made_by['seed']}."]
    return [
        *(line.replace("`", "") for line in origin or simulated),
        f"These pages were made{commit}, on {made_by['platform']}, with Python "
        f"{made_by['python']}, {packages}.",
    ]
