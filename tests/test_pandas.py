"""Pandas objects match by label where the names are the same, and by position where none is."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ce
from ce import families
from ce.inputs import Space, keywords
from ce.models import EllipticalSum, Portfolio

U = np.random.default_rng(0).standard_normal((5, 4))
FIRST, SECOND = np.array([1.0, 2, 3, 4]), np.array([0.1, 0.2, 0.3, 0.4])
LAWS = np.array([stats.norm(), stats.expon(), stats.uniform(), stats.lognorm(1)])
MATRIX = np.eye(4) + np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]) / 20
WHOLE = np.array([True, False, False, True])
BOUNDS = np.column_stack([SECOND, FIRST + 1])


def given_to_the_function(inputs):
    space = Space(inputs)
    named = keywords(space.values(U), space.arguments, space.constants)
    return np.hstack([value.reshape(len(U), -1) for _, value in sorted(named.items())])


def rows(values, labels, order=(0, 1, 2, 3)):
    kind = pd.Series if values.ndim == 1 else pd.DataFrame
    return values if labels is None else kind(values, labels).iloc[list(order)]


def both_axes(values, labels, order):
    if labels is None:
        return values
    return pd.DataFrame(values, labels, labels).iloc[list(order), list(order)[::-1]]


def key(labels):
    return tuple(map(str, "abcd" if labels is None else labels))


def by_key(labels, source):
    return Space({key(labels): source}).values(U)


def first_point(**options):
    return ce.minimize(lambda x: x.sum(axis=1), budget=30, rng=0, **options).x


# Each takes the labels of the first argument, then those of the second and the order of its rows.
USES = {
    "Portfolio's probabilities": lambda a, *b: (
        Portfolio(rows(FIRST, a), 0.3, default_probabilities=rows(SECOND, *b)).thresholds
    ),
    "Portfolio's loadings": lambda a, *b: (
        Portfolio(rows(FIRST, a), rows(BOUNDS / 10, *b), thresholds=2).loadings
    ),
    "Portfolio with one loss": lambda a, *b: (
        Portfolio(1, rows(SECOND, a), thresholds=rows(FIRST, *b)).thresholds
    ),
    "marginals and matrix": lambda a, *b: Space(
        ce.GaussianCopula(rows(LAWS, a), both_axes(MATRIX, *b))
    ).values(U),
    "key and matrix": lambda a, *b: by_key(a, ce.StudentCopula(LAWS, both_axes(MATRIX, *b), 4)),
    "key and copula": lambda a, *b: by_key(
        a, ce.GaussianCopula(rows(LAWS, *b), both_axes(MATRIX, *b))
    ),
    "key and laws": lambda a, *b: by_key(a, rows(LAWS, *b)),
    "laws and constants": lambda a, *b: given_to_the_function(
        {"x": rows(LAWS, a), "k": rows(FIRST, *b)}
    ),
    "constants and copula": lambda a, *b: given_to_the_function(
        {"k": rows(FIRST, a), "x": ce.GaussianCopula(rows(LAWS, *b), both_axes(MATRIX, *b))}
    ),
    "laws and table": lambda a, *b: given_to_the_function(
        {"x": rows(LAWS, a), "k": both_axes(MATRIX, *b)}
    ),
    "Normal": lambda a, *b: families.Normal(rows(FIRST, a), rows(SECOND, *b)).std,
    "covariance": lambda a, *b: families.Normal(rows(FIRST, a), cov=both_axes(MATRIX, *b)).cov,
    "Gamma": lambda a, *b: families.Gamma(rows(FIRST, a), rows(SECOND, *b)).rate,
    "AdaptiveNormal": lambda a, *b: families.AdaptiveNormal(rows(FIRST, a), rows(SECOND, *b)).std,
    "Parametric": lambda a, *b: families.Parametric(
        stats.norm.logpdf, stats.norm.rvs, {"loc": rows(FIRST, a), "scale": rows(SECOND, *b)}, dim=4
    ).parameters["scale"],
    "Box": lambda a, *b: families.Box(rows(BOUNDS, a), rows(WHOLE, *b)).whole,
    "EllipticalSum": lambda a, *b: EllipticalSum(rows(FIRST, a), both_axes(MATRIX, *b)).transform(
        np.ones((1, 5))
    ),
    "minimize": lambda a, *b: first_point(bounds=rows(BOUNDS, a), x0=rows(FIRST, *b)),
}
each_use = pytest.mark.parametrize("use", USES.values(), ids=USES)
LABELS = st.sampled_from([list("abcd"), list("dbca"), [0, 1, 2, 3], [10, 9, 8, 7]])
ORDERS = st.permutations(range(4))


@each_use
@given(LABELS, ORDERS)
def test_the_same_names_match_by_label(use, labels, order):
    np.testing.assert_array_equal(use(labels, labels, order), use(None, None, None))


@each_use
@given(LABELS)
def test_other_names_go_by_position(use, labels):
    np.testing.assert_array_equal(use(labels, list("zywx"), range(4)), use(None, None, None))


@each_use
@pytest.mark.parametrize("labels", ["abcx", "xyza", "abca"])
def test_a_partial_match_is_refused(use, labels):
    with pytest.raises(ValueError, match=r"only in part.*same names.*plain array"):
        use(list("abcd"), list(labels), range(4))


def test_columns_of_one_table_match_though_its_labels_repeat():
    loans = pd.DataFrame({"loss": FIRST, "x": SECOND}, list("baab"))
    assert list(Portfolio(loans.loss, 0.3, thresholds=loans.x).thresholds) == list(SECOND)


@pytest.mark.parametrize("axis", ["index", "columns"])
@pytest.mark.parametrize("other", [None, [1, 2, 3, 4]])
def test_a_matrix_with_the_names_on_one_axis(axis, other):
    matrix = pd.DataFrame(MATRIX[::-1, ::-1], other, other).set_axis(list("dcba"), axis=axis)
    expected = Space(ce.GaussianCopula(LAWS, MATRIX)).values(U)
    for marginals in (LAWS, dict(zip("abcd", LAWS, strict=True))):
        np.testing.assert_array_equal(
            by_key("abcd", ce.GaussianCopula(marginals, matrix)), expected
        )


def test_vectors_of_different_lengths_are_unrelated():
    found = Space({"x": pd.Series(LAWS), "k": pd.Series([5, 6, 7], [2, 1, 0])})
    assert found.constants == {"k": [5, 6, 7]}


def test_a_table_is_a_constant():
    table = pd.DataFrame({"north": [1, 2, 3], "south": [0.5, 1.5, 2.5]})
    found = given_to_the_function({"k": table, "x": LAWS})
    np.testing.assert_array_equal(found, given_to_the_function({"k": table.values, "x": LAWS}))
    with pytest.raises(TypeError, match=r"text in the columns \['site'\]: drop them"):
        Space({"k": table.assign(site=list("abc")), "x": LAWS})
