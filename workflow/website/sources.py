"""The files that the site is made from, besides the results. This needs no Sphinx."""

from pathlib import Path

import ce
from ce_study.cli import manual
from workflow.running.files import ROOT
from workflow.running.fingerprint import digest

HERE = Path(__file__).parent
REFERENCES = ROOT / "workflow/presenting/references.yaml"
PICTURES = ("png", "jpg", "svg")  # which a notebook's text may show
# The modules of workflow/ whose docstrings the reference shows.
DOCUMENTED = ("method", "experiment", "display", "style", "running/stopwatch")


def fingerprint() -> str:
    """Hash them whole, since the site shows docstrings, which a job's fingerprint leaves out."""
    files = [
        REFERENCES,
        *manual(),
        *(path for path in HERE.rglob("*.*") if path.suffix != ".pyc"),
        *(path for end in PICTURES for path in ROOT.glob(f"notebooks/**/*.{end}")),
        *Path(ce.__file__).parent.rglob("*.py"),
        *(ROOT / f"workflow/{name}.py" for name in DOCUMENTED),
    ]
    return digest(sorted(path.read_bytes() for path in files))
