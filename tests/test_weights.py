import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import ce
from ce.weights import Tally, chunks, log_sum

logs = st.lists(st.floats(-20, 20), min_size=2, max_size=30).map(np.array)


@given(logs, st.integers(0, 30), st.floats(-2000, 2000))
def test_a_tally_in_two_parts_is_the_mean_and_error_of_all(values, cut, shift):
    tally = Tally()
    for part in np.split(values, [cut]):
        tally.add(part + shift, len(part) + 1)
    terms = np.append(np.exp(values), [0, 0])
    assert tally.log_mean - shift == pytest.approx(np.log(terms.mean()), abs=1e-9)
    assert tally.relative_error == pytest.approx(stats.sem(terms) / terms.mean())


@given(logs, st.floats(-2000, 2000))
def test_log_sum_is_scipys(values, shift):
    assert log_sum(values + shift) == pytest.approx(special.logsumexp(values + shift), abs=1e-9)


@given(st.integers(1, 10**6), st.integers(1, 10**4))
def test_chunks_add_up(draws, dim):
    assert sum(chunks(draws, dim)) == draws


@pytest.mark.parametrize("index", [0.3, 0.9])
def test_tail_index_finds_a_pareto_tail(index):
    tally = Tally()
    tally.add(index * np.random.default_rng(0).exponential(size=50_000), 50_000)
    assert abs(tally.tail_index - index) < 4 * (1 + index) / np.sqrt(len(tally.largest))


def test_terms_at_the_edge_of_underflow_have_a_tail_index():
    for gap in np.arange(690, 760, 0.25):
        tally = Tally()
        tally.add(np.append(np.random.default_rng(0).random(999) - gap, 0), 1000)
        assert not np.isnan(tally.tail_index)


TERMS = np.random.default_rng(0).exponential(size=2000)


@pytest.mark.parametrize("factor", [5, -1])
def test_terms_whose_mean_is_no_probability_are_flagged(factor):
    assert ce.Estimate.from_terms(factor * TERMS).value == pytest.approx(factor * TERMS.mean())
    with pytest.warns(ce.UnreliableEstimateWarning, match=r"outside \[0, 1\]"):
        ce.Estimate.from_terms(factor * TERMS, probability=True)
    assert ce.Estimate.from_terms(TERMS, probability=True).reliable  # 1, within its error


@pytest.mark.parametrize(
    "terms",
    [np.ma.masked_greater(TERMS, 3), [1, np.inf], [1], np.eye(2), "ab", iter([1, 2]), TERMS + 1j],
)
def test_bad_terms_are_refused(terms):
    with pytest.raises((TypeError, ValueError), match="terms"):
        ce.Estimate.from_terms(terms)
