import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from ce_study.cli import lay_out

ROOT = Path(__file__).parents[1]


def first(x):
    return x[:, 0]


def total(x):
    return x.sum(axis=1)


def assert_right(result, truth, error=0.1):
    """Within four standard errors, and with an error small enough for that to mean something."""
    assert result.reliable
    assert result.relative_error < error
    assert abs(result.value - truth) <= 4 * result.std_error + 1e-12 * abs(truth)


def chain_gaps(chains, independent):
    """The gap between two sets of column means, in standard errors. `chains` has a row a chain."""
    means = chains.mean(axis=1)
    variance = means.var(axis=0, ddof=1) / len(means) + independent.var(axis=0) / len(independent)
    return np.abs(means.mean(axis=0) - independent.mean(axis=0)) / np.sqrt(variance)


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def snakemake(folder, *arguments, fails=False, env=None):
    command = [sys.executable, "-m", "snakemake", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=env)
    assert bool(done.returncode) == fails, (done.stdout + done.stderr)[-3000:]
    return done.stdout + done.stderr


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


def pdflatex(folder, name):
    """Compile a file, and return its complaints of anything that does not fit."""
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name]
    log = subprocess.run(command, cwd=folder, capture_output=True).stdout.decode(errors="replace")
    assert "Output written" in log, log[-2000:]
    return re.findall("Overfull.*|.*Float too large.*", log)
