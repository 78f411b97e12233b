"""The docs and the project's files keep in step with the code."""

import ast
import re
import tomllib
from urllib.parse import urlparse

import pytest
import yaml
from helpers import ROOT, python_blocks
from packaging.requirements import Requirement

import ce
from workflow.running.config import KEYS
from workflow.running.plan import Plan

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]


def test_conda_gets_the_same_pins():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["dependencies"][-1]["pip"] == [*PINS, "-e ."]


def test_conda_and_run_take_the_same_pythons():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    low, high = re.fullmatch(r"python>=3\.(\d+),<3\.(\d+)", environment["dependencies"][0]).groups()
    assert f"(3, {low}) <= sys.version_info < (3, {high})" in (ROOT / "run").read_text()


def test_each_dependency_is_pinned_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras, pins = project["optional-dependencies"], dict(pin.split("==") for pin in PINS)
    for needed in map(Requirement, project["dependencies"] + extras["study"] + extras["dev"]):
        assert pins[needed.name] in needed.specifier


def test_the_example_in_the_readme_prints_what_it_says(capsys):
    (block,) = python_blocks(ROOT / "README.md")
    exec(block, {})
    assert capsys.readouterr().out == block.rpartition("  # ")[2]


def test_the_readme_lists_every_page_of_the_manual():
    text = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text("utf-8"))
    links = re.findall(r"\]\((?!http)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_manual_has_every_config_key():
    assert [
        key for key in KEYS if f"`{key}`" not in (ROOT / "docs/study.md").read_text("utf-8")
    ] == []
    assert yaml.safe_load((ROOT / "workflow/config.yaml").read_text()).keys() == KEYS.keys()


def test_the_overview_maps_to_names_that_exist():
    plan, text = Plan({}), (ROOT / "notebooks/01-overview.py").read_text("utf-8")
    known = {*plan.names(), *ce.families.__all__, *ce.methods.__all__, *ce.models.__all__}
    assert set(re.findall(r"`(\w+)`", text[text.index("| in the text") :])) <= known


def test_the_git_url_in_the_manual_has_the_host_that_pip_23_needs():
    (typed,) = re.findall(r'"(ce @ git\+[^"]*)"', (ROOT / "docs/start.md").read_text("utf-8"))
    assert urlparse(Requirement(typed).url).netloc


LAYERS = [
    *("types", "checks", "labels", "spacing", "compiled", "weights", "estimate", "families"),
    *("distributions", "inputs", "explain", "calling", "models", "methods"),
    *("simulators", "optimization", "blackbox", "costly", "plotting", "api"),
]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_public_names_from_below(layer):
    for path in [*ROOT.glob(f"ce/{layer}.py"), *ROOT.glob(f"ce/{layer}/**/*.py")]:
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ce":
                for name in node.names:
                    other = f"{node.module}.{name.name}".split(".")[1]
                    below = LAYERS.index(other) < LAYERS.index(layer) and name.name[0] != "_"
                    assert other == layer or below, f"{path} imports {name.name} from {other}"


def sources(*folders):
    paths = [path for folder in folders for path in ROOT.glob(f"{folder}/**/*.py")]
    return {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in paths}


def test_the_study_imports_only_public_names():
    public = {part.__name__: part.__all__ for part in (ce, ce.families, ce.methods, ce.models)}
    private = [
        (str(path), node.module, name.name)
        for path, tree in sources("workflow", "notebooks").items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ce"
        for name in node.names
        if name.name not in public.get(node.module, ())
    ]
    assert private == []
