"""What users typed and stored with a release still works. `released/` must never be edited."""

import gzip
import json
import pickle
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import ROOT, assert_right, python_blocks, small_study, snakemake
from scipy import stats

import ce
from workflow import display, summary
from workflow.running import gather, provenance, reference
from workflow.running.files import read_csv
from workflow.running.plan import Plan
from workflow.running.runs import Runs

RELEASED = ROOT / "tests/released"
EXAMPLES = python_blocks(RELEASED / "examples.md")
FILES = {b.splitlines()[0].removeprefix("# "): b for b in EXAMPLES if b.startswith("# workflow/")}


def test_its_examples_of_the_library_print_what_they_did(capsys):
    names, promised = {"__name__": "example"}, []
    for block in EXAMPLES:
        exec(block, names)
        promised += re.findall(r"^print\(.*\)  # (.*)", block, re.MULTILINE)
    assert capsys.readouterr().out.splitlines() == promised != []


@pytest.mark.slow
def test_its_example_of_an_experiment_and_a_figure_runs_under_its_config(tmp_path):
    small_study(tmp_path, FILES | {"workflow/config.yaml": (RELEASED / "config.yaml").read_text()})
    snakemake(tmp_path, "overload", "overload_errors", "--config", "replications=2")
    assert len(pd.read_csv(tmp_path / "results/tables/overload.csv")) == 4
    assert (tmp_path / "figures/overload_errors.pdf").exists()


@pytest.mark.parametrize("release", ["", "-3885ee8", "-d41e708"])
def test_its_targets_and_its_config_are_known(release):
    config = yaml.safe_load((RELEASED / f"config{release}.yaml").read_text())
    plan = Plan(config)
    assert config.items() <= plan.config.items()
    assert (
        set((RELEASED / f"targets{release}.txt").read_text().split()) - set(plan.names()) == set()
    )


def test_a_reference_that_lists_no_methods_opens_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(RELEASED / "reference-3885ee8", "results/quick/reference")
    runs = Runs({"scale": "quick", "runs": "reference"})
    job = runs.gathering("elliptical")
    assert runs.simulated["elliptical"] == []
    gather.main(**job)
    assert Path(job["output"]).read_bytes() == reference.unpack(job["packed"])
    gather.main(**job | {"parts": job["parts"][:1]})  # as if the added method's file were deleted
    assert set(read_csv(job["output"]).method) == {"transform"}


def test_its_line_for_running_one_replication_works():
    from workflow.replicate import replicate

    rows = replicate(Plan({}).sources["moment"], {}, 0, 2013, "quick")
    assert rows[0]["replication"] == 0


@pytest.mark.parametrize("path", sorted(RELEASED.glob("results/**/*.csv")), ids=lambda p: p.name)
def test_its_results_open_whole(path):
    as_then = pd.read_csv(path, keep_default_na=False, na_values=[""])
    pd.testing.assert_frame_equal(read_csv(path), as_then, check_exact=True)


def test_its_results_can_be_shown(monkeypatch):
    monkeypatch.setenv("CE_STUDY_DIRECTORY", str(RELEASED))
    assert len(summary.table(display.runs("notes_tails"), ["case"])) == 8
    assert display.claims().verdict["krg.root.estimate"] == "agrees"
    record = json.loads((RELEASED / "results/provenance.json").read_text())
    assert record["format"] == provenance.FORMAT


def test_results_pickled_by_d41e708_print_as_they_did():
    """The file holds each kind of result, with its printout."""
    stored = pickle.loads(gzip.decompress((RELEASED / "results-d41e708.pickle.gz").read_bytes()))
    assert len(stored) == 4
    for result, then in stored.values():
        assert str(result) == then
    assert stored["curve"][0].table.probability.is_monotonic_decreasing
    assert list(stored["vector"][0].grouped_importance.index) == ["a"]


def test_a_copula_pickled_by_a61b257_works():
    """It ties a normal and an exponential, with a correlation of 0.8."""
    copula = pickle.loads((RELEASED / "copula-a61b257.pickle").read_bytes())
    new = ce.GaussianCopula([stats.norm(), stats.expon()], [[1, 0.8], [0.8, 1]])
    values = [
        ce.probability(lambda a, b: a + b, {("a", "b"): law}, 12, budget=5000, rng=0).value
        for law in (copula, new)
    ]
    assert values[0] == values[1]


def test_a_portfolio_pickled_by_a61b257_works():
    book = pickle.loads((RELEASED / "portfolio-a61b257.pickle").read_bytes())
    options = {"default_probabilities": 0.1, "degrees_of_freedom": 8, "idiosyncratic_std": 2}
    new = ce.models.Portfolio([1] * 5, 0.3, **options)
    assert book.probability(2) == pytest.approx(new.probability(2))


def test_a_quantile_pickled_by_3885ee8_says_where_its_quantile_is():
    result = pickle.loads((RELEASED / "quantile-3885ee8.pickle").read_bytes())
    assert abs(result.value - stats.norm.isf(1e-3)) < 4 * result.std_error
    with pytest.raises(AttributeError, match=r"kept no quantile.* it is `value`"):
        _ = result.quantile


def test_a_checkpoint_of_version_2_is_read_and_goes_on(tmp_path):
    file = ce.Checkpoint(
        shutil.copy(RELEASED / "checkpoint-2-costly.txt", tmp_path), same_model=True
    )
    stored, paid = file.read(), []
    assert list(stored.score) == pytest.approx(list(stored.eval("R - 1.5 * S")))

    def margin(R, S, k):
        paid.extend(R)
        return R - k * S

    inputs = {"R": stats.lognorm(0.1, scale=10), "S": stats.gumbel_r(3, 0.3), "k": 1.5}
    options = {"tail": "lower", "costly": True, "budget": 100, "checkpoint": file, "rng": 0}
    truth = inputs["R"].expect(lambda r: inputs["S"].sf(r / 1.5), lb=3, ub=20)
    assert_right(ce.probability(margin, inputs, 0, **options), truth)
    assert len(stored) >= 98
    assert len(paid) <= 10  # to check the function, and to test it for noise
