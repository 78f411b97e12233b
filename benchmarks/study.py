"""The whole study in a scratch copy: on one core, on two, and from its reference runs."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Line
from ce_study.cli import lay_out


def _minutes(cores: int, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        lay_out(Path(folder))
        command, start = (
            [sys.executable, "-m", "snakemake", f"--cores={cores}", *options],
            time.monotonic(),
        )
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"the study failed:\n{done.stderr[-3000:]}")
        return (time.monotonic() - start) / 60


def run() -> Iterator[Line]:
    two, one = _minutes(2), _minutes(1)
    yield Line("minutes for the study on 2 cores", two)
    yield Line("its time on 1 core over that", one / two)
    restored = _minutes(2, "--config", "runs=reference")
    yield Line("minutes for it from the reference runs, on 2 cores", restored)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    yield Line("peak memory of any of its processes, GB", gigabytes)
