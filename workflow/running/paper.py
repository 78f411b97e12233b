"""What the LaTeX in `paper/` uses of the results."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from workflow.running.config import ConfigError, require_known
from workflow.running.files import ROOT, source
from workflow.running.plan import Plan

FOLDER = ROOT / "paper"
COMMENT = re.compile(r"(?<!\\)((?:\\\\)*)%.*\n?[ \t]*")
USE = re.compile(
    r"\\(?P<edge>begin|end)\{(?:figure|table)\*\}"
    r"|\\(?:input|includegraphics)\s*(?:\[[^]]*\])?\s*\{(?P<part>(?:tables|figures)/[^}#]+)\}"
    r"|\\(?P<captioned>table|figure)caption\s*\{(?P<name>[^}#]+)\}"
    r"|\\result\s*\{(?P<table>[^}#]*)\}\s*\{(?P<column>[^}#]*)\}\s*\{(?P<row>[^}#]*)\}"
)


@dataclass
class Paper:
    """Its `sources`, and the one that is `main`; the `results` that its prose quotes; its `parts`.

    A part is a kind and a name. It maps to whether the paper sets it across two columns.
    """

    sources: list[str]
    main: str
    results: list[tuple[str, ...]] = field(default_factory=list)
    parts: dict[tuple[str, str], bool] = field(default_factory=dict)


def read(plan: Plan) -> Paper:
    """Only a run that makes the paper calls this, so a fault in it stops no other."""
    try:
        return _read(plan)
    except ConfigError as error:
        raise SystemExit(f"Error: {error}") from None


def _read(plan: Plan) -> Paper:
    paths = sorted(path.relative_to(ROOT) for path in FOLDER.rglob("*") if path.is_file())
    paths = [path for path in paths if not any(part.startswith(".") for part in path.parts)]
    texts = {path: _text(path) for path in paths if path.suffix == ".tex"}
    mains = [p.name for p, text in texts.items() if len(p.parts) == 2 and r"\documentclass" in text]
    if "paper.tex" not in mains and len(mains) != 1:
        raise ConfigError(r"paper/ must hold paper.tex, or just one file with a \documentclass.")
    paper = Paper([source(str(p)) for p in paths], "paper.tex" if mains[1:] else mains[0])
    own = {path.with_suffix("").as_posix() for path in paths}
    for path, text in texts.items():
        spanning = False
        for use in USE.finditer(text):
            if use["edge"]:
                spanning = use["edge"] == "begin"
            elif use["table"] is not None:
                require_known(f"table in {path}", use["table"], sorted(plan.offered["tables"]))
                paper.results.append(use.group("table", "column", "row"))
            else:
                part = Path(use["part"] or f"{use['captioned']}s/{use['name']}").with_suffix("")
                if f"paper/{part.as_posix()}" not in own:
                    kind, name = part.as_posix().split("/", 1)
                    require_known(f"{kind[:-1]} in {path}", name, sorted(plan.offered[kind]))
                    paper.parts[kind, name] = paper.parts.get((kind, name), True) and spanning
    return paper


def _text(path: Path) -> str:
    """Return the text as TeX reads it: with no comments, and one space for several."""
    text = (ROOT / path).read_text("utf-8-sig", errors="replace")
    return re.sub(r"\s+", " ", COMMENT.sub(r"\1", text))
