"""The parts that run the study, each on its own."""

import ast
import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ce_study import encoding
from workflow.running import compare, data_files, files, gather, progress, reference, workers
from workflow.running.config import ConfigError
from workflow.running.fingerprint import closure, imported_by, meaning

LABELS = st.text("01e.-+=@'\",\n\r NAtrueTRUEinf", max_size=5)


@given(st.lists(LABELS, min_size=1, max_size=4), st.floats(allow_nan=False))
@example(["01", "1", "NA", "=1+1", "'=1", "-1", "True", "", "1e5"], 1e-310)
@example(["01", "1"], 0.1)
@example(["True"], -1.0)
def test_a_table_comes_back_as_it_was_written(tmp_path_factory, labels, number):
    path = tmp_path_factory.mktemp("csv") / "a.csv"
    frame = pd.DataFrame({"=label": labels, "x": number, "n": 3, "ok": True, "none": np.nan})
    files.write_csv(path, frame)
    pd.testing.assert_frame_equal(files.read_csv(path), frame, check_exact=True)


@pytest.mark.parametrize(
    ("edited", "same"),
    [
        (
            '"""Words."""\n@experiment(replications=9)\ndef f():\n "Doc."\n return (1) # a',
            True,
        ),
        ("@experiment()\ndef f(): return 1.0", False),
        ("@experiment(sizes={'n': 1})\ndef f(): return 1", False),
        ("@experiment()\ndef f(): return '1'", False),
    ],
)
def test_only_an_edit_that_can_change_a_number_changes_the_fingerprint(edited, same):
    first = "@experiment()\ndef f(): return 1"
    assert (meaning(ast.parse(edited)) == meaning(ast.parse(first))) == same


def test_an_experiment_depends_only_on_the_code_that_it_can_run():
    used = closure("workflow.experiments.network")
    assert {"ce.methods.root", "ce.methods.levels", "ce.estimate"} <= used
    assert not [name for name in used if name.startswith(("ce.blackbox", "ce.explain"))]
    assert "ce.methods.credit" not in used
    assert "ce.explain.event" in closure("workflow.experiments.one_call")


def test_a_notebook_depends_on_the_modules_that_it_imports():
    text = "import numpy\nfrom workflow import summary\nfrom workflow.display import table"
    assert imported_by(text) == ["workflow.display", "workflow.summary"]


def test_data_files_are_noticed_but_not_code_or_scratch_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.txt"):
        (tmp_path / name).write_text("1\n2\n")
        os.utime(name, (0, 0))
    with data_files.watching() as read:
        pd.read_csv("a.csv"), np.loadtxt(tmp_path / "b.txt")
        (tmp_path / "scratch").write_text("mine")
        (tmp_path / "scratch").read_text(), (files.ROOT / "ce/__init__.py").read_text()
    assert {name for name, _ in read} == {"a.csv", "b.txt"}
    (tmp_path / "a.csv").write_text("1\n3\n")
    assert {name for name, _ in data_files.changed(read)} == {"a.csv"}


def test_batches_that_read_two_versions_of_a_file_are_not_joined(tmp_path):
    for version in "ab":
        (tmp_path / f"{version}.json").write_text(json.dumps([["loads.csv", version]]))
    with pytest.raises(SystemExit, match=r"loads\.csv changed while"):
        gather.main("", [{"label": None, "batches": [], "records": str(tmp_path)}], [])


def test_progress_is_weighted_by_work(tmp_path):
    (tmp_path / "share").write_text("0.125")
    tasks = [progress.Task(1, lambda: True)] * 10 + [progress.Task(10, lambda: False)]
    tasks.append(progress.Task(80, lambda: False, tmp_path / "share"))
    assert progress.line(tasks, 60) == "Progress: 20% of the work in 60 s, about 4 min left"


def runs(rng, count, shift=0):
    """Twenty settings, with a column each of normal, wild, whole, tiny and rarely true values."""
    n, setting = 20 * count, np.repeat(range(20), count)
    columns = {
        "normal": rng.normal(shift * (setting == 7), 1, n),
        "wild": rng.lognormal(0, 3, n),
        "levels": rng.binomial(1, 0.5, n) + 4,
        "tiny": 1e-200 * rng.exponential(1, n),
        "flag": rng.random(n) < 0.03,
    }
    return pd.DataFrame({"k": setting, "replication": np.tile(range(count), 20)} | columns)


def differing(ours, theirs, keys=("k",)):
    lines = pd.DataFrame(compare.compare(ours, theirs, keys), columns=compare.COLUMNS)
    return compare.judge(lines).query("verdict == 'differs'")[["where", "column"]].values.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("counts", [(2, 200), (3, 3), (10, 10), (20, 500), (100, 100)])
def test_two_runs_of_the_same_code_agree(counts):
    rng = np.random.default_rng(0)
    alarms = sum(bool(differing(*(runs(rng, count) for count in counts))) for _ in range(8))
    assert alarms <= 1  # two or more have a chance of 0.3%


def test_a_shift_in_one_setting_is_found():
    rng = np.random.default_rng(0)
    assert differing(runs(rng, 100, shift=1), runs(rng, 100)) == [["k = 7", "normal"]]


def curves(rng, count, factor=1):
    """A tail at thresholds that each replication picks for itself."""
    t = np.concatenate([np.sort(rng.choice(30, 20, replace=False)) for _ in range(count)])
    noisy = factor * np.exp(-t + rng.normal(0, 0.01, len(t)))
    columns = {"threshold": t, "probability": noisy, "exact": np.exp(-t)}
    return pd.DataFrame({"replication": np.repeat(range(count), 20)} | columns)


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("keys", [[], ["threshold"]])
def test_rows_at_random_places_are_not_matched_by_their_order(count, keys):
    rng = np.random.default_rng(0)
    assert differing(curves(rng, count), curves(rng, count), keys) == []


def test_an_index_matches_rows_so_that_a_small_change_shows():
    rng = np.random.default_rng(0)
    found = differing(curves(rng, 20, 1.05), curves(rng, 20), ["threshold"])
    assert {column for _, column in found} == {"probability"}
    moved = curves(rng, 1).eval("exact = 1.001 * exact")
    assert {column for _, column in differing(moved, curves(rng, 1), ["threshold"])} == {"exact"}


def test_a_lost_method_is_missing_and_a_threshold_that_no_run_picked_is_not():
    rng = np.random.default_rng(0)
    theirs = pd.concat([curves(rng, 1).assign(method=name) for name in "ab"])
    lines = compare.compare(curves(rng, 1).assign(method="a"), theirs, [], ["threshold"])
    found = {(line["where"][-1], line.get("verdict")) for line in lines}
    assert found == {("a", None), ("a", "only ours"), ("a", "only in reference"), ("b", "missing")}


@pytest.mark.parametrize("count", [1, 3])
def test_few_runs_are_judged_by_their_error_bars_unless_they_are_flagged(count):
    rng = np.random.default_rng(0)

    def estimates(mean, reliable=True):
        columns = {"estimate": rng.normal(mean, 0.005, count), "std_error": 0.005}
        return pd.DataFrame({"k": 0, "replication": range(count), "reliable": reliable} | columns)

    assert differing(estimates(1), estimates(1)) == []
    assert differing(estimates(1.05), estimates(1)) == [["k = 0", "estimate"]]
    assert differing(estimates(1.02, False), estimates(1, False)) == []


def plain(**columns):
    return pd.DataFrame({"k": 1, "replication": range(50)} | columns)


NOISE = np.random.default_rng(0).normal(size=50)
TEXTS = np.where(np.arange(50) < 5, "bad", "good"), np.where(np.arange(50) < 45, "bad", "good")


@pytest.mark.parametrize(
    ("ours", "theirs", "verdicts"),
    [
        (plain(y=NOISE), plain(y=NOISE), {"identical"}),
        (pd.concat([plain(y=NOISE), plain(y=NOISE, k=2)]), plain(y=NOISE), {"identical"}),
        (pd.concat([plain(y=NOISE), plain(y=NOISE + 9)]), plain(y=NOISE), {"differs"}),
        (plain(y=np.where(NOISE > 1, 1.0, np.nan)), plain(y=1.0), {"agrees", "differs"}),
        (plain(outcome=TEXTS[0]), plain(outcome=TEXTS[1]), {"differs"}),
        (plain(outcome="a"), plain(outcome="b"), {"only ours", "missing"}),
        (plain(y=NOISE), plain(y=NOISE, z=NOISE), {"agrees", "missing"}),
        (plain(y=NOISE, o="good"), plain(y=NOISE, o=TEXTS[0]), {"agrees", "only in reference"}),
        (plain(y=NOISE + 9, note="new"), plain(y=NOISE), {"differs"}),
        (plain(y=2 + NOISE / 100)[:2], plain(y=1 + NOISE / 100), {"not compared"}),
        (plain(y=NOISE, k=0.1 + 0.2), plain(y=NOISE + 9, k=0.3), {"differs"}),
    ],
    ids=[
        *("same", "new setting", "more rows", "no values", "shares", "other text", "lost column"),
        *("label by chance", "new text column", "two runs", "rounded label"),
    ],
)
def test_no_change_passes_in_silence(tmp_path, monkeypatch, ours, theirs, verdicts):
    files.write_csv(tmp_path / "ours.csv", ours)
    monkeypatch.setattr(compare, "unpack", lambda path: files.to_csv(theirs).encode())
    given = {"runs": tmp_path / "ours.csv", "reference": "", "keys": ["k"], "index": []}
    compare.main(tmp_path / "found.csv", {"a": given})
    assert set(files.read_csv(tmp_path / "found.csv").verdict) == verdicts


def test_the_committed_reference_runs_open_whole():
    stored = reference.Reference.find({"scale": "paper"})
    if not stored.experiments:
        pytest.skip("no reference is stored")
    for slug, facts in stored.experiments.items():
        found = files.parse_csv(reference.unpack(stored.path(slug)).decode())
        assert found.replication.nunique() == facts["replications"], slug


@pytest.mark.parametrize("text", ["", '{"format": 1, "experi', '{"format": 1}', "[]"])
def test_a_damaged_manifest_is_named(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    files.write_text("results/quick/reference/manifest.json", text)
    with pytest.raises(ConfigError, match=r"reference/manifest\.json is damaged .* Get it again"):
        reference.Reference.find({"scale": "quick"})


def test_a_full_disk_is_named_and_leaves_nothing(tmp_path):
    with (
        pytest.raises(SystemExit, match=r"a\.csv, as the disk is full\. Free some space"),
        files.atomic(tmp_path / "a.csv") as partial,
    ):
        partial.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("line", ["seed:\u00a07", "\u00a0 network: 5", "a: [pdf,\u00a0png]"])
def test_a_no_break_space_is_named(tmp_path, line):
    (tmp_path / "own.yaml").write_text(f"scale: quick  # note:\u00a0fine\n{line}\n", "utf-8")
    with pytest.raises(SystemExit, match=r"line 2 of .*own\.yaml has a no-break space"):
        encoding.require_utf8(tmp_path / "own.yaml")


@pytest.mark.parametrize(
    ("words", "cores"), [("all", "all"), ("-j 2", None), ("-kj2", None), ("--jobs=2 all", None)]
)
def test_the_profile_leaves_the_cores_to_j(monkeypatch, words, cores):
    monkeypatch.setattr(sys, "argv", ["snakemake", *words.split()])
    assert encoding.default_cores() == cores


@pytest.mark.slow
def test_a_worker_gathers_more_batches_than_a_command_line_could_name(tmp_path):
    batches = [str(tmp_path / f"{i}-{i + 1}.csv") for i in range(4000)]
    for i, path in enumerate(batches):
        Path(path).write_text(f"replication,x\n{i},0.5\n")
    part = {"label": None, "batches": batches, "records": str(tmp_path)}
    job, log = {"output": str(tmp_path / "all"), "parts": [part], "keys": []}, str(tmp_path / "log")
    assert len(json.dumps(job)) > 2**17  # Linux's limit for one argument
    assert not workers.run("running.gather", {}, log)  # a failure does not spoil the worker
    assert "TypeError" in Path(log).read_text()
    assert workers.run("running.gather", job, log)
    assert list(files.read_csv(tmp_path / "all").replication) == list(range(4000))


@pytest.mark.slow
def test_compiled_code_follows_an_edit_to_another_file(tmp_path):
    header = "from ce.compiled import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import SHIFT, scale\n@compiled\ndef f(x): return scale(x) + SHIFT"
    )
    command = "import outer; print(outer.f(1), sum(outer.f.stats.cache_hits.values()))"

    def result(factor, shift):
        inner = f"{header}SHIFT = {shift}\n@compiled\ndef scale(x): return {factor} * x"
        (tmp_path / "inner.py").write_text(inner)
        return subprocess.check_output([sys.executable, "-c", command], cwd=tmp_path, text=True)

    assert [result(2, 0), result(2, 0), result(30, 100)] == ["2 0\n", "2 1\n", "130 0\n"]
