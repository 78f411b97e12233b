"""Getting a batch's values: from the checkpoint where it has them, and else from the workers."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
from tqdm import tqdm

from ce.calling.agreement import Evaluate, Tolerance, telling
from ce.calling.caller import Caller, stack
from ce.calling.contents import Evaluations
from ce.calling.journal import Journal
from ce.calling.replay import Replay
from ce.calling.workers import OtherModel, WorkerDied, Workers, shielded
from ce.types import Array

KEPT_TOGETHER = 256  # the most points in a vectorized call, and so the most that a kill can waste
FEWEST_TASKS = 8  # in a batch of single points, so that the progress bar moves
MOST_DEATHS = 5  # of the pool in one batch, after which something else is killing the workers


class Dispatcher:
    """Shares batches out among the `workers`, and sees that those hold the caller's model.

    An interruption can make a function fail, as when Ctrl-C ends the program that it waits on. So
    failures go to the checkpoint only with their whole batch. Threads write nothing: they outlive
    an interruption, which only the calling thread hears of.
    """

    def __init__(self, caller: Caller, workers: Workers, bar: tqdm) -> None:
        self.caller, self.workers, self.bar = caller, workers, bar
        self.replay: Replay | None = None
        self._shielded = False
        self._tolerance: Tolerance | None = None
        self._latest: Evaluations | None = None  # the latest large batch from other processes

    def values(self, x: Array, catch: bool, start: int | None = None, strict: int = 0) -> Array:
        """Return a row of values for each point.

        If the batch has a number to `start` from, it is the checkpoint's too. No stored failure is
        then used among the first `strict` points.
        """
        replay = None if start is None else self.replay
        if self.workers.count == 1 and not replay and self.bar.disable:
            return self.caller(x, catch)
        numbers, deaths = (start or 0) + np.arange(len(x)), 0
        left, fresh = np.ones(len(x), dtype=bool), np.zeros(len(x), dtype=bool)
        found: list[tuple[Array, Array]] = []

        def take(rows: Array, values: Array) -> None:
            new = left[rows]
            found.append((rows[new], values[new]))
            left[rows] = False
            self.bar.update(int(new.sum()))

        while left.any():
            if replay:
                take(*replay.recall(numbers[0], x, strict))
                if left.any():
                    replay.begin()
            shares = self._shares(np.flatnonzero(left), replay is not None)
            journal = replay.journal if replay and not self.workers.are_threads else None
            job = self.caller, catch, self._shielded, journal
            tasks = [(*job, numbers[rows], x[rows]) for rows in shares]
            try:
                for i, (values, kept) in self.workers.as_completed(_work, tasks):
                    take(rows := shares[i], values)
                    fresh[rows] = True
                    if replay and not kept:
                        done = Evaluations(numbers[rows], x[rows], values)
                        replay.journal.add_evaluations(done.take(~done.failed))
            except WorkerDied:  # and took the pool with it: from now on only a child of it can
                deaths += 1
                if deaths > MOST_DEATHS:
                    raise
                self._shielded = True
                if replay:
                    replay.load()
        places, parts = zip(*(pair for pair in found if len(pair[0])), strict=True)
        batch = Evaluations(numbers, x, stack(parts)[np.argsort(np.concatenate(places))])
        if replay:
            replay.journal.add_evaluations(batch.take(fresh & batch.failed))
        if self.workers.are_processes and (worked := fresh & ~batch.failed).any():
            self._note(batch.take(worked))
        return batch.values

    def compare_again(self, score: Evaluate, threshold: float | None) -> None:
        """Compare on both sides of the threshold: a change that matters may show only there."""
        if self._latest:
            rows = telling(self._latest.x, score(self._latest.values), 2, threshold)
            self._compare(self._latest.take(rows))

    def _note(self, new: Evaluations) -> None:
        if self._tolerance is None:
            self._tolerance = Tolerance.of(new.values)
            self._compare(new.take([0]))
        if not self._latest or len(new.x) >= len(self._latest.x) / 2:
            self._latest = new

    def _compare(self, found: Evaluations) -> None:
        assert self._tolerance
        here, there = partial(self.caller, catch=True), partial(self.values, catch=True)
        try:
            self.workers.compare(here, there, found.x, found.values, self._tolerance)
        except OtherModel:
            if self.replay:
                self.replay.void_run()
            raise

    def _shares(self, rows: Array, kept: bool) -> list[Array]:
        """Divide the rows into tasks."""
        workers = self.workers.count
        if not len(rows):
            return []
        if self.caller.vectorized:
            count = max(workers, -(-len(rows) // KEPT_TOGETHER) * kept)
            return np.array_split(rows, min(count, len(rows)))
        if kept and self.workers.are_threads:  # whose values are kept only as their tasks end
            return list(rows[:, None])
        # Guided self-scheduling (Polychronopoulos and Kuck 1987): tasks shrink down to one point,
        # so that they are few and yet the workers finish together.
        ends, parts = [0], max(2 * workers, FEWEST_TASKS)
        while ends[-1] < len(rows):
            ends.append(ends[-1] + max((len(rows) - ends[-1]) // parts, 1))
        return np.split(rows, ends[1:-1])


def _work(
    caller: Caller, catch: bool, shield: bool, journal: Journal | None, numbers: Array, x: Array
) -> tuple[Array, bool]:
    """Run one task. Return its values, and whether the journal surely has those that worked."""
    with ExitStack() as context:
        if shield:
            caller = replace(caller, function=context.enter_context(shielded(caller.function)))
        if journal is None or not journal.path.exists():
            return caller(x, catch), False
        parts, done = [], 0
        for call in [x] if caller.vectorized else x[:, None]:
            for values in caller.parts(call, catch):
                rows = slice(done, done := done + len(values))
                found = Evaluations(numbers[rows], x[rows], values)
                journal.add_evaluations(found.take(~found.failed))
                parts.append(values)
    return stack(parts), journal.is_local
