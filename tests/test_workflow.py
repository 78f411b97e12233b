"""The parts of the study, each on its own."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workflow.auditing import audit
from workflow.auditing.claims import Claim
from workflow.auditing.papers import printed
from workflow.running import files
from workflow.running.config import ConfigError, checked
from workflow.running.plan import Plan
from workflow.running.replicate import generator
from workflow.summary import digits


@pytest.mark.parametrize("typed", ["1e6", "1E6", "1_000_000", "1000000", 1e6, 1_000_000])
def test_ways_to_type_a_number(typed):
    config = checked({"seed": typed, "replications": {"network": typed}}, ["network"])
    assert repr((config["seed"], config["replications"])) == "(1000000, {'network': 1000000})"


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sead": 1}, "Did you mean seed"),
        ({"scale": "Quik"}, "scale is 'Quik': it takes paper or quick"),
        ({"replications": -3}, "replications is -3: it takes a whole number"),
        ({"replications": {"netwrok": 5}}, "Did you mean network"),
        ({"seed": 1.5}, "seed"),
        ({"font_size": "nan"}, "font_size"),
    ],
)
def test_a_bad_config_is_named(config, message):
    with pytest.raises(ConfigError, match=message):
        checked(config, ["network"])


def test_more_replications_are_more_jobs_and_keep_the_earlier_ones():
    few, many = (Plan({"replications": n}).batches("network") for n in (1000, 10_000))
    assert len(many) > 5 * len(few)
    assert few[:-1] == many[: len(few) - 1]


def test_each_part_of_a_seed_counts():
    keys = [
        (1, "a", {"n": 1}, 0),
        (2, "a", {"n": 1}, 0),
        (1, "b", {"n": 1}, 0),
        (1, "a", {"n": 2}, 0),
        (1, "a", {"n": 1}, 1),
    ]
    assert len({generator(*key).random() for key in keys * 2}) == len(keys)


@pytest.mark.parametrize(
    ("text", "ends"),
    [("1.72e-6", (1.715e-6, 1.725e-6)), ("60", (59.5, 60.5)), (">100", (100, np.inf))],
)
def test_what_a_printed_number_can_mean(text, ends):
    assert audit.meanings(text) == pytest.approx(ends)


@pytest.mark.parametrize(("runs", "far"), [(1, "16.00"), (500, "10.60")])
def test_the_verdict_seldom_cries_wolf_but_sees_a_real_difference(runs, far):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(2000):
        claim = Claim("x", pd.Series(rng.normal(10, 1, 200)), runs=runs)
        text = f"{rng.normal(10, runs**-0.5):.3f}"
        alarms += audit.judge(claim, text)["verdict"] == "differs"
    expected = 2000 * audit.FALSE_ALARM / len(printed())
    assert alarms <= expected + 4 * expected**0.5
    assert audit.judge(claim, far)["verdict"] == "differs"


@given(st.floats(1e-300, 1e300), st.integers(2, 5))
def test_digits_keeps_that_many(value, count):
    assert float(digits(value, count)) == pytest.approx(
        value, rel=0.51 * 10.0 ** (1 - count), abs=0
    )


def test_a_failed_write_leaves_the_old_file(tmp_path):
    files.write_text(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt), files.atomic(tmp_path / "a") as partial:
        partial.write_text("ne")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
