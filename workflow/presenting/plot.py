"""Draw one figure and save it, with the same bytes each time."""

from pathlib import Path
from typing import Any

import matplotlib as mpl

from workflow.presenting import tex
from workflow.presenting.exhibit import make
from workflow.presenting.fitting import fit
from workflow.running.files import atomic, write_text
from workflow.style import parameters

UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def main(
    outputs: dict[str, str],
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
        fit(figure)
        write_text(outputs["LaTeX"], to_latex(Path(outputs["LaTeX"]).stem, caption, figure_width))
        for output in (path for name, path in outputs.items() if name != "LaTeX"):
            kind = Path(output).suffix[1:]
            with atomic(output) as partial:
                # The title is where a notebook finds the caption.
                figure.savefig(partial, format=kind, metadata=UNDATED[kind] | {"Title": caption})


def to_latex(name: str, caption: str, inches: float) -> str:
    """The figure keeps its size, and so that of its type, unless the page is too small for it."""
    width = rf"\ifdim\linewidth<{inches}in \linewidth\else {inches}in\fi"
    lines = [
        r"\begin{figure}[htbp]",
        r"\centering",
        rf"\includegraphics[width={width}, height=0.75\textheight, keepaspectratio]{{{name}}}",
        rf"\caption{{{tex.escape(tex.breakable(caption))}}}\label{{fig:{name}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines) + "\n"
