"""A check of config files that must come before Snakemake's own reading of them.

Snakemake reads `--configfile` before the Snakefile, and gives a bare decode error for anything
but UTF-8. So the default profile, which it reads earlier still, calls `check_arguments`.
"""

import argparse
from pathlib import Path


def require_utf8(path: str | Path) -> None:
    try:
        readable = "\0" not in Path(path).read_bytes().decode()  # UTF-16 is full of zeros
    except UnicodeDecodeError:
        readable = False
    except OSError:
        return  # Snakemake names a missing file well enough
    if not readable:
        raise SystemExit(f"Error: the config file {path} is not in UTF-8. Save it again as UTF-8.")


def check_arguments() -> None:
    """Check the config files that this process's command line names."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="extend", default=[])
    for path in parser.parse_known_args()[0].configfile:
        require_utf8(path)
