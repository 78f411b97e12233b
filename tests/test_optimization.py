import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import ce
from ce.families import Normal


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
        lambda x: seen.append(x) or sphere(x), [(low, low + width)] * d, budget=1600, rng=0
    )
    x = np.concatenate(seen)
    assert low <= x.min() <= x.max() <= low + width
    assert len(x) == result.nfev <= 1600
    assert result.fun == sphere(x).min() == sphere(result.x[None])[0]


def test_an_optimum_on_the_bounds_of_a_narrow_box_in_300_dimensions():
    result = ce.minimize(lambda x: -x.sum(axis=1) + 0.3, [(0, 1e-3)] * 300, rng=0)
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
