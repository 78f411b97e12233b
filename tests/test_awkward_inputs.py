"""Small inputs that break other tools."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import assert_right, first
from scipy import stats

import ce

NORMAL = stats.norm()


def tail(score, threshold=4, inputs=NORMAL, **options):
    return ce.probability(score, inputs, threshold, **{"budget": 10_000, "rng": 0} | options)


def test_a_sure_event():
    result = tail(first, 5000, tail="lower")
    assert (result.value, result.std_error, result.reliable) == (1, 0, True)


def test_an_impossible_event():
    with pytest.warns(ce.UnreliableEstimateWarning, match=r"best score reached was 1\b"):
        result = tail(lambda x: 1 + first(x) ** 2, 0, tail="lower")
    assert (result.value, result.reliable) == (0, False)
    assert result.evaluations <= 10_000


@pytest.mark.parametrize("cut", [-2.05, np.inf])
def test_nan_scores(cut):
    with pytest.raises(ValueError, match=r"NaN for \d+ of \d+ inputs, such as \["):
        tail(lambda x: np.where(first(x) < cut, np.nan, first(x)))


def test_infinite_scores():
    result = tail(lambda x: np.select([first(x) > 4.1, first(x) < 0], [np.inf, -np.inf], first(x)))
    assert_right(result, NORMAL.sf(4))


def in_place(x):
    values = x[:, 0].copy()
    x[:] = 0
    return values


@pytest.mark.parametrize(
    "score", [lambda x: x, lambda x: list(first(x)), lambda x: pd.Series(first(x)), in_place]
)
def test_other_ways_to_return_a_score(score):
    assert tail(score).value == tail(first).value


@pytest.mark.parametrize("score", [lambda x: x[0] + x[1], np.sum, lambda x: math.exp(x[0])])
def test_a_score_for_one_point(score):
    with pytest.raises(ValueError, match="vectorized=False"):
        tail(score, inputs=[NORMAL] * 2)


def test_a_score_for_one_point_when_n_equals_d():
    with pytest.raises(ValueError, match="vectorized=False"):
        ce.methods.crude_monte_carlo(lambda x: x[0], [NORMAL] * 50, 1, draws=50)


def test_ties_at_every_level():
    assert_right(tail(lambda x: np.floor(first(x))), NORMAL.sf(4))


def test_far_out():
    assert_right(tail(first, 20), NORMAL.sf(20))


def test_below_the_smallest_float():
    result = tail(first, 45, budget=50_000)
    assert abs(result.log_value - NORMAL.logsf(45)) < 4 * result.relative_error < 0.1
    assert "exp(-1017" in repr(result)


@pytest.mark.parametrize(
    ("inputs", "message"), [(stats.norm, "frozen"), ("normal", "such as stats.norm")]
)
def test_inputs_that_are_not_distributions(inputs, message):
    with pytest.raises(TypeError, match=message):
        tail(first, inputs=inputs)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tail(first, budget=20), "budget .* at least 500"),
        (lambda: tail(first, math.nan), "threshold"),
        (lambda: tail(first, tail="left"), "tail must be one of"),
        (lambda: ce.quantile(first, NORMAL, 0), "probability"),
        (lambda: ce.quantile(first, NORMAL, 1.5), "probability"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_seed_decides_everything():
    np.random.seed(1)  # noqa: NPY002
    one = tail(first)
    after = np.random.random()  # noqa: NPY002
    assert after == np.random.RandomState(1).random()
    assert tail(first).value == one.value != tail(first, rng=1).value


@pytest.mark.slow
def test_the_library_stands_alone():
    code = "import ce, sys; print({'matplotlib', 'workflow', 'snakemake'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
