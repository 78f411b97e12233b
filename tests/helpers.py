import multiprocessing
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import ce
from ce_study.cli import lay_out

ROOT = Path(__file__).parents[1]
# Loading the libraries is most of a small run of Snakemake, and the tests make a hundred of those.
PRELOADED = multiprocessing.get_context("forkserver")
PRELOADED.set_forkserver_preload(
    ["snakemake.cli", "scipy.stats", "pandas", "matplotlib.figure", "numba", "jupytext", "ce"]
)


def first(x):
    return x[:, 0]


def total(x):
    return x.sum(axis=1)


def assert_right(result, truth, error=0.1):
    """Within four standard errors, and with an error small enough for that to mean something."""
    assert result.reliable
    assert result.relative_error < error
    assert abs(result.value - truth) <= 4 * result.std_error + 1e-12 * abs(truth)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ce.UnreliableEstimateWarning):
        return call(*arguments, **options)


def most_of_three(call, *arguments, **options):
    """Return the reliable runs of three, since a few in a hundred are flagged by chance."""
    runs = [quietly(call, *arguments, rng=seed, **options) for seed in range(3)]
    assert sum(run.reliable for run in runs) >= 2
    return [run for run in runs if run.reliable]


def chain_gaps(chains, independent):
    """The gap between two sets of column means, in standard errors. `chains` has a row a chain."""
    means = chains.mean(axis=1)
    variance = means.var(axis=0, ddof=1) / len(means) + independent.var(axis=0) / len(independent)
    return np.abs(means.mean(axis=0) - independent.mean(axis=0)) / np.sqrt(variance)


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def snakemake(folder, *arguments, fails=False, env=None, cores=1):
    """Run Snakemake and return what it prints. Only with `env` does it get a new interpreter.

    Each further core starts more processes, which costs more than a small study's jobs do.
    With `cores=None` Snakemake gets no such option.
    """
    arguments = [f"--cores={cores}"] * bool(cores) + list(map(str, arguments))
    with tempfile.NamedTemporaryFile("w+", encoding="utf-8") as log:
        if env is None:
            child = PRELOADED.Process(target=_snakemake, args=(folder, arguments, log.name))
            child.start()
            child.join()
            code = child.exitcode
        else:
            command = [sys.executable, "-m", "snakemake", *arguments]
            code = subprocess.call(command, cwd=folder, stdout=log, stderr=log, env=env)
        text = Path(log.name).read_text("utf-8")
    assert bool(code) == fails, text[-3000:]
    return text


def _snakemake(folder, arguments, log):
    file = os.open(log, os.O_WRONLY)
    os.dup2(file, 1)
    os.dup2(file, 2)
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    sys.argv[1:] = arguments
    runpy.run_module("snakemake", run_name="__main__")


def small_study(folder, files):
    """Lay out the study's machinery, with these files in place of all its own content."""
    lay_out(folder)
    for part in ("workflow/experiments", "workflow/tables", "workflow/figures", "notebooks"):
        for path in (folder / part).glob("[!_]*.py"):
            path.unlink()
    shutil.rmtree(folder / "reference")
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def pdflatex(folder, name):
    """Compile a file, and return its complaints of anything that does not fit."""
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name]
    log = subprocess.run(command, cwd=folder, capture_output=True).stdout.decode(errors="replace")
    assert "Output written" in log, log[-2000:]
    return re.findall("Overfull.*|.*Float too large.*", log)
