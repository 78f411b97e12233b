"""The compiled walk against the general one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ce.methods import Bands, compiled_walk, mixing
from ce.methods.bands import Increment
from ce.methods.walk import walk
from ce.models import ParetoSum, WeibullSum

LAWS = [
    ParetoSum(1).increment,
    WeibullSum(1).increment,
    WeibullSum(1, shape=2 / 3, scale=2, shift=3).increment,
    stats.lomax(2, -1, 3),
    stats.pareto(b=1.5, scale=2),
    stats.weibull_min(0.3, scale=0.1),
]


@pytest.mark.parametrize("source", LAWS)
@given(
    bands=st.sampled_from([Bands.two_part(), Bands.two_part(0.3), Bands.six_part()]),
    terms=st.integers(1, 7),
    gap=st.sampled_from([0.005, 0.3, 7.0, 150.0, 2000.0]),
    keep_passed=st.booleans(),
)
def test_the_same_uniforms_give_the_same_paths(source, bands, terms, gap, keep_passed):
    law, n = Increment.of(source), compiled_walk.BLOCK
    factors = np.array(bands.cuts.factors)
    table = mixing.standard(terms, len(factors) + 1)
    picks = np.full((2, terms - 1, n), -1)
    rngs = np.random.default_rng(0), np.random.default_rng(0)
    general = walk(law, bands, table, gap, keep_passed, rngs[0], n, picks[0])
    form = compiled_walk.closed_form(law)
    fast = compiled_walk.walk(
        form, factors, bands.reflect, table, gap, keep_passed, rngs[1], n, picks[1]
    )
    assert fast == pytest.approx(general, abs=1e-6)
    assert (picks[0] == picks[1]).all()


@pytest.mark.parametrize("source", [stats.lognorm(1), stats.Normal(), stats.weibull_max(0.5)])
def test_other_laws_have_no_closed_form(source):
    assert compiled_walk.closed_form(Increment.of(source)) is None
