"""From the manual's two files of Python to a PDF."""

import os
import re
import shutil

import pandas as pd
import pytest
from helpers import ROOT, edit, python_blocks, small_study, snakemake

from ce_study.cli import lay_out
from workflow.running.files import read_csv

pytestmark = pytest.mark.slow
PAGE = ROOT / "docs/paper.md"
FILES = {b.splitlines()[0][2:]: b for b in python_blocks(PAGE)}
FILES = {name: text for name, text in FILES.items() if name.endswith(("smoothed.py", "loads.py"))}
(LATEX,) = re.findall(r"```latex\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
SMALL = "--config", "replications=3"
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def batches(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/batches/*/*/*.csv")}


@pytest.fixture(scope="module")
def section(tmp_path_factory):
    study = small_study(tmp_path_factory.mktemp("section"), FILES | {"paper/paper.tex": LATEX})
    return study, snakemake(study, "paper", *SMALL)


@pytest.fixture
def study(section, tmp_path):
    return shutil.copytree(section[0], tmp_path / "study")


def test_under_40_lines_make_the_section(section):
    study, _ = section
    assert sum(len(text.splitlines()) for text in FILES.values()) < 40
    runs = read_csv(study / "results/runs/loads.csv")
    assert runs.groupby(["p", "draws", "method", "alpha"], dropna=False).ngroups == 9 * 9
    assert (runs.evaluations / runs.draws).between(0.85, 1).all()
    made = {path.stem for path in study.glob("results/paper/*/*")}
    assert made == {f"loads_{end}" for end in ("wide", "by_p", "by_draws", "by_alpha", "cdf")}
    wide = pd.read_csv(study / "results/tables/loads_wide.csv", dtype=str)
    quoted = wide.set_index(["p", "draws"]).multilevel["1e-6", "8000"]
    assert f"draws=8000}}{{{quoted}}}" in (study / "results/numbers.tex").read_text("utf-8")
    caption = (study / "results/paper_parts/figures/loads_by_p.caption").read_text("utf-8")
    assert caption.count("smoothed: ") == caption.count("root mean square") == 1
    assert caption.endswith("From 3 replications, each with 2,000 to 32,000 draws.")


@needs_latex
def test_its_pdf_has_no_overfull_box(section):
    study, said = section
    assert "Open results/paper/paper.pdf" in said
    log = (study / "results/paper/paper.log").read_text("latin-1")
    assert not re.search("Overfull|Float too large|undefined", log)


def test_a_fourth_value_simulates_only_itself_and_the_paper_follows(study):
    before = batches(study)
    edit(study / "workflow/methods/smoothed.py", "0.9]", "0.9, 1]")
    snakemake(study, "paper", *SMALL)
    after = batches(study)
    assert before.items() < after.items()
    assert set(pd.concat(map(read_csv, after.keys() - before.keys())).alpha) == {1}
    assert r"$\alpha$ = 1 " in (study / "results/paper/tables/loads_wide.tex").read_text("utf-8")


def test_show_picks_settings_methods_and_values(study):
    (line,) = re.findall(r"^show: .*", PAGE.read_text("utf-8"), re.MULTILINE)
    (study / "own.yaml").write_text(f"{line}\nfigure_formats: svg")
    snakemake(study, "loads_cdf", "--configfile", "own.yaml", *SMALL)
    texts = set(re.findall("<!-- (.*) -->", (study / "figures/loads_cdf.svg").read_text("utf-8")))
    assert {"multilevel", "smoothed (α = 0.3)", "smoothed (α = 0.9)"} < texts
    assert not {"crude", "smoothed (α = 0.6)", "draws = 2000"} & texts
    caption = (study / "results/figures/loads_cdf.tex").read_text("utf-8")
    assert re.search("All panels have draws = 8000.*each with 8,000 draws", caption)


def test_without_latex_it_makes_the_parts_and_says_what_to_install(study):
    edit(study / "paper/paper.tex", "Numerical results", "Results")
    said = snakemake(study, "paper", *SMALL, env=os.environ | {"PATH": str(study / "no tools")})
    assert "texlive-latex-recommended" in said
    assert (study / "results/paper/figures/loads_cdf.pdf").exists()
    assert not (study / "results/paper/paper.pdf").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("figures/loads_cdf", "figures/load_cdf", "Did you mean loads_cdf"),
        (", alpha=0.9", "", "finds 3 rows"),
        pytest.param(r"\section", r"\sectoin", "Undefined control sequence", marks=needs_latex),
    ],
)
def test_a_fault_in_the_paper_is_named_and_stops_nothing_else(study, old, new, message):
    edit(study / "paper/paper.tex", old, new)
    assert message in snakemake(study, "paper", *SMALL, fails=True)
    snakemake(study, "loads_wide", *SMALL)


@needs_latex
def test_the_paper_that_comes_with_the_study_builds(tmp_path):
    lay_out(tmp_path)
    said = snakemake(tmp_path, "paper", "--config", "runs=reference")
    assert "Open results/paper/paper.pdf" in said
    assert "Warning from LaTeX" not in said
