"""`costly=True`, as a user calls it. The manual's example runs in test_project.py."""

import joblib
import numpy as np
import pytest
from helpers import assert_right, first, total
from scipy import stats

import ce

Z = stats.norm()
PAIR, SUM = [Z, Z], stats.norm(scale=np.sqrt(2))


def costly(score, inputs=PAIR, threshold=5, budget=100, rng=0, **options):
    return ce.probability(score, inputs, threshold, costly=True, budget=budget, rng=rng, **options)


def test_a_plane_takes_few_batches_and_has_an_error_bar_though_the_surrogate_is_exact():
    batches = []
    result = costly(lambda x: batches.append(len(x)) or total(x))
    assert_right(result, SUM.sf(5))
    assert sum(batches) == result.evaluations == 100
    assert len(batches) <= 11
    assert result.diagnostics["disagreement"] == 0
    assert result.relative_error > 1 / 40  # one of the last 40 points might have disagreed


def test_named_inputs_in_the_lower_tail_are_explained():
    inputs = {"R": stats.norm(10, 1), "S": stats.norm(2, 1), "k": 2}
    result = costly(lambda R, S, k: R - k * S, inputs, -3, tail="lower")
    assert_right(result, Z.sf(9 / np.sqrt(5)))
    assert result.importance.to_dict() == pytest.approx({"R": 0.2, "S": 0.8}, abs=0.02)
    assert result.design_points.distance[0] == pytest.approx(9 / np.sqrt(5), abs=0.05)
    assert result.event_sample(100, rng=0).eval("R - 2 * S").max() < -2.9


@pytest.mark.slow
@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_a_quantile(tail, sign):
    result = ce.quantile(
        total, [stats.laplace(), Z], 1e-5, tail=tail, costly=True, budget=150, rng=0
    )
    assert_right(result, sign * (0.5 - np.log(2e-5)), 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "truth"), [("series", 1 - Z.cdf(3) ** 2), ("parallel", Z.sf(3) ** 2)]
)
def test_a_system(system, truth):
    assert_right(costly(lambda x: x, threshold=3, system=system), truth)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("on_error", "truth"), [("event", 1 - Z.cdf(3) ** 2), ("safe", Z.sf(3) * Z.cdf(3))]
)
def test_failed_points_count_as_told(on_error, truth):
    def score(x):
        return np.where(x[:, 1] > 3, np.nan, x[:, 0])

    assert_right(costly(score, threshold=3, budget=200, on_error=on_error), truth)


def test_an_error_at_a_likely_point_stops_the_run_at_once():
    calls = []

    def score(x):
        calls.append(x)
        return 1 / int(x[0] < 0)

    with pytest.raises(ZeroDivisionError):
        costly(score, vectorized=False)
    assert len(calls) < 20


class Solver:
    """Counts its points, and raises from the `limit`-th on."""

    def __init__(self, limit=np.inf, error=KeyboardInterrupt):
        self.limit, self.error, self.paid = limit, error, 0

    def __call__(self, x):
        if self.paid >= self.limit:
            raise self.error
        self.paid += 1
        return x.sum()


def stopped(folder, solver):
    """Run until the solver raises, and return the options with which to go on."""
    options = {"vectorized": False, "checkpoint": ce.Checkpoint(folder / "run.db", same_model=True)}
    with pytest.raises(solver.error):
        costly(solver, **options)
    solver.limit = np.inf
    return options


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "error"), [(70, KeyboardInterrupt), (26, ConnectionError)])
def test_a_stopped_run_goes_on_to_the_same_result(tmp_path, limit, error):
    solver = Solver(limit, error)
    resumed = costly(solver, **stopped(tmp_path, solver))
    assert solver.paid == 100
    assert resumed.value == costly(total).value


@pytest.mark.slow
@pytest.mark.parametrize("limit", [35, 80])
def test_another_version_goes_on_from_the_stored_points(tmp_path, monkeypatch, limit):
    solver = Solver(limit)
    options = stopped(tmp_path, solver)
    monkeypatch.setattr("ce.costly.pool.CHAINS", 100)  # which changes every later random number
    monkeypatch.setattr("ce.costly.learning.ROUNDS", 5)
    assert_right(costly(solver, **options), SUM.sf(5))
    assert solver.paid == 100


@pytest.mark.slow
@pytest.mark.parametrize(("budget", "learns_more"), [(130, False), (250, True)])
def test_a_larger_budget_pays_only_for_the_difference(tmp_path, budget, learns_more):
    solver, options = Solver(), {"vectorized": False, "checkpoint": tmp_path / "run.db"}
    short, long, again = (costly(solver, budget=n, **options) for n in (100, budget, budget))
    # The first call repeated two points to test for noise, and each later one four stored points.
    assert solver.paid == budget + 2 + 2 * 4
    assert_right(long, SUM.sf(5), short.relative_error)
    assert again.value == long.value
    assert (len(long.history) > len(short.history)) == learns_more


def test_too_many_inputs_are_refused_at_once():
    with pytest.raises(ValueError, match="at most 300 inputs, not 1,000"):
        costly(lambda x: 1 / 0, [Z] * 1000)


@pytest.mark.slow
def test_a_mode_that_the_score_gives_no_hint_of_is_mostly_flagged():
    """About three runs in four are flagged. The others miss part of the mode without a warning."""

    def score(x):
        return np.where(x[:, 5:].sum(axis=1) > 2 * 4.2, 9, x[:, :5].sum(axis=1) / np.sqrt(5))

    with pytest.warns(ce.UnreliableEstimateWarning):
        results = [costly(score, [Z] * 9, 4.2, 300, seed) for seed in range(7)]
    flagged = sum(not result.reliable for result in results)
    assert stats.binomtest(flagged, len(results), 0.75, alternative="less").pvalue > 0.002
    plain_mode = Z.sf(4.2)
    assert np.mean([result.value for result in results]) > 0.8 * plain_mode


@pytest.mark.slow
def test_an_event_that_is_never_seen_is_flagged():
    with pytest.warns(ce.UnreliableEstimateWarning, match="Only 0 of"):
        result = costly(lambda x: np.tanh(first(x)), threshold=2)
    assert result.confidence_interval() == (0, 1)


def test_many_inputs_with_a_fair_budget_go_to_the_plain_call():
    arguments = total, [Z] * 30, 20
    with pytest.warns(UserWarning, match="makes the plain call"):
        found = costly(*arguments, 2000)
    assert found.value == ce.probability(*arguments, budget=2000, rng=0).value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 200}, "costly=True"),
        ({"costly": True, "budget": 99}, "at least 100"),
        ({"costly": True, "rtol": 0.1}, "give budget"),
    ],
)
def test_bad_options_name_their_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        ce.probability(total, PAIR, 5, **options)


@pytest.mark.slow
def test_workers_change_no_number():
    with joblib.parallel_config(backend="threading"):
        assert costly(total, n_jobs=2).value == costly(total).value


@pytest.mark.slow
def test_discrete_inputs_whose_score_meets_the_threshold():
    result = costly(total, [stats.poisson(2)] * 3, 20, budget=200)
    assert_right(result, stats.poisson.sf(19, 6))


def test_a_score_too_rough_to_fit_is_flagged():
    with pytest.warns(ce.UnreliableEstimateWarning):
        costly(lambda x: np.sin(1000 * total(x)), threshold=0.99)


def test_the_calls_that_have_no_surrogate_say_so():
    for call in (ce.exceedance, ce.shortfall):
        with pytest.raises(TypeError, match="only probability and quantile"):
            call(total, PAIR, 1e-3, costly=True)
