"""The notebooks as a small linked site that needs no network."""

import html
import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import mistune
import yaml
from latex2mathml.converter import convert
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from workflow.running.files import write_bytes, write_text

Downloads: TypeAlias = dict[str, dict[str, dict[str, str]]]  # by kind, name and words of the link

# Code and an escaped dollar are text. So, as in Pandoc, are the dollars of "$5 or $10" and "a$ b$".
FORMULA = re.compile(
    r"(```.*?```|`[^`]*`|\\\$)|\$\$(.+?)\$\$|\$(?=[^\s,.;:)])((?:\\.|[^$\\`])+?)(?<!\s)\$(?!\d)",
    re.DOTALL,
)
OPERATOR = re.compile(r"\\(log|ln|exp|min|max)(?= [^(_^])")
DISPLAY_ONLY = re.compile(r"""((table|figure)\(["']\w+["']\)\s*)+""")
STYLE = Path(__file__).with_name("site.css").read_text("utf-8")
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{style}</style></head>
<body><nav>{links}</nav><main>
{body}
{references}
</main><footer>{footer}</footer></body></html>
"""
NO_NOTEBOOKS = "<!DOCTYPE html><title>The study</title><p>This study has no notebooks to show.\n"


def main(
    folder: str, notebooks: list[str], downloads: Downloads, provenance: str, origin: list[str]
) -> None:
    if not notebooks:
        write_text(f"{folder}/index.html", NO_NOTEBOOKS)
        return
    names = [Path(path).stem for path in notebooks]
    front = next((name for name in names if name.endswith("overview")), names[0])
    shutil.rmtree(folder, ignore_errors=True)  # no page or file outlives its source
    footer = _footer(json.loads(Path(provenance).read_bytes()), origin)
    for name, path in zip(names, notebooks, strict=True):
        cells = json.loads(Path(path).read_bytes())["cells"]
        heading = re.search("^# (.+)", "\n".join("".join(c["source"]) for c in cells), re.MULTILINE)
        body = "\n".join(part for cell in cells for part in _parts(cell, downloads, folder))
        page = PAGE.format(
            title=html.escape(heading[1] if heading else name),
            style=STYLE + HtmlFormatter().get_style_defs(".highlight"),
            links=" ".join(_link(other, current=other == name) for other in names),
            body=body,
            references=_references(body),
            footer=footer,
        )
        for file in [name, "index"] if name == front else [name]:
            write_text(f"{folder}/{file}.html", page)


def _link(name: str, *, current: bool) -> str:
    label = html.escape(re.sub(r"^\d+-", "", name).replace("-", " ").title())
    return f'<a href="{html.escape(name)}.html"{" aria-current=page" * current}>{label}</a>'


def _parts(cell: dict[str, Any], downloads: Downloads, folder: str) -> Iterator[str]:
    source = "".join(cell["source"])
    drawing = re.match("# Draw (.*)", source)  # such a cell is folded, and names its picture
    if cell["cell_type"] == "markdown":
        yield markdown(source)
    elif not DISPLAY_ONLY.fullmatch(source):
        code = highlight(source, PythonLexer(), HtmlFormatter())
        if drawing or re.search(r"\bworkflow\b|\b(runs|claims)\(", source):
            what = "draws the picture" if drawing else "reads the results"
            code = f"<details><summary>Code that {what}</summary>{code}</details>"
        yield code
    for shown in cell.get("outputs", []):
        yield _output(shown, drawing[1] if drawing else "A plot")
        if exhibit := shown.get("metadata", {}).get("exhibit"):
            kind, name = exhibit
            yield _offer(downloads[kind][name], folder)


def _output(shown: dict[str, Any], picture: str) -> str:
    data = shown.get("data", {"text/plain": shown.get("text", "")})
    if "image/png" in data:
        facts = shown["metadata"].get("image/png", {})
        alt, width = html.escape(facts.get("alt", picture)), facts.get("width", 640)
        source = f"data:image/png;base64,{''.join(data['image/png'])}"
        return f'<img alt="{alt}" width="{width}" src="{source}">'
    if "text/html" in data:
        return _scrolling("".join(data["text/html"]))
    return f"<pre>{html.escape(''.join(data['text/plain']))}</pre>"


def _scrolling(page: str) -> str:
    """Let each table scroll on its own, so that a wide one does not widen the page."""
    return re.sub(r"<table\b.*?</table>", r'<div class="scroll">\g<0></div>', page, flags=re.DOTALL)


def _offer(files: dict[str, str], folder: str) -> str:
    """Copy an exhibit's files into the site, which can then be moved whole, and link to them."""
    links = []
    for words, path in files.items():
        place = f"files/{Path(path).parent.name}/{Path(path).name}"
        write_bytes(f"{folder}/{place}", Path(path).read_bytes())
        links.append(f'<a href="{html.escape(place)}" download>{html.escape(words)}</a>')
    return f'<p class="downloads">Download: {" ".join(links)}</p>'


def _references(body: str) -> str:
    known = yaml.safe_load(Path(__file__).with_name("references.yaml").read_text("utf-8"))
    text = " ".join(re.sub("<[^>]*>", "", body).split())
    cited = sorted(entry for mention, entry in known.items() if re.search(mention, text))
    items = "".join(f"<li>{markdown(entry)}</li>" for entry in cited)
    return f'<h2>References</h2><ul class="references">{items}</ul>' if cited else ""


def _footer(made_by: dict[str, Any], origin: list[str]) -> str:
    commit = f" at commit {made_by['commit'][:7]}" if made_by["commit"] else ""
    commit += ", with uncommitted changes" * bool(made_by["uncommitted_changes"])
    packages = ", ".join(f"{name} {version}" for name, version in made_by["packages"].items())
    simulated = [f"The runs were simulated by this code, with seed {made_by['seed']}."]
    lines = [
        *(origin or simulated),
        f"These pages were made{commit}, on {made_by['platform']}, with Python "
        f"{made_by['python']}, {packages}.",
    ]
    return "".join(map(markdown, lines))


def markdown(text: str) -> str:
    """Render text, with its formulas as MathML and its links to notebooks as links to pages."""
    formulas = []

    def set_aside(match: re.Match[str]) -> str:
        code, block, inline = match.groups()
        if code:
            return code
        spaced = OPERATOR.sub(r"\\,\g<0>\\,", block or inline)  # as TeX does, and MathML does not
        formulas.append(convert(spaced, display="block" if block else "inline"))
        return f"FORMULA{len(formulas) - 1}END"

    page = str(mistune.create_markdown(plugins=["table"])(FORMULA.sub(set_aside, text)))
    page = re.sub(r"<(h[23])>(.*?)</\1>", _anchored, page)
    page = re.sub(r"FORMULA\d+END[.,;:)]+", r'<span class="unbroken">\g<0></span>', page)
    page = re.sub(r"FORMULA(\d+)END", lambda match: formulas[int(match[1])], page)
    return re.sub(r'href="([\w-]+)\.ipynb(#[^"]*)?"', r'href="\1.html\2"', _scrolling(page))


def _anchored(heading: re.Match[str]) -> str:
    """Give a heading the anchor that Jupyter gives it."""
    tag, text = heading.groups()
    anchor = re.sub(r"<[^>]*>|FORMULA\d+END", "", text).replace(" ", "-")
    return f'<{tag} id="{anchor}">{text}</{tag}>'
