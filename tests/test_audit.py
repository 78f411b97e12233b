"""The rule of the audit, and the causes that it gives."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ce
from ce.families import Exponential
from ce.methods import importance_sampling, state_dependent
from workflow.auditing import calibration, cells, reasons, rule
from workflow.auditing.papers import PORTFOLIO
from workflow.auditing.rule import Claim, judge
from workflow.experiments import heavy_tail_variants, heavy_tails, like_for_like
from workflow.presenting import captions
from workflow.summary import summarize

NORMAL = stats.norm.ppf((np.arange(200) + 0.5) / 200)
FEW = stats.norm.ppf((np.arange(34) + 0.5) / 34)


@pytest.mark.parametrize(
    ("text", "low", "high"), [("1.72e-6", 1.715e-6, 1.725e-6), ("60", 59.5, 60.5)]
)
def test_the_bounds_allow_for_rounding(text, low, high):
    found = judge(Claim("x", [float(text)]), text)
    assert (found["low"], found["high"]) == pytest.approx((low, high), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("spread", "text", "expected"),
    [
        (0.1, "10.2", "agrees"),
        (0.1, "10.6", "differs"),
        (0.1, "9.4", "differs"),
        (1.0, "10.6", "too loose to tell"),
        (0.1, ">5", "agrees"),
        (0.1, ">10", "too loose to tell"),
        (0.1, ">11", "differs"),
    ],
)
def test_three_outcomes(spread, text, expected):
    found = judge(Claim("x", 10 + spread * NORMAL), text)
    assert rule.outcome(found["verdict"], found["conclusive"]) == expected


def test_five_standard_errors_from_the_truth_differ_however_few_our_runs():
    claim = Claim("x", [1.44, 1.46, 1.47], exact=1.451, errors=[0.016] * 3)
    assert [judge(claim, text)["verdict"] for text in ("1.37", "1.41")] == ["differs", "agrees"]


@pytest.mark.parametrize(("n", "runs"), [(34, 1), (200, 50)])
def test_normal_runs_are_seldom_accused(n, runs):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(2000):
        claim = Claim("x", rng.normal(10, 0.1, n), runs=runs)
        verdicts.append(judge(claim, f"{rng.normal(10, 0.1 / runs**0.5):.4f}"))
    false = sum(found["verdict"] == "differs" for found in verdicts)
    assert stats.binomtest(false, len(verdicts), 2 * rule.TAIL, "greater").pvalue > 1e-3
    assert calibration.widening(claim, "10.0000") < 0.15


@pytest.mark.parametrize("side", [-1, 1])
def test_a_long_side_is_extended_and_the_other_is_not(side):
    law = stats.lomax(3, scale=0.01)
    low, high = rule.bounds(Claim("x", 10 + side * law.ppf(stats.norm.cdf(NORMAL))))
    short, long = sorted([side * (low - 10), side * (high - 10)])
    assert law.sf(long) < rule.PROMISED < law.sf(law.mean() + 4 * law.std())
    assert -law.std() < short < 0


@pytest.mark.slow
@pytest.mark.parametrize(("statistic", "text"), [("estimate", "2.01e-2"), ("error", "2.4")])
def test_fresh_runs_pass_as_printed_and_a_quarter_more_is_caught(skewed_runs, statistic, text):
    values, errors, truth = skewed_runs[statistic], skewed_runs["std_error"], skewed_runs["truth"]
    fresh = np.array([calibration.rounded(value, text) for value in values[340:]])
    false, caught = [], []
    for ours in np.arange(340).reshape(10, 34):
        claim = Claim("x", values[ours], truth, errors=errors[ours])
        found = judge(
            claim if statistic == "estimate" else Claim("x", values[ours], median=True), text
        )
        false += list((fresh < found["low"]) | (fresh > found["high"]))
        if found["verdict"] == "agrees" and found["conclusive"]:
            caught += list(1.25 * fresh > found["high"])
    assert stats.binomtest(int(sum(false)), len(false), rule.PROMISED, "greater").pvalue > 1e-3
    assert len(caught) >= len(fresh)
    assert np.mean(caught) > 0.95


@pytest.fixture(scope="module")
def skewed_runs():
    """As in the papers, one exponential law serves an event of several parts: weights vary."""
    rng, laws = np.random.default_rng(0), (Exponential([1] * 3), Exponential([2] * 3))
    runs = [
        importance_sampling(
            lambda x: x.max(axis=1), laws[0], 5, proposal=laws[1], draws=15_000, rng=rng
        )
        for _ in range(700)
    ]
    estimates, errors = np.array([(run.value, run.std_error) for run in runs]).T
    truth = 1 - stats.expon.cdf(5) ** 3
    return {
        "estimate": estimates,
        "std_error": errors,
        "error": 100 * errors / estimates,
        "truth": truth,
    }


@pytest.mark.parametrize("kind", ["estimate", "error", "average"])
def test_how_far_out_three_runs_lie_does_not_move_the_bounds(kind):
    def bounds(factor):
        values, errors = 10 + 0.1 * FEW, 0.1 + 0.001 * FEW
        values[-3:] *= factor
        errors[-3:] *= factor
        options = {
            "estimate": {"exact": 10, "errors": errors},
            "error": {"median": True},
            "average": {"runs": 50},
        }
        return rule.bounds(Claim("x", values, **options[kind]))

    assert bounds(2) == bounds(1000)
    assert np.ptp(bounds(1000)) < (1.05 if kind == "estimate" else 2.5) * np.ptp(bounds(1))


def test_errors_that_many_runs_belie_do_not_bound_an_estimate():
    collapsed = np.geomspace(1e-6, 1, 34)
    assert rule.bounds(Claim("x", collapsed, exact=1, errors=0.1 * collapsed))[0] < 1e-6


def test_a_count_that_few_runs_have_is_no_outlier():
    assert judge(Claim("x", [4] * 31 + [5] * 3), "5")["verdict"] == "agrees"


def test_the_low_side_of_an_error_is_normal_on_the_log_scale():
    low, _ = rule.bounds(Claim("x", np.exp(0.3 * NORMAL), median=True), our_noise=False)
    assert low == pytest.approx(np.exp(-0.3 * rule.REACH), rel=0.01)


def test_a_held_out_run_is_judged_by_the_others():
    values = np.append(20, 10 + 0.1 * NORMAL)
    first, *others = calibration.trials(Claim("x", values), "10.0")
    assert first == (True, True)
    assert not any(false for false, _ in others)


@given(st.lists(st.floats(0, 1e6), min_size=2, max_size=40), st.sampled_from([1, 50]))
def test_bounds_are_in_order_around_our_runs(values, runs):
    low, high = rule.bounds(Claim("x", values, runs=runs))
    mean = rule.winsorized(values).mean()
    assert low * (1 - 1e-9) <= mean + 1e-300
    assert mean <= high * (1 + 1e-9) + 1e-300


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        ([0.082], reasons.REPRODUCED),
        ([0.090, 0.070], reasons.BRACKETED),
        ([0.090, 0.100], reasons.UNKNOWN),
    ],
)
def test_a_cause_is_given_only_if_its_runs_bear_it_out(errors, words):
    cell = {"m": 2, "b": 5.0, "method": "DLW + CE", "estimate": 0.7, "exact": 0.7, "std_error": 0}
    parts = [
        pd.DataFrame(cell | {"pilot_draws": size, "re_percent": error + 1e-4 * NORMAL})
        for size, error in enumerate(errors)
    ]
    runs = {"pilot_sizes": pd.concat(parts)}
    assert words in reasons.note("bs.table3.m2.b5.ce.re_percent", "0.082", runs)


@pytest.mark.parametrize(
    ("text", "words"),
    [("8.000", reasons.REPRODUCED), ("8.200", reasons.UNKNOWN), ("7.800", reasons.UNKNOWN)],
)
def test_equation_3_is_shown_by_the_stated_sampler_alone(text, words):
    def runs(mean, spread, **more):
        cell = {"m": 4, "b": 150, "method": "standard + CE", "exact": 7.6, "std_error": 0}
        return pd.DataFrame(cell | {"re_percent": 0, "estimate": mean + spread * NORMAL} | more)

    others = [runs(7.6, 0.01, reading="corrected"), runs(8, 1, reading="sixths")]
    found = {
        "weibull_averages": runs(8, 0.01),
        "weibull_readings": pd.concat(others).assign(either=8),
    }
    assert words in reasons.note("bs.table5.m4.b150.ce.estimate", text, found)


@pytest.mark.parametrize(("spread", "words"), [(0.01, reasons.REPRODUCED), (0.2, reasons.ALLOWED)])
def test_a_reading_that_is_too_loose_to_tell_does_not_give_a_number(spread, words):
    cell = PORTFOLIO | {"method": "HRT", "estimate": 1, "std_error": 0, "exact": 1}
    runs = {"portfolio_doubled": pd.DataFrame(cell | {"re_percent": 2.6 + spread * FEW})}
    assert words in reasons.note("ck.table1.nu12.hrt.re_percent", "2.6", runs)


def test_our_number_beside_a_lower_limit_keeps_two_digits():
    claims = pd.DataFrame({"id": ["ck.gibbs.acceptance_rate"], "reproduced": [0.059]})
    assert cells.ours(claims, claims.id[0]) == "0.059"


def test_a_caption_counts_the_runs_that_a_row_averages():
    facts = {
        "a": {"replications": 34, "sizes": {}},
        "b": {"replications": 200, "sizes": {"runs": 10}},
    }
    assert "34 to 2,000 replications" in captions.range_of_effort(facts)


@pytest.mark.parametrize(
    ("estimate", "error", "misled"),
    [(1.035, 0.01, 0), (1.045, 0.01, 100), (0.7, 1, 0), (0.6, 1, 100)],
)
def test_a_run_misleads_at_four_standard_errors_or_a_factor_of_1_5(estimate, error, misled):
    run = dict.fromkeys(["exact", "re_percent", "low", "high", "evaluations"], 1)
    run |= {"estimate": estimate, "std_error": error, "reliable": True}
    assert summarize(pd.DataFrame([run])).misled == misled


def test_the_stated_probabilities_of_table_5_give_the_rest_to_the_top_band():
    assert heavy_tails.STATED[:, 0] == pytest.approx([1 / 18, 1 / 12, 1 / 6])
    assert heavy_tails.STATED[:, -1] == pytest.approx([13 / 18, 7 / 12, 1 / 6])


def test_the_samplers_of_example_1_are_unbiased_and_have_the_errors_that_quadrature_gives():
    setting, rng = {"b": 10, "draws": 2_000_000}, np.random.default_rng(0)
    for run in heavy_tail_variants.rogue_paths.run(setting, rng):
        assert abs(run["estimate"] - run["exact"]) < 4 * run["std_error"]
        assert run["re_percent"] == pytest.approx(run["true_re_percent"], rel=0.03)


def test_hazard_bands_have_the_error_that_quadrature_gives_where_the_others_fail():
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore", category=ce.UnreliableEstimateWarning):
        *_, run = heavy_tail_variants.rogue_paths.run({"b": 1000, "draws": 400_000}, rng)
    assert run["re_percent"] == pytest.approx(run["true_re_percent"], rel=0.03)


@pytest.mark.parametrize("jumps", [[0.25, 0.25, 0.25], [0.3, 0.45, 0.9], [0.25, 0.33, 0.5]])
def test_the_closed_form_error_is_the_one_that_the_sampler_has(jumps):
    arguments, bands, _ = heavy_tails.problem("Pareto", 4, 1e12)
    mixing, draws = np.column_stack([1 - np.array(jumps), jumps]), 400_000
    run = state_dependent(*arguments, bands=bands, mixing=mixing, pilots=0, draws=draws, rng=0)
    expected = like_for_like.true_error(np.array(jumps), draws)
    assert 100 * run.relative_error == pytest.approx(expected, rel=0.02)  # over 4 standard errors
