"""No result is stale. Each test runs Snakemake on a study of one small experiment."""

import json
import os
import shutil

import pandas as pd
import pytest
from helpers import edit, small_study, snakemake

from workflow.running.files import read_csv

pytestmark = pytest.mark.slow
EXPERIMENT = "workflow/experiments/loads.py"
LOADS = '''
from pathlib import Path

from workflow.experiment import experiment

@experiment(grid={"size": ["01", "1", "NA"]}, replications=30, seconds=4)
def loads(setting, rng):
    """Noisy loads."""
    yield {"method": "=1+1", "load": float(Path("load.txt").read_text()) + rng.normal(0, 0.01)}
'''
FIGURE = """
from workflow.style import panels

def spread(loads):
    figure, axes = panels()
    axes.plot(loads.load)
    return figure
"""
NOTEBOOK = '# %%\nfrom workflow.display import table\n\ntable("loads")\n'
RUNS = "results/runs/loads.csv"


def study_with(folder, experiment=LOADS):
    files = {EXPERIMENT: experiment, "load.txt": "6.5", "notebooks/01-loads.py": NOTEBOOK}
    return small_study(folder, files)


@pytest.mark.parametrize("declared", [True, False])
def test_runs_from_before_and_after_a_data_file_changed_never_mix(tmp_path, declared):
    study_with(tmp_path, LOADS.replace("seconds=4", "seconds=4" + ", files='load.txt'" * declared))
    text = snakemake(tmp_path, RUNS, cores=1 if declared else 2)  # joblib's workers must tell too
    assert ("Add files=['load.txt']" in text) != declared
    assert "Nothing to be done" in snakemake(tmp_path, RUNS, "--dry-run")
    (tmp_path / "load.txt").write_text("100")
    snakemake(tmp_path, RUNS, "--config", "replications=60")
    loads = read_csv(tmp_path / RUNS).load
    assert len(loads) == 180
    assert loads.min() > 99


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A study that has been run, and stored as its reference."""
    folder = study_with(tmp_path_factory.mktemp("stored"))
    assert "no runs in reference/" in snakemake(folder)
    snakemake(folder, "store_reference")
    return folder


@pytest.fixture
def finished(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "moved")


@pytest.fixture
def clone(stored, tmp_path):
    ignored = shutil.ignore_patterns("results", ".snakemake")
    return shutil.copytree(stored, tmp_path / "clone", ignore=ignored)


def test_settings_that_look_like_numbers_and_a_label_like_a_formula_stay_text(stored):
    assert list(read_csv(stored / RUNS)["size"].unique()) == ["01", "1", "NA"]
    table = pd.read_csv(stored / "results/tables/loads.csv", dtype=str, keep_default_na=False)
    assert list(table["size"]) == ["01", "1", "NA"]
    assert set(table.method) == {"'=1+1"}


def test_an_edit_to_a_docstring_or_a_comment_simulates_nothing(finished):
    edit(finished / EXPERIMENT, '"""Noisy loads."""', '"""Other words."""\n    # and a comment')
    text = snakemake(finished, "loads")
    assert "rule replicate" not in text
    caption = "Other words. Means over the runs, with their standard errors. From 30 replications."
    assert caption in (finished / "results/tables/loads.tex").read_text()


def test_a_new_figure_leaves_the_default_table_and_figure_fresh(finished):
    default = (finished / "figures/loads_cdf.png").read_bytes()
    (finished / "workflow/figures/loads.py").write_text(FIGURE)
    (finished / "load.txt").write_text("100")
    text = snakemake(finished)
    assert set(pd.read_csv(finished / "results/tables/loads.csv")["load: mean"]) == {100}
    assert (finished / "figures/loads_cdf.png").read_bytes() != default
    assert "DIFFER from the reference runs by more than Monte Carlo error, in loads" in text


def test_the_reference_gives_the_same_study_and_a_plain_run_still_simulates(stored, clone):
    (clone / "figures/loads_cdf.pdf").write_text("stale")
    text = snakemake(clone, "--config", "runs=reference")
    assert not (clone / "results/batches").exists()
    assert "Out of date" not in text
    for name in (RUNS, "figures/loads_cdf.pdf", "notebooks/01-loads.ipynb"):
        assert (clone / name).read_bytes() == (stored / name).read_bytes()
    assert "stored reference runs" in (clone / "results/site/index.html").read_text()
    assert json.loads((clone / "results/provenance.json").read_text())["from_reference"] == [
        "loads"
    ]

    assert "agree with the reference runs within" in snakemake(clone, "--config", "seed=1")
    assert (clone / RUNS).read_bytes() != (stored / RUNS).read_bytes()
    assert "simulated by this code" in (clone / "results/site/index.html").read_text()


def test_a_column_that_is_lost_is_named(finished):
    edit(finished / EXPERIMENT, '"load":', '"weight":')
    text = snakemake(finished, "compare_with_reference")
    assert (
        "MISSING from these runs, though the reference runs have them: loads (column load" in text
    )
    assert "These runs agree" not in text


def test_a_new_reference_takes_the_place_of_the_old(finished):
    text = snakemake(finished, "all", "store_reference")
    assert "the same as the reference runs, to the last bit" in text
    assert "These runs are now the reference" in text


@pytest.mark.parametrize("change", [(EXPERIMENT, "0.01", "0.02"), ("load.txt", "6.5", "7")])
def test_a_reference_from_other_code_or_data_says_so(clone, change):
    edit(clone / change[0], *change[1:])
    text = snakemake(clone, "results/tables/loads.tex", "--config", "runs=reference")
    assert "Out of date: the code or the data of loads changed" in text
    assert "Out of date" in (clone / "results/tables/loads.tex").read_text()


def test_the_reference_is_not_passed_off_as_other_runs(clone):
    text = snakemake(clone, "--config", "runs=reference", "seed=1", fails=True)
    assert "seed is 1, but the reference runs were made with 2013" in text
    snakemake(clone, "store_reference", "--config", "runs=reference", fails=True)


def test_another_directory_a_long_tmpdir_and_a_home_that_cannot_be_written(clone, tmp_path):
    (tmp_path / "a file").touch()  # not even root can make a folder in it
    env = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    (scratch := tmp_path / ("long" * 30)).mkdir()  # too long for the sockets of a notebook's kernel
    env |= {"HOME": str(tmp_path / "a file/home"), "TMPDIR": str(scratch)}
    (tmp_path / "else where").mkdir()
    (tmp_path / "else where/load.txt").write_text("42")
    snakemake(clone, "--directory", tmp_path / "else where", env=env)
    assert "42.0" in (tmp_path / "else where/results/site/01-loads.html").read_text()
    assert not (clone / "results").exists()


def test_two_figures_of_one_name_are_both_named(clone):
    for name in "ab":
        (clone / f"workflow/figures/{name}.py").write_text(FIGURE)
    text = snakemake(clone, "--dry-run", fails=True)
    assert "workflow.figures.a:spread and workflow.figures.b:spread" in text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("own.yaml", "utf-16"), ("own.yaml", "cp1252"), ("workflow/config.yaml", "utf-16-le")],
)
def test_a_config_file_in_another_encoding_is_named(clone, name, encoding):
    (clone / name).write_text("seed: 1  # déjà vu", encoding)
    arguments = ["--configfile", name] if name == "own.yaml" else []
    assert f"{name} is not in UTF-8. Save it" in snakemake(clone, *arguments, fails=True)


def cut(path, lines):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:lines]))


@pytest.mark.parametrize("pattern", ["results/batches/loads/*/*.csv", RUNS])
def test_a_file_that_was_cut_at_the_end_of_a_line_is_made_again(stored, finished, pattern):
    (path,) = finished.glob(pattern)
    whole = path.read_bytes()
    cut(path, 10)
    assert "is not as it was written" in snakemake(finished, "loads")
    assert path.read_bytes() == whole
    assert (finished / RUNS).read_bytes() == (stored / RUNS).read_bytes()


@pytest.mark.parametrize("then", ["pass", "1 / 0"], ids=["job succeeds", "job fails"])
def test_code_that_is_edited_during_a_run_stores_nothing(tmp_path, then):
    editing = f"    with open(__file__, 'a') as file: file.write('EDITED = 1\\n')\n    {then}\n"
    study_with(tmp_path, LOADS.replace("    yield", editing + "    yield"))
    assert "loads.py changed during the run" in snakemake(tmp_path, RUNS, fails=True, cores=2)
    assert not list(tmp_path.glob("results/batches/*/*/*.csv"))


def test_two_experiments_that_share_a_cached_file_both_record_it(tmp_path):
    cached = "from functools import cache\nread = cache(Path('load.txt').read_text)\n"
    first = LOADS.replace('Path("load.txt").read_text()', "read()")
    study_with(tmp_path, first + first.replace("def loads", "def more") + cached)
    os.utime(tmp_path / "load.txt", (0, 0))
    text = snakemake(tmp_path, RUNS, "results/runs/more.csv")
    assert "loads reads load.txt" in text
    assert "more reads load.txt" in text


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")
def test_j_limits_the_cores(tmp_path):
    assert "Provided cores: 1 " in snakemake(study_with(tmp_path), "-j", "1", "stamp", cores=None)


def test_an_empty_config_file_is_the_default_run(finished):
    (finished / "workflow/config.yaml").write_text("")
    (finished / "own.yaml").write_text("# seed: 1\n")
    text = snakemake(finished, "loads", "--dry-run", "--configfile", "own.yaml")
    assert "Nothing to be done" in text


def test_snakemake_finds_nothing_to_lint(clone):
    assert "Congratulations" in snakemake(clone, "--lint")


def test_a_mistake_in_a_notebook_is_named(clone):
    notebook = clone / "notebooks/01-loads.py"
    notebook.write_text(NOTEBOOK.replace('("loads")', '("laods")'))
    assert "Did you mean loads?" in snakemake(clone, "--dry-run", fails=True)
    notebook.write_text("# %% [markdown]\n# # Loads\n# [a link](nowhere.md)\n")
    closing = snakemake(clone, "--config", "runs=reference").rpartition("(100%) done")[2]
    assert "The site: notebooks/01-loads.py, cell 1, line" in closing
