"""The quick study, end to end."""

import json
import os
import re
import shutil
from contextlib import contextmanager
from functools import partial
from itertools import product

import helpers
import matplotlib as mpl
import pandas as pd
import pytest
from helpers import ROOT, pdflatex
from quick_study import AWKWARD, COMMAND, own_files, snakemake

from ce_study.cli import lay_out
from workflow import style
from workflow.presenting import exhibit, fitting
from workflow.running import replicate
from workflow.running.plan import Plan

pytestmark = pytest.mark.slow
STORED = {"costly_errors"}  # by a benchmark


def planned(folder, *config, **options):
    """Return the outputs of the jobs that a run would start."""
    text = helpers.snakemake(folder, "--dry-run", *COMMAND[3:], *config, **options)
    return " ".join(re.findall(r"^    output: (.*)", text, re.MULTILINE))


@contextmanager
def edited(path, text):
    before, stat = path.read_text("utf-8"), path.stat()
    path.write_text(before + text, "utf-8")
    try:
        yield
    finally:
        path.write_text(before, "utf-8")
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


@pytest.fixture
def figures(study):
    """A function for each figure of the study, which draws it."""
    plan = Plan({"scale": "quick"})

    def draw(found):
        inputs = {key: study / path for key, path in plan.inputs(found).items()}
        inputs |= {key: ROOT / f"workflow/{key}.csv" for key in STORED & inputs.keys()}
        return exhibit.make(found.source, inputs, found.options)

    return {name: partial(draw, found) for name, found in plan.figures.items()}


def test_a_killed_run_says_how_to_resume_and_keeps_its_finished_jobs(history):
    assert "--unlock" in history["locked"]
    kept = [path for path, then in history["early"].items() if path.stat().st_mtime_ns == then]
    assert len(kept) >= 3  # the others were being handed in


def test_its_numbers_are_those_of_an_unbroken_run_on_two_workers(study, tmp_path):
    plan = Plan({"scale": "quick"})
    for part in (part for parts in plan.runs.parts.values() for part in parts):
        (batch,) = part.paths()
        job = plan.sources[part.slug], 0, part.replications, plan.config["seed"], "quick"
        replicate.main(2, tmp_path / "again.csv", *job, method=part.identity["method"] or "")
        assert (tmp_path / "again.csv").read_bytes() == (study / batch).read_bytes(), part


def test_it_writes_only_under_results_quick(history, study):
    assert own_files(study) == history["files"]
    assert [path.name for path in (study / "results").iterdir()] == ["quick"]


def test_the_audit_has_every_printed_number(study):
    claims = pd.read_csv(study / "results/quick/claims.csv")
    assert list(claims) == [
        "id",
        "published",
        "reproduced",
        "std_error",
        "exact",
        "verdict",
        "note",
        "low",
        "high",
        "conclusive",
    ]
    published = pd.read_csv(ROOT / "workflow/auditing/published.csv")
    assert list(claims.id) == list(published.id)
    assert list(claims.exact) == pytest.approx(list(published.exact), rel=2e-3, abs=0, nan_ok=True)
    assert (claims.note.notna() == (claims.verdict == "differs")).all()


def test_a_run_records_what_made_it(study):
    record = json.loads((study / "results/quick/provenance.json").read_text())
    assert (record["seed"], record["config"]["scale"]) == (2013, "quick")
    assert record["packages"]["pandas"] == pd.__version__


def test_the_experiment_in_the_docs_gets_a_table_and_a_figure(study):
    table = pd.read_csv(study / "results/quick/tables/overload.csv")
    assert list(table["mean"]) == pytest.approx(
        list(table["true"]), rel=4 * table["error (%): reported"].max() / 100
    )
    assert (study / "results/quick/figures/overload_cdf.pdf").exists()


def test_awkward_names_stay_text(study):
    tables = study / "results/quick/tables"
    assert r"\_50\% \textless{}b\textgreater{} \& \#1" in (tables / "a_b_5_c.tex").read_text()
    assert "_50% &lt;b&gt; &amp; #1" in (tables / "a_b_5_c.html").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_all_tables_and_figures_fit_into_one_article(study):
    assert pdflatex(study / "results/quick", "exhibits.tex") == []


def test_each_exhibit_of_runs_states_its_replications(study):
    plan = Plan({"scale": "quick"})
    for kind, exhibits in {"tables": plan.tables, "figures": plan.figures}.items():
        for name in (
            name for name, found in exhibits.items() if found.data.keys() - {"timings", *STORED}
        ):
            text = (study / f"results/quick/{kind}/{name}.tex").read_text("utf-8")
            assert re.search(r"From (one run|\d.*? replications)", text), name


@pytest.mark.filterwarnings("ignore:constrained_layout not applied")
@pytest.mark.parametrize(("width", "font"), [*product([2.5, 3.4, 7], [7, 10]), (3.4, 8), (2.5, 9)])
def test_no_text_of_a_figure_is_cut_off_or_overlaps(figures, width, font):
    faults = {}
    with mpl.rc_context(style.parameters(width, font)):
        for name, draw in figures.items():
            figure = draw()
            fitting.fit(figure)
            faults[name] = [[label.text for label in fault] for fault in fitting.faults(figure)]
    assert {name: found for name, found in faults.items() if found} == {}


def test_a_method_has_its_own_color_in_every_figure(figures):
    wrong = {
        (name, line.get_label())
        for name, draw in figures.items()
        for line in draw().findobj(mpl.lines.Line2D)
        if line.get_label() in style.METHODS
        and not mpl.colors.same_color(line.get_color(), style.look(line.get_label())["color"])
    }
    assert wrong == set()


def test_the_report_has_captions(study):
    snakemake(study, "--report", "results/quick/report.html")
    assert "Figure 2 of Kroese" in (study / "results/quick/report.html").read_text("utf-8")


def test_a_second_run_does_nothing(study):
    assert planned(study) == ""


def test_a_new_style_or_an_edited_plot_simulates_nothing(study):
    restyled = planned(study, "font_size=10")
    assert "chapter_figure1.pdf" in restyled
    assert "batches" not in restyled
    with edited(study / "workflow/figures/heavy_tails.py", "_EDITED = True\n"):
        outputs = planned(study)
    assert "bounded_error.png" in outputs
    assert not re.search("batches|portfolio_errors", outputs)


def test_an_edited_method_reruns_what_uses_it(study, tmp_path):
    shutil.copytree(ROOT / "ce", tmp_path / "ce")
    with edited(tmp_path / "ce/methods/credit.py", "_EDITED = True\n"):
        outputs = planned(study, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    rerun = set(re.findall(r"batches/(\w+)", outputs))
    assert rerun == {"portfolio", "portfolio_doubled", "mixed_portfolio"}


def test_a_figure_can_be_asked_for_by_name(tmp_path):
    lay_out(tmp_path)
    snakemake(tmp_path, "chapter_figure2")
    assert [path.name for path in tmp_path.glob("results/quick/runs/*")] == ["bernoulli_fit.csv"]
    assert b"/FontFile2" in (tmp_path / "results/quick/figures/chapter_figure2.pdf").read_bytes()


def test_going_back_to_a_seed_gives_its_numbers_again(tmp_path):
    lay_out(tmp_path)
    tables = []
    for seed in (1, 2, 1):
        (tmp_path / "own.yaml").write_text(f"seed: {seed}")
        snakemake(tmp_path, "results/quick/runs/moment.csv", "--configfile", "own.yaml")
        tables.append((tmp_path / "results/quick/runs/moment.csv").read_bytes())
    assert tables[0] == tables[2] != tables[1]


def test_a_failed_replication_is_named(tmp_path):
    lay_out(tmp_path)
    (tmp_path / "workflow/experiments/awkward.py").write_text(
        AWKWARD.replace("rng.random()", "1 / 0")
    )
    text = snakemake(tmp_path, "a_b_5_c", fails=True)
    assert "'a_b 5% & <c>' failed at setting {'side': '$x_1'}, replication 0, seed 2013" in text
    assert not list(tmp_path.glob("results/quick/runs/*"))


def test_a_config_file_from_windows_and_a_bad_one(tmp_path):
    lay_out(tmp_path)
    (tmp_path / "own.yaml").write_bytes(b"\xef\xbb\xbfseed: 1E6\r\nfont_size: 9\r\n")
    key = Plan({"seed": 10**6, "scale": "quick"}).runs.parts["moment"][0].key
    assert key in snakemake(tmp_path, "moment", "-n", "--configfile", "own.yaml")
    (tmp_path / "own.yaml").write_text("sead: 1")
    assert "Did you mean seed?" in snakemake(tmp_path, "--configfile", "own.yaml", fails=True)
    assert not (tmp_path / "results").exists()
