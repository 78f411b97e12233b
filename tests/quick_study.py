"""The quick study, run once for many tests, in a copy whose path has a space and an accent."""

import os
import re
import signal
import subprocess
import sys
import time

import helpers
import pytest
from helpers import ROOT, python_blocks

from ce_study.cli import lay_out

PAGE = ROOT / "docs/your-experiment.md"
COMMAND = [sys.executable, "-m", "snakemake", "--config", "scale=quick"]
AWKWARD = """
from workflow.experiment import experiment

@experiment(name="a_b 5% & <c>", grid={"side": ["$x_1", "it's"]})
def awkward(setting, rng):
    yield {"method": "_50% <b> & #1", "value": rng.random()}
"""


def snakemake(folder, *arguments, **options):
    return helpers.snakemake(folder, *arguments, *COMMAND[3:], **options)


def times(folder, pattern):
    return {p: p.stat().st_mtime_ns for p in folder.glob(pattern) if p.is_file()}


def own_files(folder):
    made = {"results", ".snakemake", "__pycache__"}
    return {
        p: t
        for p, t in times(folder, "**/*").items()
        if not made & set(p.relative_to(folder).parts)
    }


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """Add a method, two experiments and a notebook, kill the run part of the way, and resume it."""
    folder = tmp_path_factory.mktemp("study") / "mon étude"
    lay_out(folder)
    for own in python_blocks(PAGE)[:2]:  # a method and an experiment
        (folder / own.splitlines()[0].removeprefix("# ")).write_text(own, "utf-8")
    (folder / "workflow/experiments/awkward.py").write_text(AWKWARD)
    (notebook,) = re.findall(r"```py\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    (folder / "notebooks/20-topic.py").write_text(notebook, "utf-8")
    files, batches = own_files(folder), "results/quick/batches/*/*/[0-9]*.csv"
    with open(folder.parent / "killed.log", "w+") as log:
        run = subprocess.Popen(COMMAND, cwd=folder, stderr=log, start_new_session=True)
        while len(times(folder, batches)) < 6 and run.poll() is None:
            time.sleep(0.2)
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
    early = times(folder, batches)
    locked = snakemake(folder, fails=True)
    snakemake(folder, "--unlock")
    snakemake(folder, cores=None)
    return {"folder": folder, "files": files, "early": early, "locked": locked}


@pytest.fixture
def study(history):
    return history["folder"]
