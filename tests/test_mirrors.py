"""The twins of the papers' tables, and what an added method or setting does to each exhibit."""

import csv
import inspect
import lzma
import re
import shutil
from functools import cache

import matplotlib as mpl
import pandas as pd
import pytest
from helpers import ROOT, pdflatex

from workflow import method, style
from workflow.auditing import audit
from workflow.auditing import claims as audited
from workflow.figures import bernoulli, chapter, heavy_tails, one_call, portfolio
from workflow.presenting import tabulate
from workflow.running.files import parse_csv, write_csv
from workflow.tables import blanchet_shi, chan_kroese, mirrors, overview
from workflow.tables import chapter as chapter_tables
from workflow.tables import one_call as one_call_tables

LABEL = "my $x_ and 5% y$"
JOINED = ["network", "bernoulli", "bernoulli_dimension", "elliptical", "portfolio", "pareto"]
JOINED += ["weibull", "bounded_error", "benchmark_problems", "paper_problems"]
MINE = method.Method(lambda *_: None, tuple(JOINED), LABEL, mirrors=True, seconds=1, files=())
NEW_ROWS = {  # an added setting is made of the runs of another
    "portfolio": ("nu", 4, 6),
    "bernoulli": ("n", 50, 30),
    **dict.fromkeys(["pareto", "pareto_averages"], ("b", 1e6, 1e9)),
    **dict.fromkeys(["weibull", "weibull_readings"], ("b", 150, 300)),
}

POWER, TENTHS, E = r"\d\.\d\de-\d", r"\d+\.\d", r"\d\.\d{3}E-\d\d"
MEANS = [f"v̂_t[{i}]" for i in range(1, 11)]
ERRORS = ["ℓ̂(γ)", "CE", "VM", "ECM", "HRT"]  # noqa: RUF001
SWEEP = rf"[\d.]+,{POWER}(,{TENTHS}){{4}}"
SHAPES = {  # the header, the number of rows (None if it is random), and the second row
    "chapter_table1": (["t", "γ̂_t", *MEANS], None, r"1,\d\.\d\d(,\d\.\d{3}){10}"),
    "chapter_table2": (["t", "ℓ̂_t", *MEANS], None, r"1,0\.1(,\d\.\d\d){10}"),  # noqa: RUF001
    "chan_kroese_table1": (["ν", *ERRORS], 5, SWEEP),
    "chan_kroese_table2": (["ρ", *ERRORS], 4, SWEEP),
    "chan_kroese_table3": (["n", *ERRORS], 4, SWEEP),
    "chan_kroese_table4": (["b", *ERRORS], 3, SWEEP),
    "blanchet_shi_table1": (["m", "b", "Standard", "CE", "Method"], 18, rf"4,1e\+06,{E},{E},.*"),
    "blanchet_shi_table2": (["m", "b", "DLW", "CE", "Method"], 18, rf"4,1e\+06,{E},{E},.*"),
    "blanchet_shi_table3": (["b", "DLW", "CE", "Method"], 6, rf"5,{E},{E},Average Std. Error"),
    "blanchet_shi_table4": (["k", "1", "2", "3"], 1, r"p_k(,0\.\d{3}){3}"),
    "blanchet_shi_table5": (["b", "Standard", "CE", "Method"], 9, rf"150,{E},{E},Avg. Std. Err."),
}


@cache
def stored(name):
    if name == "claims":
        return audit.audit({slug: stored(slug) for slug in audited.EXPERIMENTS})
    return parse_csv(lzma.decompress((ROOT / f"reference/{name}.csv.xz").read_bytes()).decode())


def extended(name):
    runs = stored(name)
    if name in NEW_ROWS:
        key, old, new = NEW_ROWS[name]
        runs = pd.concat([runs, runs[runs[key] == old].assign(**{key: new})], ignore_index=True)
    if name in JOINED:
        own = runs[runs.method == runs.method.iloc[-1]].assign(method=LABEL, re_percent=77.7)
        runs = pd.concat([runs, own], ignore_index=True)
    return runs


def made(function, read=extended):
    return function(**{name: read(name) for name in inspect.signature(function).parameters})


@pytest.fixture
def mine(monkeypatch):
    for module in (method, style, one_call_tables):
        monkeypatch.setattr(module, "all_methods", lambda: [MINE])


def write(folder, name, read=stored, span=False):
    """Run the job that makes a twin, and return the rows of its CSV."""
    function = getattr(mirrors, f"{name}_mirror")
    inputs = {key: folder / f"{key}.runs" for key in inspect.signature(function).parameters}
    for key, path in inputs.items():
        if not path.exists():
            write_csv(path, read(key).query("replication < 3"))
    ends = {"LaTeX": "tex", "CSV": "csv", "tidy CSV": "tidy.csv", "HTML": "html"}
    outputs = {kind: folder / f"{name}.{end}" for kind, end in ends.items()}
    source, caption = f"{mirrors.__name__}:{name}_mirror", " ".join(function.__doc__.split())
    tabulate.main(outputs, source, inputs, caption, {}, 4.75, span, 6.45, {LABEL: "Its sentence"})
    return list(csv.reader(outputs["CSV"].read_text("utf-8").splitlines()))


@pytest.mark.parametrize("name", SHAPES)
def test_a_twin_has_the_printed_shape_and_format(tmp_path, name):
    header, count, pattern = SHAPES[name]
    found, *rows = write(tmp_path, name)
    assert found == header
    assert count in (None, len(rows))
    assert re.fullmatch(pattern, ",".join(rows[:2][-1]))
    latex = (tmp_path / f"{name}.tex").read_text("utf-8")
    assert latex.count(r"\toprule") == 1  # it is not split
    assert "Its sentence" not in latex


@pytest.mark.parametrize("name", SHAPES)
def test_the_caption_of_a_twin_has_the_counts_of_the_audit(name):
    paper, _, table = name.rpartition("_")
    start = {"chapter": "krg", "chan_kroese": "ck", "blanchet_shi": "bs"}[paper]
    own = stored("claims")[stored("claims").id.str.startswith(f"{start}.{table}.")]
    note = made(getattr(mirrors, f"{name}_mirror")).note
    assert f"Of the {len(own)} printed numbers, {sum(own.verdict == 'differs') or 'none'} " in note
    loose = f"too loose to tell for {sum(~own.conclusive)} of the numbers."
    assert (loose in note) == any(~own.conclusive)


def test_the_caption_of_a_twin_says_where_it_departs(tmp_path):
    first, second, third = (
        made(getattr(mirrors, f"blanchet_shi_table{number}_mirror")).note for number in (1, 2, 3)
    )
    assert "= (25, 1e6), (25, 1e12) and (25, 1e18) this reverses the paper's ranking" in first
    assert "reverses" not in second + third
    runs = stored("portfolio")
    doubled = runs.assign(
        re_percent=runs.re_percent.mask(runs.eval("nu == 8"), 2 * runs.re_percent)
    )
    words = r"the error of VM for \(\nu\) = 8, where ours is 2."
    assert words in mirrors.chan_kroese_table1_mirror(doubled).note
    write(tmp_path, "chan_kroese_table1")
    assert "Of the 25 printed numbers" in (tmp_path / "chan_kroese_table1.tex").read_text("utf-8")


def test_the_errors_of_table_5_are_judged_by_the_sampler_as_printed():
    def read(name):
        runs = stored(name)
        return runs.assign(re_percent=10 * runs.re_percent) if name == "weibull_averages" else runs

    assert "to 24 times" in made(mirrors.blanchet_shi_table5_mirror, read).note


@pytest.mark.parametrize("last", [3, 4])
def test_a_twin_says_if_it_has_other_rows_than_the_printed_table(last):
    note = mirrors.chapter_table2_mirror(stored("network_levels").query(f"t <= {last}")).note
    assert (r"and this one at \(t = 3\)" in note) == (last == 3)
    assert ("ends at" in note) == ("no run of ours reached" in note) == (last == 3)


def test_the_error_by_dimension_is_shown_for_both_rarities():
    lines = made(bernoulli.error_by_dimension, stored).axes[0].lines
    errors = {line.get_label(): dict(line.get_xydata()) for line in lines}
    assert errors["multilevel, rarity 0.1"][100] < 10 < errors["multilevel, rarity 0.01"][100]


def test_a_twin_of_one_run_shows_the_first_replication(tmp_path):
    _, *rows = write(tmp_path, "chan_kroese_table1")
    run = stored("portfolio").query("replication == 0 and nu == 4").set_index("method")
    assert float(rows[0][1]) == pytest.approx(run.estimate["CE"], rel=1e-3)
    assert list(map(float, rows[0][2:])) == list(run.re_percent[ERRORS[1:]].round(1))
    assert write(tmp_path, "chapter_table1")[1] == ["0", "\N{EN DASH}", *["1"] * 10]
    assert r"\multicolumn{10}{c}{$\hat{\mathbf{v}}_t$}" in (
        tmp_path / "chapter_table1.tex"
    ).read_text("utf-8")


@pytest.mark.usefixtures("mine")
def test_an_added_method_is_the_last_column_and_an_added_setting_a_row(tmp_path):
    header, *rows = write(tmp_path, "chan_kroese_table1", extended)
    assert header == ["ν", *ERRORS, LABEL]
    assert [(row[0], row[-1]) for row in rows[:3]] == [(nu, "77.7") for nu in "468"]
    assert "y$: Its sentence." in (tmp_path / "chan_kroese_table1.html").read_text("utf-8")
    assert len(write(tmp_path, "chan_kroese_table2", extended)) == 1 + 4
    header, *rows = write(tmp_path, "blanchet_shi_table2", extended)
    assert header == ["m", "b", "DLW", "CE", "Method", LABEL]
    assert [row[1] for row in rows[:9:3]] == ["1e+06", "1e+09", "1e+12"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    ("layout", "read", "span"),
    [("onecolumn", extended, False), ("twocolumn", extended, False), ("twocolumn", stored, True)],
)
def test_the_twins_compile_in_one_column_and_in_two(tmp_path, layout, read, span):
    for name in SHAPES:
        write(tmp_path, name, read, span)
    assert ("table*" in (tmp_path / "blanchet_shi_table4.tex").read_text("utf-8")) == span
    body = "".join(rf"\input{{{name}}}" for name in SHAPES)
    start = rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs}}"
    (tmp_path / "all.tex").write_text(rf"{start}\begin{{document}}{body}\end{{document}}")
    assert pdflatex(tmp_path, "all.tex") == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "key", "value"),
    [
        (chan_kroese.chan_kroese_table1, "ν", "6"),
        (blanchet_shi.blanchet_shi_table1, "b", "1e9"),
        (blanchet_shi.blanchet_shi_table5, "b", "300"),
    ],
)
def test_a_row_that_the_paper_lacks_has_blank_printed_cells(function, key, value):
    table = made(function)
    row = table[table[key] == value].iloc[0]
    assert set(row.filter(like=": paper")) == {""}
    assert all(row.filter(like=": ours"))
    assert row[LABEL]


@pytest.mark.slow
def test_both_numbers_of_a_pair_have_the_same_digits():
    def form(cells):
        return [re.sub(r"^\d+|(?<=e-)\d+|\d", "0", cell.rstrip("†‡")) for cell in cells]

    for function in (chan_kroese.chan_kroese_table3, blanchet_shi.blanchet_shi_table1):
        table = made(function, stored)
        for column in table.filter(like=": paper"):
            assert form(table[column]) == form(table[column.replace("paper", "ours")])


@pytest.mark.slow
@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    "function",
    [
        chan_kroese.bernoulli_methods,
        chapter_tables.network_methods,
        chapter_tables.elliptical_methods,
        one_call_tables.benchmark_problems,
        one_call_tables.one_call_and_papers,
    ],
)
def test_an_added_method_gets_rows_of_its_own(function):
    assert LABEL in set(made(function).method)


@pytest.mark.slow
@pytest.mark.parametrize(
    "function", [chan_kroese.chan_kroese_prose, chan_kroese.estimate_bounds, overview.rule_check]
)
def test_what_judges_the_printed_numbers_ignores_what_was_added(function):
    assert made(function).equals(made(function, stored))


@pytest.mark.slow
@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    "function",
    [
        bernoulli.error_by_dimension,
        chapter.network_cdf,
        heavy_tails.bounded_error,
        one_call.benchmark_problems,
        portfolio.portfolio_errors,
    ],
)
def test_an_added_method_gets_a_curve_in_its_own_color_and_its_label_stays_text(function):
    with mpl.rc_context(style.parameters(3.4, 8)):
        figure = made(function)
        figure.draw_without_rendering()  # as mathematics, the label would raise
    colors = {line.get_label(): line.get_color() for line in figure.axes[0].lines}
    own = colors.pop(style.literal(LABEL))
    assert own == style.ADDED[0]
    assert own not in [color for label, color in colors.items() if not label.startswith("_")]
