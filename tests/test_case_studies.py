"""The case studies' true answers, against closed forms, the source, and plain sampling."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from workflow.problems import cantilever, loans
from workflow.problems.cantilever import LAWS, PUBLISHED


def test_the_beams_stress_is_linear_in_normals():
    w, t = PUBLISHED.values()
    slopes = np.array([-2000, 0, 100 * 600 / (w**2 * t), 100 * 600 / (w * t**2)])
    margin = 40_000 - 600 / (w * t) * (1000 / t + 500 / w)
    index = margin / np.linalg.norm(slopes)
    assert cantilever.true_probability("stress", PUBLISHED) == pytest.approx(stats.norm.sf(index))
    point = cantilever.true_design_point("stress").to_numpy()
    assert point == pytest.approx(index * slopes / np.linalg.norm(slopes), abs=1e-4)


@pytest.mark.parametrize("mode", cantilever.MODES)
def test_the_area_needed_passes_the_true_one_as_often_as_allowed(mode):
    rng, n = np.random.default_rng(0), 1_000_000
    inputs = {name: law.rvs(n, rng) for name, law in LAWS.items()}
    needed = cantilever.area_needed(1.5, **inputs)[:, cantilever.MODES[mode]].max(axis=1)
    share = np.mean(needed > cantilever.true_area(mode, 1.5))
    assert abs(share - cantilever.ALLOWED) < 4 * math.sqrt(cantilever.ALLOWED / n)


def test_the_lightest_beam_is_the_published_one():
    def area(shape):
        return max(cantilever.true_area(mode, shape) for mode in ("stress", "deflection"))

    best = optimize.minimize_scalar(area, bounds=(1.3, 1.7), options={"xatol": 1e-4})
    assert round(best.fun, 2) == cantilever.PUBLISHED_AREA
    assert cantilever.section(best.fun, best.x) == pytest.approx(PUBLISHED, abs=0.005)


def test_the_loans_tail_for_equal_loans_is_the_models_own():
    grades = [(100, 2, 0.01)]
    tail, book = loans.true_tail(grades), loans.book(grades)
    for loss in (1, 20, 75, 150):
        assert tail[loss + 1] == pytest.approx(book.probability(loss), rel=1e-4)


def test_the_loans_tail_sums_to_the_mean_loss():
    mean = sum(count * loss * chance for count, loss, chance in loans.GRADES)
    assert loans.true_tail()[1:].sum() == pytest.approx(mean)


def test_an_atom_at_the_value_at_risk_only_fills_the_tail():
    tail = np.array([1, 0.5, 0.05, 0.05])  # the worst tenth is half 1s and half 3s
    assert loans.true_risk(tail, 0.1) == pytest.approx((1, 2))
