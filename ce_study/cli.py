"""`ce-study DIR [Snakemake's arguments]`: lay the study out in DIR, and run it there."""

import hashlib
import importlib.util
import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path

USAGE = """usage: ce-study DIR [Snakemake's arguments]

Lays the study out in DIR and runs it there. A file that you changed is never overwritten.

    ce-study study --config scale=quick       a short run, which writes to study/results/quick/
    ce-study study --config runs=reference    everything from the stored runs, with no simulation
    ce-study study                            the papers' sizes
    ce-study study --dry-run                  lay it out, and list the jobs"""
PARTS = ("Snakefile", "workflow", "notebooks", "paper", "profiles", "reference")
RECORD = ".ce-study.json"  # the hash of each file as it was laid out


def main() -> int:
    if sys.argv[1:] in (["-h"], ["--help"]):
        print(USAGE)
        return 0
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(USAGE)
    if not all(map(importlib.util.find_spec, ("snakemake", "jupytext", "myst_nb", "furo"))):
        sys.exit(f"ce-study needs the study extra. Install it with:\n\n    {_install_command()}")
    folder, *arguments = sys.argv[1:]
    try:
        for name in lay_out(Path(folder)):
            print(f"ce-study: kept your {name}, which differs from the package's", file=sys.stderr)
    except OSError as error:
        sys.exit(f"ce-study: cannot lay the study out in {folder}: {error}. Name another folder.")
    with subprocess.Popen([sys.executable, "-m", "snakemake", *arguments], cwd=folder) as run:
        while True:
            try:
                return run.wait()
            except KeyboardInterrupt:  # Snakemake got it too, and needs time to clean up
                continue


def _install_command() -> str:
    """Name the place that this copy came from: on PyPI, the name ce is not this project's."""
    root, origin = Path(__file__).parents[1], {}
    for found in metadata.distributions(name="ce"):
        origin = json.loads(found.read_text("direct_url.json") or "{}")
    if (root / "Snakefile").exists():
        what = f'-e "{root}[study]"'
    elif vcs := origin.get("vcs_info"):
        what = f'"ce[study] @ {vcs["vcs"]}+{origin["url"]}@{vcs["commit_id"]}"'
    elif "url" in origin:
        what = f'"ce[study] @ {origin["url"]}"'
    else:
        what = '"CHECKOUT[study]"    (CHECKOUT is the path to a clone of this project)'
    return f"{sys.executable} -m pip install {what}"


def lay_out(folder: Path) -> list[str]:
    """Write the study's files, and return the names of those that the user's changes kept out.

    A file that is still as an earlier release laid it out is brought up to date, or removed.
    """
    files, record, kept = _template(), _read_record(folder / RECORD), []
    for name in sorted(files.keys() | record.keys()):
        path, new = folder / name, files.get(name)
        present = path.read_bytes() if path.exists() else None
        if present not in (None, new) and _hash(present) != record.get(name):
            kept.append(name)
        elif new is None:
            path.unlink(missing_ok=True)
            del record[name]
        else:
            if present != new:
                _write(path, new)
            record[name] = _hash(new)
    _write(folder / RECORD, json.dumps(record, indent=1).encode())
    return kept


def manual() -> list[Path]:
    """Return its pages. They describe the installed library, so they are not laid out."""
    return sorted(_root().glob("docs/*.md"))


def _root() -> Path:
    package = Path(__file__).parent
    return package / "template" if (package / "template").exists() else package.parent  # a checkout


def _template() -> dict[str, bytes]:
    root = _root()
    paths = (path for part in PARTS for path in [root / part, *(root / part).rglob("*")])
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in paths
        if path.is_file() and path.suffix not in (".pyc", ".ipynb")
    }


def _read_record(path: Path) -> dict[str, str]:
    """With no record, every file that differs counts as the user's."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, TypeError, ValueError):
        return {}


def _hash(content: bytes | None) -> str:
    return hashlib.sha256(content or b"").hexdigest()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)
