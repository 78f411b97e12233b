import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import ce
from workflow.problems.designs import DESIGNS

BOX = [(-5, 5)] * 3


def sphere(x):
    return ((x - 1) ** 2).sum(axis=1)


def solve(constraints, function=sphere, bounds=BOX, **options):
    return ce.minimize(function, bounds, constraints=constraints, restarts=0, rng=0, **options)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_published_designs(design):
    result = design.solve(rng=0)
    assert result.success
    assert max(design.limits(*result.x)) <= 0 == result.maxcv
    assert result.fun == pytest.approx(design.published, rel=1e-3)


@pytest.mark.parametrize("function", [lambda x: x @ x, lambda x: (x**2).sum(axis=1)])
def test_a_curved_equality_for_one_point_or_a_batch(function):
    result = solve(NonlinearConstraint(function, 12, 12))
    assert result.success
    assert result.x == pytest.approx([2, 2, 2], abs=1e-4)
    assert result.maxcv == pytest.approx(abs(result.x @ result.x - 12), abs=1e-13)
    assert result.maxcv <= 1e-8


@pytest.mark.parametrize(("unit", "cost_unit"), [(1, 1), (1e6, 1e-6), (1e-6, 1e6)])
def test_a_linear_program_in_any_units(unit, cost_unit):
    rng = np.random.default_rng(0)
    a, cost = rng.random((4, 5)), -rng.random(5)
    rules = LinearConstraint(sparse.csr_array(unit * a), ub=unit)
    result = solve(rules, lambda x: cost_unit * x @ cost, [(0, 3)] * 5)
    assert result.maxcv == 0
    assert result.fun / cost_unit == pytest.approx(
        optimize.linprog(cost, a, [1] * 4, bounds=(0, 3)).fun, rel=1e-5
    )


def test_a_knapsack_matches_enumeration():
    weights, values = np.random.default_rng(0).random((2, 12))
    every = (np.arange(4096)[:, None] >> np.arange(12)) & 1
    options = {"constraints": LinearConstraint(weights, ub=2), "integrality": True}
    result = ce.maximize(lambda x: x @ values, [(0, 1)] * 12, rng=0, **options)
    assert result.fun == pytest.approx((every @ values)[every @ weights <= 2].max())


def test_an_infeasible_problem_says_so():
    result = solve(LinearConstraint([1, 1, 1], lb=20))
    assert not result.success
    assert "No feasible point" in result.message
    assert result.maxcv == pytest.approx(5)


def test_an_equality_holds_even_if_the_budget_runs_out():
    result = solve(NonlinearConstraint(lambda x: x @ x, 1, 1), budget=60)
    assert result.maxcv <= 1e-8
    assert "budget ran out" in result.message


def test_keep_feasible_shields_the_function():
    rule = LinearConstraint([1, 1, 0], ub=0, keep_feasible=True)
    result = solve(rule, lambda x: sphere(x) + np.sqrt(-x[:, 0] - x[:, 1]) ** 2)
    assert result.fun == pytest.approx(2, abs=1e-4)


@settings(max_examples=20)
@given(st.floats(-20, 20), st.sampled_from([0, 1, np.inf]), st.integers(32, 150), st.booleans())
def test_bounds_and_budget_hold_and_maxcv_is_true(low, width, budget, whole):
    seen = []
    rule = NonlinearConstraint(lambda x: seen.append(x[None]) or x.sum(), low, low + width)
    counted = []
    result = solve(
        rule, lambda x: counted.append(x) or sphere(x), budget=budget, integrality=[whole, 0, 0]
    )
    total = result.x.sum()
    assert abs(np.concatenate(seen + counted)).max() <= 5
    assert len(np.concatenate(counted)) == result.nfev <= budget
    assert result.maxcv == pytest.approx(max(low - total, total - low - width, 0), abs=1e-12)
    assert result.fun == sphere(result.x[None])[0]


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"type": "ineq", "fun": sum}, "must be a LinearConstraint"),
        (LinearConstraint([1, 1], 0), "each of the 3 coordinates"),
        (NonlinearConstraint(lambda x: x, [0, 0], 1), "has 3 values"),
        (NonlinearConstraint(sum, 1, 0), "allow no value"),
        (NonlinearConstraint(lambda x: np.nan, 0, 1), "NaN"),
        (NonlinearConstraint(lambda x: [x[:, 0], x[:, 1]], 0, 1), "a row for each point"),
    ],
)
def test_bad_constraints_are_named(constraint, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(constraint)
