"""Laws given by their mean and standard deviation."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ce

NAMES = "norm lognorm gumbel_r gumbel_l gamma weibull_min uniform expon invweibull invgamma pareto"


@pytest.mark.parametrize("name", NAMES.split())
@settings(max_examples=6)
@given(st.floats(-9, 12), st.floats(-3, 0.7))
def test_the_moments_come_out(name, size, variation):
    family, mean, std = getattr(stats, name), 10**size, 10 ** (size + variation)
    law = ce.from_moments(family, mean=mean, std=std)
    assert type(law.dist) is type(family)
    assert (law.mean(), law.std()) == pytest.approx((mean, std), rel=1e-6, abs=0)
    assert not family.shapes or law.kwds["loc"] == 0


@pytest.mark.parametrize(("std", "shape"), [(8, -0.28125), (10, 0), (20, 0.375)])
def test_a_shape_of_either_sign(std, shape):
    law = ce.from_moments(stats.genpareto, 10, std)
    assert (law.mean(), law.std(), law.support()[0], *law.args) == pytest.approx(
        (10, std, 0, shape)
    )


def test_known_members():
    assert ce.from_moments(stats.weibull_min, 3, 3).args == pytest.approx([1])
    assert ce.from_moments(stats.uniform, -1, 1 / math.sqrt(3)).support() == pytest.approx((-2, 0))
    assert ce.from_moments(stats.lognorm, 120, 12, loc=100).support()[0] == 100
    assert ce.from_moments(stats.t, 0, math.sqrt(2), df=4).sf(3) == pytest.approx(stats.t.sf(3, 4))
    assert ce.from_moments(stats.beta, 4, 3**-0.5, loc=3, scale=2).args == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("family", "arguments", "message"),
    [
        (stats.norm(), {}, "without its parameters"),
        (stats.poisson, {}, "continuous"),
        (stats.norm, {"std": 0}, "std positive"),
        (stats.norm, {"mean": "1"}, "mean must be a number"),
        (stats.norm, {"loc": 3}, "nothing else"),
        (stats.lognorm, {"mean": -1}, "within its bounds"),
        (stats.beta, {"mean": 0.5}, "such a spread"),
        (stats.t, {}, r"shapes \(df\)"),
        (stats.cauchy, {}, "found no cauchy"),
    ],
)
def test_moments_that_cannot_be_had(family, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ce.from_moments(family, **{"mean": 1, "std": 1} | arguments)
