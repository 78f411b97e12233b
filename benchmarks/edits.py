"""Random edits to a model with a checkpoint, none of which may get the old model's answer.

The model is the worst of a few modes. Each has a limit, which lives in the script, a module, a data
file or the environment. An edit moves one limit, and a mode that did not matter may then come to.
"""

import json
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import ce
from benchmarks.measure import Line, show
from ce.types import Array

EDITS, RERUNS, MATTERS, FIRST_SEED = 200, 50, 0.05, 1000
HOMES = {  # how the script reads limit i
    "the script": "LIMITS[{i}]",
    "a module that is passed on": "limit_in(params, 'K{i}')",
    "a module that is imported inside": "inside({i})",
    "the arguments of a partial": "WRAPPED[{i}]()",
    "a data file": "json.loads(Path('limits.json').read_text())[{i}]",
    "the environment": "float(os.environ['LIMIT_{i}'])",
}
SCRIPT = """
import json, os, warnings
from functools import partial, update_wrapper
from pathlib import Path
import numpy as np, ce, params
from scipy import stats

def limit_in(module, name): return getattr(module, name)
def same(value): return value
def inside(i):
    from wavelets import LIMITS
    return LIMITS[i]
LIMITS = {script}
WRAPPED = [update_wrapper(partial(same, value), same) for value in {partials}]

def modes(x):
    margins = x.reshape(len(x), {modes}, -1).sum(axis=2) / {inputs} ** 0.5 - [{reads}]
    return margins if {system} else margins.max(axis=1)

with warnings.catch_warnings(action="ignore"):
    result = ce.probability(
        modes, [stats.norm()] * {modes} * {inputs}, 0, system="series" if {system} else None,
        checkpoint="run.db", progress=False, rng=0, **{options},
    )
Path("answer").write_text(repr(result.value))
"""
CALLS = ({"budget": 2000}, {"budget": 10_000}, {"budget": 100, "costly": True})


class Project:
    """A random model, in the files of a folder."""

    def __init__(self, folder: Path, rng: np.random.Generator) -> None:
        self.folder, modes = folder, int(rng.integers(1, 6))
        self.homes, self.limits = rng.choice(list(HOMES), modes), rng.uniform(3.5, 5.5, modes)
        self.options = CALLS[rng.integers(len(CALLS))]
        self.form = {"modes": modes, "inputs": rng.integers(1, 3), "system": rng.random() < 0.3}

    def write(self) -> dict[str, str]:
        """Put each limit in its home. Return the environment."""
        script, passed, inside, partials, data, environment = (
            np.where(self.homes == home, self.limits, 0).tolist() for home in HOMES
        )
        reads = ", ".join(HOMES[home].format(i=i) for i, home in enumerate(self.homes))
        own = {"script": script, "partials": partials, "reads": reads, "options": self.options}
        files = {
            "main.py": SCRIPT.format(**own, **self.form),
            "params.py": "\n".join(f"K{i} = {limit}" for i, limit in enumerate(passed)),
            "wavelets.py": f"LIMITS = {inside}",
            "limits.json": json.dumps(data),
        }
        for name, text in files.items():
            (self.folder / name).write_text(text)
        return {f"LIMIT_{i}": str(limit) for i, limit in enumerate(environment)}

    def answer(self, *, cold: bool = False) -> str | None:
        """Run the script in a fork, or if `cold` in a new Python. Return None if it is refused."""
        (answer := self.folder / "answer").unlink(missing_ok=True)
        environment = self.write()
        if cold:
            environment |= {"PYTHONPATH": str(Path(ce.__file__).parents[1])}
            command = [sys.executable, "-B", "main.py"]
            subprocess.run(command, cwd=self.folder, env=os.environ | environment, check=False)
        else:
            process = multiprocessing.get_context("fork").Process(
                target=_run_script, args=(self.folder, environment)
            )
            process.start()
            process.join()
            assert process.exitcode == 0
        return answer.read_text() if answer.exists() else None


def _run_script(folder: Path, environment: dict[str, str]) -> None:
    os.chdir(folder)
    os.environ |= environment
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    try:
        runpy.run_path("main.py")
    except ValueError as error:
        if "another model" not in str(error):
            raise


def _probability(limits: Array) -> float:
    return float(-np.expm1(special.log_ndtr(limits).sum()))


def trial(seed: int, rerun: bool) -> dict[str, Any]:
    """Run a random model, and again once an edit has moved its probability by over 5%."""
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder), rng)
        old, limits = project.answer(), project.limits
        accepted = rerun and project.answer(cold=True) == old
        while abs(_probability(project.limits) / _probability(limits) - 1) <= MATTERS:
            mode, step = rng.integers(len(limits)), rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 0.3)
            project.limits = limits + step * (np.arange(len(limits)) == mode)
        stale = project.answer() == old
    call = "costly" if "costly" in project.options else "plain"
    return {"edit to": project.homes[mode], "call": call, "old answers": stale, "rerun": accepted}


def run() -> Iterator[Line]:
    trials = pd.DataFrame([trial(FIRST_SEED + i, i < RERUNS) for i in range(EDITS)])
    yield Line(f"of {EDITS} edits, those that get the old answer", trials["old answers"].sum())
    yield Line(f"of {RERUNS} reruns with no edit, those accepted", trials["rerun"].sum())
    counts = trials.groupby(["edit to", "call"])["old answers"].agg(edits="size", old="sum")
    show("Edits that move the probability by over 5%", counts.reset_index().to_dict("records"))
