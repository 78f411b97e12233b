"""Going on from a checkpoint, and refusing one whose values may not be this model's.

A run is decided by its seed and by the values that the function returns. So it is resumed by
running it again from the start, with the file answering for the function as far as it can.
"""

import json
import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import numpy as np

from ce.calling.agreement import Evaluate, Tolerance, change, telling
from ce.calling.caller import Caller
from ce.calling.checkpoint import Checkpoint
from ce.calling.contents import Evaluations
from ce.calling.fingerprint import fingerprint, release
from ce.calling.journal import VERSION, Journal, read_header
from ce.calling.problem import Problem
from ce.estimate import warn
from ce.inputs.space import Space
from ce.types import Array, Seed

T = TypeVar("T")
Values = Callable[[Array, bool], Array]  # of points, and whether to catch an exception

# Of the stored points, evaluated again. The most show a change in 5% of them 19 times in 20.
RECHECKED_SHARE, FEWEST_RECHECKED, MOST_RECHECKED = 0.04, 12, 60
# A costly run takes at most the fewest. Four miss one edit in ten to one mode of several.
FEWEST_IF_COSTLY, RECHECKED_A_MODE = 4, 2
FAILURES_SHARE = 0.1  # of those are points that failed, if failures count in the result
SPARE = 0.1  # of the stored points, the last, may go unused: a longer run ends differently
SYNC_SECONDS = 1.0  # between writes to the disk, which would slow a quick function
LEFT_WHOLE = "The file is left whole, and ce.Checkpoint(path).read() returns its values."


class NewSearch(Exception):
    """The run draws other points than the stored one did, and must begin again on its own."""


class Replay:
    """Opens or starts the checkpoint of one problem, and refuses that of another.

    `call` holds the arguments that make the problem, and `rng` is the generator to run it with.
    While `follows` is true, the run's points must be those of the stored search.
    """

    def __init__(self, file: Any, space: Space, call: Mapping[str, Any], rng: Seed) -> None:
        self._file = file if isinstance(file, Checkpoint) else Checkpoint(file)
        path = Path(self._file)
        exists = path.exists() and (path.is_dir() or path.stat().st_size > 0)
        old = read_header(path) if exists else None
        self.journal = Journal(path, old["entropy"] if old else secrets.randbits(128))
        self.rng = np.random.default_rng(self.journal.entropy if rng is None else rng)
        self._call, self._dim, self._problem = call, space.dim, Problem(space, call, self.rng)
        self._first_state, self._synced = self.rng.bit_generator.state, time.monotonic()
        self.follows, self._begun, self._version = True, False, VERSION
        if old:
            if reason := self._problem.difference(old):
                self._refuse(f"is from another problem: {reason}", "Repeat the call that made it")
            self._version = old["version"]
            self.load()
        if not old or self._stored.failed.all():  # nothing is lost with a function that never ran
            self.journal.start(self._problem.header)
            self._version = VERSION
            self.load()

    def load(self) -> None:
        self._contents = self.journal.read(self._dim)
        self._stored = Evaluations.joined(self._contents.searches, self._dim)

    def admit(self, caller: Caller, values: Values, score: Evaluate, lenient: bool) -> None:
        """Refuse a function that may not be the one that gave the stored values.

        `score` makes one number of a row of values. If `lenient`, failures count in the result.
        """
        stored = self._stored.take(~np.isnan(self._stored.x).any(axis=1))
        digest = fingerprint(caller.function)  # before any call can change a count or a cache
        retries = self._file.retry_failures and self._stored.failed.any()
        if not (self._file.same_model or stored.failed.all()):
            digests, mended = self._digests(), self._contents.stopped or retries
            if digests and not mended and digest not in digests:
                self._refuse_model("the function's code, or a value that it reads, has changed")
            stored = stored if lenient and not retries else stored.take(~stored.failed)
            try:
                self._recheck(stored, caller, values, score)
            finally:
                if digest in digests:  # the change may be undone, but those calls cannot
                    self.vouch_for(caller.function)
        if retries:
            self._add(retry=True)
            self.load()
        self._vouch(digest)

    def vouch_for(self, function: Any) -> None:
        """Record that the stored values are this function's."""
        self._vouch(fingerprint(function))

    def result(self, asked: dict[str, Any]) -> Any:
        """Return what a finished run kept for these options, if any. Leave `rng` as that did."""
        for record in reversed(self._contents.results):
            if record["asked"] == asked:
                self.rng.bit_generator.state = record["rng"]
                return record["result"]
        return None

    def keep_result(self, asked: dict[str, Any], result: Any) -> None:
        state = json.loads(json.dumps(self.rng.bit_generator.state, default=np.ndarray.tolist))
        try:
            self._add(asked=asked, rng=state, result=result)
            self.journal.sync()
        except OSError as error:  # which must not cost the result
            warn(f"The result could not be kept in the checkpoint {self.journal.path}: {error}")

    def mark_stopped(self, start: int) -> None:
        """Record that a failure in this batch ended the run, so that the next expects a mend."""
        with suppress(OSError):  # which must not hide the failure
            self._add(stopped=start)

    def void_run(self) -> None:
        """Record that this run's values are not the model's."""
        if self._begun:
            self._add(void=True)

    def settled(self, name: str, value: T) -> T:
        if name not in self._contents.settled:
            self._contents.settled[name] = value
            self._add(settled=name, value=value)
        return self._contents.settled[name]

    def check(self, start: int, x: Array) -> None:
        """Before a batch, raise `NewSearch` if the run has left the stored one's path."""
        if self._begun and time.monotonic() > self._synced + SYNC_SECONDS:
            self.journal.sync()
            self._synced = time.monotonic()
        numbers = self._contents.searches[-1].numbers
        first, last = np.searchsorted(numbers, [start, start + len(x)])
        astray = np.setdiff1d(numbers[first:last], self._matching(start, x).numbers)
        unused = len(astray) + len(numbers) - last
        if self.follows and len(astray) and unused > SPARE * len(numbers):
            raise NewSearch(
                f"The run in the checkpoint {self.journal.path} cannot be followed from evaluation "
                f"{astray[0]:,}, so this call begins a new search. The file keeps its "
                f"{len(self._stored.numbers):,} rows. Points can differ with another release of "
                "ce, machine or on_error, or once a failed point has a value."
            )

    def begin(self) -> None:
        """Before a run's first record, bring the file to this version and shut out earlier runs."""
        if not self._begun:
            if self._version < VERSION:
                self.journal.start(self._problem.header, keep=True)
            self.journal.add(run=self.journal.run)
            if self._contents.stopped:
                self.journal.add(stopped=None)
            self._begun = True

    def start_again(self) -> None:
        """Begin a new search. The old rows still serve wherever it draws the same points."""
        self._add(search=len(self._contents.searches))
        self.load()
        self.rng.bit_generator.state = self._first_state

    def recall(self, start: int, x: Array, strict: int) -> tuple[Array, Array]:
        """Return the rows that the file has, and their values: no NaN among the first `strict`."""
        stored = self._matching(start, x)
        stored = stored.take(~(stored.failed & (stored.numbers < start + strict)))
        latest = np.diff(stored.numbers, append=-1) != 0
        return stored.numbers[latest] - start, stored.values[latest]

    def _matching(self, start: int, x: Array) -> Evaluations:
        """Return the stored evaluations that have the numbers and the points of this batch."""
        rows = slice(*np.searchsorted(self._stored.numbers, [start, start + len(x)]))
        stored = self._stored.take(rows)
        return stored.take(self._problem.same_points(x[stored.numbers - start], stored.x))

    def _add(self, **record: Any) -> None:
        self.begin()
        self.journal.add(**record)

    def _vouch(self, digest: str | None) -> None:
        if digest and digest not in self._digests():
            self._contents.functions.append((release(), digest))
            with suppress(OSError):  # which must not cost a result
                self.journal.add(function=digest, release=release())

    def _digests(self) -> set[str]:
        return {digest for made_by, digest in self._contents.functions if made_by == release()}

    def _recheck(
        self, stored: Evaluations, caller: Caller, values: Values, score: Evaluate
    ) -> None:
        """Evaluate some of the stored points again, and refuse a function that has changed."""
        count, threshold = rechecked(len(stored.x)), self._call.get("threshold")
        if self._call.get("costly"):
            modes = 1 if self._call["system"] else self._dim  # that one score may hide
            count = min(max(RECHECKED_A_MODE * modes, FEWEST_IF_COSTLY), FEWEST_RECHECKED)
        failed, worked = np.flatnonzero(stored.failed), stored.take(~stored.failed)
        failed = failed[:: -(len(failed) // max(round(FAILURES_SHARE * count), 1) + 1)]
        rows = telling(worked.x, score(worked.values), count - len(failed), threshold)
        sample = Evaluations.joined([worked.take(rows), stored.take(failed)], self._dim)
        tolerance = Tolerance.of(worked.values, threshold)
        if not (found := change(lambda x: values(x, True), sample.x, sample.values, tolerance)):
            return
        if np.isnan(found.new).any():
            try:
                values(found.point[None], False)
            except Exception as error:
                reason = f"has a value at {caller.show(found.point)}, where the function now raises"
                self._refuse(f"{reason} {error!r}", "Mend that, and repeat the call")
        where = caller.show(found.point)
        self._refuse_model(f"the function now returns other values: {found} at {where}")

    def _refuse_model(self, reason: str) -> NoReturn:
        option = f"checkpoint=ce.Checkpoint({str(self._file.path)!r}, same_model=True)"
        remedy = f"If the stored values still stand, pass {option}"
        if self._stored.failed.any() and not self._file.retry_failures:
            remedy += "; if it is mended where it failed, pass retry_failures=True there instead"
        self._refuse(f"may be from another model: {reason}", remedy)

    def _refuse(self, fault: str, remedy: str) -> NoReturn:
        raise ValueError(
            f"the checkpoint {self.journal.path} {fault}. {remedy}; or else give another path. "
            f"{LEFT_WHOLE}"
        )


def rechecked(stored: int) -> int:
    """Return how many of so many stored points a run that is not costly evaluates again."""
    return min(int(np.clip(RECHECKED_SHARE * stored, FEWEST_RECHECKED, MOST_RECHECKED)), stored)
