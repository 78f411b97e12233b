"""A checkpoint outlives the release that wrote it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_right, quietly, total
from scipy import stats

import ce
from ce.calling.journal import VERSION, read_header

RELEASED = ROOT / "tests/released"
MARGIN = {"R": stats.lognorm(0.1, scale=10), "S": stats.gumbel_r(3, 0.3), "k": 1.5}
TRUTH = MARGIN["R"].expect(lambda r: MARGIN["S"].sf(r / 1.5), lb=3, ub=20)
INPUTS = [stats.norm(), stats.gamma(2)]


class Margin:
    def __init__(self, more=0):
        self.more, self.paid = more, 0

    def __call__(self, R, S, k):
        self.paid += len(R)
        return R - k * S + self.more


def copy_of(name, folder):
    return ce.Checkpoint(shutil.copy(RELEASED / f"checkpoint-{name}.txt", folder))


def run(margin, file, **options):
    return quietly(
        ce.probability, margin, MARGIN, 0, tail="lower", checkpoint=file, rng=0, **options
    )


def as_a_later_release(monkeypatch):
    monkeypatch.setattr("ce.calling.replay.release", lambda: "later")
    monkeypatch.setattr("ce.calling.replay.fingerprint", lambda function: "another digest")
    monkeypatch.setattr("ce.estimate.delivery._version", lambda: "ce 99")
    monkeypatch.setattr("ce.blackbox.levels.CHAIN_STEPS", 5)


@pytest.mark.parametrize(
    ("name", "rows", "options"),
    [
        ("1-plain", 495, {"budget": 500}),
        ("1-costly", 100, {"budget": 100, "costly": True}),
        ("2-plain", 280, {"budget": 1000}),
    ],
)
def test_a_run_that_cannot_be_followed_begins_a_new_search(tmp_path, name, rows, options):
    file = copy_of(name, tmp_path)
    old = file.read()
    assert list(old.index) == list(range(rows))
    with pytest.warns(UserWarning, match=f"begins a new search. The file keeps its {rows} rows"):
        result = run(Margin(), file, **options)
    assert result.value == run(Margin(), None, **options).value
    assert read_header(Path(file))["version"] == VERSION
    new = file.read()
    pd.testing.assert_frame_equal(new[old.columns][:rows], old)
    assert new.index.is_unique and len(new) > rows + 0.8 * result.evaluations
    assert run(Margin(), file, **options).value == result.value  # and with no warning


def test_the_values_of_version_1_are_those_written():
    table = ce.Checkpoint(RELEASED / "checkpoint-1.txt").read()
    np.testing.assert_array_equal(table.score, [0, 1, 2, np.nan])


@pytest.mark.parametrize("name", ["2-learning", "2-costly"])
def test_a_costly_run_of_d41e708_goes_on_from_its_points(tmp_path, name):
    file, margin = copy_of(name, tmp_path), Margin()
    old = file.read()
    assert_right(run(margin, file, budget=100, costly=True), TRUTH)
    assert margin.paid <= 100 - len(old) + 4 + 2  # to check the function, and to test it for noise
    pd.testing.assert_frame_equal(file.read()[:98][: len(old)], old[:98])


def test_a_read_only_file_gives_a_result_that_needs_no_new_point(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    file = ce.Checkpoint(tmp_path / "run.db")
    first = run(Margin(), file, budget=1000)
    lines = Path(file).read_bytes().splitlines()
    Path(file).write_bytes(b"\n".join(line for line in lines if b'"result"' not in line))
    monkeypatch.setattr("ce.calling.journal.Journal.add", refuse)
    with pytest.warns(UserWarning, match="could not be kept"):
        assert run(Margin(), file, budget=1000).value == first.value


@pytest.mark.parametrize("name", ["2-plain", "2-costly", "3"])
def test_an_old_file_of_another_model_is_refused_and_left_whole(tmp_path, monkeypatch, name):
    as_a_later_release(monkeypatch)
    file, options = copy_of(name, tmp_path), {"costly": "costly" in name, "budget": 1000}
    with pytest.raises(ValueError, match="now returns other values"):
        run(Margin(0.02), file, **options)
    assert Path(file).read_bytes() == (RELEASED / f"checkpoint-{name}.txt").read_bytes()


def test_the_result_in_a_file_of_version_3_comes_back(tmp_path, monkeypatch):
    as_a_later_release(monkeypatch)
    result = run(margin := Margin(), copy_of("3", tmp_path), budget=1000)
    assert (result.value, result.evaluations) == (3.4340966570694996e-05, 985)
    assert margin.paid < 50 and len(result.history)
    assert result.event_sample(100, rng=0).eval("R - 1.5 * S").max() <= 0


@pytest.mark.parametrize(
    ("call", "asked", "options"),
    [
        (ce.probability, [15], {}),
        (ce.probability, [-4], {}),
        (ce.probability, [15], {"costly": True, "budget": 100}),
        (ce.quantile, [1e-4], {"tail": "lower"}),
        (ce.shortfall, [1e-4], {}),
        (ce.exceedance, [1e-4], {}),
        (ce.expectation, [], {}),
    ],
)
def test_a_later_release_returns_the_result(tmp_path, monkeypatch, call, asked, options):
    options = {"budget": 3000, "checkpoint": tmp_path / "run.db", "rng": 0} | options
    first = quietly(call, total, INPUTS, *asked, **options)
    as_a_later_release(monkeypatch)
    again = quietly(call, total, INPUTS, *asked, **options)
    assert type(again) is type(first) and repr(again) == repr(first) and "ce 99" not in repr(again)
    assert again.confidence_interval(0.8) == first.confidence_interval(0.8)
    assert again.diagnostics == first.diagnostics
    pd.testing.assert_frame_equal(again.history, first.history)
    if first._event:
        pd.testing.assert_frame_equal(again.event_mean(), first.event_mean())
    if call is ce.exceedance:
        pd.testing.assert_frame_equal(again.table, first.table)


def test_a_stored_flag_is_raised_again(tmp_path):
    for _ in range(2):
        with pytest.warns(ce.UnreliableEstimateWarning, match="did not find the event"):
            ce.probability(
                lambda x: -(x[:, 0] ** 2), INPUTS, 1, budget=500, checkpoint=tmp_path / "a", rng=0
            )


def test_a_stored_result_leaves_the_generator_as_its_run_did(tmp_path):
    def two_calls(rng):
        options = {"budget": 1000, "rng": rng}
        files = [tmp_path / name for name in "ab"]
        return [quietly(ce.probability, total, INPUTS, 15, checkpoint=f, **options) for f in files]

    for kind in (np.random.PCG64, np.random.MT19937):
        first, again = (two_calls(np.random.Generator(kind(0))) for _ in range(2))
        assert [one.value for one in first] == [one.value for one in again]
        for name in "ab":
            (tmp_path / name).unlink()


def test_a_new_search_that_is_interrupted_goes_on(tmp_path, monkeypatch):
    def limited(x):
        if (paid := np.sum(sizes)) + len(x) > limit:
            raise KeyboardInterrupt(paid)
        sizes.append(len(x))
        return total(x)

    promised = ce.Checkpoint(tmp_path / "run.db", same_model=True)

    def resume(file=promised):
        return quietly(ce.probability, limited, INPUTS, 15, budget=3000, checkpoint=file, rng=0)

    sizes, limit = [], 1500
    with pytest.raises(KeyboardInterrupt):
        resume()
    as_a_later_release(monkeypatch)
    sizes.clear()
    with pytest.warns(UserWarning, match="new search"), pytest.raises(KeyboardInterrupt):
        resume()
    limit = np.inf
    result = resume()
    assert sum(sizes) <= result.evaluations
    assert result.value == resume(None).value
