"""Draw one figure and save it, with the same bytes each time."""

from pathlib import Path
from typing import Any

import matplotlib as mpl

from workflow.presenting import captions, fonts, maths, tex
from workflow.presenting.exhibit import is_spanning, make
from workflow.presenting.fitting import fit
from workflow.presenting.latex_table import WIDEST_COLUMN
from workflow.running.files import atomic, write_text
from workflow.style import literal, parameters

UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def main(
    outputs: dict[str, str],
    source: str,
    inputs: dict[str, str],
    caption: str,
    options: dict[str, Any],
    figure_width: float,
    font_size: float,
    font_family: str,
    latex_text: bool,
    span_columns: bool | list[str],
    span_width: float,
    methods: dict[str, str] | None = None,
    views: dict[str, dict[str, Any]] | None = None,
    effort: str = "",
) -> None:
    """The `outputs` are images, and the float's "LaTeX"; or for a paper, a bare "caption"."""
    name = Path(next(iter(outputs.values()))).stem
    span = is_spanning(name, span_columns)
    inches = span_width if span else figure_width
    mpl.rcdefaults()
    with mpl.rc_context(parameters(inches, font_size) | fonts.parameters(font_family)):
        figure = make(source, inputs, options, views)
        labels = {text for axes in figure.axes for text in axes.get_legend_handles_labels()[1]}
        sentences = captions.of_methods(methods or {}, labels, literal)
        caption = captions.joined(caption, [str(figure.get_label())], sentences, effort)
        if latex_text:
            fonts.set_by_latex(figure, font_family)
        fit(figure)
        texts = {
            "LaTeX": to_latex(name, caption, inches, span=span),
            "caption": tex.escape(tex.breakable(caption)),
        }
        for words in texts.keys() & outputs.keys():
            write_text(outputs[words], texts[words])
        for output in (path for words, path in outputs.items() if words not in texts):
            kind = Path(output).suffix[1:]
            # The notebooks and the site take the caption from the PNG, and set its mathematics.
            title = {"Title": caption if kind == "png" else maths.to_text(caption)}
            with atomic(output) as partial:
                figure.savefig(partial, format=kind, metadata=UNDATED[kind] | title)


def to_latex(name: str, caption: str, inches: float, *, span: bool = False) -> str:
    """The figure keeps its size, and so that of its type, unless the page is too small for it."""
    width = rf"\ifdim\linewidth<{inches}in \linewidth\else {inches}in\fi"
    kind = "figure*" if span or inches > WIDEST_COLUMN else "figure"
    lines = [
        rf"\begin{{{kind}}}[htbp]",
        r"\centering",
        rf"\includegraphics[width={width}, height=0.75\textheight, keepaspectratio]{{{name}}}",
        rf"\caption{{{tex.escape(tex.breakable(caption))}}}\label{{fig:{name}}}",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"
