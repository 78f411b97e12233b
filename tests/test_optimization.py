import pickle

import joblib
import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import ce
from ce.families import AdaptiveNormal, Box, Normal, Permutation


def sphere(x):
    return ((x - 1) ** 2).sum(axis=1)


def test_a_curved_valley():
    result = ce.minimize(lambda x: optimize.rosen(x.T), [(-5, 5)] * 5, rng=0)
    assert result.success
    assert result.x == pytest.approx(np.ones(5), abs=1e-5)


def test_restarts_find_the_best_of_many_minima():
    def rastrigin(x):
        return sphere(x) + 10 * (1 - np.cos(2 * np.pi * x)).sum(axis=1)

    assert ce.minimize(rastrigin, [(-5, 5)] * 4, restarts=4, rng=0).fun < 1e-9


def test_max_cut_matches_enumeration():
    weights = np.triu(np.random.default_rng(0).random((12, 12)), 1)

    def cut(x):
        return ((x @ (weights + weights.T)) * (1 - x)).sum(axis=1)

    result = ce.maximize(cut, [(0, 1)] * 12, integrality=True, restarts=2, rng=0)
    assert result.fun == pytest.approx(cut((np.arange(4096)[:, None] >> np.arange(12)) & 1).max())


def test_mixed_coordinates():
    bounds, whole = [(0, 5), (-1000, 1000), (0, 1), (2, 2)], [True, True, False, False]
    result = ce.minimize(
        lambda x: sphere(x - [2.2, 76.6, -0.5, 0]), bounds, integrality=whole, rng=0
    )
    assert result.x == pytest.approx([3, 78, 0.5, 2], abs=1e-4)


@given(st.floats(-100, 100), st.floats(1e-6, 100), st.integers(1, 40))
def test_no_point_leaves_the_box_or_passes_the_budget(low, width, d):
    seen = []
    result = ce.minimize(
        lambda x: seen.append(x) or sphere(x), [(low, low + width)] * d, budget=400, rng=0
    )
    x = np.concatenate(seen)
    assert low <= x.min() <= x.max() <= low + width
    assert len(x) == result.nfev <= 400
    assert result.fun == sphere(x).min() == sphere(result.x[None])[0]


@pytest.mark.slow
def test_an_optimum_on_the_bounds_of_a_narrow_box_in_300_dimensions():
    result = ce.minimize(lambda x: -x.sum(axis=1) + 0.3, [(0, 1e-3)] * 300, restarts=0, rng=0)
    assert result.x == pytest.approx(np.full(300, 1e-3), abs=1e-6)


def test_smoothing_slows_the_spread_too():
    def last_spread(smoothing):
        seen = []
        options = {"smoothing": smoothing, "level_draws": 2000, "budget": 4000, "rng": 0}
        ce.minimize(lambda x: seen.append(x) or sphere(x), family=Normal(1), **options)
        return seen[-1].std()

    assert last_spread(1) < 0.2
    assert abs(last_spread(0.3) - 0.7**0.5) < 4 * 0.7**0.5 / 2000**0.5


@pytest.mark.parametrize(
    ("bounds", "message"),
    [(None, "pass bounds"), ([(1, 0)], "no allowed value"), ([(0, np.inf)], "finite")],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises(ValueError, match=message):
        ce.minimize(sphere, bounds)


def recorded(function, **options):
    """Return the result, and the batches that the function saw."""
    seen = []
    return ce.minimize(lambda x: seen.append(x) or function(x), rng=0, **options), seen


def test_the_textbook_update_is_lamzas():
    options = {"level_draws": 50, "rarity": 0.1, "smoothing": 1, "budget": 200}
    _, seen = recorded(sphere, family=Normal([0, 0], 3), **options)
    rng, mean, std = np.random.default_rng(0), 0, 3
    assert len(seen) == 4
    for x in seen:
        assert x == pytest.approx(mean + std * rng.standard_normal((50, 2)))
        elite = x[np.argsort(sphere(x))[:5]]
        mean, std = elite.mean(axis=0), elite.std(axis=0)


@pytest.mark.slow
def test_the_default_is_frugal_on_a_rotated_ellipsoid():
    """A run takes about 3,700 evaluations, and 4,800 if it learns nothing from the worst draws."""
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(10, 10)))[0]

    def evaluations(seed):
        return ce.minimize(
            lambda x: ((x - 1) @ rotation) ** 2 @ np.logspace(0, 6, 10),
            [(-5, 5)] * 10,
            callback=lambda intermediate_result: intermediate_result.fun < 1e-8,
            rng=seed,
        ).nfev

    assert np.median([evaluations(seed) for seed in range(5)]) < 4300


@pytest.mark.slow
def test_rosenbrock_in_20_dimensions():
    assert ce.minimize(lambda x: optimize.rosen(x.T), [(-5, 5)] * 20, rng=0).fun < 1e-12


@pytest.mark.parametrize(("restarts", "sizes"), [(0, [7]), (None, [7, 14]), (2, [7, 14, 28])])
def test_restarts_double_the_draws_until_two_runs_agree(restarts, sizes):
    _, seen = recorded(sphere, bounds=[(-5, 5)] * 3, restarts=restarts)
    assert sorted({len(x) for x in seen}) == sizes


def test_smoothing_slows_the_defaults_spread():
    def last_spread(smoothing):
        options = {"smoothing": smoothing, "level_draws": 1000, "budget": 4000}
        return recorded(sphere, bounds=[(-4, 6)], **options)[1][-1].std()

    assert last_spread(1) < last_spread(0.2) / 4


def test_rarity_sets_the_level():
    result, seen = recorded(sphere, bounds=[(-5, 5)] * 3, rarity=0.1, budget=35)
    assert result.history.level[0] == np.sort(sphere(seen[0]))[3]  # 4 elite of 35


@pytest.mark.parametrize("integrality", [[0, 2], [1], [0, 2, 1], [0.5, 0, 1], [True, False]])
def test_integrality_must_be_a_mask(integrality):
    with pytest.raises(ValueError, match=r"integrality must be .* For indices"):
        ce.minimize(sphere, [(0, 5)] * 3, integrality=integrality)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 20}, "budget .* at least 30"),
        ({"budget": 60, "noisy": True}, "budget .* at least 70"),
        ({"level_draws": 10, "rarity": 0.1}, "at least 11"),
        ({"rarity": 0}, "rarity"),
        ({"x0": [0, 9]}, r"x0\[1\] is 9"),
        ({"x0": [0]}, "x0 must hold 2"),
        ({"callback": 3}, "callback"),
        ({"bounds": [(0, np.nan)]}, "no allowed value"),
        ({"bounds": None, "family": Permutation(3), "x0": [0, 1, 1]}, "x0 must be a point"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ce.minimize(sphere, **{"bounds": [(-5, 5)] * 2} | options)


def test_x0_is_tried_and_the_search_starts_there():
    def needle(x):
        return np.where((x == 80).all(axis=1), -1, 0)

    result, seen = recorded(
        needle, bounds=[(-100, 100)] * 2, x0=[80, 80], budget=401, level_draws=400
    )
    assert (result.fun, result.nfev) == (-1, 401)
    assert seen[1].mean() > 50


def test_x0_allows_open_bounds():
    assert ce.minimize(sphere, x0=[300, 0], rng=0).x == pytest.approx([1, 1])
    result, seen = recorded(sphere, bounds=[(2, None), (-np.inf, 0)], x0=[50, -3])
    assert result.x == pytest.approx([2, 0], abs=1e-8)
    assert (np.concatenate(seen) * [1, -1] >= [2, 0]).all()


def test_a_function_with_no_minimum_says_so():
    result = ce.minimize(lambda x: x[:, 0], x0=[0, 0], restarts=0, budget=3000, rng=0)
    assert not result.success
    assert "bounds" in result.message


def test_a_function_that_is_infinite_almost_everywhere():
    result = ce.minimize(lambda x: np.where(sphere(x) < 1, x[:, 0], np.inf), [(-5, 5)] * 2, rng=0)
    assert result.fun == pytest.approx(0, abs=1e-6)


def test_callbacks_see_the_users_sign_and_can_halt():
    values, points = [], []

    def stop_at_three(intermediate_result):
        values.append(intermediate_result.fun)
        if intermediate_result.nit == 3:
            raise StopIteration

    result = ce.maximize(sphere, [(-5, 5)] * 2, callback=stop_at_three, rng=0)
    assert (result.success, result.nit) == (False, 3)
    assert values == list(result.history.best)
    assert values[-1] == result.fun > 0
    result = ce.minimize(sphere, [(-5, 5)] * 2, callback=points.append, budget=60, rng=0)
    assert len(points) == result.nit
    assert (points[-1] == result.x).all()


def test_workers_change_nothing():
    circle = optimize.NonlinearConstraint(lambda x: x @ x, 0, 1)
    options = {"constraints": circle, "vectorized": False, "budget": 60, "rng": 0}
    with joblib.parallel_config("threading"):
        one, two = (ce.minimize(np.sum, [(-5, 5)] * 2, n_jobs=n, **options) for n in (1, 2))
    assert one.history.equals(two.history)


@pytest.mark.parametrize(
    "where",
    [{"bounds": [(0, 5)] * 2}, {"family": Box([(0, 5)] * 2)}, {"family": AdaptiveNormal(0)}],
)
def test_a_budget_that_runs_out_is_no_success(where):
    result = ce.minimize(sphere, budget=100, rng=0, **where)
    assert not result.success
    assert "budget" in result.message


def test_a_result_pickled_before_the_optimizer_moved_loads():
    result = pickle.loads((ROOT / "tests/released/optimum.pickle").read_bytes())
    assert (result.nfev, len(result.history)) == (100, 10)
    assert result.confidence_interval() == pytest.approx((-0.41366219, 0.48896716))


def test_the_earlier_import_works():
    from ce.methods.optimization import maximize, minimize

    assert (minimize, maximize) == (ce.minimize, ce.methods.optimization.maximize)
