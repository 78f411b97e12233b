"""What a researcher adds to the study: a method, a setting, or a name of their own."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, python_blocks, small_study, snakemake

from ce import Estimate, UnreliableEstimateWarning
from ce.distributions import as_family
from ce_study.cli import lay_out
from workflow import cost
from workflow.experiment import charged_to, experiment, row
from workflow.method import method
from workflow.running import catalog, replicate, stopwatch, timing
from workflow.running.attempt import as_estimate
from workflow.running.files import parse_csv, read_csv
from workflow.running.plan import Plan
from workflow.running.reference import unpack
from workflow.running.settings import added_settings

PAGE = ROOT / "docs/your-experiment.md"
EXAMPLES = {block.splitlines()[0].removeprefix("# "): block for block in python_blocks(PAGE)}
PORTFOLIO, BASE = "workflow.experiments.portfolio:portfolio", {"rho": 0.25, "n": 250, "b": 0.25}
TAIL = """
import numpy as np
from scipy import stats

import ce
from workflow.experiment import experiment, row

def posed(setting):
    return lambda x: x[:, 0], [stats.norm()], setting["t"], stats.norm.sf(setting["t"])

@experiment(grid={"t": [1, 2]}, sizes={"draws": 2000}, replications=4, problem=posed)
def tail(setting, rng):
    *problem, exact = posed({"t": setting["t"]})
    yield row("crude", ce.methods.crude_monte_carlo(*problem, draws=2000, rng=rng), exact, k=3)
"""
SHIFTED = """
import numpy as np
from workflow.method import method

@method(on="tail", label="shifted")
def shifted(problem, rng):
    t = problem.threshold
    x = rng.normal(t, 1, (problem.draws, 1))
    return (problem.score(x) >= t) * np.exp(t * t / 2 - t * x[:, 0])
"""


def batches(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/**/batches/*/*/*.csv")}


def simulated(folder):
    return pd.concat(map(read_csv, batches(folder)))


@pytest.mark.slow
def test_the_method_in_the_docs_joins_table_1_and_a_cdf_and_no_rival_is_simulated(tmp_path):
    lay_out(tmp_path)
    name = "workflow/methods/shock.py"
    (tmp_path / name).write_text(EXAMPLES[name], "utf-8")
    assert len(EXAMPLES[name].splitlines()) < 15
    (command,) = re.findall(r"\./run snakemake (.*portfolio_cdf.*)", PAGE.read_text("utf-8"))
    snakemake(tmp_path, *command.split(), "figure_formats=svg")
    rows = simulated(tmp_path)
    (label,) = set(rows.method)
    table = pd.read_csv(tmp_path / "results/tables/chan_kroese_table1_mirror.csv")
    assert list(table)[2:] == ["CE", "VM", "ECM", "HRT", label]
    assert table[label].between(0, 100).all()
    assert f"<!-- {label} -->" in (tmp_path / "figures/portfolio_cdf.svg").read_text("utf-8")
    assert f"{label}: " in (tmp_path / "results/figures/portfolio_cdf.tex").read_text("utf-8")
    ratios = rows.estimate / rows.exact
    assert abs(ratios.mean() - 1) < 4 * ratios.sem() < 0.1


@pytest.mark.slow
def test_one_config_line_adds_nu_6_and_simulates_nothing_else(tmp_path):
    lay_out(tmp_path)
    (line,) = re.findall(r"^settings: .*nu.*", PAGE.read_text("utf-8"), re.MULTILINE)
    (tmp_path / "own.yaml").write_text(f"{line}\nruns: reference")
    snakemake(tmp_path, "chan_kroese_table1_mirror", "--configfile", "own.yaml")
    assert set(simulated(tmp_path).nu) == {6}
    table = pd.read_csv(tmp_path / "results/tables/chan_kroese_table1_mirror.csv")
    assert list(table.iloc[:, 0]) == [4, 6, 8, 12, 16, 20]
    runs = read_csv(tmp_path / "results/runs/portfolio.csv")
    stored = parse_csv(unpack(ROOT / "reference/portfolio.csv.xz").decode())
    pd.testing.assert_frame_equal(runs[runs.nu != 6].reset_index(drop=True), stored)
    for _, rows in runs[runs.nu == 6].groupby("method"):
        assert abs(rows.estimate.mean() - rows.exact.iloc[0]) < 4 * rows.estimate.sem()


@pytest.mark.slow
def test_each_part_is_simulated_once_and_comes_back_from_the_reference(tmp_path):
    study, runs = (
        small_study(tmp_path, {"workflow/experiments/tail.py": TAIL}),
        "results/runs/tail.csv",
    )
    snakemake(study, runs)
    first, alone = batches(study), (study / runs).read_bytes()
    (study / "workflow/methods/shifted.py").write_text(SHIFTED)
    more = "--config", "settings={tail: {t: 2.5}}"
    snakemake(study, "store_reference", "tail_efficiency", *more)
    later, whole = batches(study), read_csv(study / runs)
    assert first.items() < later.items()
    assert list(whole.t[:6]) == [1, 1, 2, 2, 2.5, 2.5]
    assert list(whole.method[:2]) == ["crude", "shifted"]
    costs = pd.read_csv(study / "results/tables/tail_efficiency.csv")
    assert list(costs.method) == ["crude", "shifted"] * 3
    assert list(costs.iloc[:, -1].to_numpy().reshape(3, 2).min(axis=1)) == [1, 1, 1]

    (study / "workflow/methods/shifted.py").write_text(SHIFTED.replace('"shifted"', '"moved"'))
    assert "Out of date" not in snakemake(study, runs, *more, "runs=reference")
    pd.testing.assert_frame_equal(read_csv(study / runs), whole.replace("shifted", "moved"))
    (study / "workflow/methods/shifted.py").unlink()
    snakemake(study, runs, "--config", "runs=reference")
    assert (read_csv(study / runs) == parse_csv(alone.decode())).all(axis=None)
    assert batches(study) == later


def attempt(monkeypatch, function, source=PORTFOLIO, setting=BASE | {"nu": 4}):
    function.__module__ = "workflow.methods.mine"
    load, added = replicate.load, method(on="any", label="mine")(function)
    monkeypatch.setattr(replicate, "load", lambda name: added if name == "added" else load(name))
    return replicate.replicate(source, setting, 0, 1, "quick", "added")[0]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: np.ones((5, 2)), r"shape \(5, 2\)"),
        (lambda: np.array([0.1, 0.01]), r"shape \(2,\)"),
        (lambda: 0.5, r"shape \(\)"),
        (lambda: None, "returned NoneType"),
        (lambda: (np.ones(3), 1), "returned tuple"),
        (lambda: np.array([1, np.nan, 0]), "1 of the 3 terms"),
        (lambda: (0.1, -1), "0 or more"),
    ],
)
def test_a_method_that_fails_is_named_with_its_setting(monkeypatch, answer, message):
    with pytest.raises(RuntimeError, match=rf"workflow/methods/mine\.py.*'nu': 4.*{message}"):
        attempt(monkeypatch, lambda problem, rng: answer())


def test_terms_give_their_mean_and_its_error():
    terms = np.random.default_rng(0).normal(1, 1, 1000) * (np.arange(1000) % 3 > 0)
    found = as_estimate(terms, 0)
    assert (found.value, found.evaluations) == (pytest.approx(terms.mean()), 1000)
    assert found.std_error == pytest.approx(terms.std(ddof=1) / 1000**0.5)
    with pytest.warns(UnreliableEstimateWarning):
        assert not as_estimate(np.zeros(1000), 0).reliable
    assert as_estimate((2, 0.5), 0).confidence_interval() == pytest.approx((1.02, 2.98), abs=1e-3)


OPEN = {slug: found for slug, found in catalog.experiments().items() if found[1].problem}


@pytest.mark.parametrize("slug", OPEN)
def test_a_method_gets_the_problem_and_not_its_answer(monkeypatch, slug):
    source, declared, seen = *OPEN[slug], []

    def spy(problem, rng):
        seen.append(problem)
        problem.score(as_family(problem.inputs, "inputs").sample(7, rng))
        return 1.0, 0.5

    found = attempt(monkeypatch, spy, source, declared.settings[0])
    assert (found["evaluations"], 0 < found["exact"] < 1) == (7, True)
    given = ["score", "inputs", "threshold", "draws", "setting", "rarity", "level_draws", "sampler"]
    assert list(vars(seen[0])) == given
    assert seen[0].setting == declared.settings[0]


@pytest.mark.parametrize(
    ("slug", "setting"),
    [
        ("portfolio", BASE | {"nu": 2, "n": 20}),
        ("pareto", {"m": 3, "b": 100.0}),
        ("weibull", {"m": 4, "b": 5}),
        ("bernoulli", {"n": 5}),
        ("elliptical", {"threshold": 30.0}),
        ("benchmark_problems", {"problem": "R-S"}),
    ],
)
def test_crude_monte_carlo_on_the_problem_finds_its_true_value(monkeypatch, slug, setting):
    def crude(problem, rng):
        x = as_family(problem.inputs, "inputs").sample(40_000, rng)
        return problem.score(x) >= problem.threshold

    found = attempt(monkeypatch, crude, OPEN[slug][0], setting)
    assert abs(found["estimate"] - found["exact"]) < 4 * found["std_error"] < 0.4 * found["exact"]


@pytest.mark.parametrize(
    ("on", "label", "message"),
    [
        ("portfolo", "a", "Did you mean portfolio"),
        ("pareto_averages", "a", "put it on pareto"),
        ("portfolio", "Conditional", "both have the label"),
    ],
)
def test_a_bad_declaration_stops_before_any_job(monkeypatch, on, label, message):
    methods = [*catalog.all_methods(), method(on=on, label=label)(lambda problem, rng: None)]
    monkeypatch.setattr(catalog, "all_methods", lambda: methods)
    with pytest.raises(SystemExit, match=message):
        Plan({})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"portfolo": {"nu": [6]}}, "Did you mean portfolio"),
        ({"portfolio": {"mu": [6]}}, "unknown key in settings of portfolio: 'mu'"),
        ({"portfolio": {"nu": [-1]}}, "nu is -1, but it takes a number from 1 to 150"),
        ({"portfolio": {"nu": ["six"]}}, "nu is 'six'"),
        ({"portfolio": {"nu": [True]}}, "nu is True"),
        ({"portfolio": {"n": [100.5]}}, "takes a whole number"),
        ({"portfolio": [6]}, r"as in \{nu: \[12\]\}"),
        ({"benchmark_problems": {"problem": "RP0"}}, "takes one of"),
        ({"network": {"n": 1}}, "The choices are threshold, level_draws, draws"),
        ([6], "config key settings"),
    ],
)
def test_a_bad_setting_stops_before_any_job(settings, message):
    with pytest.raises(SystemExit, match=message):
        Plan({"settings": settings})


def test_an_experiment_with_no_grid_and_no_sizes_has_nothing_to_vary():
    bare = {"bare": experiment()(lambda setting, rng: {})}
    with pytest.raises(ValueError, match="no settings"):
        added_settings({"bare": {"n": 1}}, bare, {"bare": "bare"}, "paper")


def test_settings_are_read_as_they_are_typed():
    asked = {"portfolio": {"nu": ["6", 6.0, 12], "rho": 0.15}, "pareto": {"m": 9, "b": ["1e9"]}}
    found = Plan({"settings": asked}).runs.settings
    assert found["portfolio"] == [BASE | {"nu": 6}, BASE | {"nu": 12, "rho": 0.15}]
    assert repr(found["pareto"]) == repr(found["pareto_averages"]) == repr([{"m": 9, "b": 1e9}])


def timed(monkeypatch, tmp_path, function):
    """Time an experiment by a clock that only it moves."""
    now = [0]
    monkeypatch.setattr(stopwatch, "clock", lambda: now[0])
    result = Estimate(value=1, std_error=0.1, log_value=0, relative_error=0.1, evaluations=10**4)

    def spend(seconds):
        now[0] += seconds
        return result

    declared = experiment()(lambda setting, rng: function(spend))
    for module in (replicate, timing):
        monkeypatch.setattr(module, "load", lambda source: declared)
    timing.main(tmp_path / "t", {"a": {"source": "", "settings": [{}], "methods": []}}, 0, "paper")
    return read_csv(tmp_path / "t").groupby("method").seconds.median().to_dict()


@pytest.mark.parametrize("collect", [iter, list])
def test_time_goes_to_the_methods_that_spent_it(monkeypatch, tmp_path, collect):
    def rows(spend):
        with charged_to("a", "b"):
            spend(10)
        with charged_to():
            spend(100)
        yield from (row(name, spend(seconds)) for name, seconds in {"a": 1, "b": 2, "c": 3}.items())

    found = timed(monkeypatch, tmp_path, lambda spend: collect(rows(spend)))
    assert found == {"a": 11, "b": 12, "c": 3}


def test_work_that_cannot_be_told_apart_is_not_timed(monkeypatch, tmp_path):
    with pytest.raises(SystemExit, match="works out 'b' before"):
        timed(monkeypatch, tmp_path, lambda spend: map(row, "ab", [spend(1), spend(2)]))


def test_a_quick_method_on_a_quick_machine_is_timed(monkeypatch, tmp_path):
    def rows(spend):
        yield from (row(name, spend(1e-4)) for name in "ab")

    assert timed(monkeypatch, tmp_path, rows) == pytest.approx({"a": 1e-4, "b": 1e-4})


def test_cost_follows_the_square_root_law_with_the_larger_error():
    runs = pd.DataFrame({"method": list("aabb"), "estimate": [99, 101, 100, 100], "exact": 100})
    times = pd.DataFrame({"method": list("aaab"), "seconds": [2, 2, 50, 3]})
    found = cost.costs(runs.assign(std_error=0.5), times)
    assert list(found.cost) == pytest.approx([2 * 10**2, 3 * 5**2])
    found = cost.costs(runs.assign(std_error=[np.inf, 2, np.inf, np.inf]), times)
    assert list(found.error_percent) == pytest.approx([2, np.inf])


def test_the_list_of_built_in_names_is_complete():
    """`python -m workflow running.catalog:list_built_in` writes it."""
    assert catalog.BUILT_IN.read_text("utf-8").splitlines() == catalog.everything()
    assert Plan({}).left_out == []


@pytest.mark.slow
def test_a_users_experiment_keeps_any_name_that_came_later(tmp_path):
    """Each is the example of version 0.1.0's manual, under a name that has since been added."""
    released, plan = ROOT / "tests/released", Plan({})
    (example,) = (b for b in python_blocks(released / "examples.md") if "@experiment" in b)
    rules = {"stamp", "article", "restore_runs", "store_reference", "compare_with_reference"}
    later = {*map(str.lower, plan.names()), *rules, "costly_errors", "paper"}
    later -= set((released / "targets.txt").read_text().split())
    lay_out(tmp_path)
    text = "".join(example.replace("def overload", f"def {name}") for name in sorted(later))
    (tmp_path / "workflow/experiments/overload.py").write_text(text, "utf-8")
    config = "--config", "runs=reference"
    made = snakemake(tmp_path, "--dry-run", *config)
    assert [name for name in later if f"results/tables/{name}.csv" not in made] == []
    assert "results/runs/builtin_floors.csv" in re.search(r"rule audit:\n(.*)", made)[1]

    page = "notebooks/10-simulators.ipynb"
    snakemake(tmp_path, "beam", "builtin_beam", "results/claims.csv", page, *config)
    assert set(read_csv(tmp_path / "results/runs/beam.csv").capacity) == {20, 30}
    assert "mode" in read_csv(tmp_path / "results/runs/builtin_beam.csv")
    assert r"table(\"builtin_tandem_queue\")" in (tmp_path / page).read_text("utf-8")
