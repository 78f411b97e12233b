"""The checkpoint's file: a header, then records that are only ever appended.

docs/checkpoints.md gives the format.
"""

import base64
import json
import os
import platform
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ce.calling.caller import stack
from ce.types import Array

FORMAT, VERSION = "ce checkpoint", 2
LONGEST_HEADER = 2**26  # bytes; bounds what is read of a file that is no checkpoint


class Evaluations(NamedTuple):
    """Points and their values, a row each, in order of their `numbers` in the run."""

    numbers: Array
    x: Array
    values: Array

    @classmethod
    def joined(cls, parts: list[Self], dim: int) -> Self:
        """Join them. Of two with one number, the later in the file stays the later."""
        if not parts:
            return cls(np.empty(0, dtype=int), np.empty((0, dim)), np.empty((0, 1)))
        numbers, x, values = zip(*parts, strict=True)
        order = np.argsort(joined := np.concatenate(numbers), kind="stable")
        return cls(joined[order], np.concatenate(x)[order], stack(values)[order])

    def take(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in self))

    @property
    def failed(self) -> Array:
        return np.asarray(np.isnan(self.values).any(axis=1))


@dataclass(frozen=True)
class Journal:
    """Reads and appends records. Workers hold one too, so that each value is kept at once."""

    path: Path
    entropy: int  # seeds the checksums, so that no record of another run can pass for one of this
    host: str = field(default_factory=platform.node)

    @property
    def is_local(self) -> bool:
        """False on another machine, whose appends a network file system may lose."""
        return self.host == platform.node()

    def start(self, header: dict[str, Any]) -> None:
        """Begin the file anew. A kill leaves all of the header or none."""
        header = {"format": FORMAT, "version": VERSION, "entropy": self.entropy} | header
        draft = self.path.with_name(f"{self.path.name}.{os.getpid()}.tmp")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(header), "ascii")
            draft.replace(self.path)
        except OSError as error:
            error.add_note("The checkpoint cannot be written: give a path that can.")
            raise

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

    def add_values(self, numbers: Array, x: Array, values: Array) -> None:
        table = np.column_stack([numbers, x, values]).astype("<f8")
        self.add(rows=len(table), table=base64.b64encode(table.tobytes()).decode())

    def sync(self) -> None:
        """Have the system write the file to its disk."""
        with self.path.open("ab") as file:
            os.fsync(file.fileno())

    def read(self, dim: int) -> tuple[Evaluations, list[dict[str, Any]]]:
        """Return the evaluations, and the other records."""
        entries: list[Evaluations | dict[str, Any]] = []
        for record in self.records():
            if record.get("stopped") is not None:
                entries = _before_the_stop(entries, record["stopped"])
            entries.append(_decoded(record, dim) if "table" in record else record)
        parts = [entry for entry in entries if isinstance(entry, Evaluations)]
        return Evaluations.joined(parts, dim), [e for e in entries if isinstance(e, dict)]

    def records(self) -> Iterator[dict[str, Any]]:
        """Yield the records that are whole."""
        with self.path.open("rb") as file:
            for line in file:
                checksum, _, text = line.rstrip().partition(b" ")
                if checksum == self._checksum(text):
                    yield json.loads(text)

    def _checksum(self, text: bytes) -> bytes:
        return b"%08x" % zlib.crc32(text, self.entropy % 2**32)


def _decoded(record: dict[str, Any], dim: int) -> Evaluations:
    table = np.frombuffer(base64.b64decode(record["table"]), "<f8")
    numbers, x, values = np.hsplit(table.reshape(record["rows"], -1), [1, 1 + dim])
    return Evaluations(numbers[:, 0].astype(int), x, values)


def _before_the_stop(entries: list[Any], start: int) -> list[Any]:
    """Drop what came of a fault that ended the run in the batch from number `start`.

    That is the batch's failures, and all failures and decisions since the function last worked:
    an outage may have begun at far points, where failures are passed over.
    """
    kept, worked = [], False
    for entry in reversed(entries):
        if isinstance(entry, Evaluations):
            worked = worked or not entry.failed.all()
            kept.append(entry.take(~entry.failed | (worked & (entry.numbers < start))))
        elif worked or "settled" not in entry:
            kept.append(entry)
    return kept[::-1]


def read_header(path: Path) -> dict[str, Any]:
    """Return the header of a checkpoint of this version or an earlier one."""
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline(LONGEST_HEADER))
        ours = header["format"] == FORMAT
    except (ValueError, TypeError, KeyError, IsADirectoryError):
        ours = False
    if not ours:
        raise ValueError(f"{path} is not a checkpoint, and is left alone: give another path")
    if header.get("version") not in (1, VERSION):
        raise ValueError(
            f"the checkpoint {path} has version {header.get('version')}, and this ce has "
            f"version {VERSION}: use the ce that wrote it, or give another path"
        )
    return dict(header)
