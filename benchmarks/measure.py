"""Timing and reporting, shared by the benchmarks."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from workflow.summary import digits

T = TypeVar("T")


@dataclass(frozen=True)
class Line:
    """A line of the final table."""

    measure: str
    value: float

    def __str__(self) -> str:
        return f"| {self.measure} | {digits(self.value, 2)} |"


def timed(function: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """Return what the function gives, and its CPU seconds."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def ratio(above: Callable[[], object], below: Callable[[], object], repeats: int = 7) -> float:
    """Return the median ratio of CPU times. The two take turns, after a first call of each."""
    return float(np.median([timed(above)[1] / timed(below)[1] for _ in range(repeats + 1)][1:]))


def rms(values: Iterable[float]) -> float:
    return float(np.sqrt(np.mean(np.square(list(values)))))


def show(title: str, rows: list[dict[str, Any]]) -> None:
    """Print the detail behind some lines, as Markdown."""
    table = pd.DataFrame(rows).map(lambda v: digits(v, 2) if isinstance(v, float) else str(v))
    lines = [list(table), ["---"] * table.shape[1], *table.to_numpy()]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
