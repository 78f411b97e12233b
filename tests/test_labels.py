"""Each row of the runs is labelled with what was run, and no exhibit pools what differs."""

import os

import pandas as pd
import pytest
from helpers import ROOT, edit, small_study, snakemake

from ce_study.cli import lay_out
from ce_study.encoding import require_utf8
from workflow.experiment import experiment
from workflow.method import method
from workflow.running import catalog, replicate
from workflow.running.files import parse_csv, read_csv
from workflow.running.plan import Plan
from workflow.running.reference import unpack

MINE, RUNS = "workflow/experiments/mine.py", "results/runs/mine.csv"
TAIL = """
from scipy import stats
from workflow.experiment import experiment

def posed(setting):
    return lambda x: x[:, 0], [stats.norm()], setting["t"], stats.norm.sf(setting["t"])

@experiment(grid={"t": [1, 2]}, sizes={"draws": 2000}, replications=4, problem=posed,
            rivals=["crude"])
def mine(setting, rng):
    yield from ()
"""
SHIFTED = """
import numpy as np
from workflow.method import method

@method(on="mine", grid={"shift": [1, 1.5]})
def shifted(problem, rng, shift):
    x = rng.normal(shift, 1, (problem.draws, 1))
    return (problem.score(x) >= problem.threshold) * np.exp(shift**2 / 2 - shift * x[:, 0])
"""
FACTORY = """
from workflow.method import method

def make(k):
    @method(on="mine", label=f"k = {k}")
    def mine(problem, rng):
        return k, 1
    return mine
"""
VALUE = """
import sys
from workflow.experiment import experiment
{top}

@experiment(replications=4, seconds=100)
def mine(setting, rng):
    {inside}
    yield {{"value": {value}}}
"""


def replicated(monkeypatch, declared, setting, number=0, scale="paper", added=None):
    monkeypatch.setattr(replicate, "load", {"": declared, "added": added}.get)
    return replicate.replicate("", setting, number, 1, scale, "added" * bool(added))[0]


@pytest.mark.parametrize("scale", ["paper", "quick"])
def test_a_size_in_the_grid_is_the_size_that_runs(monkeypatch, scale):
    posed = lambda setting: (sum, [], 0, 1)  # noqa: E731
    wrap = experiment(grid={"draws": [2000, 8e4]}, sizes={"draws": 2000}, problem=posed)
    declared = wrap(lambda setting, rng: {"ran": setting["draws"]})
    added = method(on="any")(lambda problem, rng: (problem.draws, 1))
    assert repr(replicated(monkeypatch, declared, declared.settings[1], 0, scale)["ran"]) == "80000"
    assert replicated(monkeypatch, declared, {"draws": 80000}, 0, scale, added)["estimate"] == 80000


@pytest.mark.slow
def test_sizes_and_parameters_are_stored_apart_and_come_back_from_the_reference(tmp_path):
    study = small_study(tmp_path, {MINE: TAIL, "workflow/methods/shifted.py": SHIFTED})
    more = "--config", "settings={mine: {draws: [2000, 6e3], t: [1, 3]}}"
    snakemake(study, "store_reference", "mine_efficiency", *more)
    whole = read_csv(study / RUNS)
    assert (whole.evaluations == whole.draws).all()
    assert len(whole) == len(whole.drop_duplicates([*whole.columns[:5]])) == 4 * 5 * 3
    assert len(pd.read_csv(study / "results/tables/mine_efficiency.csv")) == 5 * 3

    edit(study / "workflow/methods/shifted.py", "[1, 1.5]", "[1.5]")
    for config, kept in {more[1]: "draws > 0", "seed=2013": "draws == 2000 and t < 3"}.items():
        said = snakemake(study, RUNS, "--config", config, "runs=reference")
        found, wanted = read_csv(study / RUNS), whole.query(f"shift != 1 and {kept}")
        assert "Out of date" not in said
        assert sorted(found.estimate) == sorted(wanted.estimate)
    assert "draws" not in found
    assert "DIFFER" not in snakemake(study, "compare_with_reference")


@pytest.mark.slow
def test_the_papers_exhibits_keep_to_the_papers_sizes_and_tell_a_grid_apart(tmp_path):
    lay_out(tmp_path)
    grid = '@method(on="portfolio", grid={"k": [1, 2]})\ndef trial(problem, rng, k):\n'
    text = f"from workflow.method import method\n{grid}    return 1.0, k / 100\n"
    (tmp_path / "workflow/methods/mine.py").write_text(text)
    settings = (
        "settings={network: {threshold: 12, draws: 1e4, level_draws: 1e3}, portfolio: {draws: 2e3}}"
    )
    targets = "chan_kroese_table1_mirror", "network_methods", "network_wide", "results/claims.csv"
    page, config = "notebooks/02-chapter.ipynb", ("--config", "runs=reference", settings)
    snakemake(tmp_path, *targets, page, *config)

    runs = read_csv(tmp_path / "results/runs/network.csv")
    stored = parse_csv(unpack(ROOT / "reference/network.csv.xz").decode())
    assert list(runs.estimate[runs.threshold == 20]) == list(stored.estimate)
    for _, rows in runs[runs.threshold == 12].groupby("method"):
        assert abs(rows.estimate.mean() - rows.exact.iloc[0]) < 4 * rows.estimate.sem()
    tables = {name: pd.read_csv(tmp_path / f"results/tables/{name}.csv") for name in targets[:3]}
    assert list(tables["network_wide"].draws) == [1e6, 1e4]
    assert tables["network_methods"].evaluations[0] == 1e6
    twin = tables["chan_kroese_table1_mirror"]
    assert (len(twin), set(twin["trial (k = 1)"]), set(twin["trial (k = 2)"])) == (5, {1}, {2})
    assert "threshold=20" in (tmp_path / page).read_text("utf-8")

    edit(tmp_path / "workflow/methods/mine.py", "grid=", "mirrors=False, grid=")
    snakemake(tmp_path, targets[0], *config)
    assert list(pd.read_csv(tmp_path / f"results/tables/{targets[0]}.csv")) == list(twin)[:-2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "making",
    [
        "for k in (1, 2):\n    mine = make(k)",
        "low, high = make(1), make(2)",
        "both = [make(1), make(2)]",
    ],
    ids=["loop", "factory", "list"],
)
def test_methods_whose_functions_share_a_name_are_refused(tmp_path, making):
    text = FACTORY + making
    small_study(tmp_path, {MINE: TAIL, "workflow/methods/many.py": text})
    assert "or use grid=" in snakemake(tmp_path, RUNS, fails=True)


def test_a_grid_must_fit_the_function_and_the_experiment(monkeypatch):
    with pytest.raises(TypeError, match=r"must take \(problem, rng, alpha\)"):
        method(on="bernoulli", grid={"alpha": [1]})(lambda problem, rng: None)
    clash = method(on="bernoulli", grid={"n": [1]})(lambda problem, rng, n: None)
    monkeypatch.setattr(catalog, "all_methods", lambda: [clash])
    with pytest.raises(SystemExit, match="parameter n, which is a setting"):
        Plan({})


@pytest.mark.slow
@pytest.mark.parametrize("place", ["top", "inside"])
def test_an_edit_to_a_model_that_is_imported_through_sys_path_reruns_it(tmp_path, place):
    importing = {"top": "", "inside": ""} | {place: "sys.path.insert(0, 'src'); import beam"}
    (tmp_path / "src").mkdir()
    small_study(tmp_path, {MINE: VALUE.format(**importing, value="beam.K"), "src/beam.py": "K = 1"})
    os.utime(tmp_path / "src/beam.py", (0, 0))
    snakemake(tmp_path, RUNS)
    edit(tmp_path / "src/beam.py", "1", "22")
    snakemake(tmp_path, RUNS)
    assert set(read_csv(tmp_path / RUNS).value) == {22}


@pytest.mark.slow
@pytest.mark.parametrize("module", ["numpy.random", "random"])
def test_a_global_generator_has_other_draws_in_each_job(tmp_path, module):
    text = VALUE.format(top=f"import {module} as own", inside="", value="own.random()")
    snakemake(small_study(tmp_path, {MINE: text}), RUNS)
    assert len(list(tmp_path.glob("results/batches/mine/*/*.csv"))) == 4
    assert read_csv(tmp_path / RUNS).value.nunique() == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "profile", [(), ("--workflow-profile", "none")], ids=["threads", "processes"]
)
def test_an_edit_while_a_job_waits_is_named(tmp_path, profile):
    editing = "print('EDITED = 1', file=open(__file__.replace('first', 'mine'), 'a'))"
    first = VALUE.format(top="", inside=editing, value=1).replace("def mine", "def first")
    mine = VALUE.format(top="", inside="", value=1)
    small_study(tmp_path, {MINE: mine, "workflow/experiments/first.py": first.replace("=4", "=1")})
    targets = "results/runs/first.csv", RUNS, "--prioritize", "results/runs/first.csv"
    said = snakemake(tmp_path, *targets, *profile, fails=True)
    assert "changed during the run" in said
    assert "KeyError" not in said


def test_the_reference_serves_beside_any_replications_of_ones_own(monkeypatch):
    own = "workflow.experiments.mine:mine", experiment(name="mine")(lambda setting, rng: ())
    found = catalog.experiments() | {"mine": own}
    monkeypatch.setattr(catalog, "experiments", lambda: found)
    runs = Plan({"runs": "reference", "replications": {"mine": 7}}).runs
    assert runs.simulated["mine"][0].replications == 7
    with pytest.raises(SystemExit, match="made with 60 of network"):
        Plan({"runs": "reference", "replications": {"mine": 7, "network": 7}})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("settings: {a: 1}\nseed: 1\nsettings: {b: 2}", "line 3 .* gives settings a second time"),
        ("settings:\n  pareto: {m: 3, m: 4}", "line 2 .* gives m a second time"),
        ("seed: 0123", "base 8, as 83"),
        ("settings: {pareto: {m: [4, 010]}}", "base 8, as 8"),
    ],
)
def test_a_config_that_yaml_would_misread_is_refused(tmp_path, text, message):
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(SystemExit, match=message):
        require_utf8(tmp_path / "own.yaml")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"settings": {"pareto": {"m": [10], "b": None}}}, "b has no value"),
        ({"settings": {"network": {"draws": 0.5}}}, "takes a whole number"),
        ({"show": {"portfolio_cfd": {"nu": 4}}}, "Did you mean portfolio_cdf"),
        ({"show": {"portfolio_cdf": {"mu": 4}}}, "unknown key in show of portfolio_cdf"),
        ({"show": {"portfolio_cdf": {"nu": [5]}}}, "The choices are 12, 4, 8"),
        ({"show": {"portfolio_cdf": ["CE"]}}, "it takes keys"),
    ],
)
def test_a_value_that_would_add_or_show_nothing_is_refused(config, message):
    with pytest.raises(SystemExit, match=message):
        Plan(config)
