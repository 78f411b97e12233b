"""What the records of a checkpoint add up to. docs/formats.md gives their meaning."""

import base64
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ce.calling.caller import stack
from ce.types import Array


class Evaluations(NamedTuple):
    """Points and their values, a row each, in order of their `numbers` in the search."""

    numbers: Array
    x: Array
    values: Array

    @classmethod
    def joined(cls, parts: list[Self], dim: int) -> Self:
        """Join them. Of two with one number, the later in the file stays the later."""
        if not (parts := [part for part in parts if len(part.numbers)]):
            return cls(np.empty(0, dtype=int), np.empty((0, dim)), np.empty((0, 1)))
        numbers, x, values = zip(*parts, strict=True)
        order = np.argsort(joined := np.concatenate(numbers), kind="stable")
        return cls(joined[order], np.concatenate(x)[order], stack(values)[order])

    @classmethod
    def decoded(cls, record: dict[str, Any], dim: int) -> Self:
        table = np.frombuffer(base64.b64decode(record["table"]), "<f8")
        numbers, x, values = np.hsplit(table.reshape(record["rows"], -1), [1, 1 + dim])
        return cls(numbers[:, 0].astype(int), x, values)

    def encoded(self) -> dict[str, Any]:
        table = np.column_stack(self).astype("<f8")
        return {"rows": len(table), "table": base64.b64encode(table.tobytes()).decode()}

    def take(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in self))

    @property
    def failed(self) -> Array:
        return np.asarray(np.isnan(self.values).any(axis=1))


Entry = Evaluations | dict[str, Any]


@dataclass
class Contents:
    """The evaluations of each search, and the decisions `settled` in the last one.

    `functions` holds the digests of the function, each with the release that made it. `stopped`
    tells whether a failure ended the last run.
    """

    searches: list[Evaluations] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)
    functions: list[tuple[str | None, str]] = field(default_factory=list)
    results: list[dict[str, Any]] = field(default_factory=list)
    stopped: bool = False

    @classmethod
    def of(cls, records: Iterable[dict[str, Any]], dim: int) -> Self:
        contents, parts = cls(), list[Evaluations]()
        for entry in _standing(records, dim):
            if isinstance(entry, Evaluations):
                parts.append(entry)
            elif "search" in entry:
                contents.searches.append(Evaluations.joined(parts, dim))
                contents.settled, parts = {}, []
            elif "settled" in entry:
                contents.settled[entry["settled"]] = entry["value"]
            elif "function" in entry:
                contents.functions.append((entry.get("release"), entry["function"]))
            elif "result" in entry:
                contents.results.append(entry)
            elif "stopped" in entry:
                contents.stopped = entry["stopped"] is not None
        contents.searches.append(Evaluations.joined(parts, dim))
        return contents


def _standing(records: Iterable[dict[str, Any]], dim: int) -> list[Entry]:
    """Return the records that no later one has made void, with the evaluations decoded."""
    entries, run, run_start, version_1 = list[Entry](), None, 0, _Version1(dim)
    for record in records:
        if "table" in record:
            if record.get("of_run") == run:  # and not from a worker that outlived an earlier run
                entries.append(Evaluations.decoded(record, dim))
        elif "batch" in record:
            entries += version_1.evaluations(record)
        elif "run" in record:
            entries = _before_the_stop(entries)
            run, run_start = record["run"], len(entries)
        elif "void" in record:
            entries, run = entries[:run_start], math.nan
        elif "retry" in record:
            entries = _without_failures(entries)
            run_start = len(entries)
        else:
            if record.get("stopped") is not None:
                entries[run_start:] = _before_the_stop(entries[run_start:], record["stopped"])
            entries.append(record)
    return _before_the_stop(entries)


def _before_the_stop(entries: list[Entry], start: float = math.inf) -> list[Entry]:
    """Drop what may have come of the fault or the interruption that ended a run.

    That is all failures and decisions since the function last worked, unless the run finished. If a
    failure ended it in the batch from number `start`, that batch's failures go too.
    """
    kept, worked = list[Entry](), False
    for entry in reversed(entries):
        if isinstance(entry, dict):
            worked = worked or "result" in entry
            kept += [entry] * (worked or "settled" not in entry)
        elif (failed := entry.failed).any():
            worked = worked or not failed.all()
            kept.append(entry.take(~failed | (worked & (entry.numbers < start))))
        else:
            worked = worked or len(failed) > 0
            kept.append(entry)
    return kept[::-1]


def _without_failures(entries: list[Entry]) -> list[Entry]:
    """Drop the failures, and the results that may rest on them."""
    return [
        entry if isinstance(entry, dict) else entry.take(~entry.failed)
        for entry in entries
        if not (isinstance(entry, dict) and "result" in entry)
    ]


class _Version1:
    """Reads records that give each batch's size, and values by their rows in it, but no points."""

    def __init__(self, dim: int) -> None:
        self._dim, self._starts, self._end = dim, dict[int, int](), 0

    def evaluations(self, record: dict[str, Any]) -> list[Entry]:
        if "points" in record:
            self._starts[record["batch"]] = self._end
            self._end += record["points"][0]
        if "values" not in record:
            return []
        numbers = self._starts.setdefault(record["batch"], self._end) + np.array(record["rows"])
        self._end = max(self._end, numbers.max() + 1)  # in case the record of the size was damaged
        unknown = np.full((len(numbers), self._dim), np.nan)
        return [Evaluations(numbers, unknown, np.array(record["values"]))]
