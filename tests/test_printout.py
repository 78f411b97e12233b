"""What a result says of itself, when it is printed and after it has been stored."""

import gzip
import pickle
import warnings
from importlib import metadata

import numpy as np
import pytest
from helpers import ROOT, first, total
from matplotlib import pyplot as plt
from scipy import stats

import ce
from ce.inputs import Space

NORMAL = stats.norm()
SMALL = {"budget": 3000, "rng": 0}


def lines(result):
    return dict(line.strip().split("  ", 1) for line in str(result).splitlines())


def test_a_probability_to_file():
    result = ce.probability(first, NORMAL, -4.5, tail="lower", budget=3000, rng=7)
    found = lines(result)
    assert found["quantity"] == "P(first <= -4.5)"
    assert float(found["estimate"]) == pytest.approx(result.value, rel=1e-2)
    ends = [float(end) for end in found["95% interval"].split(" to ")]
    assert ends == pytest.approx(result.confidence_interval(), rel=1e-2)
    assert float(found["reliability index"]) == pytest.approx(4.5, abs=0.05)
    assert found["seed"] == "7"
    assert found["version"].startswith(f"ce {metadata.version('ce')} ")


@pytest.mark.parametrize("call", [ce.quantile, ce.shortfall, ce.exceedance])
def test_a_tail_to_file(call):
    found = lines(call(lambda x: x, [NORMAL] * 2, 1e-3, system="series", budget=10_000, rng=0))
    assert "upper tail" in found["quantity"]
    assert found["quantity"].endswith("probability 0.001, for a series system")
    assert "reliability index" not in found


@pytest.mark.filterwarnings("ignore::ce.UnreliableEstimateWarning")
def test_the_seed_shown_repeats_the_run(tmp_path):
    def run(**options):
        return ce.expectation(first, stats.expon(), budget=1000, **options)

    for result in (run(), run(checkpoint=tmp_path / "run.db"), run(rng=np.random.default_rng(3))):
        assert run(rng=int(lines(result)["seed"])).value == result.value
    used = np.random.default_rng(3)
    used.random()
    assert lines(run(rng=used))["seed"].startswith("unknown")


def test_a_notebook_shows_names_as_text():
    inputs = {"<b>cost_$": NORMAL, "a&b_$": NORMAL}
    page = ce.probability(lambda **x: sum(x.values()), inputs, 5, **SMALL)._repr_html_()
    assert "&lt;b&gt;cost_$" in page and "a&amp;b_$" in page and "P(score &gt;= 5)" in page
    assert page.startswith('<table class="tex2jax_ignore mathjax_ignore">')


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"budget": 5000}, {"costly": True, "budget": 100}])
@pytest.mark.parametrize("start", [-np.inf, 3])
def test_noise_is_named_as_the_cause(options, start):
    noise, counts = np.random.default_rng(0), []

    def noisy(x):
        counts.append(len(x))
        return first(x) + (first(x) > start) * noise.standard_normal(len(x))

    with pytest.warns(ce.UnreliableEstimateWarning, match="^The function has noise") as caught:
        result = ce.probability(noisy, NORMAL, 4, rng=0, **options)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert "noise of its own" in str(result)
    assert result.evaluations == sum(counts) <= options["budget"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_noise_as_large_as_the_signal_is_flagged(seed):
    noise = np.random.default_rng(seed)
    with pytest.warns(ce.UnreliableEstimateWarning, match="noise of its own"):
        ce.probability(lambda x: first(x) + noise.standard_normal(len(x)), NORMAL, 6, rng=100)


def test_rounding_is_not_noise():
    noise = np.random.default_rng(0)
    result = ce.probability(lambda x: first(x) + 1e-6 * noise.random(len(x)), NORMAL, 4, **SMALL)
    assert result.reliable


def test_a_finished_checkpoint_remembers_the_noise(tmp_path):
    noise, results = np.random.default_rng(0), []
    for _ in range(2):
        before = noise.bit_generator.state
        with pytest.warns(ce.UnreliableEstimateWarning, match="noise of its own"):
            file = ce.Checkpoint(tmp_path / "run.db", same_model=True)
            call = (lambda x: first(x) + noise.random(len(x)), NORMAL, 4)
            results.append(str(ce.probability(*call, checkpoint=file, **SMALL)))
    assert results[0] == results[1]
    assert noise.bit_generator.state == before


def test_a_result_with_a_poisson_binomial_input_loads():
    result = ce.probability(total, [stats.poisson_binom([0.1, 0.2, 0.3]), NORMAL], 5, **SMALL)
    loaded = pickle.loads(pickle.dumps(result))
    assert str(loaded) == str(result)
    assert loaded.sensitivities.equals(result.sensitivities)


@pytest.mark.slow
def test_results_pickled_by_3885ee8_work_whole():
    """The file holds results, each one's value and first draws in the event, and a copula."""
    stored = (ROOT / "tests/released/explained-3885ee8.pickle.gz").read_bytes()
    results, then, copula = pickle.loads(gzip.decompress(stored))
    for name, result in results.items():
        value, draws = then[name]
        assert float(lines(result)["estimate"]) == pytest.approx(value, rel=0.01)
        assert lines(result)["version"] == "not recorded"
        assert "most important" in result._repr_html_()
        event = result._event
        np.testing.assert_allclose(event.space.values(event.inside[0][:5]), draws, rtol=1e-9)
        assert result.grouped_importance.sum() == pytest.approx(1)
        for table in (result.event_mean(), result.sensitivities, result.event_sample(2)):
            assert len(table) == 2
        with warnings.catch_warnings(action="error"):
            for figure in (result.plot(), result.plot_importance(), result.plot_inputs()):
                plt.close(figure)
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert results["copula"].event_mean(lambda a, b, k: k * (a + b))["mean"].item() > 8
    factor = Space({("a", "b"): copula}).values(np.eye(2))
    assert (factor.T @ factor)[0, 1] == pytest.approx(0.8)
