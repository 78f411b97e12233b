"""Joint laws, copulas, and the kinds of correlation."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import assert_right, total
from scipy import integrate, special, stats

import ce
from ce.inputs import Space
from ce.inputs.kernels import Kernels

NORMAL = stats.norm()
SMALL = {"budget": 10_000, "rng": 0}
CORRELATION = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])


def pair(r):
    return [[1, r], [r, 1]]


def draws(inputs, power=16):
    space = Space(inputs)
    return space.values(special.ndtri(stats.qmc.Sobol(space.dim, rng=0).random_base2(power)))


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1], [1, 2, 0]])
def test_units_that_lie_far_apart(order):
    units = np.array([1e9, 1, 1e-9])[order]
    law = stats.multivariate_normal(cov=CORRELATION * np.outer(units, units), allow_singular=True)
    result = ce.probability(lambda x: total(x / units), law, 9, **SMALL)
    assert_right(result, NORMAL.sf(9 / math.sqrt(CORRELATION.sum())))


def test_small_units_do_not_hide_an_impossible_covariance():
    covariance = [[1, 0, 0], [0, 1e-20, 2e-20], [0, 2e-20, 1e-20]]
    with pytest.raises(ValueError, match="semidefinite"):
        Space(stats.multivariate_normal(cov=covariance, allow_singular=True))


@pytest.mark.parametrize("df", [1, 4, 300])
def test_a_multivariate_t(df):
    threshold = 6 + math.sqrt(CORRELATION.sum()) * stats.t.isf(1e-7, df)
    law = stats.multivariate_t([1, 2, 3], CORRELATION, df=df)
    assert_right(ce.probability(total, law, threshold, **SMALL), 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_kernel_density(d):
    rng = np.random.default_rng(d)
    kde = stats.gaussian_kde(rng.exponential(size=(d, 60)).cumsum(axis=0), weights=rng.random(60))
    sums, width = kde.dataset.sum(axis=0), math.sqrt(kde.covariance.sum())
    threshold = sums.max() + 4 * width
    truth = kde.weights @ special.ndtr((sums - threshold) / width)
    # Each kernel is a region of the event. Wide draws test the map apart from the search for those.
    u = 2.5 * rng.standard_normal((300_000, d))
    terms = (
        2.5**d
        * np.exp(total(u**2) * (2.5**-2 - 1) / 2)
        * (total(Space(kde).values(u)) >= threshold)
    )
    assert abs(terms.mean() - truth) < 4 * stats.sem(terms) < 0.3 * truth
    assert_right(ce.probability(total, kde, threshold, rng=0), truth)


@pytest.mark.parametrize("d", [1, 2])
def test_a_kernel_density_whose_first_weight_is_zero(d):
    data = np.random.default_rng(0).standard_normal((d, 50))
    kde = stats.gaussian_kde(data, weights=np.arange(50))
    truth = kde.weights @ special.ndtr((data[0] - 3.5) / math.sqrt(kde.covariance[0, 0]))
    result = ce.probability(lambda x: x[:, 0], kde, 3.5, **SMALL)
    assert_right(result, truth)


def test_a_kernel_density_in_the_one_call():
    kde = stats.gaussian_kde(np.random.default_rng(0).standard_normal((2, 200)))
    truth = special.ndtr((total(kde.dataset.T) - 5) / math.sqrt(kde.covariance.sum())).mean()
    assert_right(ce.probability(total, kde, 5, **SMALL), truth)


def test_a_kernel_densitys_conditional_quantiles_are_exact():
    data = np.random.default_rng(0).standard_normal((2, 40)) + np.outer([1, 30], np.arange(40) % 2)
    kde, u = stats.gaussian_kde(data, 0.02), 4 * np.random.default_rng(1).standard_normal((200, 2))
    factor = np.linalg.cholesky(kde.covariance)
    gaps = np.linalg.solve(factor, Kernels(kde, "kde")(u)[:, :, None] - data)
    weights = special.softmax(-(gaps[:, 0] ** 2) / 2, axis=1)
    tails = (weights * special.ndtr(-np.sign(u[:, 1:]) * gaps[:, 1])).sum(axis=1)
    np.testing.assert_allclose(tails, NORMAL.sf(np.abs(u[:, 1])), rtol=1e-6)


def test_a_t_copula_makes_extremes_come_together():
    laws, df, r = [stats.expon(), stats.gamma(3)], 4, 0.3
    level = stats.t.isf(1e-6, df)

    def both(t):  # given one coordinate, the other is a t with one more degree of freedom
        scale = math.sqrt((1 - r * r) * (df + t * t) / (df + 1))
        return stats.t.pdf(t, df) * stats.t.sf((level - r * t) / scale, df + 1)

    levels = [law.isf(1e-6) for law in laws]
    copula = ce.StudentCopula(laws, pair(r), df)
    result = ce.probability(lambda x: (x / levels).min(axis=1), copula, 1, **SMALL)
    assert_right(result, integrate.quad(both, level, np.inf, epsabs=0)[0])


@pytest.mark.parametrize("r", [-0.2, 0, 0.6])
def test_pearson_correlation_of_lognormals(r):
    copula = ce.GaussianCopula([stats.lognorm(0.5), stats.lognorm(1.5)], pair(r), kind="pearson")
    truth = math.log1p(r * math.sqrt(math.expm1(0.25) * math.expm1(2.25))) / 0.75
    assert copula.score_correlation[0, 1] == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("df", [np.inf, 3])
@pytest.mark.parametrize(
    ("kind", "measure", "second"),
    [
        ("pearson", stats.pearsonr, stats.poisson(2)),
        ("spearman", stats.spearmanr, stats.cauchy()),
        ("kendall", stats.kendalltau, stats.cauchy()),
    ],
)
def test_each_kind_of_correlation_is_what_comes_out(kind, measure, second, df):
    copula = ce.StudentCopula([stats.gamma(2), second], pair(0.6), df, kind=kind)
    x = draws(copula)
    assert measure(*x.T).statistic == pytest.approx(0.6, abs=(1 - 0.6**2) / math.sqrt(len(x)))


@pytest.mark.parametrize(
    ("second", "r", "kind", "message"),
    [
        (stats.lognorm(2), -0.5, "pearson", "from -0.273 to 0.273 only"),
        (stats.t(2), 0.5, "pearson", r"marginals\[1\] has no variance"),
        (stats.poisson(2), 0.5, "kendall", "ties"),
        (NORMAL, 0.5, "linear", "kind must be one of"),
    ],
)
def test_correlations_that_cannot_be_had(second, r, kind, message):
    with pytest.raises(ValueError, match=message):
        ce.GaussianCopula([NORMAL, second], pair(r), kind=kind)


def scores_correlation(first, second, r, df=np.inf):
    return ce.StudentCopula([first, second], pair(r), df, kind="pearson").score_correlation[0, 1]


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-9])
@pytest.mark.parametrize(
    ("first", "second", "side", "truth"),
    [
        (NORMAL, stats.norm(5, 3), 1, lambda r: r),
        (NORMAL, NORMAL, -1, lambda r: r),
        (stats.lognorm(1), stats.lognorm(1, scale=9), 1, lambda r: math.log1p(r * math.expm1(1))),
        (stats.uniform(), stats.uniform(), -1, lambda r: 2 * math.sin(math.pi / 6 * r)),
    ],
)
def test_a_pearson_correlation_near_one_keeps_its_digits(first, second, side, truth, gap):
    r = side * (1 - gap)
    found = scores_correlation(first, second, r)
    assert 1 - side * found == pytest.approx(1 - side * truth(r), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("r", "df"), [(0.97, np.inf), (-0.9999, np.inf), (0.999, 4)])
def test_so_does_that_of_two_coins(r, df):
    coin = stats.bernoulli(0.5)  # by Sheppard's formula, the scores need sin(pi r / 2)
    found = scores_correlation(coin, coin, r, df)
    assert math.acos(found * np.sign(r)) == pytest.approx(math.pi / 2 * (1 - abs(r)), rel=1e-3)


def test_unlike_coins_have_a_largest_correlation():
    coins = stats.bernoulli(0.5), stats.bernoulli(0.49)  # it is the root of 49 / 51
    with pytest.raises(ValueError, match=r"to 0\.9802 only"):
        scores_correlation(*coins, 0.99)
    law = stats.multivariate_normal(cov=pair(scores_correlation(*coins, 0.975)))
    both = law.cdf([0, NORMAL.ppf(0.49)])
    assert (both - 0.5 * 0.49) / (0.5 * math.sqrt(0.49 * 0.51)) == pytest.approx(0.975, abs=1e-4)


def test_the_difference_of_two_inputs_that_are_nearly_one():
    copula = ce.GaussianCopula([NORMAL] * 2, pair(0.9999), kind="pearson")
    result = ce.probability(lambda x: x[:, 0] - x[:, 1], copula, 5 * math.sqrt(2e-4), **SMALL)
    assert_right(result, NORMAL.sf(5), 0.02)


def test_two_correlated_inputs_share_the_importance():
    inputs = {("a", "b"): ce.GaussianCopula([NORMAL] * 2, pair(0.8))}
    result = ce.probability(lambda a, b: a + b, inputs, 8, **SMALL)
    assert result.importance.tolist() == pytest.approx([0.5, 0.5], abs=0.02)


MARGINS = np.array([stats.gamma(2), stats.lognorm(1), stats.poisson(3)])
DATA = np.random.default_rng(0).exponential(size=(3, 50)).cumsum(axis=0)


@pytest.mark.parametrize(
    "law",
    [
        lambda i: ce.GaussianCopula(MARGINS[i], CORRELATION[i][:, i], kind="pearson"),
        lambda i: ce.StudentCopula(MARGINS[i], CORRELATION[i][:, i], 4),
        lambda i: stats.multivariate_t(shape=CORRELATION[i][:, i], df=5),
        lambda i: stats.gaussian_kde(DATA[i]),
    ],
)
def test_the_map_from_normals_does_not_depend_on_the_order_of_the_inputs(law):
    u, order = 2 * np.random.default_rng(0).standard_normal((20, 3)), [2, 0, 1]
    x = Space(law([0, 1, 2])).values(u)
    np.testing.assert_allclose(Space(law(order)).values(u[:, order]), x[:, order], rtol=1e-6)


def labelled(matrix, labels):
    return pd.DataFrame(matrix, list(labels), list(labels))


def test_a_labelled_matrix_is_matched_to_the_names():
    copula = ce.GaussianCopula([NORMAL] * 3, labelled([[1, 0, 0], [0, 1, 0.8], [0, 0.8, 1]], "cab"))
    result = ce.probability(lambda a, b, c: a + b, {("a", "b", "c"): copula}, 8, **SMALL)
    assert_right(result, NORMAL.sf(8 / math.sqrt(3.6)))


@pytest.mark.parametrize("rows", ["abc", "cab"])
@pytest.mark.parametrize("columns", ["abc", "bca"])
@pytest.mark.parametrize("keys", [None, "bac"])
def test_labels_in_any_order(rows, columns, keys):
    # Read by position, the matrix would ask of the lognormal a correlation that it cannot have.
    laws = {"a": NORMAL, "b": stats.uniform(), "c": stats.lognorm(1.5)}
    matrix = labelled([[1, 0.9, 0.1], [0.9, 1, 0.2], [0.1, 0.2, 1]], "abc")
    plain = ce.GaussianCopula(laws.values(), matrix.to_numpy(), kind="pearson")
    marginals = {key: laws[key] for key in keys} if keys else laws.values()
    copula = ce.GaussianCopula(marginals, matrix.loc[list(rows), list(columns)], kind="pearson")
    u = np.random.default_rng(0).standard_normal((5, 4))
    found = Space({("z", "a", "b", "c"): [NORMAL, copula]}).values(u)
    np.testing.assert_allclose(found, Space([NORMAL, plain]).values(u))


@pytest.mark.parametrize("labels", ["ax", "aa"])
def test_labels_that_match_in_part_are_refused(labels):
    with pytest.raises(ValueError, match="same names"):
        Space({("a", "b"): ce.GaussianCopula([NORMAL] * 2, labelled(pair(0.5), labels))})
    assert Space({("a", "b"): ce.GaussianCopula([NORMAL] * 2, pd.DataFrame(pair(0.5)))}).dim == 2


def test_a_gap_in_a_law_counts_as_a_step():
    coin = stats.rv_histogram(([1, 0, 1], [0, 1e-9, 1, 1 + 1e-9]), density=False)
    angle = math.acos(scores_correlation(coin, coin, 0.999))
    assert angle == pytest.approx(math.pi / 2 * 0.001, rel=0.01)
