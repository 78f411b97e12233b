"""Each point gets its own value from the workers, whatever goes wrong in one of them."""

import functools
import os
import signal
import sys
import threading
import time

import joblib
import numpy as np
import pytest
from scipy import stats

import ce
from ce.calling import Model, Workers
from ce.calling.workers import WorkerDied, shielded

INPUTS = [stats.norm()] * 2
U = np.random.default_rng(0).standard_normal((60, 2))
EXPECTED = np.where(U[:, 1] > 1, np.nan, U[:, 0])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "loky"])
def test_results_come_in_order(backend):
    with joblib.parallel_config(backend), Workers(2) as pool:
        for power in (2, 3):
            assert pool.map(pow, [(i, power) for i in range(9)]) == [i**power for i in range(9)]
        assert pool.map(pow, []) == []


def test_a_call_gets_nothing_from_an_earlier_one_that_failed():
    def fails_early(i, failing):
        time.sleep(0.001)
        return 1 / (i != failing)

    with joblib.parallel_config("threading"), Workers(2) as pool:
        for failing in range(8):  # so that joblib's queue is left in each state
            with pytest.raises(ZeroDivisionError):
                pool.map(fails_early, [(i, failing) for i in range(40)])
            assert pool.map(abs, [(-i,) for i in range(9)]) == list(range(9))


@pytest.mark.filterwarnings("ignore::ce.UnreliableEstimateWarning")
def test_one_pool_serves_the_whole_call():
    threads = set()

    def score(x):
        threads.add(threading.current_thread())
        return x.sum()

    options = {"budget": 600, "vectorized": False, "n_jobs": 3, "rng": 0}
    with joblib.parallel_config("threading"):
        ce.probability(score, INPUTS, 2, **options)
    assert 1 < len(threads) <= 3


def test_a_batch_as_large_as_the_pool_fills_it():
    everyone = threading.Barrier(8, timeout=30)
    with joblib.parallel_config("threading"):
        model = Model(lambda x: everyone.wait(), vectorized=False, n_jobs=8)
        assert sorted(model(U[:8])) == list(range(8))


@pytest.mark.parametrize("vectorized", [True, False])
def test_none_is_a_failure(vectorized):
    def score(x):
        return None if np.any(x[..., 1] > 1) else x[..., 0]

    model = Model(score, INPUTS, on_error="safe", vectorized=vectorized)
    np.testing.assert_array_equal(model(U), EXPECTED)
    with pytest.raises(TypeError, match="not None") as caught:
        Model(score, INPUTS, vectorized=vectorized)(U)
    assert "on_error" in caught.value.__notes__[0]


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_an_exception_that_does_not_pickle_comes_back_as_itself(backend):
    class Diverged(ArithmeticError):
        def __init__(self, step, residual):
            super().__init__(f"step {step} left {residual}")
            self.step, self.lock = step, threading.Lock()

    def score(x):
        raise Diverged(7, 0.5)

    with joblib.parallel_config(backend), pytest.raises(Diverged, match="step 7 left") as caught:
        Model(score, INPUTS, vectorized=False, n_jobs=2)(U)
    assert caught.value.step == 7
    assert "raised this at" in caught.value.__notes__[0]


def deadly(log=os.devnull):
    def score(x):
        if np.any(x[..., 1] > 1):
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        with open(log, "a") as file:
            file.write("." * (x.size // 2))
        return x[..., 0]

    return score


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_point_that_kills_its_worker_fails_alone(tmp_path, vectorized):
    options = {"vectorized": vectorized, "n_jobs": 2, "checkpoint": tmp_path / "run.db"}
    with Model(deadly(tmp_path / "log"), INPUTS, on_error="safe", **options) as model:
        for _ in range(2):
            np.testing.assert_array_equal(model(U), EXPECTED)
    assert model.failures == 2 * np.isnan(EXPECTED).sum()
    assert len((tmp_path / "log").read_text()) <= 2 * len(U) - model.failures + 1


class Switch:
    """Arrives in a worker as a path. When that file appears, the worker ends itself.

    So a score can end its worker from a child process, and no test signals another process.
    """

    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return watched_file, (self.folder,)


@functools.cache
def watched_file(folder):
    def watch():
        while not path.exists():
            time.sleep(0.05)
        os._exit(1)

    path = folder / f"end worker {os.getpid()}"
    threading.Thread(target=watch, daemon=True).start()
    return path


def end_worker(switch):
    """End the worker, and leave a file if this process outlives it."""
    switch.touch()
    time.sleep(60)
    switch.with_name("outlived").touch()
    os._exit(1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_workers_that_die_at_random_leave_each_point_its_own_value(tmp_path, seed):
    """Two points each end a worker once, so the repeated tasks must give every value."""
    rng, switch = np.random.default_rng(seed), Switch(tmp_path)
    doomed = {float(x): tmp_path / str(i) for i, x in enumerate(rng.choice(U[:, 0], 2, False))}

    def score(x):
        for mark in (doomed[first] for first in np.ravel(x[..., 0]) if first in doomed):
            if not mark.exists():
                mark.touch()
                end_worker(switch)
        return x[..., 0]

    with Model(score, INPUTS, on_error="safe", vectorized=bool(seed % 2), n_jobs=2) as model:
        for points in (U, U[::-1]):
            np.testing.assert_array_equal(model(points), points[:, 0])
    assert all(mark.exists() for mark in doomed.values())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only there is the child a fork")
def test_workers_that_keep_dying_stop_the_run(tmp_path, monkeypatch):
    """From the second death on, the function runs in a child, which must end with its worker."""
    monkeypatch.setattr("ce.calling.dispatch.MOST_DEATHS", 1)
    switch = Switch(tmp_path)
    with pytest.raises(WorkerDied):
        Model(lambda x: end_worker(switch), INPUTS, on_error="safe", n_jobs=2)(U)
    assert not (tmp_path / "outlived").exists()


@pytest.mark.slow
def test_by_default_it_stops_the_run_and_is_shown():
    with pytest.raises(RuntimeError, match="ended its process") as caught:
        ce.probability(deadly(), INPUTS, 4, vectorized=False, n_jobs=2, rng=0)
    assert float(caught.value.__notes__[0].split(", ")[1].split("]")[0]) > 1


@pytest.mark.slow
def test_the_shield_of_systems_that_cannot_fork(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with shielded(deadly()) as score:
        monkeypatch.undo()
        with pytest.raises(RuntimeError, match="ended its process"):
            score(np.array([0.5, 2]))
        assert score(np.array([0.5, 0])) == 0.5
