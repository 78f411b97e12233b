"""The checkpoint's file: a header, then records that are only ever appended.

docs/formats.md gives the format.
"""

import json
import os
import platform
import secrets
import shutil
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ce.calling.contents import Contents, Evaluations

FORMAT, VERSION = "ce checkpoint", 3
LONGEST_HEADER = 2**26  # bytes; bounds what is read of a file that is no checkpoint


@dataclass(frozen=True)
class Journal:
    """Reads and appends the records of one `run`. Workers hold it too, to keep values at once."""

    path: Path
    entropy: int  # seeds the checksums, so that no record of another file can pass for one of this
    run: int = field(default_factory=lambda: secrets.randbits(32))
    host: str = field(default_factory=platform.node)

    @property
    def is_local(self) -> bool:
        """False on another machine, whose appends a network file system may lose."""
        return self.host == platform.node()

    def start(self, header: dict[str, Any], *, keep: bool = False) -> None:
        """Write the file anew, and `keep` its records or not. A kill leaves the old or the new."""
        header = {"format": FORMAT, "version": VERSION, "entropy": self.entropy} | header
        draft = self.path.with_name(f"{self.path.name}.{os.getpid()}.tmp")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as new:
                new.write(json.dumps(header).encode())
                if keep:
                    with self.path.open("rb") as old:
                        old.seek(len(old.readline().rstrip()))
                        shutil.copyfileobj(old, new)
                    new.flush()
                    os.fsync(new.fileno())
            draft.replace(self.path)
        except OSError as error:
            error.add_note("The checkpoint cannot be written: give a path that can.")
            raise
        finally:
            if draft.exists():
                draft.unlink()

    def add(self, **record: Any) -> None:
        text = json.dumps(record, separators=(",", ":")).encode()
        flags = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
        try:
            with open(os.open(self.path, flags), "ab") as file:
                # One write, which starts a line: a record that a kill tore cannot spoil the next.
                file.write(b"\n%s %s" % (self._checksum(text), text))
        except OSError as error:
            error.add_note(
                f"The checkpoint {self.path} cannot be added to, but keeps what it has. Make room "
                "on its disk, or put it where it can be written, and repeat the call."
            )
            raise

    def add_evaluations(self, evaluations: Evaluations) -> None:
        if len(evaluations.numbers):
            self.add(**evaluations.encoded(), of_run=self.run)

    def sync(self) -> None:
        """Have the system write the file to its disk."""
        with self.path.open("ab") as file:
            os.fsync(file.fileno())

    def read(self, dim: int) -> Contents:
        return Contents.of(self._records(), dim)

    def _records(self) -> Iterator[dict[str, Any]]:
        """Yield the records that are whole."""
        with self.path.open("rb") as file:
            for line in file:
                checksum, _, text = line.rstrip().partition(b" ")
                if checksum == self._checksum(text):
                    yield json.loads(text)

    def _checksum(self, text: bytes) -> bytes:
        return b"%08x" % zlib.crc32(text, self.entropy % 2**32)


def read_header(path: Path) -> dict[str, Any]:
    """Return the header of a checkpoint of this version or an earlier one."""
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline(LONGEST_HEADER))
        ours = header["format"] == FORMAT
    except (ValueError, TypeError, KeyError, IsADirectoryError):
        ours = False
    if ours and header.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"the checkpoint {path} has version {header.get('version')}, and this ce has "
            f"version {VERSION}: use the ce that wrote it, or give another path"
        )
    if not (ours and header.keys() >= {"entropy", "problem", "inputs"}):
        raise ValueError(f"{path} is not a checkpoint, and is left alone: give another path")
    return dict(header)
