"""The standard methods at an equal budget, on each form of problem."""

import numpy as np
import pandas as pd
import pytest
from helpers import total
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ce
from ce.families import Bernoulli, Exponential, Mixture, Normal
from ce.methods import Standardized
from workflow.experiment import experiment
from workflow.method import UnsuitedError, method
from workflow.rivals import RIVALS
from workflow.running import catalog
from workflow.running.attempt import attempt
from workflow.running.config import ConfigError

pytestmark = pytest.mark.filterwarnings("ignore::ce.UnreliableEstimateWarning")
NORMAL, LABELS = stats.norm(), [rival.label for rival in RIVALS]
TIED = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])


def beyond(n, rng):
    return 9 + rng.exponential(size=(n, 1))


def lowest(x):
    return x.min(axis=1)


FORMS = {
    "family": (total, Exponential([1] * 4), 16, stats.gamma.sf(16, 4)),
    "coins": (total, Bernoulli([0.2] * 12), 9, stats.binom.sf(8, 12, 0.2)),
    "laws": (total, [NORMAL] * 4, 7, NORMAL.sf(3.5)),
    "names": (lambda k, a, b: k * (a + b), {"k": 2, ("a", "b"): TIED}, 12, NORMAL.sf(6 / 3**0.5)),
    "family and sampler": (total, Exponential(1), 9, np.exp(-9), beyond),
    "laws and sampler": (total, [stats.expon()], 9, np.exp(-9), beyond),
}


def declared(posed, draws=4000, rivals="all", **options):
    wrap = experiment(sizes={"draws": draws}, problem=lambda _: posed, rivals=rivals, **options)
    return wrap(lambda setting, rng: ())


def rows(rival, found, count=1):
    made = (attempt(rival, found, {}, "paper", np.random.default_rng(s)) for s in range(count))
    return pd.DataFrame(filter(None, made))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rival", RIVALS[1:], ids=LABELS[1:])
def test_a_rival_is_right_and_spends_its_budget(rival, form):
    found = rows(rival, declared(FORMS[form]), 12)
    assert found.evaluations.between(0.85 * 4000, 4000).all()
    error = max(found.estimate.sem(), (found.std_error**2).mean() ** 0.5 / 12**0.5)
    assert abs(found.estimate.mean() - FORMS[form][3]) < 4 * error < FORMS[form][3]


@pytest.mark.parametrize("rival", RIVALS, ids=LABELS)
@pytest.mark.parametrize("score", [total, lambda x: 0 * total(x)], ids=["too deep", "no slope"])
@pytest.mark.parametrize("draws", [500, 3000])
def test_the_count_is_the_scores_own_also_where_the_pilots_fail(rival, score, draws):
    calls = []

    def counted(x):
        calls.append(len(x))
        return score(x)

    found = rows(rival, declared((counted, Normal([0, 0], fixed="std"), 80, 0), draws)).iloc[0]
    assert 0.85 * draws <= sum(calls) == found.evaluations <= draws
    assert not found.reliable or (rival.label, score) == ("one call", total)  # which gets there


def test_a_form_gets_the_rivals_that_suit_it():
    posed = total, Mixture([Normal(0), Normal(1)]), 3, np.nan
    suited = [rival.label for rival in RIVALS if len(rows(rival, declared(posed)))]
    assert suited == ["crude", "multilevel"]
    with pytest.raises(UnsuitedError, match="cannot be a Mixture"):
        rows(RIVALS[-1], declared(posed, rivals=["one call"]))


def test_rivals_are_named_as_they_are_typed():
    found = {"mine": declared(FORMS["laws"], rivals=["One_step", "one-call"])}
    assert [rival.label for rival in catalog.methods(found)["mine"]] == ["one-step", "one call"]
    with pytest.raises(ConfigError, match="Did you mean multilevel"):
        catalog.methods({"mine": declared(FORMS["laws"], rivals=["multilevl"])})


@pytest.mark.parametrize("form", ["family", "family and sampler"])
def test_a_methods_pilots_count_though_its_result_leaves_them_out(form):
    calls, (score, *rest) = [], FORMS[form]

    def mine(problem, rng):
        x = problem.sample_event(200, rng)
        assert len(x) == 200
        assert (total(x) >= problem.threshold).all()
        posed = problem.score, problem.inputs, problem.threshold
        return ce.methods.importance_sampling(*posed, proposal=posed[1].fit(x), draws=999, rng=rng)

    posed = (lambda x: calls.append(len(x)) or score(x), *rest)
    found = rows(method(on="any")(mine), declared(posed))
    assert found.evaluations[0] == sum(calls) + 200 * ("sampler" in form) > 1100


@pytest.mark.parametrize(
    ("slug", "rarity", "level_draws"),
    [("network", 0.1, 10**5), ("bernoulli", 0.01, 10**4), ("portfolio", 0.1, 3125)],
)
def test_on_the_papers_problems_a_method_has_what_its_rivals_have(slug, rarity, level_draws):
    def mine(problem, rng):
        assert (problem.rarity, problem.level_draws) == (rarity, level_draws)
        assert (problem.score(problem.sample_event(101, rng)) >= problem.threshold).all()
        return 1.0, 0.5

    _, found = catalog.experiments()[slug]
    row = attempt(
        method(on=slug)(mine), found, found.settings[0], "paper", np.random.default_rng(0)
    )
    assert row["evaluations"] == 202  # and no Markov chain of ours


@given(st.lists(st.floats(-6, 6), min_size=3, max_size=3))
def test_normals_inverts_the_change_of_variable(u):
    problem = Standardized(total, [stats.gumbel_r(), stats.poisson(3), stats.bernoulli(0.2)])
    x = problem.transform(np.array([u]))
    back = problem.normals(x, rng=0)
    assert back[0, 0] == pytest.approx(u[0], abs=1e-6)
    assert problem.transform(back) == pytest.approx(x)


def test_the_chains_have_the_law_given_the_event():
    problem = Standardized(lowest, [stats.expon()] * 2)
    means = [problem.transform(problem.sample_event(4, rng=seed)).mean() for seed in range(20)]
    assert abs(np.mean(means) - 5) < 4 * stats.sem(means) < 0.2


@pytest.mark.parametrize("rival", RIVALS[1:4], ids=LABELS[1:4])
def test_a_normal_family_or_large_levels_do_not_cripple_a_rival(rival):
    posed = total, Normal(np.zeros(5)), 5 * 5**0.5, NORMAL.sf(5)
    found = rows(rival, declared(posed, defaults={"level_draws": 500}), 12)
    assert abs(found.estimate.mean() - posed[3]) < 4 * found.estimate.sem() < 0.2 * posed[3]


def test_multilevel_is_flagged_where_its_fit_rules_out_a_part_of_the_event():
    posed = lambda x: x @ [9, 1, 1], Bernoulli([0.3] * 3), 9, 0.3
    assert not rows(RIVALS[1], declared(posed)).reliable[0]
