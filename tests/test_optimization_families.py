"""The families that serve optimization, whose fits are not maximum likelihood."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ce
from ce.families import AdaptiveNormal, Box, Permutation
from workflow.problems.tours import Cities

ORDERS = np.array(list(itertools.permutations(range(4))))


def correlated(dim):
    family, rng = AdaptiveNormal(np.arange(dim), 2), np.random.default_rng(0)
    x = family.sample(500, rng)
    return family.fit(x, abs(x[:, 0] - x[:, 1] + 1) < 1)


@pytest.mark.parametrize("family", [correlated(3), Box([(0, 1), (0, 3)], [0, 1]), Permutation(4)])
def test_a_family_is_a_value(family):
    x = family.sample(5, rng=0)
    family.fit(family.sample(50, rng=1))
    assert (pickle.loads(pickle.dumps(family)).sample(5, rng=0) == x).all()
    assert family.sample(0).shape == (0, family.dim)


@pytest.mark.parametrize("position", range(3))
def test_each_draw_of_an_orthogonal_set_follows_the_density(position):
    family = correlated(3)
    x = family.sample(15_000, rng=0)[position::3]
    squares = 2 * (family.logpdf([family.mean]) - family.logpdf(x))
    assert stats.kstest(squares, stats.chi2(3).cdf).pvalue > 0.001
    assert stats.kstest(((x - family.mean) / family.std)[:, 0], "norm").pvalue > 0.001


def test_the_density_integrates_to_one():
    family, wide = correlated(2), stats.multivariate_normal([0, 1], 9)
    x = wide.rvs(20_000, random_state=0)
    ratios = np.exp(family.logpdf(x) - wide.logpdf(x))
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


def test_the_step_size_grows_on_a_slope_up_to_its_limit():
    family, rng = AdaptiveNormal([0, 0], 1e-3, max_std=5), np.random.default_rng(0)
    widest = 0
    for _ in range(60):
        x = family.sample(8, rng)
        family = family.fit(x, x[:, 0] > np.median(x[:, 0]))
        widest = max(widest, family.std.max())
    assert widest == 5


def test_orderings_follow_their_probabilities():
    family = Permutation(4).fit(ORDERS, np.random.default_rng(0).exponential(size=24) ** 2)
    p, x = np.exp(family.logpdf(ORDERS)), family.sample(50_000, rng=0)
    counts = (x[:, None] == ORDERS).all(axis=2).sum(axis=0)
    assert p.sum() == pytest.approx(1)
    assert stats.chisquare(counts, 50_000 * p).pvalue > 0.001
    assert family.logpdf([[0, 1, 1, 2]]) == -np.inf
    assert Permutation(4).logpdf(ORDERS) == pytest.approx(-np.log(24))


@given(st.integers(2, 30), st.integers(0, 100))
def test_every_draw_is_an_ordering_even_after_a_fit_to_one(n, seed):
    family = Permutation(n)
    x = family.fit(family.sample(1, seed)).sample(20, seed)
    assert (np.sort(x) == np.arange(n)).all()


def test_a_fit_refuses_what_is_no_ordering():
    with pytest.raises(ValueError, match="once each"):
        Permutation(3).fit([[0, 1, 1]])


def test_the_exact_tour_matches_enumeration():
    cities = Cities(np.random.default_rng(0).random((8, 2)))
    every = np.array(list(itertools.permutations(range(8))))
    assert cities.shortest() == pytest.approx(cities.length(every).min())


def test_a_tour():
    cities = Cities(np.random.default_rng(0).random((25, 2)))
    result = ce.minimize(cities.length, family=Permutation(25), x0=range(25), rng=0)
    assert sorted(result.x) == list(range(25))
    assert result.fun < 1.03 * cities.shortest()


def test_a_schedule_follows_smiths_rule():
    durations, weights = np.random.default_rng(0).random((2, 10))
    result = ce.minimize(
        lambda x: (weights[x] * durations[x].cumsum(axis=1)).sum(axis=1),
        family=Permutation(10),
        rng=0,
    )
    assert list(result.x) == list(np.argsort(durations / weights))
