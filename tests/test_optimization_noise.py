import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint

import ce


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


def solve(seed, bounds=((-5, 5), (-5, 5)), **options):
    rng = np.random.default_rng(seed)
    return ce.minimize(lambda x: rng.normal(sphere(x)), bounds, noisy=True, rng=rng, **options)


@pytest.mark.slow
def test_the_value_is_unbiased_and_its_interval_covers():
    results = [solve(seed, budget=200) for seed in range(100)]
    errors = np.array([(r.fun - sphere(r.x)) / r.std_error for r in results])
    covered = sum(
        low < sphere(r.x) < high for r in results for low, high in [r.confidence_interval(0.8)]
    )
    assert abs(errors.mean()) < 4 * stats.sem(errors)
    assert stats.binomtest(int(covered), 100, 0.8).pvalue > 0.001
    assert max(r.nfev for r in results) <= 200


def test_the_point_is_far_better_than_one_evaluation_can_tell():
    assert np.median([sphere(solve(seed).x) for seed in range(5)]) < 0.02


def test_whole_numbers_under_noise():
    assert list(solve(0, [(-5, 5)] * 4, integrality=True).x) == [1, 1, 1, 1]


def test_an_equality_under_noise():
    result = solve(0, constraints=LinearConstraint([1, 1], 0, 0))
    assert result.success
    assert result.x.sum() == pytest.approx(0, abs=1e-8)
    assert sphere(result.x) < 2.1


def test_maximize_turns_the_interval_round():
    rng = np.random.default_rng(0)
    result = ce.maximize(lambda x: rng.normal(9 - sphere(x)), [(-5, 5)], noisy=True, rng=0)
    low, high = result.confidence_interval(0.9999)
    assert low < 9 - sphere(result.x) < high


def test_noise_that_repeats_itself_is_flagged():
    def reseeded(x):
        return np.random.default_rng(0).normal(sphere(x))

    result = ce.minimize(reseeded, [(-5, 5)], noisy=True, budget=200, rng=0)
    assert not result.success
    assert "same noise" in result.message
