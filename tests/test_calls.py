"""Models that are named, have several modes, or sometimes fail."""

import math
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, assert_right, first
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import ce
from ce.calling import Model

NORMAL = stats.norm()
SMALL = {"budget": 10_000, "rng": 0}
BEAM = {"R": stats.norm(10, 1), "k": 1.5, "S": stats.norm(2, 0.5)}


@pytest.mark.parametrize("vectorized", [True, False])
def test_named_inputs_and_constants(vectorized):
    def margin(k, S, R):
        assert np.shape(k) == np.shape(S) == np.shape(R)
        return R - k * S

    result = ce.probability(margin, BEAM, 0, tail="lower", vectorized=vectorized, **SMALL)
    assert_right(result, NORMAL.sf(7 / 1.25))


def test_a_joint_law_takes_a_tuple_of_names():
    pair = stats.multivariate_normal([0, 1], [[1, 0.5], [0.5, 1]])
    result = ce.probability(lambda z, x, y: x + y - z, {"z": NORMAL, ("x", "y"): pair}, 11, **SMALL)
    assert_right(result, NORMAL.sf(5))


@pytest.mark.parametrize(
    ("score", "inputs", "message"),
    [
        (lambda R, S: R - S, [NORMAL] * 2, r'dictionary: \{"R": .*, "S": '),
        (lambda R, T: R, {"R": NORMAL, "S": NORMAL}, "lambda R, S: .* 'T'"),
        (first, {"R": stats.norm}, r"inputs\['R'\] must be a frozen"),
        (first, {"R": "normal"}, r"inputs\['R'\] must be a univariate"),
        (first, {"R": NORMAL, "k": math.nan}, r"inputs\['k'\] must be a number"),
        (first, {("R",): stats.multivariate_normal([0, 0])}, "tuple of 2 names"),
        (first, {"R": NORMAL, ("R", "S"): [NORMAL] * 2}, "'R' twice"),
        (first, {0: NORMAL}, "must be a name"),
        (first, {"k": 1}, "at least one"),
        (lambda x: x, [NORMAL] * 2, "system="),
        (lambda R, S: [R, S], {"R": NORMAL, "S": NORMAL}, "column_stack.*system="),
        (lambda R: math.exp(R), {"R": NORMAL}, "vectorized=False"),
        (lambda R: R if R > 0 else 0, {"R": NORMAL}, "vectorized=False"),
    ],
)
def test_a_call_that_does_not_fit_says_what_would(score, inputs, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ce.probability(score, inputs, 4, **SMALL)


P = NORMAL.sf(3)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("system", "truth"),
    [("series", 1 - (1 - P) ** 3), ("parallel", P**3), ([[0, 1], {1, 2}], P * (2 * P - P * P))],
)
def test_systems(system, truth, side):
    tail = "upper" if side > 0 else "lower"
    result = ce.probability(lambda x: x, [NORMAL] * 3, 3 * side, tail=tail, system=system, **SMALL)
    assert_right(result, truth)


def test_a_systems_quantile_from_the_other_tail():
    result = ce.quantile(lambda x: x, [NORMAL] * 2, 0.9999, tail="lower", system="series", **SMALL)
    assert_right(result, NORMAL.isf(0.01))


@pytest.mark.parametrize("system", ["serial", [0, 1], [], [[]], [[-1]], [[0.5]], [[0, 2]]])
def test_bad_systems(system):
    with pytest.raises((TypeError, ValueError), match="system"):
        ce.probability(lambda x: x, [NORMAL] * 2, 3, system=system, **SMALL)


def test_a_model_that_is_undefined_at_rare_points():
    load, area = stats.gumbel_r(100, 20), stats.norm(30, 5)
    truth = integrate.quad(lambda a: area.pdf(a) * load.sf(55 * math.sqrt(a)), 0, 80)[0]
    inputs = {"F": load, "A": area}
    with np.errstate(invalid="ignore"):
        result = ce.probability(lambda F, A: F / np.sqrt(A), inputs, 55, on_error="safe", rng=0)
    assert truth == pytest.approx(1.144e-4, rel=1e-3)
    assert_right(result, truth)
    assert result.failed_share < 1e-3


def gives_nan(a, b):
    return np.where(b > 0.5, np.nan, a)


def is_masked(a, b):
    return np.ma.masked_where(b > 0.5, a)


def raises(a, b):
    if np.any(b > 0.5):
        raise ValueError("no convergence")
    return a


PAIR = {"a": NORMAL, "b": NORMAL}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("score", "options"),
    [(gives_nan, {}), (is_masked, {}), (raises, {}), (raises, {"vectorized": False, "n_jobs": 2})],
)
def test_failed_points_count_as_asked(score, options):
    fails, hit = NORMAL.sf(0.5), NORMAL.sf(1) * NORMAL.cdf(0.5)
    for on_error, truth in [("safe", hit), ("event", hit + fails)]:
        result = ce.probability(score, PAIR, 1, on_error=on_error, budget=4000, rng=0, **options)
        assert_right(result, truth)
        assert 0 < result.failed_evaluations < result.evaluations <= 4000
        assert result.failed_share == pytest.approx(fails / truth, rel=0.4)
        assert "failed" in repr(result)


def test_failed_points_in_the_lower_tail_and_in_a_nearly_sure_event():
    def score(a, b):
        return np.where(b > 4, np.nan, a)

    rare = NORMAL.sf(4)
    low = ce.probability(score, PAIR, -4, tail="lower", on_error="safe", **SMALL)
    assert_right(low, rare * (1 - rare))
    assert_right(ce.probability(score, PAIR, -4, on_error="event", **SMALL), 1 - rare + rare**2)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"vectorized": False}, {"n_jobs": 2}])
def test_the_default_stops_and_shows_the_point(options):
    with pytest.raises(ValueError, match="no convergence") as caught:
        ce.probability(raises, PAIR, 4, **options, **SMALL)
    (note,) = caught.value.__notes__
    assert "on_error" in note
    assert float(note.split("b=")[1].split(". ")[0]) > 0.5
    with pytest.raises(ValueError, match=r"NaN for \d+ of \d+ inputs, such as a=.*on_error"):
        ce.probability(gives_nan, PAIR, 4, **options, **SMALL)


@pytest.mark.parametrize("score", [lambda a, b: a.missing, lambda a, b: a * np.nan])
def test_on_error_does_not_hide_a_function_that_never_works(score):
    with pytest.raises(ValueError, match="failed at all"):
        ce.probability(score, PAIR, 4, on_error="safe", **SMALL)


@given(st.integers(2, 200), st.integers(1, 4), st.floats(0, 1), st.booleans())
def test_just_the_failed_points_are_nan(n, modes, rate, vectorized):
    def score(x):
        if np.any(x[..., 0] > NORMAL.isf(rate)):
            raise RuntimeError
        return x[..., :1] + np.arange(modes)

    u = np.random.default_rng(n).standard_normal((n, 3))
    u[0, 0] = -np.inf
    model = Model(score, [NORMAL] * 3, system="series", on_error="safe", vectorized=vectorized)
    expected = np.where(u[:, :1] > NORMAL.isf(rate), np.nan, u[:, :1] + np.arange(modes))
    np.testing.assert_array_equal(model(u), expected)
    np.testing.assert_array_equal(model(u[1:2]), expected[1:2])
    assert model.failures == np.isnan(expected[:, 0]).sum() + np.isnan(expected[1, 0])


def test_a_confidence_level_given_as_a_tail_probability():
    with pytest.warns(UserWarning, match=r'pass 0\.001, or tail="lower"'):
        assert_right(ce.quantile(first, NORMAL, 0.999, **SMALL), NORMAL.ppf(0.001))


@pytest.mark.parametrize(
    ("function", "inputs"),
    [
        (first, stats.pareto(0.5)),
        (first, stats.pareto(1)),
        (first, stats.cauchy()),
        (lambda x: np.abs(first(x)) ** 1.5, stats.t(1.5)),
        (lambda x: x.sum(axis=1), [stats.expon()] * 20 + [stats.pareto(1, scale=1e-6)]),
        (lambda x: 1 / first(x), stats.uniform()),
        (first, stats.zipf(2)),
    ],
)
def test_a_mean_that_is_infinite_is_flagged(function, inputs):
    with pytest.warns(ce.UnreliableEstimateWarning, match="may be infinite"):
        assert ce.expectation(function, inputs, **SMALL).evaluations <= SMALL["budget"]


@pytest.mark.parametrize("law", [stats.pareto(1.5), stats.lognorm(5), stats.t(3, loc=1)])
def test_a_heavy_tail_with_a_mean_is_not_flagged(law):
    assert_right(ce.expectation(first, law, **SMALL), law.mean())


def test_a_bounded_function_that_comes_and_goes_far_out_is_not_flagged():
    def bands(x):
        return 1.0 * ((first(x) > 3) & (np.abs(first(x) - 30) > 3))

    assert_right(ce.expectation(bands, stats.norm(), **SMALL), stats.norm.sf(3))


@pytest.mark.slow
def test_an_install_and_a_home_that_cannot_be_written(tmp_path):
    shutil.copytree(ROOT / "ce", tmp_path / "ce", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in tmp_path.rglob("__init__.py")]:
        (folder / "__pycache__").touch()  # a file in the folder's place stops even root
    home = str(tmp_path / "ce" / "__pycache__" / "home")
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": str(tmp_path)}
    environment.pop("NUMBA_CACHE_DIR", None)
    code = (
        "import ce; from scipy import stats; m = ce.models.BernoulliSum([0.1] * 5); "
        "m.sample_event(3, rng=0); "
        "print(ce.__file__, ce.probability(m.score, m.nominal, 4, budget=10000, rng=0).reliable)"
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=tmp_path)
    assert output.decode().strip() == f"{tmp_path / 'ce' / '__init__.py'} True"
