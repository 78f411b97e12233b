"""The timing job: all the methods of an experiment, back to back, in one process."""

import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ce import UnreliableEstimateWarning
from workflow.experiment import Setting
from workflow.running.files import write_csv
from workflow.running.replicate import each_row, load
from workflow.running.stopwatch import Stopwatch

REPEATS = 5  # the median of so many is steady to about a tenth on a shared machine
# A row of so many evaluations that takes less time was worked out before its turn. That is 5 ns for
# each, and the quickest sampler of the study takes six times as long.
LEAST_SECONDS, MANY = 5e-5, 10_000


def main(output: str, contests: dict[str, dict[str, Any]], seed: int, scale: str) -> None:
    """Each experiment has its `source`, its `settings`, and the sources of its added `methods`.

    A first round, which compiles and fills the caches, is not counted.
    """
    rows = [
        {"experiment": slug} | timed
        for slug, contest in contests.items()
        for setting in contest["settings"]
        for number in range(1 + REPEATS)
        for method in ["", *contest["methods"]]
        for timed in _timed(contest["source"], setting, number, seed, scale, method)
        if number > 0
    ]
    write_csv(output, pd.DataFrame(rows))


def _timed(
    source: str, setting: Setting, number: int, seed: int, scale: str, method: str
) -> Iterator[dict[str, Any]]:
    experiment, rows = load(source), []
    with warnings.catch_warnings(), Stopwatch() as watch:
        warnings.simplefilter("ignore", UnreliableEstimateWarning)
        for row in each_row(source, setting, number, seed, scale, method):
            rows.append(row)
            if len(watch.laps) < len(rows):  # it did not come from `row`
                watch.lap()
    if len(watch.laps) != len(rows) or (rows and not any("estimate" in row for row in rows)):
        raise SystemExit(
            f"{experiment.name} cannot be timed: that takes estimates, each from one call of row()"
        )
    whole = experiment.base(scale) | setting
    runs = whole["runs"] if "runs" in experiment.sizes else 1  # a row may average so many
    parameters = load(method).parameters if method else {}
    for row, own in zip(rows, watch.laps, strict=True):
        seconds = own + watch.shared[row.get("method", "")]
        if seconds < LEAST_SECONDS and row.get("evaluations", 0) >= MANY and row is not rows[0]:
            raise SystemExit(
                f"{experiment.name} cannot be timed: it works out {row['method']!r} before the row "
                "of another method. Call row() as soon as each result is there, or put the work "
                f"under `with charged_to({row['method']!r}):`"
            )
        labels = {key: value for key, value in row.items() if isinstance(value, str)}
        yield setting | labels | parameters | {"replication": number, "seconds": seconds / runs}
