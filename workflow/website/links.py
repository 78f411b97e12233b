"""Links between the pages, and from each name and citation to its place in the site."""

import itertools
import re
from collections.abc import Collection, Iterator

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from ce_study.cli import manual
from workflow.running.catalog import is_built_in
from workflow.website.exhibits import all_exhibits

# A link to a page, as it is written to work in the repository and in Jupyter; or code.
LINK = re.compile(
    r"`[^`\n]*`|"
    r"\[([^\]]*)\]\((?:\.\./(?:docs|notebooks|workflow/presenting)/)?"
    r"(?:([\w-]+)\.(?:md|ipynb|py|html|yaml))?(#(?:[^()]|\([^()]*\))*)?\)"
)
NAME = re.compile(r"(@?[\w.]+)(\(.*\))?", re.DOTALL)  # with any arguments
# Alone, these are more often the name of a column or of an argument than of a function.
EVERYDAY = {"probability", "quantile", "method", "runs", "table", "figure"}
NAMING = (nodes.literal, nodes.term, nodes.classifier)  # code, and the types in a docstring
UNLINKED = (nodes.reference, nodes.title, nodes.FixedTextElement, addnodes.desc_signature)
VERBATIM = (*UNLINKED, nodes.literal, nodes.math)


def relinked(text: str, pages: Collection[str]) -> str:
    """Point a text's links at the site's pages. One to a notebook that was removed is dropped."""

    def link(match: re.Match[str]) -> str:
        words, page, heading = match.groups("")
        if not (page or heading):
            return match[0]
        if page and page not in pages:
            return words if is_built_in(page) else match[0]
        slug = re.sub(r"[^\w#-]", "", heading.lower())  # Jupyter's anchor, as Markdown has it
        file = page and f"{page}.{'ipynb' if page[0].isdigit() else 'md'}"
        return f"[{words}]({file}{slug})"

    return LINK.sub(link, text)


def anchor(work: str) -> str:
    """Name an entry of the references by its authors and its year."""
    return str(nodes.make_id(re.sub(r"\b\w\.|(?<=\d\)).*|(?<=\d[a-z]\)).*", "", work)))


def _keep_jupyter_anchors(app: Sphinx, page: nodes.document, name: str) -> None:
    """An address such as 01-overview.html#The-audit leads to the heading too."""
    for section in page.findall(nodes.section) if name[0].isdigit() else ():
        if (own := section[0].astext().replace(" ", "-")) not in section["ids"]:
            section["ids"].append(own)


def _link_names(app: Sphinx, page: nodes.document, name: str) -> None:
    addresses = _addresses(app)
    if name[0].isdigit() and not is_built_in(name):  # a user's `moment` is likely their own
        addresses = {known: at for known, at in addresses.items() if not known.isalpha()}
    for code in list(page.findall(lambda node: isinstance(node, NAMING))):
        match = NAME.fullmatch(code.astext())
        if match and match[1] in addresses and not _is_within(code, UNLINKED):
            address = addresses[match[1]]
            code[:] = [nodes.reference("", "", *code.children, refuri=address, internal=True)]


def _addresses(app: Sphinx) -> dict[str, str]:
    """Return where each name leads: in full, as in `ce.Estimate.plot`, or in any short form."""
    found: dict[str, str] = {}
    for full, entry in app.env.domains.python_domain.objects.items():
        parts = full.split(".")
        short = [".".join(parts[i:]) for i in range(len(parts))]
        if parts[:2] == ["ce", "Estimate"] and parts[2:]:
            short.append(f"result.{parts[2]}")
        elif entry.objtype not in ("function", "class", "exception"):
            short.pop()  # many classes have a `fit`
        elif parts[0] == "workflow":
            short.append(f"@{parts[-1]}")
        if not entry.aliased:
            found |= dict.fromkeys({*short} - EVERYDAY, f"{entry.docname}.html#{entry.node_id}")
    # Of a table and a figure with one name, that which a notebook discusses comes first.
    exhibits = sorted(all_exhibits(app), key=lambda exhibit: exhibit.home != "gallery")
    return {exhibit.name: exhibit.address for exhibit in exhibits} | found


def _link_mentions(app: Sphinx, page: nodes.document, name: str) -> None:
    """Link what plain text names: a work, a page of the manual by its file, or `ce.quantile`."""
    works = app.config.study["works"]
    places = {_dated(key, work): f"references.html#{anchor(work)}" for key, work in works.items()}
    places |= {rf"docs/{path.stem}\.md": f"{path.stem}.html" for path in manual()}
    calls = ((call, at) for call, at in _addresses(app).items() if re.fullmatch(r"ce\.\w+", call))
    places |= {rf"{re.escape(call)}\b": at for call, at in calls}
    keys = sorted(places, key=len, reverse=True)  # the first that matches wins
    mention = re.compile("|".join(rf"(?P<_{i}>\b(?:{key}))" for i, key in enumerate(keys)))
    addresses = {f"_{i}": places[key] for i, key in enumerate(keys)}
    for element in list(page.findall(nodes.TextElement)) if name != "references" else ():
        if not _is_within(element, VERBATIM):
            element[:] = list(_linked(element.children, mention, addresses))


def _dated(authors: str, work: str) -> str:
    """Return a pattern for the authors that does not match where another work's year follows."""
    year = re.search(r"\((\d{4})", work)
    return rf"(?:{authors})(?!(?:.s)?,? \(?(?!{year[1]})\d{{4}})" if year else authors


def _linked(
    children: list[nodes.Node], mention: re.Pattern[str], addresses: dict[str, str]
) -> Iterator[nodes.Node]:
    """A mention may run over a line's end, where one text ends and the next begins."""
    for is_text, run in itertools.groupby(children, lambda node: isinstance(node, nodes.Text)):
        if not is_text:
            yield from run
            continue
        text, done = "".join(node.astext() for node in run).replace("\n", " "), 0
        for match in mention.finditer(text):
            address = addresses[str(match.lastgroup)]
            yield nodes.Text(text[done : match.start()])
            yield nodes.reference("", match[0], refuri=address, internal=True, classes=["mention"])
            done = match.end()
        yield nodes.Text(text[done:])


def _is_within(node: nodes.Node | None, kinds: tuple[type, ...]) -> bool:
    return node is not None and (isinstance(node, kinds) or _is_within(node.parent, kinds))


def setup(app: Sphinx) -> None:
    for step in (_keep_jupyter_anchors, _link_names, _link_mentions):
        app.connect("doctree-resolved", step)
