"""One contract for all families, then what is particular to some."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ce.families import (
    Bernoulli,
    Categorical,
    Exponential,
    Gamma,
    Mixture,
    Normal,
    Parametric,
    Product,
)


def gumbel_logpdf(x, loc, scale):
    return stats.gumbel_r.logpdf(x, loc, scale)


def gumbel_sample(n, rng, loc, scale):
    return rng.gumbel(loc, scale, n)


def gumbel(loc, scale):
    parameters = {"loc": loc, "scale": scale}
    return Parametric(gumbel_logpdf, gumbel_sample, parameters, bounds={"scale": (0, None)})


COV = [[2, 0.8], [0.8, 1]]
# A member, another member, and the first one's log density by SciPy.
CASES = {
    "exponential": (
        Exponential([1, 2]),
        Exponential([1.3, 2.5]),
        lambda x: stats.expon.logpdf(x, 0, [1, 2]),
    ),
    "shared": (Exponential([2, 2], shared=True), Exponential([3, 3]), stats.expon(0, 2).logpdf),
    "bernoulli": (Bernoulli([0.2, 0.7]), Bernoulli([0.4, 0.5]), stats.bernoulli([0.2, 0.7]).logpmf),
    "categorical": (
        Categorical([0.25, 0.5, 0.25]),
        Categorical([0.4, 0.3, 0.3]),
        stats.binom(2, 0.5).logpmf,
    ),
    "normal": (
        Normal([0, 1], [1, 2]),
        Normal([0.3, 1], [1.2, 2.4]),
        stats.norm([0, 1], [1, 2]).logpdf,
    ),
    "full": (
        Normal([0, 1], cov=COV),
        Normal([0.3, 1], [2, 1.5]),
        stats.multivariate_normal([0, 1], COV).logpdf,
    ),
    "gamma": (Gamma(3, 2), Gamma(2, 1), stats.gamma(3, scale=0.5).logpdf),
    "product": (
        Product([Exponential(2), Normal(1)]),
        Product([Exponential(3), Normal(1.3, 1.3)]),
        lambda x: stats.expon.logpdf(x[:, 0], 0, 2) + stats.norm.logpdf(x[:, 1], 1),
    ),
    "mixture": (
        Mixture([Normal(-2), Normal(2)], [0.3, 0.7]),
        Mixture([Normal(-3, 1.3), Normal(3, 1.3)]),
        lambda x: np.log(0.3 * stats.norm.pdf(x, -2) + 0.7 * stats.norm.pdf(x, 2)),
    ),
    "parametric": (gumbel(1.0, 2.0), gumbel(1.0, 3.0), stats.gumbel_r(1, 2).logpdf),
}
each_family = pytest.mark.parametrize(("family", "other", "logpdf"), CASES.values(), ids=CASES)


@each_family
def test_logpdf_is_scipys(family, other, logpdf):
    x = other.sample(50, rng=0)
    assert family.logpdf(x) == pytest.approx(logpdf(x).reshape(50, -1).sum(axis=1))


@each_family
def test_draws_follow_the_density(family, other, logpdf):
    """Draws, and another member's draws weighted by the densities, have the same moments."""
    n = 40_000
    x, y = family.sample(n, rng=0), other.sample(n, rng=1)
    weights = np.exp(family.logpdf(y) - other.logpdf(y))[:, None]
    for power in (1, 2):
        a, b = x**power, weights * y**power
        assert (abs(a.mean(0) - b.mean(0)) < 4 * np.sqrt((a.var(0) + b.var(0)) / n)).all()


@each_family
def test_fit_has_the_highest_weighted_likelihood(family, other, logpdf):
    rng = np.random.default_rng(0)
    x, weights = other.sample(2000, rng), rng.exponential(size=2000)
    rivals = [family, family.fit(x), family.fit(x, weights**2)]
    assert all(weights @ family.fit(x, weights).logpdf(x) > weights @ r.logpdf(x) for r in rivals)


@each_family
@given(seed=st.integers(0, 100), scale=st.floats(1e-200, 1e200))
def test_a_weight_is_a_count_in_any_unit(family, other, logpdf, seed, scale):
    rng = np.random.default_rng(seed)
    x, counts = family.sample(200, rng), rng.integers(0, 4, 200)
    weighted, repeated = family.fit(x, scale * counts), family.fit(np.repeat(x, counts, axis=0))
    assert weighted.logpdf(x) == pytest.approx(repeated.logpdf(x), rel=1e-3, abs=1e-3)


@each_family
def test_a_family_is_a_value(family, other, logpdf):
    x = family.sample(5, rng=0)
    family.fit(other.sample(100, rng=0))
    assert (pickle.loads(pickle.dumps(family)).sample(5, rng=0) == x).all()
    assert family.sample(0).shape == (0, family.dim)
    with pytest.raises(AttributeError, match="immutable"):
        family.dim = 3


@each_family
def test_bad_points_and_weights_are_named(family, other, logpdf):
    x = family.sample(5, rng=0)
    with pytest.raises(ValueError, match="shape"):
        family.logpdf(np.ones((5, 7)))
    with pytest.raises(ValueError, match="weights"):
        family.fit(x, [1, 1, 1, 1, -1])
    with pytest.raises(ValueError, match="positive weight"):
        family.fit(x, np.zeros(5))


def test_fixed_parameters_stay():
    x = Gamma(5, 1).sample(500, rng=0)
    assert Normal(0, 3, fixed="std").fit(x).std == [3]
    assert Normal(0, 3, fixed="mean").fit(x).std == pytest.approx(np.sqrt((x**2).mean()))
    assert Gamma(2, 1, fixed="shape").fit(x).rate == pytest.approx(2 / x.mean())
    with pytest.raises(ValueError, match="fixed must be one of"):
        Normal(0, fixed="sigma")


def test_gamma_fit_is_scipys():
    x = Gamma(0.4, 3).sample(500, rng=0)
    shape, _, scale = stats.gamma.fit(x, floc=0)
    fitted = Gamma(1).fit(x)
    assert [*fitted.shape, *fitted.rate] == pytest.approx([shape, 1 / scale])


@pytest.mark.parametrize("family", [Normal(0), Gamma(1)])
def test_a_fit_to_one_value_says_so(family):
    with pytest.raises(ValueError, match="spread"):
        family.fit([2.0, 2.0, 2.0])
