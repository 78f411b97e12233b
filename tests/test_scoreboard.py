"""The scoreboard asks fair questions, and judges the answers by the stated rule."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy import stats

import ce
from benchmarks.scoreboard import releases, textbook
from benchmarks.scoreboard.__main__ import main
from benchmarks.scoreboard.questions import Question, pose
from benchmarks.scoreboard.trials import judged

needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a clone")
MIXED = [stats.expon(scale=2), stats.bernoulli(0.1), stats.norm(3, 2), stats.bernoulli(0.02)]
BROKEN = """
def probability(*arguments, **options):
    with open({!r}, "a") as file:
        file.write("1")
    raise ValueError
"""


def estimate(value, std_error, warnings=()):
    return ce.Estimate(
        value=value,
        std_error=std_error,
        log_value=np.log(value),
        relative_error=std_error / value,
        evaluations=1,
        warnings=warnings,
    )


@pytest.mark.parametrize(
    ("value", "std_error", "misleads"),
    [(1.03, 0.01, False), (1.05, 0.01, True), (1.6, 0.5, True), (0.6, 0.5, True), (1, 0, False)],
)
def test_a_run_misleads_by_its_errors_or_by_a_factor_unless_flagged(value, std_error, misleads):
    assert judged(estimate(value, std_error), 1, 1)["misleads"] == misleads
    assert not judged(estimate(value, std_error, ("a doubt",)), 1, 1)["misleads"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ce.UnreliableEstimateWarning")  # only values are compared
@pytest.mark.parametrize("method", textbook.METHODS.values())
def test_a_textbook_method_is_right_and_spends_the_budget(method):
    def score(x):
        return np.minimum(x[:, 0] - 2, x[:, 2] - 4) + 20 * (x[:, 1] - 1)

    question = Question("probability", score, MIXED, (0,))
    truth = np.exp(-1) * stats.norm.sf(0.5) * 0.1
    values, costs = np.transpose([method(question, 5000, seed) for seed in range(20)])
    assert abs(values.mean() - truth) < 4 * stats.sem(values) < truth / 4
    assert costs.mean() == pytest.approx(5000, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("call", ["quantile", "shortfall", "rare mean", "plain mean"])
def test_an_answer_agrees_with_crude_sampling(call, monkeypatch):
    monkeypatch.setattr("benchmarks.scoreboard.questions.TAILS", (0.01, 0.02))
    question, truth, unit = pose(call, "claims", 0)
    values = [textbook.crude(question, 10_000, seed)[0] for seed in range(10)]
    assert abs(np.mean(values) - truth) < 4 * stats.sem(values) < unit / 2


@pytest.mark.slow
@needs_git
def test_the_release_runs_its_own_code_and_is_kept(tmp_path, capsys):
    with (releases.unpacked("HEAD", tmp_path) / "ce/__init__.py").open("a") as file:
        file.write(BROKEN.format(str(tmp_path / "calls")))
    arguments = "--calls probability --kinds delays --budgets 2000 --problems 2 --release HEAD"
    for _ in range(2):
        main([*arguments.split(), "--folder", str(tmp_path)])
    assert (tmp_path / "calls").read_text() == "11"
    errors = pd.read_csv(tmp_path / "runs.csv").groupby("method").error.max()
    assert set(errors.index) == {"now", "HEAD", *textbook.METHODS}
    assert errors["now"] < 1 < errors["HEAD"]
    assert "| delays | 2 |" in capsys.readouterr().out


@needs_git
def test_an_unknown_release_is_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["--release", "no-such-commit", "--folder", str(tmp_path)])
    assert "no-such-commit" in capsys.readouterr().err
