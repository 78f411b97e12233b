"""Reading and writing the study's files."""

import errno
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # a job that only copies files need not wait for pandas
    import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
NUMBER = r"\s*[+-]?((\d[\d,]*\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)\s*"
NOT_TEXT = re.compile(rf"{NUMBER}|\s*(true|false)?\s*", re.IGNORECASE)  # to a reader of CSV
FORMULA = re.compile(rf"'*(?!{NUMBER}$)[=+@\t\r-].", re.IGNORECASE | re.DOTALL)  # to a spreadsheet
QUOTED = re.compile(r'"((?:[^"]|"")*)"')
TEXT = "\ue000"  # a private character, which keeps pandas from converting a cell


def source(name: str) -> str:
    """Return the path to one of the study's own files from where the results go."""
    return os.path.relpath(ROOT / name)


def is_installed(path: str) -> bool:
    """Tell whether a file belongs to Python, or to a package that was installed in it."""
    place = Path(path).resolve()
    packaged = {"site-packages", "dist-packages"} & set(place.parts)
    return bool(packaged) or place.is_relative_to(Path(os.__file__).resolve().parent)


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a path to write to. The file takes its real name only once it is whole."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise SystemExit(
            f"Error: cannot write {path}, as the disk is full. Free some space, and run the same "
            "command again: finished jobs are kept."
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: str | Path, content: bytes) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_csv(path: str | Path, frame: "pd.DataFrame", *, mark_text: bool = True) -> None:
    write_text(path, to_csv(frame, mark_text=mark_text))


def to_csv(frame: "pd.DataFrame", *, mark_text: bool = True) -> str:
    """Return a table in which text stays text.

    A cell that a spreadsheet would run, such as =1+1, gets an apostrophe before it. With
    `mark_text`, one that looks like a number, such as the setting "01", is put in quotes.
    """

    def cell(value: Any) -> str:
        if value is None or isinstance(value, int | float):
            return "" if value is None else str(value)
        text = f"'{value}" if FORMULA.match(str(value)) else str(value)
        marked = mark_text and isinstance(value, str) and NOT_TEXT.fullmatch(text)
        if marked or re.search('[,"\r\n]', text):
            return '"{}"'.format(text.replace('"', '""'))
        return text

    rows = [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]
    return "".join(",".join(map(cell, row)) + "\n" for row in rows)


def read_csv(path: str | Path) -> "pd.DataFrame":
    """Read numbers back to the last bit. Only an empty cell is missing: "None" is a name."""
    with open(path, encoding="utf-8", newline="") as file:
        return parse_csv(file.read())


def parse_csv(text: str) -> "pd.DataFrame":
    import pandas as pd

    def plain(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        cell = cell.removeprefix(TEXT)
        return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell

    # Before version 3.1, pandas misreads the last digit of a float unless it is told not to.
    older = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    frame = pd.read_csv(
        io.StringIO(QUOTED.sub(rf'"{TEXT}\1"', text), newline=""),
        float_precision="round_trip" if older else None,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        frame[column] = frame[column].map(plain)
    return frame.rename(columns=plain)
