"""Formulas as MathML, which a browser sets with no script and no network."""

import html
import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

OPERATOR = re.compile(r"\\(log|ln|exp|min|max)(?= [^(_^])")
PUNCTUATION = re.compile(r"[.,;:)]*")


def _mathml(node: nodes.Element, display: str) -> str:
    spaced = OPERATOR.sub(r"\\,\g<0>\\,", node.astext())  # as TeX does, and MathML does not
    try:
        markup = str(convert(spaced, display=display))
        if unknown := re.search(r"\\[a-zA-Z]+", markup):
            raise ValueError(f"{unknown[0]} is no command that the site knows")
        return markup
    except Exception as error:  # its errors have no common class
        cause = str(error) or type(error).__name__
        getLogger(__name__).warning(f"cannot set ${node.astext()}$: {cause}", location=node)
        return f"<code>{html.escape(node.astext())}</code>"


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    start = writer.starttag(node, "div", CLASS="math")
    writer.body.append(f"{start}{_mathml(node, 'block')}</div>")
    raise nodes.SkipNode


def _mind_punctuation(app: Sphinx, page: nodes.document) -> None:
    """Keep a comma on the line of its formula. No formula starts with one, as in "US$, or A$"."""
    for formula in list(page.findall(nodes.math)):
        parent, after = formula.parent, formula.next_node(descend=False, siblings=True)
        if _leading(formula):
            parent.replace(formula, nodes.Text(f"${formula.astext()}$"))
        elif isinstance(after, nodes.Text) and (marks := _leading(after)):
            place = parent.index(formula)
            whole = nodes.inline("", "", formula, nodes.Text(marks), classes=["unbroken"])
            parent[place : place + 2] = [whole, nodes.Text(after[len(marks) :])]


def _leading(node: nodes.Node) -> str:
    return str(PUNCTUATION.findall(node.astext())[0])


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    app.connect("doctree-read", _mind_punctuation)
