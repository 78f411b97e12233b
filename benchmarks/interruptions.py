"""Runs around an outside program that are stopped at random, and must go on to the same result.

This needs Linux, where /proc shows which of a run's processes are left.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, islice, product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import ce
from benchmarks.measure import Line, show

TRIALS, BUDGET, SECONDS_TO_END = 30, 600, 10
SCRIPT = f"""
import subprocess, sys, joblib, ce
from scipy import stats

def solver(a, b):
    command = ["sh", "-c", f"printf . >> calls; sleep 0.005; echo {{a + b}}"]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)

with joblib.parallel_config(sys.argv[1]):
    result = ce.probability(
        solver, dict.fromkeys("ab", stats.norm()), 4, budget={BUDGET}, on_error="event",
        vectorized=False, n_jobs=int(sys.argv[2]), checkpoint="run.db", rng=0,
    )
print(result.value)
"""


@dataclass(frozen=True)
class Trial:
    """One run in its own `folder`, on the workers of a joblib `backend`."""

    folder: Path
    backend: str

    def interrupt(self, number: signal.Signals, whole_group: bool, after: int) -> int:
        """Send the signal after so many calls. Return the processes that are left 10 s later."""
        (calls := self.folder / "calls").touch()
        with self._started() as process:
            while process.poll() is None and calls.stat().st_size < after:
                time.sleep(0.002)
            (os.killpg if whole_group else os.kill)(process.pid, number)
            deadline = time.monotonic() + SECONDS_TO_END
            while (left := _in_session(process.pid)) and time.monotonic() < deadline:
                time.sleep(0.05)
            if left:
                os.killpg(process.pid, signal.SIGKILL)
        if process.returncode == 0:
            raise RuntimeError("the run finished before the signal")
        return left

    def is_true(self) -> bool:
        table = ce.Checkpoint(self.folder / "run.db").read()
        return bool((table.score == table.a + table.b).all())

    def resumes(self) -> bool:
        with warnings.catch_warnings(action="ignore"):
            inputs = dict.fromkeys("ab", stats.norm())
            unbroken = ce.probability(lambda a, b: a + b, inputs, 4, budget=BUDGET, rng=0)
        with self._started() as process:
            return process.communicate()[0].strip() == str(unbroken.value)

    def _started(self) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [sys.executable, "-c", SCRIPT, self.backend, "2" if self.backend == "loky" else "8"],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(Path(ce.__file__).parents[1])},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
            # A job in the background would pass on that it ignores Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )


def _in_session(leader: int) -> int:
    """Count the live processes of the session that this process began."""
    count = 0
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):  # it has just ended
            state, _, _, session = file.read_text().rpartition(")")[2].split()[:4]
            count += state != "Z" and int(session) == leader
    return count


def run() -> Iterator[Line]:
    rng, rows = np.random.default_rng(0), list[dict[str, Any]]()
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGKILL
    ways = product((True, False), numbers, ("loky", "threading"))
    for whole_group, number, backend in islice(cycle(ways), TRIALS):
        with tempfile.TemporaryDirectory() as folder:
            trial, after = Trial(Path(folder), backend), int(rng.uniform(1, 0.8 * BUDGET))
            row = {"workers": backend, "signal": number.name, "to the group": whole_group}
            left = trial.interrupt(number, whole_group, after)
            right = trial.is_true() and trial.resumes()
            rows.append(row | {"after": after, "processes left": left, "right": right})
    yield Line("interrupted runs that go on to the unbroken result", sum(r["right"] for r in rows))
    yield Line("processes left after 10 s", sum(row["processes left"] for row in rows))
    show(f"{TRIALS} interruptions, each after so many calls of an outside program", rows)
