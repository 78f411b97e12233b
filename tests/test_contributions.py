"""Means given the event, and a shortfall's value at risk and contributions."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import assert_right, total
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ce
from ce.explain import EventDraws
from ce.inputs import Space
from workflow.problems import loans

NORMAL = stats.norm()
SMALL = {"budget": 10_000, "rng": 0}


def assert_within_errors(found, truth, share=0.05):
    assert (abs(found["mean"] - truth) <= 4 * found.std_error).all()
    assert found.std_error.max() < share * np.abs(truth).max()


def steps(a, b):
    return {"a": 100 * (a > 2.5) + 100 * (a > 3.2), "b": 100 * (b > 2.5)}


def lumpy(a, b):
    return sum(steps(a, b).values())


@cache
def lumpy_shortfall():
    return ce.shortfall(lumpy, {"a": NORMAL, "b": NORMAL}, 1e-3, rng=0)


def test_an_atom_counts_only_for_as_much_as_fills_the_tail():
    result, (p, far) = lumpy_shortfall(), NORMAL.sf([2.5, 3.2])
    fill = (1e-3 - far - (p - far) * p) / ((p - far) * (1 - p) + p * (1 - p))
    truth = 1e5 * np.array([2 * far + (p - far) * (p + fill * (1 - p)), p * (p + fill * (1 - p))])
    assert round(truth.sum(), 1) == 172.6
    assert_right(result, truth.sum(), 0.02)
    assert result.quantile == 100
    parts = result.event_mean(steps)
    assert list(parts.index) == ["a", "b"]
    assert_within_errors(parts, truth)
    assert parts["mean"].sum() == pytest.approx(result.value)
    sample = result.event_sample(1000, rng=0)  # systematic: each step is out by at most one draw
    assert lumpy(**sample).mean() == pytest.approx(result.value, abs=2 * 100 / 1000)


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_contributions_of_normal_losses(tail, sign):
    means, cov = np.array([1, -2, 5]), np.array([[4, 1, -1], [1, 1, 0], [-1, 0, 9]])
    law, z, spread = stats.multivariate_normal(means, cov), NORMAL.isf(1e-4), np.sqrt(cov.sum())
    result = ce.shortfall(lambda loss: total(loss), {"loss": law}, 1e-4, tail=tail, **SMALL)
    found = result.event_mean()
    assert list(found.index) == ["loss[0]", "loss[1]", "loss[2]"]
    assert_within_errors(found, means + sign * cov.sum(axis=1) / spread * NORMAL.pdf(z) / 1e-4)
    assert found["mean"].sum() == pytest.approx(result.value)
    (line,) = [line for line in str(result).splitlines() if "value at risk" in line]
    low, high = map(float, line.rstrip(")").split()[-3::2])
    assert low < result.quantile < high
    assert abs(result.quantile - means.sum() - sign * spread * z) < high - low < 0.2


@pytest.mark.slow
def test_contributions_of_unequal_loans():
    grades = [(12, 1, 0.02), (6, 3, 0.01), (2, 8, 0.003)]
    book, truth = loans.book(grades), loans.true_contributions(1e-3, grades)
    value_at_risk, shortfall = loans.true_risk(loans.true_tail(grades), 1e-3)
    assert truth.sum() == pytest.approx(shortfall)
    result = ce.shortfall(book.score, book.nominal, 1e-3, rng=0)
    found = result.event_mean(
        lambda x: np.add.reduceat(book.defaults(x) * book.losses, [0, 12, 18], axis=1)
    )
    assert_within_errors(found, truth)
    assert found["mean"].sum() == pytest.approx(result.value)
    assert abs(result.quantile - value_at_risk) <= 1


@pytest.mark.parametrize("in_a_tail", [False, True])
def test_the_errors_are_those_of_independent_draws(in_a_tail):
    rng, space, found = np.random.default_rng(0), Space([NORMAL] * 2), []
    for _ in range(300):
        u = rng.standard_normal((1000, 2)) + 0.2
        scores, log_weights = total(u), 0.04 - 0.2 * total(u)
        order = np.argsort(-scores)
        quantile = scores[order][np.searchsorted(np.exp(log_weights[order]).cumsum(), 1000 * 0.05)]
        event = (quantile, 0.05) if in_a_tail else (2,)
        draws = EventDraws(space, [(u, scores, log_weights)], *event)
        found.append(draws.mean(lambda x: np.column_stack([x[:, 0], total(x)])))
    means, errors = np.transpose(found, (2, 0, 1))
    assert errors.mean(axis=0) == pytest.approx(means.std(axis=0), rel=4 / np.sqrt(2 * 300))


@given(st.integers(0, 99), st.floats(0.02, 0.5), st.floats(-0.1, 0.1))
def test_the_draws_kept_agree_with_the_whole_run(seed, probability, change):
    u = np.random.default_rng(seed).standard_normal((4000, 1))
    scores = np.floor(4 * u[:, 0])
    tail = np.sort(scores)[-int(np.ceil(4000 * probability)) :]
    blocks, mean = [(u, scores, np.zeros(4000))], tail.mean() + change
    draws = EventDraws(Space(NORMAL), blocks, tail[0], probability, mean)
    assert np.exp(draws.inside[2]).sum() == pytest.approx(probability)
    assert draws.mean(lambda x: np.floor(4 * x))["mean"].item() == pytest.approx(mean)


def test_rounding_does_not_split_an_atom():
    u, scores = np.array([[0.0], [1], [2], [3]]), np.array([0, 0.3, 0.1 + 0.2, 1])
    draws = EventDraws(Space(NORMAL), [(u, scores, np.zeros(4))], 0.1 + 0.2, 0.5)
    assert draws.weighted[1] == pytest.approx([0.25, 0.25, 0.5])


def test_a_function_is_called_as_the_score_was():
    inputs = {"x": [NORMAL] * 2, "k": 2}
    result = ce.probability(
        lambda x, k: k * float(x[0]), inputs, 6, vectorized=False, budget=3000, rng=0
    )
    found = result.event_mean(lambda x, k: {"first": k * float(x[0]), "other": x[1]})
    assert list(found.index) == ["first", "other"]
    assert_within_errors(found, [2 * stats.truncnorm(3, np.inf).mean(), 0])
    assert result.event_mean(lambda x, k: x)["mean"].tolist() == pytest.approx(
        result.event_mean()["mean"].tolist()
    )
    with pytest.raises(AttributeError, match="no quantile"):
        _ = result.quantile


def test_what_a_function_may_return():
    mean = lumpy_shortfall().event_mean
    assert list(mean(lambda a, b: pd.DataFrame({"p": a, "q": b > 0})).index) == ["p", "q"]
    assert mean(lambda a, b: a)["mean"].item() == pytest.approx(mean()["mean"]["a"])
    with pytest.raises(ValueError, match="column_stack"):
        mean(lambda a, b: [a, b])
    with pytest.raises(TypeError, match="called like the score"):
        mean("a")


def test_failed_points_leave_a_shortfall_unknown():
    def fragile(x):
        return np.where(x[:, 0] > 3, np.nan, x[:, 0])

    with pytest.raises(ValueError, match=r"failed points .* mean unknown"):
        ce.shortfall(fragile, NORMAL, 1e-2, on_error="event", **SMALL)
    safe = ce.shortfall(fragile, NORMAL, 1e-2, on_error="safe", **SMALL)
    assert_right(safe, stats.truncnorm(NORMAL.isf(1e-2 + NORMAL.sf(3)), 3).mean())
