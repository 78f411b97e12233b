"""Several inputs under one name, and thousands of inputs."""

import numpy as np
import pytest
from helpers import assert_right, total
from scipy import stats

import ce
from ce.calling import Model
from ce.explain import EventDraws
from ce.inputs import Space

NORMAL = stats.norm()


@pytest.mark.slow
def test_a_vector_of_loads():
    inputs = {"load": [NORMAL] * 64, "k": 1.5, "R": stats.norm(90, 16)}
    result = ce.probability(
        lambda load, k, R: R - k * total(load), inputs, 0, tail="lower", budget=20_000, rng=0
    )
    assert_right(result, NORMAL.sf(90 / 20))
    names = [*(f"load[{i}]" for i in range(64)), "R"]
    assert list(result.importance.index) == list(result.event_sample(1)) == names
    truth = {"load": 0.36, "R": 0.64}
    assert result.grouped_importance.to_dict() == pytest.approx(truth, abs=0.02)
    assert "load 3" in result._repr_html_()


@pytest.mark.parametrize("vectorized", [True, False])
def test_what_the_function_gets(vectorized):
    inputs = {
        "a": NORMAL,
        "one": [NORMAL],
        "joint": stats.multivariate_normal([10, 20]),
        "fixed": np.array([1, 2, 3]),
        "mixed": [NORMAL, ce.GaussianCopula([NORMAL] * 2, np.eye(2))],
        ("y", "z"): [NORMAL] * 2,
    }
    seen = {}

    def function(**named):
        seen.update(named)
        return named["a"]

    Model(function, inputs, vectorized=vectorized)(np.tile(np.arange(9.0), (2, 1)))
    point = {"a": 0, "one": [1], "joint": [12, 23], "fixed": [1, 2, 3], "mixed": [4, 5, 6]}
    for name, value in (point | {"y": 7, "z": 8}).items():
        assert seen[name].tolist() == ([value] * 2 if vectorized else value)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"a": [NORMAL] * 2, "a[1]": NORMAL}, r"'a\[1\]' twice"),
        ({"a": [NORMAL] * 2, ("a", "b"): [NORMAL] * 2}, "'a' twice"),
        ({"a": [], "b": NORMAL}, r"inputs\['a'\] is empty"),
        ({"a": [NORMAL, 2.0]}, r"inputs\['a'\]\[1\] must be"),
        ({"a": [1, np.nan], "b": NORMAL}, r"inputs\['a'\]\[1\] must be a number"),
    ],
)
def test_bad_vectors(inputs, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space(inputs)


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda a, b: a + b, True),
        (lambda a, b: np.stack([a, b]).sum(axis=0), True),
        (lambda a, b: np.add(a, b, out=np.empty(np.shape(b))), True),
        (lambda a, b: np.sum([a, b]), False),
    ],
)
def test_a_function_that_takes_a_list_of_one_for_its_law_is_told_what_changed(function, vectorized):
    with pytest.raises(ValueError, match=r"list of one law.*earlier releases.*write 'a': law"):
        ce.probability(function, {"a": [NORMAL], "b": NORMAL}, 4, vectorized=vectorized, rng=0)


def test_too_many_laws_are_refused_before_any_gets_its_table(monkeypatch):
    monkeypatch.setattr("ce.inputs.space.marginal", lambda *law: pytest.fail("it was tabulated"))
    with pytest.raises(ValueError, match="at most 10,000 random inputs, not 10,001"):
        ce.probability(total, [stats.gamma(2)] * 10_001, 500)


def test_subset_simulation_takes_any_number_of_inputs():
    result = ce.methods.subset_simulation(total, [NORMAL] * 10_001, 0, level_draws=200, rng=0)
    assert abs(result.value - 0.5) < 4 * (0.25 / 200) ** 0.5


def half_space(inputs, cosines, n):
    """Draws from a normal law that is moved to the half-space at distance 4."""
    u = np.random.default_rng(0).standard_normal((n, len(cosines))) + 4 * cosines
    return EventDraws(Space(inputs, most=np.inf), [(u, u @ cosines, 8 - 4 * u @ cosines)], 4)


def test_ten_thousand_idle_inputs_take_no_importance():
    d = 10_000
    draws = half_space({"R": NORMAL, "idle": [NORMAL] * d}, np.eye(1, d + 1)[0], 400)
    assert draws.grouped_importance["R"] > 0.99
    found = draws.sensitivities
    assert abs(found["mean"]["R"] - NORMAL.pdf(4) / NORMAL.sf(4)) < 4 * found.mean_error["R"]
    with pytest.raises(ValueError, match="at most 2,000 inputs"):
        _ = draws.design_points


def test_a_thousand_small_inputs_count_together():
    cosines = np.sqrt(np.r_[0.5, np.full(1000, 0.5 / 1000)])
    draws = half_space({"R": NORMAL, "load": [NORMAL] * 1000}, cosines, 4000)
    assert draws.grouped_importance.tolist() == pytest.approx([0.5, 0.5], abs=0.03)
    assert draws.design_points.distance.tolist() == [pytest.approx(4, rel=0.02)]
