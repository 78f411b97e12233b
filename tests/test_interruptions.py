"""An interruption is not a failure, and a failure can be tried again."""

import functools
import os
import signal
import sys
import threading
import time

import joblib
import numpy as np
import pytest
from helpers import quietly, total
from scipy import stats
from scipy.optimize import NonlinearConstraint

import ce
from benchmarks.interruptions import Trial
from ce.calling import Model
from ce.calling.contents import Evaluations

INPUTS = [stats.norm()] * 2
U = np.random.default_rng(0).standard_normal((40, 2))
posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX's signals")


def run(score, file, **options):
    options = {"budget": 1000, "on_error": "event", "checkpoint": file, "rng": 0} | options
    return quietly(ce.probability, score, INPUTS, 4, **options)


@pytest.fixture
def ctrl_c():
    """Let SIGINT interrupt. A process that a script starts in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@posix
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("broken", [np.nan, 99.0], ids=["fails", "reads an old output"])
def test_threads_whose_solver_ctrl_c_ends_store_nothing_false(tmp_path, broken):
    pressed, file = threading.Event(), ce.Checkpoint(tmp_path / "run.db")

    def solver(x):
        if x[0] == U[20, 0]:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            pressed.set()
        if x[0] == U[10, 0]:  # a solver that heard of it before the caller did
            return np.nan
        return broken if pressed.wait(0.005) else x.sum()

    options = {"on_error": "event", "vectorized": False, "n_jobs": 4, "checkpoint": file}
    with joblib.parallel_config("threading"), pytest.raises(KeyboardInterrupt):
        Model(solver, INPUTS, **options)(U)
    time.sleep(0.05)  # for the threads that are left
    table = file.read()
    assert len(table) and list(table.score) == list(table.x0 + table.x1)


def test_failures_just_before_a_kill_are_tried_again_and_earlier_ones_are_not(tmp_path):
    file = ce.Checkpoint(tmp_path / "run.db", same_model=True)
    options = {"on_error": "safe", "checkpoint": file}
    model = Model(lambda x: np.where(x[:, 0] > 0, np.nan, 1), INPUTS, **options)
    earlier = model(U)
    model(U)
    model(np.abs(U))
    model = Model(lambda x: np.full(len(x), 1), INPUTS, **options)
    np.testing.assert_array_equal(model(U), earlier)
    assert np.isnan(earlier).any() and (model(U) == 1).all() and (model(np.abs(U)) == 1).all()


def test_a_worker_of_an_earlier_run_cannot_write_into_a_later_one(tmp_path):
    file = ce.Checkpoint(tmp_path / "run.db")
    earlier, later = (Model(total, INPUTS, checkpoint=file) for _ in range(2))
    earlier.replay.begin()
    later(U[:10])
    earlier.replay.journal.add_evaluations(Evaluations(np.arange(40), U, np.zeros((40, 1))))
    assert list(file.read().score) == list(total(U[:10]))


@pytest.mark.filterwarnings("ignore:.*begins a new search")
@pytest.mark.parametrize("options", [{}, {"costly": True, "budget": 100}])
@pytest.mark.parametrize("mended_in", ["the code", "the solver"])
def test_stored_failures_can_be_tried_again(tmp_path, options, mended_in):
    def score(x):
        return np.where((x[:, 0] > 2.5) & (tmp_path / "fault").exists(), np.nan, total(x))

    (tmp_path / "fault").touch()
    file, mended = tmp_path / "run.db", total if mended_in == "the code" else score
    assert run(score, file, **options).failed_evaluations
    (tmp_path / "fault").unlink()
    with pytest.raises(ValueError, match="retry_failures=True"):
        run(mended, file, **options)
    result = run(mended, ce.Checkpoint(file, retry_failures=True), **options)
    assert not result.failed_evaluations and ce.Checkpoint(file).read().score.notna().all()
    assert abs(result.value - stats.norm.sf(4 / 2**0.5)) < 4 * result.std_error
    assert run(mended, file, **options).value == result.value


def test_a_run_that_a_failure_stops_leaves_the_failures_of_a_finished_one(tmp_path):
    def holed(x):
        return np.where(x[:, 0] > 1.5, np.nan, total(x))

    file = ce.Checkpoint(tmp_path / "run.db")
    rows = run(holed, file, on_error="safe").evaluations
    with pytest.raises(ValueError, match="NaN"):
        run(holed, file, on_error="raise")
    assert len(file.read()) == rows
    with pytest.raises(ValueError, match="in place of a failure"):
        run(total, file, on_error="safe")


@pytest.mark.parametrize("n_jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_model_that_exits_has_failed_at_that_point(n_jobs, vectorized):
    def score(x):
        return sys.exit() if np.any(x[..., 0] > 1) else x[..., 0]

    options = {"vectorized": vectorized, "n_jobs": n_jobs}
    values = Model(score, INPUTS, on_error="safe", **options)(U)
    np.testing.assert_array_equal(values, np.where(U[:, 0] > 1, np.nan, U[:, 0]))
    with pytest.raises(RuntimeError, match=r"called sys\.exit\(None\)"):
        Model(score, INPUTS, **options)(U)


def test_a_simulator_or_a_constraint_that_exits_raises_an_error():
    with pytest.raises(RuntimeError, match=r"called sys\.exit\(0\)"):
        ce.first_passage(lambda state, rng: sys.exit(0), [0.0], total, 5, steps=10)
    with pytest.raises(RuntimeError, match=r"called sys\.exit\(0\)"):
        ce.minimize(total, [(0, 1)], constraints=NonlinearConstraint(lambda x: sys.exit(0), 0, 1))


@posix
@pytest.mark.parametrize(
    "handler", [lambda number, frame: sys.exit(3), functools.partial(lambda *_: sys.exit(3), 1)]
)
def test_an_exit_that_a_signal_asks_for_is_no_failure(handler):
    def score(x):
        signal.raise_signal(signal.SIGUSR1)
        return total(x)

    before = signal.signal(signal.SIGUSR1, handler)
    try:
        with pytest.raises(SystemExit):
            Model(score, INPUTS, on_error="event")(U)
    finally:
        signal.signal(signal.SIGUSR1, before)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it finds the run's processes in /proc")
@pytest.mark.parametrize(
    ("backend", "name", "whole_group"), [("loky", "SIGKILL", False), ("threading", "SIGINT", True)]
)
def test_an_interrupted_run_leaves_no_process_and_goes_on(tmp_path, backend, name, whole_group):
    trial = Trial(tmp_path, backend)
    assert trial.interrupt(signal.Signals[name], whole_group, after=200) == 0
    assert trial.is_true() and trial.resumes()
