"""What a notebook calls to read and show the results. The plan looks for these calls."""

import html
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, Image, display
from PIL import Image as pillow

from workflow.running.config import folder
from workflow.running.files import read_csv
from workflow.summary import digits

ROOT = Path(__file__).resolve().parents[1]
FIGURE_PIXELS = 560


def _path(kind: str, name: str) -> Path:
    return ROOT / folder({"scale": os.environ.get("CE_STUDY_SCALE", "paper")}, kind) / name


def runs(name: str) -> pd.DataFrame:
    """Return the replications of an experiment."""
    return read_csv(_path("results", f"runs/{name}.csv"))


def claims() -> pd.DataFrame:
    """Return the audit, indexed by id."""
    return read_csv(_path("results", "claims.csv")).set_index("id")


def table(name: str) -> None:
    display(HTML(_path("results", f"tables/{name}.html").read_text("utf-8")))


def figure(name: str) -> None:
    path = _path("figures", f"{name}.png")
    with pillow.open(path) as image:
        caption = image.info["Title"]
    display(Image(path.read_bytes(), width=FIGURE_PIXELS, alt=caption))
    display(HTML(f"<p><em>{html.escape(caption)}</em></p>"))


def prose(value: Any, form: str = "") -> str:
    """Write a value as it stands in a sentence, with a power of ten as mathematics."""
    if not form and isinstance(value, float):
        return re.sub(r"(.+)e(-?\d+)", r"$\1 \\times 10^{\2}$", digits(value)) or "unknown"
    return format(value, form)
