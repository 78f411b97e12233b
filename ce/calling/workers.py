"""A pool of joblib's workers, and what it takes for their failures to come back whole."""

import itertools
import multiprocessing
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import chdir, contextmanager
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import joblib
import numpy as np
from joblib.externals import loky
from joblib.parallel import LokyBackend, MultiprocessingBackend

from ce.calling import processes
from ce.calling.agreement import NOISE_MARGIN, REPEATS, Evaluate, Tolerance, change
from ce.calling.transport import dumps, failures_restored, isolated, run
from ce.estimate import warn
from ce.types import Array

T = TypeVar("T")

PATIENCE = 0.2  # seconds, after which joblib is asked anyway: a task that fails gives no signal
REMEDY = (
    "The next call starts new workers, which is enough if these held old data. A worker imports "
    "your modules from their files. So reload a module that you have edited, and pass a value that "
    "you set after the import, such as beam.K = 2, as a constant in inputs or by functools.partial."
)
UNCOMPARED = (
    "The function fails in this process where it works in the workers, so they cannot be shown to "
    "hold your present model. Unless it is meant to run only there, try n_jobs=1 for the error."
)


class WorkerDied(RuntimeError):
    """A process ended in the middle of a task, as it does on a segmentation fault."""


class OtherModel(RuntimeError):
    """The workers' function is not the caller's."""


class _Prompt(joblib.Parallel):
    """Wakes as a task ends. joblib looks only every 10 ms, and all workers idle between batches.

    Without this, 32 workers on a model of 20 ms a point lose a sixth of their speed-up.
    """

    def results(self, jobs: list[Any]) -> Iterator[Any]:
        self._ended = threading.Semaphore(0)
        results = self(jobs)
        try:
            self._ended.acquire(timeout=PATIENCE)
            for count, result in enumerate(results, 1):
                yield result
                if count < len(jobs):
                    self._ended.acquire(timeout=PATIENCE)
        finally:
            if self.return_generator:
                with warnings.catch_warnings(action="ignore"):  # that Ctrl-C has cancelled tasks
                    results.close()

    def print_progress(self) -> None:
        """joblib calls this from its own thread, when a task has ended."""
        self._ended.release()
        super().print_progress()


class Workers:
    """Runs tasks in the active joblib backend, on one pool for as long as a `with` block lasts.

    joblib keeps its processes between calls. `fresh` ones hold nothing that an earlier call left.

    Attributes
    ----------
    count : int
        The number of workers. One worker is this process.
    are_threads, are_processes : bool
        What several workers are.

    Examples
    --------
    >>> with Workers(1) as pool:
    ...     pool.map(pow, [(2, 3), (3, 2)])
    [8, 9]
    """

    _generation: ClassVar[int] = 0  # of the processes that joblib keeps between calls

    def __init__(self, n_jobs: int | None, *, fresh: bool = False) -> None:
        self._n_jobs = n_jobs
        self.count = 1 if n_jobs == 1 else int(joblib.effective_n_jobs(n_jobs))
        backend, _ = joblib.parallel.get_active_backend()
        self.are_threads = self.count > 1 and getattr(backend, "uses_threads", False)
        self.are_processes = self.count > 1 and not self.are_threads
        self._are_local = isinstance(backend, LokyBackend | MultiprocessingBackend)
        Workers._generation += fresh and self.are_processes
        self._options = processes.options(backend, self._generation) if self.are_processes else {}
        self._pool: _Prompt | None = None
        self._keeps_pool = False
        self._tickets = itertools.count()

    def __enter__(self) -> Self:
        self._keeps_pool = True
        return self

    def __exit__(self, *error: Any) -> None:
        self._keeps_pool = False
        self._close()

    def map(self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> list[T]:
        """Return what the task gives for each tuple of arguments, in order."""
        results = dict(self.as_completed(task, arguments))
        return [results[i] for i in range(len(results))]

    def as_completed(
        self, task: Callable[..., T], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        """Yield each task's index and result, as it ends.

        A result comes back with its task's ticket, which no task of another call has. So it cannot
        be taken for another's, whatever the backend does.
        """
        if self.count == 1:
            yield from enumerate(task(*own) for own in arguments)
            return
        tasks = {next(self._tickets): own for own in arguments}
        waiting = {ticket: index for index, ticket in enumerate(tasks)}
        jobs = [joblib.delayed(run)(ticket, task, *own) for ticket, own in tasks.items()]
        try:
            with failures_restored():
                for ticket, result in self._results(jobs) if jobs else ():
                    yield waiting.pop(ticket), result
        except loky.process_executor.TerminatedWorkerError as error:
            raise WorkerDied(str(error)) from None
        finally:
            # After a failure joblib keeps the tasks that it had queued, and would run them next.
            if waiting or not self._keeps_pool:
                self._close()

    def confirm(self, function: Evaluate, x: Array) -> None:
        """Evaluate a function in a worker, and `compare` that with this process's values."""

        def there(x: Array) -> Array:
            return self.map(function, [(x,)])[0]

        if self.are_processes:
            self.compare(function, there, x, values := there(x), Tolerance.of(values))

    def compare(
        self, here: Evaluate, there: Evaluate, x: Array, values: Array, tolerance: Tolerance
    ) -> None:
        """Refuse workers whose `values`, from `there`, are not those that this process gets."""
        with chdir(os.getcwd()):  # which the function may leave
            found = change(isolated(here), x, values, tolerance)
        if not found:
            return
        old = np.tile(found.old, (REPEATS, 1))
        noise = tolerance.gaps(there(np.tile(found.point, (REPEATS, 1))), old).max()
        if tolerance.gaps(found.new[None], old[:1])[0] <= NOISE_MARGIN * noise:
            return
        if np.isnan(found.new).any():
            if self._are_local:  # a cluster's function often runs only on the cluster
                warn(UNCOMPARED)
            return
        Workers._generation += 1
        raise OtherModel(f"the workers hold another model: this process gets {found}. {REMEDY}")

    def _results(self, jobs: list[Any]) -> Iterator[Any]:
        try:
            yield from self._open().results(jobs)
        except loky.process_executor.ShutdownExecutorError:  # other code has used joblib since
            self._close()
            yield from self._open().results(jobs)

    def _open(self) -> _Prompt:
        if self._pool is None:
            # The caller has sized the tasks, so joblib must not bundle them.
            options = self._options | {"batch_size": 1}
            try:
                pool = _Prompt(self._n_jobs, return_as="generator_unordered", **options)
            except ValueError:  # the "multiprocessing" backend returns only lists
                pool = _Prompt(self._n_jobs, **options)
            self._pool = pool.__enter__()
        return self._pool

    def _close(self) -> None:
        if self._pool is not None:
            pool, self._pool = self._pool, None
            pool.__exit__(None, None, None)


@contextmanager
def shielded(function: Callable[..., T]) -> Iterator[Callable[..., T]]:
    """Give a stand-in that calls the function in a child process, and raises if that dies."""
    child = _child()

    def call(*arguments: Any, **keywords: Any) -> T:
        nonlocal child
        job = dumps(partial(function, *arguments, **keywords))
        try:
            result, error = pickle.loads(child.submit(_run_pickled, job).result())
        except BrokenProcessPool:
            child.shutdown()
            child = _child()
            raise RuntimeError("the function ended its process, by a crash or an exit") from None
        with failures_restored():
            if error is not None:
                raise error
        return result

    try:
        yield call
    finally:
        child.shutdown()


def _child() -> ProcessPoolExecutor:
    # A fork starts in milliseconds and a new interpreter in seconds, but only Linux forks safely. A
    # fork holds its worker's pipes open, so while it lives joblib cannot see the worker die.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "loky")
    return ProcessPoolExecutor(1, context, processes.end_with_parent)


def _run_pickled(job: bytes) -> bytes:
    try:
        return dumps((run(0, pickle.loads(job))[1], None))
    except Exception as error:
        return dumps((None, error))
