"""Tables, figures and pages, each on its own."""

import re
import shutil

import matplotlib as mpl
import pandas as pd
import pytest
from helpers import pdflatex
from hypothesis import given
from hypothesis import strategies as st

from workflow import method, style, summary
from workflow.presenting import captions, fitting, fonts, grid, maths, tex
from workflow.presenting.latex_table import to_latex
from workflow.running.config import ConfigError, checked, require_style

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
SYMBOLS = "γ ≥ 3, Φ⁻¹(p̂) ± σ² ≠ x₁ ∈ ℝ; Lamża, Erdős, Łódź, µm, 5‰, 中 =1+1 $x^2$ \\ [a] 😀"  # noqa: RUF001


def complaints(folder, tables, inches=4.75):
    body = "\\clearpage\n".join(
        to_latex(grid.columns(table), caption, f"t{i}", inches)
        for i, (table, caption) in enumerate(tables)
    )
    start = rf"\documentclass{{article}}\usepackage{{booktabs}}\textwidth={inches}in"
    (folder / "all.tex").write_text(rf"{start}\begin{{document}}{body}\end{{document}}", "utf-8")
    return pdflatex(folder, "all.tex")


@needs_latex
def test_greek_maths_and_any_other_character_compile(tmp_path):
    codes = [*range(0x500), *range(0x2000, 0x2300)]
    cells = ["".join(map(chr, codes[i : i + 4])) for i in range(0, len(codes), 4)]
    tables = [(pd.DataFrame({SYMBOLS: [SYMBOLS, *cells], "n": 1}), SYMBOLS)]
    assert complaints(tmp_path, tables) == []


def test_they_are_written_as_themselves():
    assert tex.escape("γ ≥ 2e-5, σ² Lamża") == (
        r"$\gamma$ $\geq$ $2{\times}10^{-5}$, $\sigma$\textsuperscript{2} Lam\.{z}a"
    )


@needs_latex
@pytest.mark.parametrize("inches", [3.3, 4.75])
def test_wide_long_and_wordy_tables_fit_the_page(tmp_path, inches):
    numbers = {f"group {j // 3}: heading {j}": f"-1.234e-{j}†" for j in range(1, 25)}
    prose = {"id": "bs.table1.m25.b1e18.standard.re_percent", "why": "Many WORDS, in a row. " * 12}
    tables = [
        pd.DataFrame({"n": range(rows)} | dict(list(numbers.items())[:count]))
        for rows, count in [(3, 4), (3, 5), (3, 6), (3, 7), (3, 24), (150, 2), (70, 24)]
    ]
    tables += [pd.DataFrame({"n": range(40)} | prose), pd.DataFrame({"n": [], "none": []})]
    assert complaints(tmp_path, [(table, "A caption. " * 30) for table in tables], inches) == []


@pytest.mark.slow
@given(st.integers(1, 120), st.integers(1, 20))
def test_a_split_table_has_each_number_once(rows, count):
    table = pd.DataFrame({"n": range(rows)} | {f"c{j}": f"{j}.12345" for j in range(count)})
    assert to_latex(grid.columns(table), "", "", 4.75).count(".12345") == rows * count


def test_the_tidy_form_has_a_row_for_each_number():
    table = pd.DataFrame(
        {"m": ["4", ""], "b": ["1", "2"], "CE: paper": [">100", "2e-5†"], "n": ["1,000", ""]}
    )
    assert grid.tidy(grid.columns(table)).to_numpy().tolist() == [
        ["4", "1", "CE: paper", "100", "lower bound"],
        ["4", "1", "n", "1000", ""],
        ["4", "2", "CE: paper", "2e-5", "differs"],
    ]


def test_a_caption_states_the_effort_and_names_no_experiment():
    many, one = {"replications": 1000, "sizes": {"draws": 50_000}}, {"replications": 1, "sizes": {}}
    assert captions.effort({"a": many, "b_c": many, "d": one}) == (
        "From 1 to 1,000 replications, each with 50,000 draws."
    )
    first = captions.RestsOn("a", one_run=True)
    assert captions.effort({"a": many, "d": one}, first) == "From one run with 50,000 draws."
    averaged = {"replications": 200, "sizes": {"draws": 500, "runs": 10}}
    assert captions.effort({"a": averaged}) == "From 2,000 replications, each with 500 draws."


def crowded():
    figure, (left, right) = style.panels(1, 2)
    for i in range(12):
        name = f"a series with a long name, number {i}"
        left.plot([i], [name], label=name if i < 4 else None, **style.look(i))
    right.plot([0, 1e5], [0, 1])
    right.set(title="a title that is far too long for it", xticks=range(0, 100_001, 10_000))
    style.legend(figure, 4)
    return figure


@pytest.mark.filterwarnings("ignore:constrained_layout not applied")
def test_crowded_text_is_found_and_mended():
    with mpl.rc_context(style.parameters(2.5, 10)):
        figure = crowded()
        assert {len(fault) for fault in fitting.faults(figure)} == {1, 2}  # cut off; overlapping
        fitting.fit(figure)
        assert fitting.faults(figure) == []
    assert figure.get_figwidth() == 2.5
    assert len(figure.axes[0].get_yticklabels()) == 12


def test_a_narrow_figure_is_no_lower():
    heights = []
    for width in (2.5, 3.4):
        with mpl.rc_context(style.parameters(width, 8)):
            heights.append(style.panels()[0].get_figheight())
    assert heights[0] == heights[1]


def test_mathematics_in_each_format():
    text = r"$a$ < \(\hat{\gamma}_t > 4.28 \cdot 10^{-3}\)"
    assert tex.escape(text) == r"\$a\$ \textless{} $\hat{\gamma}_t > 4.28 \cdot 10^{-3}$"
    assert maths.to_text(text) == "$a$ < γ̂_t > 4.28e-3"
    assert maths.to_html(text) == (
        f"$a$ &lt; {maths.HAT.format('γ')}<sub><i>t</i></sub> "
        "&gt; 4.28 · 10<sup>\N{MINUS SIGN}3</sup>"
    )
    assert len(tex.words(tex.breakable(text))) == 3


@given(st.floats(1e-30, 1e30), st.sampled_from(["1.72e-6", "3e-6", "0.787", "60", ">0.8"]))
def test_a_number_like_a_printed_one_is_rounded_and_never_to_zero(value, model):
    assert float(summary.like(value, model)) == pytest.approx(value, rel=1, abs=0)
    assert float(summary.like(value, model)) > 0
    assert summary.like(float(model.lstrip(">")), model) == model.lstrip(">")


def test_no_two_added_methods_share_a_color(monkeypatch):
    added = [method.Method(print, ("a",), f"m{i}", True, 1, ()) for i in range(20)]
    monkeypatch.setattr(style, "all_methods", lambda: added)
    colors = {style.look(each.label)["color"] for each in added}
    assert len(colors - {color for color, _ in style.METHODS.values()}) == 20


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"font_family": "No Such Font"}, "or an installed font"),
        ({"font_family": "DejaVu Serif", "latex_text": "true"}, "with latex_text it takes"),
        ({"latex_text": "maybe"}, "true or false"),
        ({"span_columns": "updatse"}, "Did you mean updates?"),
    ],
)
def test_a_bad_style_is_refused(given, words):
    with pytest.raises(ConfigError, match=words):
        require_style(checked(given, []), ["updates"])


def lettered(folder, family, by_latex):
    """Return the fonts in the PDF of a figure with awkward text."""
    with mpl.rc_context(style.parameters(3.4, 8) | fonts.parameters(family)):
        figure, axes = style.panels()
        axes.plot([-1, 1], ["a_b & c", "#1"], label=style.literal("$5 or $10"))
        axes.set(xlabel=r"error (%) for γ ≥ 3 and $\nu$")
        style.legend(figure)
        if by_latex:
            fonts.set_by_latex(figure, family)
        figure.savefig(folder / "figure.pdf")
    return " ".join(re.findall("/FontName /(.*?) ", (folder / "figure.pdf").read_text("latin-1")))


@pytest.mark.parametrize(
    ("family", "font"),
    [("Times", "STIX"), ("Computer Modern", "Cmr10"), ("DejaVu Serif", "DejaVuSerif")],
)
def test_a_figure_takes_the_font_family(tmp_path, family, font):
    assert font in lettered(tmp_path, family, by_latex=False)


@pytest.mark.slow
@pytest.mark.skipif(bool(fonts.complaint("Times", by_latex=True)), reason="needs LaTeX's fonts")
def test_latex_sets_awkward_text(tmp_path):
    assert "NimbusRom" in lettered(tmp_path, "Times", by_latex=True)
