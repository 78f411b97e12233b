"""A run that stops goes on from its checkpoint, to the same result."""

import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import pytest
from helpers import ROOT, total
from scipy import stats

import ce
from ce.api.watched import repeats
from ce.calling import Model, NewSearch
from ce.calling.replay import MOST_RECHECKED, rechecked

pytestmark = pytest.mark.filterwarnings("ignore::ce.UnreliableEstimateWarning")

RELEASED = ROOT / "tests/released"
INPUTS = [stats.norm(), stats.gamma(2)]


class Solver:
    """Counts what it finishes, and raises from its `limit`-th point on."""

    def __init__(self, limit=np.inf):
        self.limit, self.finished = limit, Counter()

    def __call__(self, x):
        if self.finished.total() + len(np.atleast_2d(x)) > self.limit:
            raise RuntimeError("the licence server is down")
        self.finished.update(map(tuple, np.atleast_2d(x)))
        return x.sum(axis=-1)


def run(score, file, inputs=INPUTS, threshold=15, **options):
    options = {"budget": 2000, "rng": 0} | options
    return ce.probability(score, inputs, threshold, checkpoint=file, **options)


def same(one, other):
    return all(getattr(one, k) == getattr(other, k) for k in ("value", "std_error", "evaluations"))


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("limit", [10, 700, 1900])
def test_a_run_that_raised_goes_on_once_mended(tmp_path, vectorized, limit):
    solver, file = Solver(limit), tmp_path / "run.db"
    with pytest.raises(RuntimeError, match="raised this at"):
        run(solver, file, vectorized=vectorized)
    solver.limit, checked = np.inf, 0
    for _ in range(2):
        checked += rechecked(len(ce.Checkpoint(file).read()))
        result = run(solver, file, vectorized=vectorized)
        assert same(result, run(total, None))
        assert solver.finished.total() == result.evaluations + checked


def test_an_outage_that_began_at_far_points_leaves_no_failures(tmp_path):
    solver, u = Solver(4), np.arange(6.0).reshape(3, 2)

    def search():
        with Model(solver, INPUTS, vectorized=False, checkpoint=tmp_path / "run.db") as model:
            model(u)
            worked = model.settled("worked", int(np.isfinite(model.probe(-u, catch=True)).sum()))
            model(u / 2)
        return worked

    with pytest.raises(RuntimeError):
        search()
    solver.limit = np.inf
    assert search() == 3


def test_a_mended_function_must_repeat_its_values(tmp_path):
    with pytest.raises(RuntimeError):
        run(Solver(1500), tmp_path / "run.db")
    with pytest.raises(ValueError, match="now returns other values"):
        run(lambda x: total(x) + (np.abs(total(x) - 3) < 1), tmp_path / "run.db")


def test_no_seed_is_needed(tmp_path):
    solver = Solver()
    with pytest.warns(UserWarning):  # no run can reach this rtol, whatever its seed
        results = [run(solver, tmp_path / name, rng=None, rtol=1e-9) for name in "aab"]
    assert same(results[0], results[1]) and not same(results[0], results[2])
    assert solver.finished.total() == sum(r.evaluations for r in results[1:]) + MOST_RECHECKED


def test_a_run_stopped_by_nan_goes_on_with_on_error_or_once_mended(tmp_path):
    def holed(x):
        return np.where(x[:, 0] > 2, np.nan, total(x))

    for name, score, options in [("a", holed, {"on_error": "safe"}), ("b", total, {})]:
        with pytest.raises(ValueError, match="NaN"):
            run(holed, tmp_path / name)
        assert same(run(score, tmp_path / name, **options), run(score, None, **options))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"budget": 2000}, {"budget": 7000}),
        ({"budget": 20_000, "rtol": 0.05}, {"budget": 20_000, "rtol": 0.0002}),
        ({"budget": 2000}, {"budget": 20_000, "rtol": 0.0002}),
    ],
)
@pytest.mark.parametrize(("call", "target"), [(ce.probability, 15), (ce.quantile, 1e-5)])
@pytest.mark.filterwarnings("ignore:The relative error is")  # rtol is set out of reach
def test_asking_for_more_pays_only_for_the_difference(tmp_path, call, target, first, then):
    solver, options = Solver(), {"checkpoint": tmp_path / "run.db", "rng": 0}
    short, long = (call(solver, INPUTS, target, **options, **size) for size in (first, then))
    assert long.evaluations > short.evaluations
    checks = repeats(first["budget"]) + MOST_RECHECKED  # of noise, and of the stored values
    assert solver.finished.total() == long.evaluations + checks
    assert long.diagnostics["effective_size"] > short.diagnostics["effective_size"]


def test_a_budget_too_small_for_the_stored_search_is_refused(tmp_path):
    run(total, tmp_path / "run.db")
    with pytest.raises(ValueError, match="budget that it began with"):
        run(total, tmp_path / "run.db", budget=1000)


@pytest.mark.slow
@pytest.mark.parametrize(("call", "asked"), [(ce.probability, [15]), (ce.expectation, [])])
def test_a_budget_between_two_earlier_ones_pays_only_for_checks(tmp_path, call, asked):
    solver, options = Solver(), {"checkpoint": tmp_path / "run.db", "rng": 0}
    short, long = (call(solver, INPUTS, *asked, budget=n, **options) for n in (2000, 9000))
    solver.finished.clear()
    between = call(solver, INPUTS, *asked, budget=4000, **options)
    assert short.evaluations < between.evaluations < long.evaluations
    assert abs(between.value - long.value) < 4 * between.std_error
    assert solver.finished.total() < 2 * MOST_RECHECKED


def test_a_small_change_in_a_discrete_law_is_refused(tmp_path):
    options = {"file": tmp_path / "run.db", "threshold": 3}
    run(total, inputs=[stats.norm(), stats.bernoulli(1e-3)], **options)
    with pytest.raises(ValueError, match="other laws"):
        run(total, inputs=[stats.norm(), stats.bernoulli(1.02e-3)], **options)


def scaled(factor):
    return lambda x: factor * total(x)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"threshold": 16}, "threshold=15"),
        ({"tail": "lower"}, "tail='upper'"),
        ({"costly": True}, "costly=None"),
        ({"rng": 1}, "rng"),
        ({"rng": None}, "rng"),
        ({"inputs": [stats.norm(), stats.gamma(2.001)]}, "other laws"),
        ({"inputs": [stats.norm(), stats.gamma(2, 0.001)]}, "other laws"),
        ({"inputs": INPUTS * 2}, "names"),
        ({"score": scaled(1.001)}, "has changed.*same_model=True"),
    ],
)
def test_a_file_from_another_problem_is_refused_and_left_whole(tmp_path, change, reason):
    file = tmp_path / "run.db"
    run(scaled(1.0), file)
    before = file.read_bytes()
    with pytest.raises(ValueError, match=f"another (problem|model): .*{reason}"):
        run(**{"score": scaled(1.0), "file": file} | change)
    assert file.read_bytes() == before


def test_an_edit_that_leaves_the_extremes_alone_is_refused(tmp_path):
    options = {"file": tmp_path / "run.db", "inputs": stats.norm(), "threshold": 0.5}
    run(lambda x: np.clip(x[:, 0] - 4, 0, 1), **options)
    with pytest.raises(ValueError, match="another model"):
        run(lambda x: np.clip(x[:, 0] - 3, 0, 1), **options)


def test_the_user_can_say_that_the_old_values_stand(tmp_path):
    result, solver = run(total, tmp_path / "run.db"), Solver()
    assert same(run(solver, ce.Checkpoint(tmp_path / "run.db", same_model=True)), result)
    assert not solver.finished
    assert same(run(solver, tmp_path / "run.db"), result)  # and need say it only once


MODEL = """
import dataclasses, functools, threading, types
import numba, numpy as np, pandas as pd
from scipy import stats

LIMIT, TABLE, WEIGHTS = 1.0, {"a": [2.0, 3.0]}, np.array([4.0, 5.0])
SETTINGS, LAW, CHOICES = types.SimpleNamespace(f=lambda: 6.0), stats.norm(7.0), {"p", "q", 8.0}
FRAME, LOCK = pd.DataFrame({"k": [9.0]}), threading.Lock()

@dataclasses.dataclass(slots=True)
class Part:
    size: float
    @property
    def area(self): return self.size + 10.0
    @staticmethod
    def rule(): return 11.0
    def __getitem__(self, i): return 12.0

@functools.cache
def cached(): return 13.0
@numba.njit
def compiled(): return 14.0
@np.errstate(all="ignore")
def quiet(a=15.0, *, b=16.0): return a + b + quiet.extra
def closure(c): return lambda: [c + 17.0 for _ in "x"][0]
quiet.extra, PART, CLOSED, BOUND = 18.0, Part(19.0), closure(20.0), functools.partial(max, 21.0)
EACH = np.vectorize(lambda v: v + 22.0)

def score(x):
    if x.max() > 1e3:  # never, so that no number of evaluations could show these edits
        return LIMIT, TABLE, WEIGHTS, SETTINGS, LAW, CHOICES, FRAME, LOCK, PART, CLOSED, BOUND, EACH
    if x.min() < -1e3:
        return cached, compiled, quiet
    return x.sum(axis=1) + 23.0
"""


def load(text):
    exec(text, names := {})
    return names["score"]


def test_no_small_edit_gives_the_old_models_answer(tmp_path):
    options = {"checkpoint": tmp_path / "run.db", "rng": 0}
    Model(load(MODEL), INPUTS, **options)(np.eye(3, 2))
    Model(load(MODEL.replace("# never", "# not ever")), INPUTS, **options)
    edits = [(f"{k}.0", f"{k}.{digit}") for k in range(1, 24) for digit in ("5", "000001")]
    edits += [("size +", "size -"), ("a + b", "b + b"), ("x.sum", "x.prod"), ("(max", "(min")]
    edits += [("stats.norm", "stats.expon"), ('"q"', '"r"'), ("x.max() >", "x.max() >=")]
    for old, new in edits:
        with pytest.raises(ValueError, match="another model"):
            Model(load(MODEL.replace(old, new, 1)), INPUTS, **options)


@pytest.mark.slow
def test_the_same_model_is_known_in_another_process():
    report = "\nfrom ce.calling.fingerprint import fingerprint; print(fingerprint(score))"
    command = [sys.executable, "-c", MODEL + report]
    one, other = (subprocess.check_output(command, cwd=ROOT, text=True) for _ in range(2))
    assert one == other != "None\n"


@pytest.mark.parametrize("where", ["import helper\ndef score(x):", "def score(x):\n import helper"])
def test_an_edit_to_a_module_of_the_users_is_refused(tmp_path, monkeypatch, where):
    monkeypatch.syspath_prepend(tmp_path)

    def model(shift):
        sys.modules.pop("helper", None)
        (tmp_path / "helper.py").write_text(f"def f(x): return x[:, 0] + {shift}")
        score = load(f"{where}\n return helper.f(x)")
        return Model(score, INPUTS, checkpoint=tmp_path / "run.db")

    for _ in range(2):
        model(1)(np.eye(3, 2))
    with pytest.raises(ValueError, match="another model"):
        model(1.5)


def test_points_may_differ_by_rounding_and_no_more(tmp_path):
    solver, inputs, u = Solver(), [stats.norm(1e9), stats.gamma(2)], np.eye(3, 2)
    file = ce.Checkpoint(tmp_path / "run.db", same_model=True)
    for shift in (0, 1e-10):
        with Model(solver, inputs, checkpoint=file) as model:
            model(u + shift)
    assert solver.finished.total() == 3
    with pytest.raises(NewSearch, match="from evaluation 0"):
        Model(solver, inputs, checkpoint=file)(u + np.array([1e-3, 0]))


def test_the_file_reads_as_a_table(tmp_path):
    def modes(a, score):
        return np.column_stack([a, np.where(a > 1, np.nan, a + score)])

    file, inputs = (
        ce.Checkpoint(tmp_path / "run.db"),
        dict(zip(["a", "score"], INPUTS, strict=True)),
    )
    result = run(modes, file, inputs, system="series", on_error="safe")
    table = file.read()
    assert list(table) == ["a", "score", "_score_0", "_score_1"]
    assert list(table.index) == list(range(result.evaluations))
    np.testing.assert_array_equal(table._score_1, modes(table.a, table.score)[:, 1])
    lines = (tmp_path / "run.db").read_bytes().splitlines()
    assert sum(len(line) for line in lines if b'"rows"' in line) < 12 * (table.size + len(table))
    assert os.path.getsize(file) < 24 * (table.size + len(table))  # with the result's draws


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,b\n1,2\n", "not a checkpoint"),
        (b"SQLite format 3\0\xff", "not a checkpoint"),
        (b"[1, 2]", "not a checkpoint"),
        (json.dumps({"format": "ce checkpoint", "version": 2}).encode(), "not a checkpoint"),
        (json.dumps({"format": "ce checkpoint", "version": 4}).encode(), "has version 4"),
    ],
)
def test_other_files_are_left_alone(tmp_path, content, message):
    (file := tmp_path / "data").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        run(total, file)
    assert file.read_bytes() == content


def test_a_damaged_record_is_evaluated_again(tmp_path):
    file, solver = tmp_path / "run.db", Solver()
    result = run(solver, file, vectorized=False)
    lines = file.read_bytes().splitlines()
    lines[100], lines[900] = lines[100][:-20], lines[900].replace(b'"table":"A', b'"table":"B')
    file.write_bytes(b"\n".join(line[:-9] if b'"result"' in line else line for line in lines))
    assert same(run(solver, file, vectorized=False), result)
    assert solver.finished.total() == result.evaluations + 2 + MOST_RECHECKED


def test_values_from_workers_on_another_machine_are_kept_once(tmp_path, monkeypatch):
    monkeypatch.setattr("ce.calling.journal.Journal.is_local", False)
    result = run(total, file := ce.Checkpoint(tmp_path / "run.db"))
    assert len(file.read()) == result.evaluations


def test_a_result_pickled_by_3885ee8_opens_whole():
    result = pickle.loads((RELEASED / "result-3885ee8.pickle").read_bytes())
    assert (result.value, result.evaluations) == (3.4558678368595486e-05, 495)
    assert result.reliable and len(result.history) and "95% interval" in result._repr_html_()
    assert result.importance["S"] == pytest.approx(0.79, abs=0.01)
    assert result.design_points.distance[0] == pytest.approx(3.98, abs=0.01)
    assert result.event_sample(100, rng=0).eval("R - 1.5 * S").max() <= 0
    assert result.sensitivities.loc["R", "mean"] < 0


SCRIPT = """
import time
import ce
from scipy import stats

def slow(a, b):
    time.sleep(0.002)
    with open("calls", "a") as file:
        file.write(f"{a!r} {b!r}\\n")
    return a + b

inputs = {"a": stats.norm(), "b": stats.gamma(2)}
options = {"budget": 2000, "vectorized": False, "n_jobs": 2, "checkpoint": "run.db", "rng": 0}
r = ce.probability(slow, inputs, 15, **options)
print(r.value, r.std_error, r.evaluations)
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="SIGKILL is POSIX's")
def test_a_killed_parallel_run_resumes(tmp_path):
    calls, command = tmp_path / "calls", [sys.executable, "-c", SCRIPT]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    calls.touch()
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        while process.poll() is None and calls.read_text().count("\n") < 1200:
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL
    resumed, unbroken = subprocess.check_output(command, text=True, **options), run(total, None)
    assert resumed.strip() == f"{unbroken.value} {unbroken.std_error} {unbroken.evaluations}"
    checks, paid = MOST_RECHECKED + 4, calls.read_text().count("\n")  # 4 compare the workers
    assert paid <= unbroken.evaluations + checks + 2  # one under way in each worker
    assert subprocess.check_output(command, text=True, **options) == resumed
    assert calls.read_text().count("\n") == paid + MOST_RECHECKED + 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it forks, to start quickly")
def test_a_run_killed_at_twenty_random_moments_pays_again_only_for_calls_under_way(tmp_path):
    calls = tmp_path / "calls"

    def slow(x):
        with calls.open("ab") as file:
            file.write(b".")
        time.sleep(0.001)
        return x.sum()

    def resume():
        return run(slow, ce.Checkpoint(tmp_path / "run.db", same_model=True), vectorized=False)

    calls.touch()
    unbroken = run(total, None)
    for moment in np.sort(np.random.default_rng(0).integers(unbroken.evaluations - 100, size=20)):
        process = multiprocessing.get_context("fork").Process(target=resume)
        process.start()
        while process.is_alive() and calls.stat().st_size < moment:
            time.sleep(0.002)
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
    assert same(resume(), unbroken)
    assert calls.stat().st_size <= unbroken.evaluations + 20
