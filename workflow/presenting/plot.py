"""Draw one figure and save it, with the same bytes each time."""

from pathlib import Path
from typing import Any

import matplotlib as mpl

from workflow.presenting.exhibit import make
from workflow.running.files import atomic
from workflow.style import parameters

UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def main(
    outputs: list[str],
    source: str,
    inputs: dict[str, str],
    caption: str,
    options: dict[str, Any],
    figure_width: float,
    font_size: float,
) -> None:
    mpl.rcdefaults()
    with mpl.rc_context(parameters(figure_width, font_size)):
        figure = make(source, inputs, options)
        for output in outputs:
            kind = Path(output).suffix[1:]
            with atomic(output) as partial:
                # The title is where a notebook finds the caption.
                figure.savefig(partial, format=kind, metadata=UNDATED[kind] | {"Title": caption})
