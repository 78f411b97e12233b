"""What must be settled before Snakemake reads its command line and the config files.

It reads `--configfile` before the Snakefile, and gives a bare error for a file that is empty or not
plain UTF-8. So the default profile, which it reads earlier still, calls the functions here.
"""

import argparse
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import yaml

NO_KEYS = Path(__file__).with_name("no_keys.yaml")
OCTAL = re.compile(r"[-+]?0+[1-7][0-7]+")  # one digit is the same in either base
ODD_SPACE = re.compile(r"[^#]*?[:,-][\u00a0\u2007\u202f]|\s*?[\u00a0\u2007\u202f]\s*[^#\s]")


def require_utf8(path: str | Path) -> None:
    """Refuse a config file in another encoding, or one that YAML would misread."""
    try:
        text = Path(path).read_bytes().decode()
    except UnicodeDecodeError:
        text = "\0"
    except OSError:
        return  # Snakemake names a missing file well enough
    if "\0" in text:  # UTF-16 is full of zeros
        raise SystemExit(f"Error: the config file {path} is not in UTF-8. Save it again as UTF-8.")
    for number, line in enumerate(text.splitlines(), 1):
        if ODD_SPACE.match(line):
            raise SystemExit(
                f"Error: line {number} of the config file {path} has a no-break space, as text "
                f"from a web page may: {line!r}. Type a plain space in its place."
            )
    with suppress(yaml.YAMLError):  # Snakemake says what is wrong with it
        for node, fault in _misread(yaml.compose(text)):
            number = node.start_mark.line + 1
            raise SystemExit(f"Error: line {number} of the config file {path} {fault}")


def _misread(node: yaml.Node | None) -> Iterator[tuple[yaml.Node, str]]:
    """Yield what YAML would read, without a word, as something else than was meant."""
    if isinstance(node, yaml.MappingNode):
        keys = [key.value for key, _ in node.value]
        for i, (key, value) in enumerate(node.value):
            if key.value in keys[:i]:
                yield (
                    key,
                    f"gives {key.value} a second time, which would drop the first. Join them.",
                )
            yield from _misread(value)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _misread(item)
    elif node and node.tag.endswith(":int") and OCTAL.fullmatch(node.value):
        read = int(node.value, 8)
        yield node, f"has {node.value}, which YAML reads in base 8, as {read}. Drop the leading 0."


def is_empty(path: str | Path) -> bool:
    """Tell whether a config file is there, and holds nothing but comments."""
    lines = Path(path).read_text("utf-8-sig").splitlines() if os.path.isfile(path) else ["missing"]
    return all(line.partition("#")[0].strip() in ("", "---", "...") for line in lines)


def check_arguments() -> None:
    """Check the config files that this process's command line names.

    Snakemake takes no empty one, and has read its arguments by now. So it starts again with a
    file of no keys in the place of each.
    """
    paths = _arguments().configfile
    for path in paths:
        require_utf8(path)
    if empty := "|".join(re.escape(path) for path in paths if is_empty(path)):
        named = re.compile(rf"(--configfiles?=)?({empty})")
        words = [(m[1] or "") + str(NO_KEYS) if (m := named.fullmatch(w)) else w for w in sys.argv]
        command = [sys.executable, "-m", "snakemake", *words[1:]]
        if os.name == "posix":
            os.execv(sys.executable, command)
        raise SystemExit(subprocess.call(command))


def default_cores() -> str | None:
    """All cores, unless `-j` is given: Snakemake takes that for `--cores` only if none is set."""
    return None if _arguments().jobs else "all"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="extend", default=[])
    parser.add_argument("--jobs", "-j", nargs="?")
    # Flags may share a dash with it, as in -kj2.
    words = [re.sub(r"^-[nkpfF]+j", "-j", word) for word in sys.argv[1:]]
    return parser.parse_known_args(words)[0]
