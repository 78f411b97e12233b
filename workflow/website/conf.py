"""Sphinx's settings. `build` gathers the pages, and writes what depends on the run beside them."""

import json
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

project = "ce"
extensions = [
    *("myst_nb", "sphinx_copybutton", "sphinx.ext.autodoc", "numpydoc"),
    *(f"workflow.website.{name}" for name in ("exhibits", "formulas", "links")),
]

nb_execution_mode = "off"  # the workflow has run them
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath", "amsmath", "attrs_block", "colon_fence"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so "$5 or $10" is text
myst_heading_anchors = 4
smartquotes = False  # a quoted value in a docstring must copy as Python

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False  # autodoc lists them in full
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "ce: rare events"
html_math_renderer = "mathml"
html_static_path, templates_path = ["static"], ["templates"]
html_css_files, html_js_files = ["site.css"], ["tables.js", "search.js"]
html_show_search_summary = False  # a page on disk may not read another
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
html_scaled_image_link = False
copybutton_prompt_text, copybutton_prompt_is_regexp = r">>> |\.\.\. ", True

# The library's own modules call these. They are left out, since the reference is a promise.
INTERNAL = {
    *("adapt", "at", "toward", "conditional_term", "fallback_probability", "uncertain_part"),
    *("conditional_probability", "defaults_needed", "equal_obligors", "is_certain", "most_likely"),
}


def _read_study(app: Sphinx, config: Config) -> None:
    config.study = json.loads((app.srcdir / "study.json").read_bytes())
    config.html_context["provenance"] = config.study["footer"]


def _hide_signature(app: Sphinx, what: str, name: str, *rest: Any) -> tuple[str, None] | None:
    """Users get a result from a call, and never build one from its fields."""
    return ("", None) if name.endswith(("Estimate", "Exceedance")) else None


def setup(app: Sphinx) -> None:
    app.add_config_value("study", {}, "env")
    app.connect("config-inited", _read_study)
    app.connect("autodoc-skip-member", lambda app, what, name, *rest: name in INTERNAL or None)
    app.connect("autodoc-process-signature", _hide_signature)
