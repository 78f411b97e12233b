"""The site of the quick study, read as a browser gets it; and one from an awkward notebook."""

import json
import re
import subprocess
import sys
from functools import cache
from urllib.parse import unquote

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from helpers import ROOT, python_blocks
from hypothesis import given
from hypothesis import strategies as st
from myst_parser.slugs import github_slugify

import ce
from workflow import display
from workflow.running.plan import Plan
from workflow.website import build, links, sources

slow = pytest.mark.slow
NOTEBOOKS = sorted(path.stem for path in ROOT.glob("notebooks/*.py"))
WITH_CODE = NOTEBOOKS[:1] + NOTEBOOKS[2:]  # the overview has none to copy
WITH_CODE += sorted(page.stem for page in ROOT.glob("docs/*.md") if python_blocks(page))
PRINTED = {  # what each text numbers
    "02-chapter": ("chapter", ["Figure 1", "Figure 2", "Table 1", "Table 2"]),
    "04-chan-kroese": ("chan_kroese", ["Figure 1", *(f"Table {i}" for i in range(1, 5))]),
    "05-blanchet-shi": ("blanchet_shi", [f"Table {i}" for i in range(1, 6)]),
}
DOCTESTS = """
import doctest, json, sys
runner = doctest.DocTestRunner()
for block in json.load(sys.stdin):
    runner.run(doctest.DocTestParser().get_doctest(block, {}, "example", None, 0))
sys.exit(runner.failures > 0)
"""


@cache
def read(site):
    return {p.stem: BeautifulSoup(p.read_bytes(), "html.parser") for p in site.glob("*.html")}


@pytest.fixture
def site(study):
    return study / "results/quick/site"


@pytest.fixture
def pages(site):
    return read(site)


def broken_links(site):
    ids = {
        f"{name}.html": {tag["id"] for tag in page(id=True)} for name, page in read(site).items()
    }
    broken = []
    for name, page in read(site).items():
        for tag in page.select("[href], [src]"):
            address = unquote(tag.get("href") or tag["src"])
            file, _, anchor = address.partition("#")
            file = file.partition("?")[0] or f"{name}.html"
            if tag.name == "a" and tag.find_parent(class_="bottom-of-page"):
                continue  # the theme's credits
            if not (site / file).is_file() or (anchor and anchor not in ids[file]):
                broken.append((name, address))
    return broken


def in_a_clean_interpreter(folder, code, given="", warnings="error"):
    command = [sys.executable, "-I", "-W", warnings, "-c", code]
    done = subprocess.run(command, cwd=folder, input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@slow
def test_it_builds_with_no_warning(study):
    assert (study / "results/quick/logs/website.log").read_text("utf-8") == ""


@slow
def test_no_link_or_anchor_is_broken_and_nothing_needs_the_network(site):
    assert broken_links(site) == []
    for sheet in site.glob("_static/**/*.css"):
        for address in re.findall(r"""url\(["']?(?!["']|data:|#)([^"')]+)""", sheet.read_text()):
            assert (sheet.parent / address).is_file(), (sheet.name, address)


@slow
def test_every_page_is_in_the_menu_and_says_what_made_it(study, pages):
    menu = {link["href"] for link in pages["index"].select(".sidebar-tree a")}
    assert menu == {f"{name}.html" for name in pages.keys() - {"index", "search"}}
    for page in pages.values():
        assert "with seed 2013" in page.footer.text
        assert str(study.parent) not in str(page)


@slow
def test_no_markup_is_left_raw_and_every_picture_is_described(pages):
    for name, page in pages.items():
        texts = (
            text for text in page.article(string=True) if not text.find_parent(["pre", "code"])
        )
        words = "".join(text for text in texts if not text.find_parent("style"))
        raw = re.findall(r"\$|`|\\[a-z(]|\{\{|:::|\]\(|\b\w_\w\b", words)
        assert raw == (["a_b", "$"] if name == "gallery" else []), name  # the awkward experiment's
        assert all(len(picture["alt"].split()) > 4 for picture in page.article("img")), name
        assert "The picture from" not in str(page)


@slow
def test_each_caption_has_its_downloads_and_each_placeholder_its_value(pages):
    for page in pages.values():
        assert len(page.select(".exhibit-caption")) == len(page.select(".downloads"))
    assert [name for name in NOTEBOOKS if "{{" in str(pages[name])] == []
    for part in ("<math", ">PDF</a>", ">tidy CSV</a>"):
        assert part in str(pages["02-chapter"])
    assert "<em>Handbook of Statistics</em>" in str(pages["references"])


@slow
def test_the_old_addresses_lead_somewhere(site, pages):
    assert set(NOTEBOOKS) < pages.keys()
    assert pages["01-overview"].find(id="The-audit")
    for file in ("tables/chapter_table1.tex", "figures/chapter_figure2.pdf", "runs/network.csv"):
        assert (site / "files" / file).is_file()


@slow
@pytest.mark.parametrize("name", PRINTED)
def test_each_exhibit_of_a_paper_is_under_its_number_and_the_search_finds_it(site, pages, name):
    index = json.loads((site / "searchindex.js").read_text("utf-8").partition("(")[2][:-1])
    prefix, numbers = PRINTED[name]
    for number in numbers:
        (section,) = (h.parent for h in pages[name].article("h3") if h.text.startswith(number))
        own = f"{prefix}_{number.lower().replace(' ', '')}"
        expected = [f"{own}_mirror", own] if "Table" in number else [own]
        offers = section.select(".downloads")[: len(expected)]
        assert [offer.code.text for offer in offers] == expected
        assert all("LaTeX (needs" in offer.text for offer in offers)
        found = {index["docnames"][i]: id for i, id, _ in index["indexentries"][number.lower()]}
        assert section.find(id=found[name])


@slow
def test_the_gallery_has_every_exhibit_and_the_users_too(pages):
    plan, shown = Plan({}), {box["id"] for box in pages["gallery"].select(".exhibit")}
    wanted = {f"table-{name}" for name in plan.tables} | {f"figure-{name}" for name in plan.figures}
    assert wanted | {"table-overload", "figure-overload_cdf"} <= shown


@slow
def test_the_users_notebook_joins_it(pages):
    assert pages["index"].find("a", string="My results")["href"] == "20-topic.html"
    assert "Each row rests on 3 replications." in pages["20-topic"].text
    assert pages["20-topic"].find(id="table-overload").table


@slow
def test_a_warning_of_a_cell_is_shown_without_its_path(pages):
    shown = [output.text.strip() for output in pages["06-your-model"].select(".stderr")]
    assert shown[0].startswith("UnreliableEstimateWarning: ")


@slow
def test_the_reference_has_every_public_name(pages):
    ids = {tag["id"] for page in pages.values() for tag in page.select("dt[id]")}
    parts = {"ce": ce, "ce.families": ce.families, "ce.methods": ce.methods, "ce.models": ce.models}
    names = {f"{place}.{name}" for place, part in parts.items() for name in part.__all__}
    assert names - ids == parts.keys() - {"ce"}


@slow
def test_names_and_citations_are_links_to_their_sections(pages):
    def address(page, words):
        return {link["href"] for link in pages[page].article("a") if link.text == words}

    assert address("01-overview", "like_for_like") == {"05-blanchet-shi.html#table-like_for_like"}
    assert address("choosing", "multilevel") == {"reference-methods.html#ce.methods.multilevel"}
    assert address("reference-calls", "docs/simulators.md") == {"simulators.html"}
    assert address("04-chan-kroese", "Chan and Kroese") == {
        f"references.html#chan-and-kroese-{year}" for year in (2010, 2011)
    }


@slow
def test_every_work_is_cited_and_every_citation_has_its_work(pages):
    works = yaml.safe_load(sources.REFERENCES.read_text("utf-8")).values()
    cited = {link["href"] for page in pages.values() for link in page.select("a.mention")}
    cited = sorted(address for address in cited if address.startswith("references"))
    assert cited == sorted(f"references.html#{links.anchor(work)}" for work in works)
    for name in pages.keys() - {"references"}:
        for text in pages[name].article.select("p, td"):
            for words in text(string=True, recursive=False):
                assert not re.search(r"[A-Z][a-z]+( et al\.)? \(?(19|20)\d\d[ab]?\)", words), name


@slow
@pytest.mark.parametrize("name", WITH_CODE)
def test_the_code_that_a_page_shows_runs_and_prints_what_it_says(pages, tmp_path, name):
    blocks = pages[name].select(".highlight-python pre, .highlight-ipython3 pre")
    code = "\n".join(block.text for block in blocks if not block.find_parent("details"))
    assert "import" in code
    warnings = "default" if name in NOTEBOOKS else "error"  # a notebook may show a flagged result
    printed = in_a_clean_interpreter(tmp_path, code, warnings=warnings).splitlines()
    promised = re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE)
    assert [line for line in printed if line in promised] == promised


@slow
def test_each_example_of_the_reference_runs_alone(pages, tmp_path):
    blocks = [block.text for page in pages.values() for block in page.select(".doctest pre")]
    assert len(blocks) > len(ce.__all__)
    in_a_clean_interpreter(tmp_path, DOCTESTS, json.dumps(blocks))


@slow
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # from Sphinx, to its extensions
def test_a_study_with_only_an_awkward_notebook_gets_a_whole_site(tmp_path, capsys):
    texts = [
        "from $5 to $10",
        "cost_$ and gain_$",
        "in US$, or in A$.",
        display.prose("a $b$ c"),
    ]
    cells = [*texts, "$a_1 * b_2 * c$, and `$x$`", r"$\fracc12$", "[the audit](01-overview.ipynb)"]
    cells += ["Laub (2015), Laub (2019), `row`, `ce.quantile`", "![a](../figures/updates.png)"]
    cells += [f"{display.prose('a $b$ c')} has {display.prose(2e-5)}"]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_markdown_cell, cells)))
    nbformat.write(book, tmp_path / "7-no-title.ipynb")
    facts = {"commit": None, "uncommitted_changes": None, "platform": "", "python": ""}
    facts |= {"packages": {}, "seed": 1, "config": {"scale": "paper"}}
    (tmp_path / "made.json").write_text(json.dumps(facts))
    notebooks, site = [str(tmp_path / "7-no-title.ipynb")], tmp_path / "site"
    build.main(str(site), notebooks, {}, "", str(tmp_path / "made.json"), [])

    article = read(site)["7-no-title"].article
    assert article.h1.text.startswith("No title")
    assert [line.text for line in article("p")[:4]] == [*texts[:3], "a $b$ c"]
    mixed, value = article("p")[4], article("p")[-1]
    assert (len(mixed("math")), mixed.em, mixed.code.text) == (1, None, "$x$")
    assert str(value).startswith("<p>a $b$ c has <math")
    assert len(article("math")) == 2
    assert broken_links(site) == []
    assert [link.text for link in article.select("p a")] == ["Laub", "ce.quantile"]
    assert article.img["src"] == "_images/updates.png"
    (warning,) = capsys.readouterr().err.splitlines()
    assert re.match(r"notebooks/7-no-title.py, cell \d, line \d: .*fracc is no command", warning)


@given(st.from_regex(r"[A-Za-z]\w*([:,.]? (\w+|\(\w+\))){0,4}", fullmatch=True))
def test_a_link_that_works_in_jupyter_finds_the_same_heading(heading):
    link = f"[a](../notebooks/1-b.ipynb#{heading.replace(' ', '-')})"
    assert links.relinked(link, ["1-b"]) == f"[a](1-b.ipynb#{github_slugify(heading)})"
    assert links.relinked(f"`{link}`", []) == f"`{link}`"


def test_an_edit_to_a_docstring_or_to_the_manual_makes_it_again(tmp_path, monkeypatch):
    page, library = tmp_path / "page.md", tmp_path / "ce/__init__.py"
    library.parent.mkdir()
    monkeypatch.setattr(sources, "manual", lambda: [page])
    monkeypatch.setattr(ce, "__file__", str(library))
    seen = set()
    for words, docstring in ["aa", "ba", "bb"]:
        page.write_text(words)
        library.write_text(f'"""{docstring}"""')
        seen.add(sources.fingerprint())
    assert len(seen) == 3
