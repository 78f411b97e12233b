"""Searches that can stall away from a minimum, or follow the wrong summary of the noise."""

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import ce
from benchmarks.problems.optima import KNOWN
from ce.families import Permutation
from ce.families.limits import Limits
from ce.optimization.whole import neighbours


def sphere(x):
    return (x**2).sum(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
def test_each_kind_is_solved(name):
    result = KNOWN[name].solve(seed=0)
    assert result.success
    assert KNOWN[name].solved(result)


def test_a_rare_large_loss_counts_in_full_for_yes_or_no_choices():
    rng, losses = np.random.default_rng(0), np.repeat([20, 3], 4)

    def cost(x):  # each choice gains 1, and loses once in ten
        return (x * ((rng.random(x.shape) < 0.1) * losses - 1)).sum(axis=1)

    result = ce.minimize(cost, [(0, 1)] * 8, integrality=True, noisy=True, rng=0)
    assert list(result.x) == list(losses < 10)


def test_a_yes_or_no_constraint_beside_an_equality():
    rules = [NonlinearConstraint(lambda x: x[0] >= 2, 1, 1), LinearConstraint([1, 1, 1], 3, 3)]
    result = ce.minimize(sphere, [(-5, 5)] * 3, constraints=rules, restarts=0, rng=0)
    assert result.x == pytest.approx([2, 0.5, 0.5], abs=1e-4)


@pytest.mark.slow
def test_x0_leads_to_a_feasible_set_too_small_to_find():
    rule = NonlinearConstraint(lambda x: abs(x - 3).max() <= 0.01, 1, 1)
    result = ce.minimize(sphere, [(-5, 5)] * 3, constraints=rule, x0=[3, 3, 3], restarts=0, rng=0)
    assert result.x == pytest.approx([2.99] * 3, abs=1e-5)


@pytest.mark.parametrize("budget", [600, 800, 1000, 1500])
def test_a_stalled_run_with_no_budget_to_go_on_is_no_success(budget):
    wedge = KNOWN["a thin wedge"]
    result = ce.minimize(wedge.cost, wedge.bounds, budget=budget, rng=0, **wedge.options)
    assert wedge.solved(result) or not result.success


def test_constrained_runs_that_never_agree_are_no_success():
    def rough(x):
        return np.log(abs(np.sin(1 + 1e4 * x @ np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]))))

    options = {"constraints": LinearConstraint(np.ones(8), ub=200), "integrality": True}
    result = ce.minimize(rough, [(0, 30)] * 8, patience=2, rng=0, **options)
    assert (result.success, result.maxcv) == (False, 0)
    assert "No second run" in result.message


@given(st.integers(0, 100))
def test_neighbours_change_a_few_whole_numbers_within_their_bounds(seed):
    limits = Limits.read([(0, 1)] * 3 + [(-4, 9)] * 4, [True] * 6 + [False])
    x = np.array([0, 1, 1, -4, 9, 2, 0.5])
    near = neighbours(x, limits, np.random.default_rng(seed))
    assert ((near >= limits.low) & (near <= limits.high)).all()
    assert (near % 1 == x % 1).all()
    assert (near != x).sum(axis=1).max() == 4
    assert len(np.unique(near, axis=0)) == len(near)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": [(0, 1)] * 12_000, "budget": 1000},
        {"bounds": [(0, 1)] * 2500},
        {"family": Permutation(301), "level_draws": 100},
    ],
    ids=["12,000 with a budget", "2,500 with none", "301 items with none"],
)
def test_a_large_search_runs(options):
    def halt(intermediate_result):
        return intermediate_result.nit == 10

    result = ce.minimize(lambda x: x[:, :100].sum(axis=1), callback=halt, rng=0, **options)
    assert result.nit == 10
    assert result.fun < result.history.best[0]


@pytest.mark.parametrize("optimize", [ce.minimize, ce.maximize])
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_masked_value_is_no_value(optimize, vectorized):
    def masked(x):
        return np.ma.masked_outside(x, 0.3, 0.7)[..., 0]

    with pytest.raises(ValueError, match="returned NaN"):
        optimize(masked, [(0, 1)], vectorized=vectorized, rng=0)


def test_the_workers_are_started_once_for_all_levels(monkeypatch):
    made, start = [], joblib.Parallel.__init__
    monkeypatch.setattr(
        joblib.Parallel, "__init__", lambda *a, **k: made.append(1) or start(*a, **k)
    )
    rule = NonlinearConstraint(np.sum, 1, 2)
    with joblib.parallel_config("threading"):
        result = ce.minimize(sphere, [(-5, 5)] * 2, constraints=rule, budget=60, n_jobs=2, rng=0)
    assert len(made) <= 2 < result.nit  # the objective's handle on the pool, and the constraints'
