"""The directive `{exhibit} KIND NAME`, which shows a table or a figure with its downloads."""

import html
import re
from pathlib import Path
from typing import ClassVar, NamedTuple, TypeAlias

from docutils import nodes
from docutils.parsers.rst import directives
from PIL import Image
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from workflow.display import FIGURE_PIXELS
from workflow.presenting import maths

Files: TypeAlias = dict[str, str]  # paths, by the words of their links

PACKAGES = {"table": "booktabs", "figure": "graphicx"}  # that its LaTeX needs
TAG = re.compile(r"(<math.*?</math>|<[^>]*>)")
TABLE = re.compile(r'<p class="caption"><em>(.*?)</em></p>(.*)', re.DOTALL)


class Exhibit(NamedTuple):
    kind: str  # "table" or "figure"
    name: str
    files: Files
    home: str  # the page that a mention of its name leads to

    @property
    def anchor(self) -> str:
        return f"{self.kind}-{self.name}"

    @property
    def address(self) -> str:
        return f"{self.home}.html#{self.anchor}"

    @property
    def downloads(self) -> Files:
        """Where its files lie in the site."""
        paths = {words: Path(path) for words, path in self.files.items() if words != "HTML"}
        return {words: f"files/{path.parent.name}/{path.name}" for words, path in paths.items()}


def all_exhibits(app_or_directive: Sphinx | SphinxDirective) -> list[Exhibit]:
    return [Exhibit(*fields) for fields in app_or_directive.config.study["exhibits"]]


class ShowExhibit(SphinxDirective):
    """With `:folded:`, a table or a figure's caption opens on a click."""

    required_arguments = 2
    option_spec: ClassVar = {"folded": directives.flag}

    def run(self) -> list[nodes.Node]:
        kind, name = self.arguments
        (exhibit,) = (each for each in all_exhibits(self) if each[:2] == (kind, name))
        box = nodes.container(classes=["exhibit"])
        if exhibit.anchor not in self.state.document.ids:  # a page may show one twice
            box["ids"] = [exhibit.anchor]
            self.state.document.set_id(box)
        box += self._table(exhibit) if kind == "table" else self._figure(exhibit)
        box += _raw(_offer(exhibit, self.env.docname))
        if self.env.docname == exhibit.home:
            box += addnodes.index(entries=[("single", name, exhibit.anchor, "main", None)])
        return [box]

    def _table(self, exhibit: Exhibit) -> list[nodes.Node]:
        ((caption, table),) = TABLE.findall(Path(exhibit.files["HTML"]).read_text("utf-8"))
        return [_caption(caption), *self._foldable("Show the table", _raw(table))]

    def _figure(self, exhibit: Exhibit) -> list[nodes.Node]:
        with Image.open(exhibit.files["PNG"]) as image:
            caption, height = image.info["Title"], FIGURE_PIXELS * image.height // image.width
        place, alt = html.escape(exhibit.downloads["PNG"]), html.escape(maths.to_text(caption))
        picture = f'<img src="{place}" alt="{alt}" width="{FIGURE_PIXELS}" height="{height}">'
        return [
            _raw(f'<a href="{place}">{picture}</a>'),
            *self._foldable("Show the caption", _caption(maths.to_html(caption))),
        ]

    def _foldable(self, prompt: str, part: nodes.Node) -> list[nodes.Node]:
        if "folded" not in self.options:
            return [part]
        return [_raw(f"<details><summary>{prompt}</summary>"), part, _raw("</details>")]


def _raw(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")


def _caption(markup: str) -> nodes.paragraph:
    """Keep its words apart from its tags, so that a citation among them becomes a link."""
    parts = enumerate(TAG.split(markup))
    children = [_raw(part) if i % 2 else nodes.Text(html.unescape(part)) for i, part in parts]
    return nodes.paragraph("", "", *children, classes=["exhibit-caption"])


def _offer(exhibit: Exhibit, page: str) -> str:
    """Return the line under an exhibit: its name, which is its target too, and its downloads."""
    needs = {"LaTeX": f" (needs {PACKAGES[exhibit.kind]})"}
    parts = [f"<code>{html.escape(exhibit.name)}</code>"]
    parts += [
        f'<a href="{html.escape(place)}" download>{html.escape(words)}</a>{needs.get(words, "")}'
        for words, place in exhibit.downloads.items()
    ]
    if page != exhibit.home:
        parts.append(f'<a href="{html.escape(exhibit.address)}">Discussion</a>')
    return f'<p class="downloads">{" ".join(f"<span>{part}</span>" for part in parts)}</p>'


def setup(app: Sphinx) -> None:
    app.add_directive("exhibit", ShowExhibit)
