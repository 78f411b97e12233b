"""The notebooks as a small linked site that needs no network."""

import html
import re
from collections.abc import Iterator
from pathlib import Path

import mistune
import nbformat
from latex2mathml.converter import convert
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from workflow.running.files import write_text

FORMULA = re.compile(r"(`[^`]*`)|\$\$(.+?)\$\$|\$([^$]+)\$", re.DOTALL)
STYLE = """
body { font: 17px/1.55 Georgia, serif; color: #1a1a1a; max-width: 54em; margin: auto; padding: 1em }
nav { font: 15px/1.9 sans-serif; border-bottom: 1px solid #ccc; padding-bottom: .5em }
nav a { margin-right: 1.2em; white-space: nowrap; display: inline-block }
nav a[aria-current] { color: inherit; font-weight: bold; text-decoration: none }
h1, h2, h3 { line-height: 1.25; margin-top: 1.5em }
a { color: #0062a0 }
pre { font-size: 13px; line-height: 1.4; padding: .7em; overflow-x: auto }
code { font-size: .85em }
summary { font: 13px sans-serif; color: #555; cursor: pointer; margin: .5em 0 }
img { max-width: 100%; display: block; margin: 1.5em auto 0 }
.output, math[display=block] { overflow-x: auto }
table { font: 13px/1.4 sans-serif; border-collapse: collapse; margin: .5em 0 1.5em;
        border: solid #222; border-width: 2px 0 }
thead { border-bottom: 1px solid #222 }
th, td { padding: .2em .55em; text-align: left; vertical-align: top; border: 0 }
th.group { background: linear-gradient(#888, #888) bottom / 90% 1px no-repeat }
tbody tr:nth-child(even) { background: #f5f5f5 }
""" + HtmlFormatter().get_style_defs(".highlight")
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{style}</style></head>
<body><nav>{links}</nav><main>
{body}
</main></body></html>
"""
DISPLAY_ONLY = re.compile(r"""((table|figure)\(["']\w+["']\)\s*)+""")


def main(folder: str, notebooks: list[str]) -> None:
    names = [Path(path).stem for path in notebooks]
    for i, path in enumerate(notebooks):
        cells = nbformat.read(path, as_version=4).cells
        heading = re.search("^# (.+)", "\n".join(cell.source for cell in cells), re.MULTILINE)
        page = PAGE.format(
            title=html.escape(heading[1] if heading else names[i]),
            style=STYLE,
            links=" ".join(_link(name, current=name == names[i]) for name in names),
            body="\n".join(part for cell in cells for part in _parts(cell)),
        )
        for name in [names[i], "index"] if i == 0 else [names[i]]:
            write_text(f"{folder}/{name}.html", page)


def _link(name: str, *, current: bool) -> str:
    label = html.escape(re.sub(r"^\d+-", "", name).replace("-", " ").title())
    return f'<a href="{html.escape(name)}.html"{" aria-current=page" * current}>{label}</a>'


def _parts(cell: nbformat.NotebookNode) -> Iterator[str]:
    if cell.cell_type == "markdown":
        yield markdown(cell.source)
    elif not DISPLAY_ONLY.fullmatch(cell.source):
        code = highlight(cell.source, PythonLexer(), HtmlFormatter())
        folded = f"<details><summary>Code that reads the results</summary>{code}</details>"
        yield folded if re.search(r"\bworkflow\b|\bruns\(", cell.source) else code
    for shown in cell.get("outputs", []):
        data = shown.get("data", {"text/plain": shown.get("text", "")})
        if "image/png" in data:
            facts = shown.metadata.get("image/png", {})
            alt, width = html.escape(facts.get("alt", "A plot")), facts.get("width", 640)
            source = f"data:image/png;base64,{data['image/png']}"
            yield f'<img alt="{alt}" width="{width}" src="{source}">'
        elif "text/html" in data:
            yield f'<div class="output">{data["text/html"]}</div>'
        else:
            yield f"<pre>{html.escape(data['text/plain'])}</pre>"


def markdown(text: str) -> str:
    """Render text, with its formulas as MathML and its links to notebooks as links to pages."""
    formulas = []

    def set_aside(match: re.Match[str]) -> str:
        code, block, inline = match.groups()
        if code:
            return code
        formulas.append(convert(block or inline, display="block" if block else "inline"))
        return f"FORMULA{len(formulas) - 1}END"

    page = str(mistune.create_markdown(plugins=["table"])(FORMULA.sub(set_aside, text)))
    page = re.sub(r"FORMULA(\d+)END", lambda match: formulas[int(match[1])], page)
    page = page.replace("<table>", '<div class="output"><table>').replace(
        "</table>", "</table></div>"
    )
    return re.sub(r'href="([\w-]+)\.ipynb"', r'href="\1.html"', page)
