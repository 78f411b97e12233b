"""The default tables and figures, on runs whose errors are known."""

from itertools import product

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workflow import cost, style, summary
from workflow.accuracy import accuracy, covers
from workflow.defaults import cdf, curves, layout, wide
from workflow.presenting import fitting
from workflow.presenting.numbers import look_up

KEYS = ["p", "draws"]
NAMES = [
    "crude",
    "multilevel",
    "one-step",
    "variance minimization",
    "subset simulation",
    "one call",
]


def replications(rng, error, count=40, claimed=1.0, **labels):
    """Normal estimates of 1 with this error, whose intervals claim that share of it."""
    estimate, own = rng.normal(1, error, count), claimed * error
    columns = {"estimate": estimate, "std_error": own, "re_percent": 100 * own, "exact": 1.0}
    columns |= {"low": estimate - 1.96 * own, "high": estimate + 1.96 * own, "reliable": True}
    return pd.DataFrame(labels | columns | {"evaluations": labels.get("draws", 1000)})


@pytest.fixture(scope="module")
def nine():
    """Nine settings and nine methods. The last has the least error, and claims far less."""
    rng, parts = np.random.default_rng(0), []
    for p, draws in product([1e-3, 1e-6, 1e-9], [1000, 4000, 16000]):
        setting, unit = {"p": p, "draws": draws}, draws**-0.5
        parts += [replications(rng, unit, method=name, **setting) for name in NAMES]
        for alpha, error, claimed in [(0.3, 2, 1), (0.6, 1, 1), (0.9, 0.1, 0.2)]:
            labels = setting | {"method": "mine", "alpha": alpha}
            parts.append(replications(rng, error * unit, claimed=claimed, **labels))
    return pd.concat(parts, ignore_index=True)


def test_the_bands_cover_and_the_standard_error_is_right():
    rng = np.random.default_rng(0)
    found = pd.DataFrame(accuracy(replications(rng, 0.05, 100)) for _ in range(200))
    assert abs(((found.low < 5) & (found.high > 5)).mean() - 0.95) < 4 * (0.95 * 0.05 / 200) ** 0.5
    assert abs(found.std_error.mean() / found.real_error.std() - 1) < 4 * (2 * 200) ** -0.5


@pytest.mark.parametrize("count", [3, 20, 100])
def test_intervals_that_cover_are_seldom_marked_and_narrow_ones_are(count):
    rng = np.random.default_rng(0)
    assert (
        sum(not covers(replications(rng, 0.1, count)) for _ in range(200)) <= 6
    )  # 1%, and 3 errors
    assert sum(covers(replications(rng, 0.1, count, claimed=0.02)) for _ in range(50)) <= 1


def test_runs_with_no_error_bar_do_not_make_up_for_those_that_fail():
    rows = replications(np.random.default_rng(0), 0.1, claimed=0.001)
    rows.loc[3:, ["estimate", "std_error", "low", "high"]] = 0, np.inf, 0, 1
    assert not covers(rows)
    assert covers(rows[3:])


def test_runs_that_all_miss_the_event_have_no_error():
    assert np.isnan(
        accuracy(replications(np.random.default_rng(0), 0.1).assign(estimate=0)).real_error
    )


@given(st.integers(0, 1000))
def test_each_line_of_the_table_has_the_numbers_of_its_own_runs(nine, seed):
    runs = nine[nine.draws == 1000].sample(60, random_state=seed)
    for _, line in summary.table(runs, KEYS, ["alpha"]).iterrows():
        own = summary.where(runs, p=line.p, method=line.method)
        own = own[own.alpha.isna() | (own.alpha == line.alpha)]
        real = 100 * summary.root_mean_square(own.estimate - 1)
        assert line["error (%): real"].rstrip("§") == summary.digits(real, 2)
        assert line["mean"] == summary.digits(own.estimate.mean(), 4)


def test_the_wide_table_has_a_row_a_setting_and_a_column_a_method(nine):
    made = wide.table(
        nine.assign(evaluations=nine.draws * (1 + (nine.alpha == 0.3))), KEYS, ["alpha"]
    )
    mine = [f"mine (alpha = {alpha})" for alpha in (0.3, 0.6, 0.9)]
    assert (len(made.csv), list(made.csv)) == (9, [*KEYS, *NAMES, *mine])
    assert made.shown["mine: α = 0.9"][:9].str.fullmatch(r"[\d.e-]+ \([\d.e-]+\)§").all()
    assert list(made.shown.iloc[-1, -4:]) == ["100%", "200%", "100%", "100%"]


def test_a_method_whose_intervals_do_not_cover_is_not_the_most_efficient(nine):
    times = nine[[*KEYS, "method", "alpha"]].drop_duplicates().assign(seconds=1.0)
    table = cost.table(nine, times, KEYS, ["alpha"]).csv.set_index("method")
    ranks = table["to 0.1%: over the least"]
    assert table["to 0.1%: seconds"]["mine (alpha = 0.9)"].str.endswith("§").all()
    assert set(ranks["mine (alpha = 0.9)"]) == {"\N{EN DASH}"}
    assert ranks.drop("mine (alpha = 0.9)").isin(["1.0"]).sum() >= 9


def test_a_size_stands_where_it_was_spent_and_a_failure_to_cover_is_ringed(nine):
    figure = curves.figure(nine.assign(evaluations=nine.draws / 2), KEYS, ["alpha"], "draws")
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    assert list(lines["crude"].get_xdata()) == [500, 2000, 8000]
    assert lines[layout.RINGED].get_xydata() == pytest.approx(lines["mine (α = 0.9)"].get_xydata())


@pytest.mark.slow
@pytest.mark.parametrize("key", [None, "p", "draws", "alpha"])
def test_nine_settings_and_methods_with_an_outlier_stay_legible(nine, key):
    runs = nine.copy()
    runs.loc[runs.index[::360], "estimate"] = 1e6
    with mpl.rc_context(style.parameters(3.4, 8)):
        labels = runs, KEYS, ["alpha"]
        figure = curves.figure(*labels, key) if key else cdf.figure(*labels)
        fitting.fit(figure)
        assert fitting.faults(figure) == []
    assert "frame" in figure.get_label()
    if not key:
        assert all(np.ptp(axes.get_xlim()) < 12 * 1000**-0.5 for axes in figure.axes)


@pytest.mark.parametrize(
    ("column", "row", "found"),
    [
        ("error real", "p=1e-3, method=a, b", "1.5"),
        ("error real", " p = 0.000001 , method=c", "2.5"),
        ("error real", "p=1e-3", "finds 2 rows. Tell them apart by method"),
        ("error real", "p=1e-4", "no row with p=1e-4. The choices are 0.001; 1e-06"),
        ("error", "p=1e-6", "The choices are p; method; error real"),
        ("error real", "p=1e-3, method=c", "an empty cell"),
    ],
)
def test_a_quoted_number_is_one_cell_or_an_error(column, row, found):
    cells = [["0.001", "a, b", "1.5"], ["0.001", "c", ""], ["1e-06", "c", "2.5"]]
    table = pd.DataFrame(cells, columns=["p", "method", "error (%): real"])
    if found[0].isdigit():
        assert look_up(table, column, row) == found
    else:
        with pytest.raises(LookupError, match=found):
            look_up(table, column, row)


def test_a_caption_says_what_is_not_known_not_shown_and_shared(nine):
    runs = nine[(nine.draws == 1000) & ((nine.p > 1e-9) | (nine.alpha == 0.3))].assign(exact=np.nan)
    runs.loc[runs.method == "crude", "estimate"] **= 20
    caption = curves.figure(runs, KEYS, ["alpha"], "alpha").get_label()
    for words in ("own mean", "errors of crude lie above", "one value of α", "have draws = 1000"):
        assert words in caption
    assert "own mean" in cdf.figure(runs, KEYS, ["alpha"]).get_label()


def test_an_added_setting_falls_into_line():
    runs = pd.DataFrame({"p": [0.1] * 3 + [0.01], "threshold": [20, 12, 28, 20]})
    order = [tuple(setting.values()) for setting, _ in layout.by_setting(runs, list(runs))]
    assert order == [(0.1, 12), (0.1, 20), (0.1, 28), (0.01, 20)]
