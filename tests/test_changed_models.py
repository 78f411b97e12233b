"""Stored values and workers' values count only if they are those of the user's present model."""

import functools
import importlib
import os
import runpy
import sys
import threading

import joblib
import numpy as np
import pytest
from helpers import assert_right, quietly, total
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import ce
from ce.calling.agreement import Tolerance, change, telling
from ce.calling.fingerprint import fingerprint

NORMAL = stats.norm()
INPUTS = [NORMAL] * 2


def run(score, file=None, **options):
    options = {"budget": 1000, "rng": 0, "checkpoint": file} | options
    return quietly(ce.probability, score, INPUTS, 4, **options)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Return a function that writes files, and loads `score` as a new process would."""
    monkeypatch.syspath_prepend(folder := tmp_path / "work-packages")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def forget():
        for name, module in list(sys.modules.items()):
            if str(tmp_path) in str(getattr(module, "__dict__", {}).get("__file__")):
                del sys.modules[name]

    def load(files, k):
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text.replace("@", str(k)))
        forget()
        importlib.invalidate_caches()
        return runpy.run_path(str(folder / "main.py"))["score"]

    monkeypatch.delitem(sys.modules, "wave", raising=False)
    yield load
    forget()


PARAMETERS = {"params.py": "K = @"}
LAYOUTS = {
    "passed on": PARAMETERS
    | {"main.py": "import params\ndef f(x, p): return p.K\ndef score(x): return f(x, params)"},
    "by getattr": PARAMETERS
    | {"main.py": "import params\ndef score(x): return getattr(params, 'K')"},
    "imported inside": PARAMETERS
    | {
        "main.py": "def score(x):\n import relay\n return relay.K",
        "relay.py": "from params import K",
    },
    "from a package inside": {
        "main.py": "def score(x):\n from pack import part\n return part.f()",
        "pack/__init__.py": "",
        "pack/part.py": "def f():\n from .params import K\n return K",
        "pack/params.py": "K = @",
    },
    "update_wrapper": {
        "main.py": "from functools import *\ndef f(x, k): return k\n"
        "score = update_wrapper(partial(f, k=@), f)"
    },
    "wave.py": {"main.py": "from wave import score", "wave.py": "K = @\ndef score(x): return K"},
}


@pytest.mark.parametrize("files", LAYOUTS.values(), ids=LAYOUTS)
def test_the_digest_sees_an_edit_wherever_the_model_lies(project, files):
    first, again, edited = (fingerprint(project(files, k)) for k in (1, 1, 2))
    assert first == again != edited


def test_the_digest_passes_over_what_the_model_does_not_read(project, monkeypatch):
    files = {
        "main.py": "import params, random\nfrom os import environ\nT = random.random()\n"
        "TABLE = dict.fromkeys(random.sample(range(9), 9))\n"
        "def score(x): return params.K, x.T, TABLE, environ",
        "params.py": "import os\nK, STARTED = 1, os.urandom(8)",
    }
    first = fingerprint(project(files, 1))
    monkeypatch.setenv("JOB", "2")
    assert fingerprint(project(files, 1)) == first


@pytest.mark.parametrize("options", [{}, {"costly": True, "budget": 100}, {"tail": "lower"}])
def test_a_change_in_the_environment_is_refused(tmp_path, monkeypatch, options):
    def score(x):
        return total(x) + float(os.environ["OFFSET"])

    monkeypatch.setenv("OFFSET", "0")
    result = run(score, tmp_path / "run.db", **options)
    assert run(score, tmp_path / "run.db", **options).value == result.value
    monkeypatch.setenv("OFFSET", "0.02")
    with pytest.raises(ValueError, match=r"other values: \S+ in place of \S+ at \[.*same_model"):
        run(score, tmp_path / "run.db", **options)
    promised = ce.Checkpoint(tmp_path / "run.db", same_model=True)
    assert run(score, promised, **options).value == result.value


def test_a_change_in_a_data_file_that_shows_only_about_the_threshold_is_refused(tmp_path):
    def score(x):
        return total(x) + (abs(total(x) - 4) < 0.1) * float((tmp_path / "k").read_text())

    (tmp_path / "k").write_text("0")
    run(score, tmp_path / "run.db", costly=True, budget=100)
    (tmp_path / "k").write_text("0.05")
    with pytest.raises(ValueError, match="other values"):
        run(score, tmp_path / "run.db", costly=True, budget=100)


def test_a_data_file_that_is_missing_is_named_and_can_be_put_back(tmp_path):
    def score(x):
        sizes.append(len(x))
        return total(x) + float(data.read_text())

    sizes, data = [], tmp_path / "offset"
    data.write_text("0")
    result = run(score, tmp_path / "run.db")
    data.unlink()
    with pytest.raises(ValueError, match="now raises FileNotFoundError"):
        run(score, tmp_path / "run.db")
    data.write_text("0")
    assert run(score, tmp_path / "run.db").value == result.value


@pytest.mark.parametrize(
    "blur",
    [
        lambda values, rng: values * (1 + 1e-7 * rng.standard_normal(len(values))),
        lambda values, rng: values + 1e-6 * np.sin(len(values)),
        lambda values, rng: values + 0.1 * rng.standard_normal(len(values)),
        lambda values, rng: np.where(rng.random(len(values)) < 0.01, np.nan, values),
    ],
    ids=["rounding", "by the batch", "noise", "seldom fails"],
)
def test_a_function_that_does_not_repeat_itself_exactly_goes_on(tmp_path, blur):
    def score(x):
        return blur(total(x), np.random.default_rng(calls.pop()))

    calls, file = list(range(1000)), tmp_path / "run.db"
    result = run(total, file)
    run(score, ce.Checkpoint(file, same_model=True))
    assert all(run(score, file).value == result.value for _ in range(20))


@given(st.integers(0, 10**6), st.sampled_from([1e-200, 1e-9, 1, 1e9]), st.sampled_from([0, 1e6]))
def test_a_hundredth_of_a_deviation_is_a_change_in_any_units(seed, unit, offset):
    x = np.random.default_rng(seed).standard_normal((200, 1))
    old = unit * (x + offset)
    tolerance = Tolerance.of(old, unit * offset)
    assert not change(lambda x: unit * (x + offset + 1e-6), x, old, tolerance)
    assert change(lambda x: unit * (x + offset + 1e-2), x, old, tolerance)


@given(st.integers(0, 10**6), st.integers(6, 60))
def test_the_points_lie_on_both_sides_of_the_threshold_and_at_both_ends(seed, count):
    x = np.random.default_rng(seed).standard_normal((500, 3))
    scores = total(x)
    chosen = set(scores[telling(x, scores, count, 1.0)])
    wanted = {scores.min(), scores[scores < 1].max(), scores[scores > 1].min(), scores.max()}
    assert len(chosen) == count and wanted <= chosen


@pytest.mark.slow
def test_a_costly_run_sees_an_edit_to_any_one_of_several_modes(tmp_path):
    def worst(x):
        return (x - np.load(tmp_path / "limits.npy")).max(axis=1)

    limits, options = np.linspace(3.6, 4.2, 6), {"costly": True, "budget": 100, "rng": 0}
    call = functools.partial(quietly, ce.probability, worst, [NORMAL] * 6, 0, **options)
    np.save(tmp_path / "limits.npy", limits)
    call(checkpoint=tmp_path / "run.db")
    for step in np.eye(6):
        np.save(tmp_path / "limits.npy", limits - 0.3 * step)
        with pytest.raises(ValueError, match="other values"):
            call(checkpoint=tmp_path / "run.db")


BEAM = {
    "main.py": "from beam import score",
    "beam.py": "K = @\ndef score(x): return x[..., 0] + (K - 1) * (x[..., 0] > 3)\n"
    "def shifted(x): return x[..., 0] + K\n"
    "import numpy as np\n"
    "def noisy(x): return shifted(x) + np.random.default_rng().normal(0, 0.01, len(x))\n"
    "def step(state, rng): return state + rng.normal(-K / 10, size=state.shape)",
}


@pytest.mark.slow
def test_workers_follow_a_reload_and_the_environment(project, monkeypatch):
    for k in (1, 1.5):
        assert_right(run(project(BEAM, k), n_jobs=2, budget=5000), NORMAL.sf(5 - k))
    for k in ("0", "1"):
        monkeypatch.setenv("K", k)
        result = run(lambda x: x[:, 0] + float(os.environ["K"]), n_jobs=2, budget=5000)
        assert_right(result, NORMAL.sf(4 - float(k)))


@pytest.mark.slow
def test_workers_hold_no_old_data_after_a_reload_or_with_a_checkpoint(project, tmp_path):
    (data := tmp_path / "limit").write_text("9")
    text = (
        "import functools, pathlib\n"
        f"limit = functools.cache(lambda: float(pathlib.Path({str(data)!r}).read_text()))\n"
        "def score(x): return x[:, 0] + 9 * (x[:, 1] > limit())"
    )
    project({"main.py": "from beam import score", "beam.py": text}, 0)
    beam, options = sys.modules["beam"], {"n_jobs": 2, "budget": 5000}
    run(beam.score, **options)
    data.write_text("3.5")
    importlib.reload(beam)
    assert_right(run(beam.score, **options), NORMAL.sf(4) + NORMAL.sf(3.5))
    data.write_text("3")
    beam.limit.cache_clear()
    assert_right(run(beam.score, tmp_path / "run.db", **options), NORMAL.sf(4) + NORMAL.sf(3))


@pytest.mark.slow
def test_a_value_set_after_the_import_is_refused_and_not_stored(project, tmp_path):
    project(BEAM, 1)
    beam, file = sys.modules["beam"], ce.Checkpoint(tmp_path / "run.db")
    beam.K = 2
    for score in (beam.shifted, beam.noisy, beam.score):  # the last differs only in its tail
        with pytest.raises(RuntimeError, match=r"workers hold another model.*functools\.partial"):
            run(score, file, n_jobs=2)
        assert file.read().empty
    assert run(beam.score, file).value == run(beam.score).value


@pytest.mark.slow
@pytest.mark.parametrize("call", ["objective", "constraint", "simulator"])
def test_every_call_compares_its_workers(project, call):
    project(BEAM, 1)
    beam, options = sys.modules["beam"], {"n_jobs": 2, "rng": 0}
    beam.K, limit = 2, optimize.NonlinearConstraint(beam.shifted, 0, 2.5)
    with pytest.raises(RuntimeError, match="workers hold another model"):
        if call == "simulator":
            ce.first_passage(beam.step, [0.0], total, 9, steps=9, budget=10_000, **options)
        elif call == "objective":
            ce.minimize(beam.shifted, [(0, 1)], **options)
        else:
            ce.minimize(total, [(0, 1)], constraints=limit, **options)


def set_up(value):
    os.environ["SET_IN_THE_WORKERS"] = value


@pytest.mark.slow
def test_a_function_that_runs_only_in_its_workers_goes_on_with_a_warning():
    def score(x):
        return total(x) + float(os.environ["SET_IN_THE_WORKERS"])

    with (
        joblib.parallel_config("loky", initializer=set_up, initargs=("0",)),
        pytest.warns(UserWarning, match="fails in this process"),
    ):
        assert run(score, n_jobs=2).value == run(total).value


@pytest.mark.slow
def test_workers_that_are_right_are_not_refused(tmp_path):
    def noisy(x):
        return total(x) + np.random.default_rng().standard_normal(len(x))

    def with_a_pool_of_its_own(x):
        return sum(joblib.Parallel(2)(joblib.delayed(np.array)(column) for column in x.T))

    def with_a_work_array(work, x):
        work[: len(x)] = total(x)
        return work[: len(x)].copy()

    def with_a_handle(x):
        os.chdir(tmp_path)
        handles.append(threading.Lock())
        return total(x)

    handles, folder = [], os.getcwd()
    assert "noise of its own" in run(noisy, n_jobs=2).warnings[0]
    scratch = functools.partial(with_a_work_array, np.zeros(200_000))
    for score in (scratch, with_a_pool_of_its_own, with_a_handle):
        result = run(score, n_jobs=2, on_error="event", budget=500)
        assert result.value == run(total, budget=500).value
    assert os.getcwd() == folder and not handles
