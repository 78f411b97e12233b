"""The record of what made the results."""

import json
import platform
import subprocess
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

from workflow.running.config import folder
from workflow.running.files import ROOT, write_text

FORMAT = 1  # of this file, of claims.csv, and of the tables in runs/
NUMERICAL = ("numpy", "scipy", "numba")  # a new version of one of these can change a number
PACKAGES = ("ce", *NUMERICAL, "pandas", "joblib", "matplotlib", "snakemake", "nbclient")


@cache
def versions(packages: tuple[str, ...]) -> dict[str, str | None]:
    def version(name: str) -> str | None:
        return next((found.version for found in metadata.distributions(name=name)), None)

    return {name: version(name) for name in packages}


def record(config: Mapping[str, Any], from_reference: list[str]) -> None:
    changes = _git("status", "--porcelain")
    facts = {
        "format": FORMAT,
        "seed": config["seed"],
        "config": config,
        "from_reference": from_reference,
        "commit": _git("rev-parse", "HEAD"),
        "uncommitted_changes": None if changes is None else bool(changes),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": versions(PACKAGES),
    }
    write_text(f"{folder(config, 'results')}/provenance.json", json.dumps(facts, indent=2) + "\n")


def _git(*arguments: str) -> str | None:
    try:
        done = subprocess.run(
            ["git", *arguments], cwd=ROOT, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()
