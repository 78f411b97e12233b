"""A pool of joblib's workers, and what it takes for their failures to come back whole."""

import itertools
import multiprocessing
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Self, TypeVar

import joblib
from joblib.externals import loky

T = TypeVar("T")

PATIENCE = 0.2  # seconds, after which joblib is asked anyway: a task that fails gives no signal


class WorkerDied(RuntimeError):
    """A process ended in the middle of a task, as it does on a segmentation fault."""


class _Prompt(joblib.Parallel):
    """Wakes as a task ends. joblib looks only every 10 ms, and all workers idle between batches.

    Without this, 32 workers on a model of 20 ms a point lose a sixth of their speed-up.
    """

    def results(self, jobs: list[Any]) -> Iterator[Any]:
        self._ended = threading.Semaphore(0)
        results = self(jobs)
        self._ended.acquire(timeout=PATIENCE)
        for count, result in enumerate(results, 1):
            yield result
            if count < len(jobs):
                self._ended.acquire(timeout=PATIENCE)

    def print_progress(self) -> None:
        """joblib calls this from its own thread, when a task has ended."""
        self._ended.release()
        super().print_progress()


class Workers:
    """Runs tasks in the active joblib backend, on one pool for as long as a `with` block lasts.

    Attributes
    ----------
    count : int
        The number of workers. One worker is this process.

    Examples
    --------
    >>> with Workers(1) as pool:
    ...     pool.map(pow, [(2, 3), (3, 2)])
    [8, 9]
    """

    def __init__(self, n_jobs: int | None) -> None:
        self._n_jobs = n_jobs
        self.count = 1 if n_jobs == 1 else int(joblib.effective_n_jobs(n_jobs))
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
        jobs = [joblib.delayed(_run)(ticket, task, *own) for ticket, own in tasks.items()]
        try:
            with _failures_restored():
                for ticket, result in self._open().results(jobs) if jobs else ():
                    yield waiting.pop(ticket), result
        finally:
            # After a failure joblib keeps the tasks that it had queued, and would run them next.
            if waiting or not self._keeps_pool:
                self._close()

    def _open(self) -> _Prompt:
        if self._pool is None:
            try:  # the caller has sized the tasks, so joblib must not bundle them
                pool = _Prompt(self._n_jobs, return_as="generator_unordered", batch_size=1)
            except ValueError:  # the "multiprocessing" backend returns only lists
                pool = _Prompt(self._n_jobs, batch_size=1)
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
        job = _dumps(partial(function, *arguments, **keywords))
        try:
            result, error = pickle.loads(child.submit(_run_pickled, job).result())
        except BrokenProcessPool:
            child.shutdown()
            child = _child()
            raise RuntimeError("the function ended its process, by a crash or an exit") from None
        with _failures_restored():
            if error is not None:
                raise error
        return result

    try:
        yield call
    finally:
        child.shutdown()


def _child() -> ProcessPoolExecutor:
    # A fork starts in milliseconds and a new interpreter in seconds, but only Linux forks safely.
    if sys.platform == "linux":
        return ProcessPoolExecutor(1, multiprocessing.get_context("fork"), _end_with_parent)
    return ProcessPoolExecutor(1, multiprocessing.get_context("loky"))


def _end_with_parent() -> None:
    """A fork holds its worker's pipes open, so while it lives joblib cannot see the worker die."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run_pickled(job: bytes) -> bytes:
    try:
        return _dumps((_run(0, pickle.loads(job))[1], None))
    except Exception as error:
        return _dumps((None, error))


def _dumps(thing: Any) -> bytes:
    """Pickle as joblib's workers do, which carries lambdas and the classes of a script too."""
    return bytes(loky.backend.reduction.dumps(thing))


class _Dismantled(Exception):
    """The class, arguments and attributes of an exception that pickle cannot carry whole."""


def _run(ticket: int, task: Callable[..., T], *arguments: Any) -> tuple[int, T]:
    try:
        return ticket, task(*arguments)
    except Exception as error:
        if _survives(error):
            raise
        kind = next(kind for kind in type(error).__mro__ if _survives(kind))
        parts = tuple(part if _survives(part) else repr(part) for part in error.args)
        state = {name: part for name, part in vars(error).items() if _survives(part)}
        raise _Dismantled(kind, parts, state) from error


def _survives(thing: Any) -> bool:
    """Tell whether a copy reaches another process; of an exception, with the same message."""
    with suppress(Exception):  # whatever the user's classes raise
        copy = pickle.loads(_dumps(thing))
        return not isinstance(thing, Exception) or str(copy) == str(thing)
    return False


@contextmanager
def _failures_restored() -> Iterator[None]:
    try:
        yield
    except _Dismantled as parts:
        kind, arguments, state = parts.args
        error = kind.__new__(kind)  # its own constructor may take anything
        error.args, error.__dict__ = arguments, state
        raise error from parts.__cause__
    except loky.process_executor.TerminatedWorkerError as error:
        raise WorkerDied(str(error)) from None
