"""Progress by the work done. Snakemake counts jobs, which take from a second to minutes."""

import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

INTERVAL = 10  # seconds between reports
LEAST_FOR_A_FORECAST = 0.02  # of the work


@dataclass(frozen=True)
class Task:
    """A job: its expected CPU time, a way to ask if it has ended, and its `share_file`."""

    seconds: float
    finished: Callable[[], bool]
    share_file: Path | None = None

    def share_done(self) -> float:
        if self.finished():
            return 1
        try:
            return float(self.share_file.read_text()) if self.share_file else 0
        except (OSError, ValueError):
            return 0


def line(tasks: Sequence[Task], elapsed: float) -> str:
    """Tell how much is done, and how long the rest will take at the pace so far."""
    done = sum(task.seconds * task.share_done() for task in tasks) / sum(t.seconds for t in tasks)
    text = f"Progress: {int(100 * done)}% of the work in {_span(elapsed)}"
    if done < LEAST_FOR_A_FORECAST:
        return text
    return f"{text}, about {_span(elapsed * (1 - done) / done)} left"


def report(tasks: Sequence[Task]) -> None:
    """Print a line now and then, for as long as a job is left."""
    start = time.monotonic()
    for task in tasks:
        if task.share_file:
            task.share_file.unlink(missing_ok=True)

    def keep_printing() -> None:
        time.sleep(INTERVAL)
        while not all(task.finished() for task in tasks):
            print(line(tasks, time.monotonic() - start), file=sys.stderr, flush=True)
            time.sleep(INTERVAL)

    threading.Thread(target=keep_printing, daemon=True).start()


def _span(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
