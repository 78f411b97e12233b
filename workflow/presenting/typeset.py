"""Gather the paper and its parts in one folder, and make the PDF if LaTeX is installed."""

import re
import shutil
import subprocess
from pathlib import Path

MOST_PASSES = 4  # two settle the references, and a bibliography takes one more
TOO_LARGE = (
    "If that is a table or a figure, put it in table* or figure*, set figure_width and span_width "
    "to the page's, or show less of it with the config key show."
)
INSTALL = (
    "Install LaTeX: in Debian's names, texlive-latex-recommended and texlive-fonts-recommended; "
    "elsewhere TeX Live, MacTeX or MiKTeX."
)


def main(folder: str, files: dict[str, str], document: str, latex: bool) -> None:
    """`files` maps each name in the folder to the file that goes there."""
    for name, source in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, Path(folder, name))
    path = Path(folder, document)
    if not latex:  # a PDF among the sources is not of these runs
        path.with_suffix(".pdf").unlink(missing_ok=True)
        return
    for number in range(MOST_PASSES):
        log = _run(path, "pdflatex", "-halt-on-error", "-interaction=nonstopmode", path.name)
        if not number and r"\bibdata" in path.with_suffix(".aux").read_text("latin-1"):
            _run(path, "bibtex", path.stem)
        elif number and "Rerun to get" not in log:
            break


def outcome(folder: str, document: str) -> list[str]:
    """Return what a run should say of the paper."""
    path = Path(folder, document)
    if not path.with_suffix(".pdf").exists():
        return [f"The paper and its parts are in {folder}/, but there is no pdflatex. {INSTALL}"]
    log = path.with_suffix(".log").read_text("latin-1")
    faults = re.findall(
        r"^Overfull.*|Float too large.*|(?:Reference|Citation) .* undefined", log, re.M
    )
    return [
        *(f"Warning from LaTeX: {fault}" for fault in faults),
        *([TOO_LARGE] if any(fault.startswith(("Overfull", "Float")) for fault in faults) else []),
        f"Open {path.with_suffix('.pdf')} to read the paper.",
    ]


def _run(path: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=path.parent, stdin=subprocess.DEVNULL, capture_output=True)
    log = done.stdout.decode(errors="replace")
    if done.returncode:
        fault = "\n".join(log[max(log.find("\n!"), 0) :].strip().splitlines()[:12])
        remedy = f"\n{INSTALL}" * bool(re.search(r"\.(sty|cls)' not found|not loadable", log))
        raise SystemExit(f"Error: {command[0]} stopped in paper/{path.name}:\n{fault}{remedy}")
    return log
