"""Workers that import `ce` from the working tree, or from an earlier commit.

A worker loads this module before it knows which, so nothing here may import `ce`.
"""

import importlib
import io
import subprocess
import sys
import zipfile
from pathlib import Path

from joblib import cpu_count
from joblib.externals import loky

ROOT = Path(__file__).resolve().parents[2]
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


def unpacked(commit: str, folder: Path) -> Path:
    """Return a folder, within this one and named for the commit's hash, that holds its `ce`."""
    name = _git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    if not (folder / name).exists():
        archive = zipfile.ZipFile(io.BytesIO(_git("archive", "--format=zip", name, "ce")))
        archive.extractall(folder / "unfinished")
        (folder / "unfinished").rename(folder / name)
    return folder / name


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise ValueError(
            f"git {' '.join(arguments)} failed: {done.stderr.decode().strip()}. "
            "Use a clone with its whole history, and a commit that is in it."
        )
    return done.stdout


def workers(tree: Path) -> loky.ProcessPoolExecutor:
    return loky.ProcessPoolExecutor(cpu_count(), initializer=_use, initargs=(tree,), env=ONE_THREAD)


def _use(tree: Path) -> None:
    sys.path.insert(0, str(tree))
    found = Path(importlib.import_module("ce").__path__[0])
    if not found.samefile(tree / "ce"):
        raise ImportError(f"a worker has the ce of {found}, and not that of {tree}")
