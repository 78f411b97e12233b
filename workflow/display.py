"""What a notebook calls to read and show the results. The plan looks for these calls."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, Image, display
from PIL import Image as pillow

from workflow.presenting import maths
from workflow.running.config import folder
from workflow.running.files import ROOT, read_csv
from workflow.summary import digits, where

FIGURE_PIXELS = 560


def _path(kind: str, name: str) -> Path:
    """Find a result. A notebook that is run by hand gets those that it was rendered from."""
    here = Path.cwd()
    quick = here.parts[-3:] == ("results", "quick", "notebooks")
    above = here.parents[2] if quick else here.parent
    home = os.getenv("CE_STUDY_DIRECTORY") or (above if (above / "results").is_dir() else ROOT)
    scale = os.getenv("CE_STUDY_SCALE", "quick" if quick else "paper")
    path = Path(home, folder({"scale": scale}, kind), name)
    if not path.exists():
        raise FileNotFoundError(
            f"{path} has not been made. `./run snakemake --config runs=reference` makes all the "
            "results from the stored runs, with no simulation."
        )
    return path


def runs(name: str, **values: Any) -> pd.DataFrame:
    """Return the replications of an experiment; or only the rows that have these values."""
    found = read_csv(_path("results", f"runs/{name}.csv"))
    return where(found, **values).reset_index(drop=True) if values else found


def claims() -> pd.DataFrame:
    """Return the audit, indexed by id."""
    return read_csv(_path("results", "claims.csv")).set_index("id")


def table(name: str) -> None:
    """Show a table of the study, with its caption."""
    page = _path("results", f"tables/{name}.html").read_text("utf-8")
    _show(page, "table", name)


def figure(name: str) -> None:
    """Show a figure of the study, with its caption."""
    path = _path("figures", f"{name}.png")
    with pillow.open(path) as image:
        caption = image.info["Title"]
    picture = Image(path.read_bytes(), width=FIGURE_PIXELS, alt=maths.to_text(caption))
    display(picture, metadata={"exhibit": ["figure", name]})
    _show(f'<p class="caption"><em>{maths.to_html(caption)}</em></p>', "figure", name)


def _show(page: str, kind: str, name: str) -> None:
    """The classes keep Jupyter from reading two dollar signs as a formula."""
    page = f'<div class="tex2jax_ignore mathjax_ignore">{page}</div>'
    display(HTML(page), metadata={"exhibit": [kind, name]})


def prose(value: Any, form: str = "") -> str:
    """Write a value as it stands in a sentence, with a power of ten as mathematics.

    Nothing else becomes mathematics, though it have dollar signs.
    """
    if not form and isinstance(value, float):
        return re.sub(r"(.+)e(-?\d+)", r"$\1 \\times 10^{\2}$", digits(value)) or "unknown"
    return format(value, form).replace("$", r"\$")
