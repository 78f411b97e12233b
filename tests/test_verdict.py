"""What `reliable`, `std_error` and the interval promise, on models that are easy to get wrong."""

import re

import numpy as np
import pytest
from helpers import assert_right, first, most_of_three, quietly, total
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import ce
from benchmarks.problems.harder import oblique
from benchmarks.problems.verdicts import AWKWARD, OPERATIONAL_LOSS, Book
from benchmarks.scoreboard.trials import trial
from ce.blackbox import search, verdict
from ce.blackbox.check import Check
from ce.blackbox.regions import Regions
from ce.blackbox.wide_search import WideSearch
from workflow.problems.hard import HARD

NORMAL = stats.norm()


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_probabilities(name):
    problem = AWKWARD[name]
    runs = most_of_three(ce.probability, problem.g, problem.inputs, 0, tail="lower")
    assert_right(sorted(runs, key=float)[len(runs) // 2], problem.probability, 0.04)


@pytest.mark.slow
def test_the_operational_risk_shortfall_and_its_value_at_risk():
    loss = OPERATIONAL_LOSS
    for result in most_of_three(ce.shortfall, loss.score, loss.inputs, 3e-4):
        assert_right(result, 14_963, 0.04)
        low, high = map(float, re.search(r"risk.*interval (\S+) to (\S+)\)", repr(result)).groups())
        assert abs(result.quantile - 9321.5) < high - low < 0.2 * 9321.5  # four errors


@pytest.mark.slow
def test_a_list_of_single_inputs_that_cannot_be_ended_is_given_up(monkeypatch):
    monkeypatch.setattr(WideSearch, "_misses", lambda *_: True)  # as after a poor first round
    loss = OPERATIONAL_LOSS
    for result in most_of_three(ce.shortfall, loss.score, loss.inputs, 3e-4):
        assert result.history.query("stage == 'regions'").evaluations.item() < 25_000
        assert abs(result.value - 14_963) < 4 * result.std_error < 0.1 * 14_963


@pytest.mark.slow
def test_the_operational_risk_quantile():
    loss = OPERATIONAL_LOSS
    runs = most_of_three(ce.quantile, loss.score, loss.inputs, 1e-3)
    for result in runs:
        assert_right(result, 5853, 0.05)  # which is crude sampling's error
    assert min(run.relative_error for run in runs) < 0.02


@pytest.mark.slow
def test_a_large_books_shortfall_and_contributions():
    book = Book()
    largest = np.argsort(-book.sizes)[:2]
    truth, parts = book.tail_means(3e-4, largest)
    result = ce.shortfall(book.loss, book.inputs, 3e-4, rng=0)
    assert_right(result, truth, 0.01)
    found = result.event_mean(book.losses).iloc[largest]
    assert (abs(found["mean"] - parts) < 4 * found.std_error).all()
    assert (found.std_error < 0.06 * parts).all()


def test_a_mean_about_a_large_constant_is_no_worse_than_plain_sampling():
    result = ce.expectation(lambda x: x.mean(axis=1), [stats.norm(293, 0.1)] * 3, rng=0)
    assert_right(result, 293, 0.1 / (3 * 50_000) ** 0.5 / 293)


def test_a_positive_function_that_varies_widely_is_not_taken_about_its_median():
    runs = [
        ce.expectation(lambda x: np.exp(total(x)), [NORMAL] * 2, budget=5000, rng=seed)
        for seed in range(9)
    ]
    assert all(run.reliable and abs(run.value - np.e) < 4 * run.std_error for run in runs)
    assert np.median([run.relative_error for run in runs]) < 0.002  # about the median, twice that


def test_one_plane_does_not_end_the_search_for_cut_sets(monkeypatch):
    start = WideSearch._cut_sets

    def then_a_plane(search, points, floor):
        if len(search.known.found) >= 3:
            search.short = 0.9  # as a plane leaves it
        return start(search, points, floor)

    monkeypatch.setattr(WideSearch, "_cut_sets", then_a_plane)
    problem = HARD["grid network"]
    result = ce.probability(problem.g, problem.inputs, 0, tail="lower", rng=0)
    assert_right(result, problem.probability, 0.01)


def test_a_mean_of_0_is_judged_by_its_functions_spread():
    result = ce.expectation(total, [NORMAL] * 30, budget=5000, rng=0)
    assert (
        result.reliable and abs(result.value) < 4 * result.std_error < 4 * 1.5 * (30 / 5000) ** 0.5
    )


def test_a_function_that_never_varied_is_not_taken_for_a_constant():
    with pytest.warns(ce.UnreliableEstimateWarning, match="If it is constant, that is its mean"):
        result = ce.expectation(lambda x: np.full(len(x), 2.5), NORMAL, budget=2000, rng=0)
    assert result.value == 2.5


@pytest.mark.parametrize("jump", [1e6, -1e6])
@pytest.mark.parametrize(("noise", "budget"), [(0, 3000), (1, 50_000)])
def test_a_mean_with_a_rare_jump_of_either_sign(jump, noise, budget):
    def payoff(x):
        return 1 + noise * x[:, 1] + jump * (first(x) > 4.5)

    result = ce.expectation(payoff, [NORMAL] * 2, budget=budget, rng=0)
    assert_right(result, 1 + jump * NORMAL.sf(4.5), 0.05)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_small_budget_finds_the_rare_losses_of_a_mean(unit):
    """Each kind of loss is a fifth of the mean, and plain draws would meet neither."""
    inputs = [stats.gamma(3), stats.bernoulli(1e-5), stats.bernoulli(1e-6), stats.expon()]

    def cost(x):
        return unit * (x[:, 0] + 1e5 * x[:, 1] * x[:, 3] + 1e6 * x[:, 2])

    runs = [quietly(ce.expectation, cost, inputs, budget=5000, rng=seed) for seed in range(10)]
    right = [r.reliable and abs(r.value - 5 * unit) < min(4 * r.std_error, unit / 4) for r in runs]
    assert sum(right) >= 9


@pytest.mark.parametrize(
    ("cost", "truth"),
    [
        (lambda x: (x**2).mean(axis=1) + 1e5 * (x[:, 0] > 4), 1 + 1e5 * NORMAL.sf(4)),
        (
            lambda x: x[:, 0] + 100 * (x[:, 1] > 2.5) + 1e7 * (x[:, 2] > 5),
            100 * NORMAL.sf(2.5) + 1e7 * NORMAL.sf(5),
        ),
    ],
    ids=["a jump on a bowl", "a large loss behind a small one"],
)
def test_a_means_regions_are_found_and_weighed_by_their_values(cost, truth):
    runs = [quietly(ce.expectation, cost, [NORMAL] * 8, budget=5000, rng=k) for k in range(10)]
    right = [r.reliable and abs(r.value - truth) < min(4 * r.std_error, truth / 10) for r in runs]
    assert sum(right) >= 8


def test_a_rare_count_that_multiplies_a_smooth_function_is_drawn_in_the_last_stage():
    """The jumps are 1.5% of the mean. Their outliers lie in a corner, which rays seldom find."""
    counts = []

    def price(x):
        counts.extend(x[:, 1])
        return np.exp(x[:, 0] + 3 * x[:, 1] + 2 * np.sqrt(x[:, 1]) * x[:, 2])

    for seed in range(20):
        ce.expectation(price, [NORMAL, stats.poisson(1e-4), NORMAL], budget=5000, rng=seed)
        assert counts[-2000:].count(1) >= 10  # where plain draws would have 0.2


def test_outliers_that_add_nothing_to_a_mean_get_no_draws():
    drawn = []
    for seed in range(10):
        result = ce.expectation(lambda x: x[:, 0] ** 2, NORMAL, budget=5000, rng=seed)
        drawn.append("shifts share" in result.history)
    assert sum(drawn) <= 3


@pytest.mark.slow
def test_k_out_of_n_with_components_unseen_is_flagged_or_right():
    """A small budget finds only some of the components, and a failure needs several known ones."""
    runs = [trial("probability", "voting", seed, 5000, "", False)[0] for seed in range(200)]
    assert np.mean([run["misleads"] for run in runs]) <= 0.02
    assert np.mean([not run["flagged"] for run in runs]) >= 0.25


@pytest.mark.parametrize("kind", ["cells", "decoder", "series"])
def test_a_search_that_a_tiny_budget_ends_after_one_mode_of_many_is_flagged(kind):
    runs = [trial("probability", kind, seed, 2000, "", False)[0] for seed in range(20)]
    assert sum(run["misleads"] for run in runs) <= 1


def test_system_is_advised_only_where_it_can_be_added(monkeypatch):
    monkeypatch.setattr(verdict, "dissent", lambda *_: ("a search", 0.5))
    small = {"budget": 5000, "rng": 0}
    runs = [
        quietly(ce.probability, total, [NORMAL] * 2, 5, **small),
        quietly(ce.probability, lambda x: x, [NORMAL] * 2, 4, system="series", **small),
        quietly(ce.expectation, total, [NORMAL] * 2, **small),
    ]
    assert ["system=" in run.warnings[0] for run in runs] == [True, False, False]


def test_an_infinite_quantile():
    def score(x):
        return np.where(first(x) > 3, np.inf, first(x))

    assert quietly(ce.quantile, score, [NORMAL] * 2, 1e-4, budget=2000, rng=0).value == np.inf


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_quantile_between_two_atoms_has_an_interval_that_spans_the_gap(tail):
    values = np.arange(1000.0) ** 2 * (1 if tail == "upper" else -1)
    law = stats.rv_discrete(values=(values, np.full(1000, 0.001)))
    runs = [ce.quantile(first, law, 0.005, tail=tail, budget=10_000, rng=s) for s in range(12)]
    intervals = [run.confidence_interval() for run in runs]
    spans = sum(low <= min(values[-6:-4]) and high >= max(values[-6:-4]) for low, high in intervals)
    assert stats.binomtest(spans, len(runs), 0.95, alternative="less").pvalue > 1e-3


@given(st.sampled_from([ce.probability, ce.quantile, ce.shortfall]), st.integers(0, 10**6))
def test_a_rough_result_is_not_reliable_and_a_positive_one_has_a_positive_interval(call, seed):
    asked = 3000 if call is ce.probability else 1e-4
    result = quietly(call, total, [stats.lognorm(2)] * 30, asked, budget=700, rng=seed)
    low, high = result.confidence_interval()
    assert not (result.reliable and result.relative_error > 0.25)
    assert low <= result.value <= high and (low > 0 or result.std_error == np.inf)


def test_an_error_over_a_quarter_is_flagged_where_nothing_else_is_wrong():
    with pytest.warns(ce.UnreliableEstimateWarning, match="An error of .* is too large"):
        ce.quantile(
            lambda x: np.exp(300 * (first(x).clip(max=5) - 3)), NORMAL, 1e-3, budget=1000, rng=0
        )


def test_a_search_that_found_more_than_the_result_flags_it(monkeypatch):
    """The rounds are made to lose one of two regions, and the check to see nothing of that."""

    def one_sided(fitter, target, fits):
        region = Regions.none(1).with_regions([np.array([[-4.5]])])
        fitter = search.Fitter(fitter.run, fitter.pilot, region)
        refined = refine(fitter, target, {"kept": fitter.regions()["half-spaces"]})
        return search.Refined(fitter.regions()["half-spaces"], refined.spares, refined.seen)

    def blind(run, refined, splitters):
        return refined.proposal, Check([(np.ones(1), np.ones(1))])

    refine = search.refine
    monkeypatch.setattr(search, "refine", one_sided)
    monkeypatch.setattr(search, "check", blind)
    with pytest.warns(ce.UnreliableEstimateWarning, match="The result lacks"):
        ce.probability(lambda x: np.abs(first(x) + 0.5), NORMAL, 4, rng=0)


def test_costly_says_when_it_makes_the_plain_call():
    with pytest.warns(UserWarning, match="fits no surrogate for 301 inputs"):
        quietly(ce.probability, first, [NORMAL] * 301, 3, costly=True, budget=2000, rng=0)


@pytest.mark.parametrize("seed", range(2))
def test_a_narrow_curved_event_in_100_inputs(seed):
    def margin(x):
        return 4 - total(x) / 10 + 2.5 * (first(x) - total(x[:, 1:10])) ** 2

    def given_the_square(y):  # the sum is -8 / 10^1.5 times y, and an independent normal
        slope = -8 / 10**1.5
        return NORMAL.pdf(y) * NORMAL.sf((4 + 25 * y**2 - slope * y) / (1 - slope**2) ** 0.5)

    truth = integrate.quad(given_the_square, -1, 1, epsabs=0)[0]
    result = ce.probability(margin, [NORMAL] * 100, 0, tail="lower", budget=10_000, rng=seed)
    assert_right(result, truth, 0.1)


@pytest.mark.slow
def test_the_advice_on_a_search_that_was_cut_short_works():
    """The score is level until near the event, so splitting cannot make up for the search."""
    problem = (lambda x: oblique(x, 90).max(axis=1).clip(4.5)), [NORMAL] * 150, 5
    with pytest.warns(ce.UnreliableEstimateWarning, match="budget=200000 and no rtol"):
        ce.probability(*problem, rtol=0.02, budget=30_000, rng=0)
    assert_right(ce.probability(*problem, budget=200_000, rng=0), 90 * NORMAL.sf(5), 0.01)
