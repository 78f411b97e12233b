"""One contract for all families, then what is particular to some."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ce.blackbox.proposals import Bins, HalfSpaces, Histograms, LowRankGaussian, Shifts, Subspace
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


def low_rank(mean, spreads):
    axes = np.array([[0.6, -0.8], [0.8, 0.6]])
    return LowRankGaussian.nominal(3, 2).replace(
        mean=np.array(mean), spreads=np.array(spreads), axes=axes
    )


def low_rank_logpdf(x):
    covariance = [[0.73, -0.36, 0], [-0.36, 0.52, 0], [0, 0, 1]]
    return stats.multivariate_normal([1, 0, 0], covariance).logpdf(x)


def shell(mean, spread):
    parameters = {"mean": np.array([mean]), "spreads": np.array([spread])}
    return LowRankGaussian.nominal(2).replace(
        subspace=Subspace(np.empty((2, 0)), typical=1.0), **parameters
    )


def shell_logpdf(x):
    return stats.lognorm.logpdf((x**2).sum(axis=1), 0.3, scale=np.e) - np.log(np.pi)


def histograms(a, b):
    """Two coordinates, turned by 45 degrees in a space of three, and cut at 1 and at 0."""
    bins = Bins.cut([np.ones(1), np.zeros(1)], np.array([[1, 1, 0], [1, -1, 0]]) / np.sqrt(2))
    return Histograms(dim=3, bins=bins, chances=np.array([[1 - a, a], [1 - b, b]]))


def histograms_logpdf(x):
    one = np.where(x[:, 0] + x[:, 1] > np.sqrt(2), 0.6 / stats.norm.sf(1), 0.4 / stats.norm.cdf(1))
    return stats.norm.logpdf(x).sum(axis=1) + np.log(one * np.where(x[:, 0] > x[:, 1], 0.4, 1.6))


def shifts(share):
    return Shifts(dim=2, means=np.array([[-3.0, 1], [3, 0]]), shares=np.array([share, 1 - share]))


def shifts_logpdf(x):
    left, right = (stats.multivariate_normal(mean).pdf(x) for mean in ([-3, 1], [3, 0]))
    return np.log(0.3 * left + 0.7 * right)


def half_spaces(share):
    """A half-space, and a corner that lies apart from it."""
    law = HalfSpaces.of([np.array([[-1.5, -2.0]]), np.array([[2.0, 0], [0, 1]])])
    return law.replace(shares=np.array([share, 1 - share]))


def half_spaces_logpdf(x):
    tail = stats.norm.sf
    ratios = np.where(x @ [-0.6, -0.8] >= 2.5, 0.3 / tail(2.5), 0.7 / (tail(2) * tail(1)))
    return stats.norm.logpdf(x).sum(axis=1) + np.log(ratios)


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
    "low rank": (low_rank([1, 0], [0.5, 1]), low_rank([1.2, 0], [0.8, 1.3]), low_rank_logpdf),
    "shell": (shell(1.0, 0.3), shell(1.1, 0.4), shell_logpdf),
    "histograms": (histograms(0.6, 0.2), histograms(0.4, 0.4), histograms_logpdf),
    "shifts": (shifts(0.3), shifts(0.5), shifts_logpdf),
    "half-spaces": (half_spaces(0.3), half_spaces(0.5), half_spaces_logpdf),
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
