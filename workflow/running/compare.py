"""Do these runs agree with the reference runs, within Monte Carlo error?

Rows are matched by their labels: the settings, the text columns and the experiment's `index`. Each
other column is then compared across the replications. Under the same code the two sides are
samples of one law, whatever the seed or the processor.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from workflow.running.files import parse_csv, read_csv, write_csv
from workflow.running.gather import with_base
from workflow.running.reference import unpack

FALSE_ALARM = 0.01  # about the chance that the same code gets any `differs` in a whole study
ROUNDING = 1e-6  # a relative gap that is put down to another processor or library
ENOUGH_TIES = 10  # with fewer replications, a count can be the same in all of them by chance
FEW_RUNS, PLAIN = 3, 1e-6  # so few runs show only a vast gap, so a larger p-value says nothing
ROWS = "number of rows"
COLUMNS = ["experiment", "where", "column", "ours", "reference", "p_value", "verdict"]


def main(output: str, experiments: dict[str, dict[str, Any]]) -> None:
    """Each experiment has the paths to its `runs` and its `reference`, `keys`, and `index`.

    Its `base` has the usual value of each size or default that either side varies.
    """
    lines = []
    for slug, given in experiments.items():
        ours, theirs = read_csv(given["runs"]), parse_csv(unpack(given["reference"]).decode())
        ours, theirs = (with_base(side, given.get("base", {})) for side in (ours, theirs))
        labels = given["keys"], given["index"]
        if _holds(ours, theirs, given["keys"]):
            found = [{"verdict": "identical"}]
        else:
            found = list(compare(ours, theirs, *labels)) or [{"verdict": "not compared"}]
        lines += [{"experiment": slug} | line for line in found]
    write_csv(output, judge(pd.DataFrame(lines, columns=COLUMNS)))


def _holds(ours: pd.DataFrame, theirs: pd.DataFrame, keys: list[str]) -> bool:
    """Tell whether our rows are theirs, but for those of further methods or settings."""
    both = pd.concat([theirs, ours.reindex(columns=theirs.columns)], ignore_index=True)
    added = [c for c in both if c in (*keys, "method")]
    groups = both.groupby(added, dropna=False).ngroup() if added else pd.Series(0, both.index)
    rows = both[groups.isin(groups[: len(theirs)])].groupby(list(both), dropna=False).ngroup()
    return sorted(rows[: len(theirs)]) == sorted(rows[len(theirs) :])


def judge(lines: pd.DataFrame) -> pd.DataFrame:
    """Give each p-value its verdict, by Bonferroni's rule, and put the least first."""
    p = lines.p_value.astype(float)
    verdicts = np.where(p * p.count() < FALSE_ALARM, "differs", "agrees")
    verdicts = np.where(p.isna(), lines.verdict.astype(object).fillna("not compared"), verdicts)
    return lines.assign(p_value=p, verdict=verdicts).sort_values("p_value", kind="stable")


def compare(
    ours: pd.DataFrame, theirs: pd.DataFrame, keys: Sequence[str], index: Sequence[str] = ()
) -> Iterator[dict[str, Any]]:
    """Yield the lines of each group of rows, or one line if it is on one side only."""
    yield from ({"column": column, "verdict": "missing"} for column in theirs if column not in ours)
    both = pd.concat([ours, theirs], keys=[True, False], names=["_ours"]).reset_index(level=0)
    shared = [c for c in theirs if c in ours and c != "replication"]
    names = [c for c in shared if c in keys or any(isinstance(cell, str) for cell in both[c])]
    labels = [c for c in shared if c in (*names, *index)]
    columns = [c for c in shared if c not in labels]
    both[labels] = both[labels].map(_rounded)
    both[columns] = both[columns].astype(float).replace([-np.inf, np.inf], np.nan)
    both["_we_have"] = both.groupby(names, dropna=False)._ours.transform("any") if names else True
    numbers = ours.replication.unique(), theirs.replication.unique()
    for values, rows in both.groupby(labels, sort=False, dropna=False) if labels else [((), both)]:
        pairs = zip(labels, values, strict=True)
        where = {"where": ", ".join(f"{key} = {value}" for key, value in pairs if pd.notna(value))}
        if rows._ours.nunique() == 1:
            yield where | {"verdict": _one_sided(rows, len(numbers[1]))}
            continue
        sides = [
            _by_replication(rows[rows._ours == side], columns, replications)
            for side, replications in zip((True, False), numbers, strict=True)
        ]
        for column in sides[0]:
            a, b = (side[column].dropna().to_numpy() for side in sides)
            if len(a) + len(b) and (column in columns or np.ptp(np.append(a, b))):
                means = {"ours": _mean(a), "reference": _mean(b)}
                yield where | {"column": column, "p_value": _p_value(a, b, column, sides)} | means


def _one_sided(rows: pd.DataFrame, stored_replications: int) -> str:
    """A value of the index may be absent by chance, as may a text that some replications lack."""
    if rows._ours.all():
        return "only ours"
    lost = rows.replication.nunique() == stored_replications and not rows._we_have.any()
    return "missing" if lost else "only in reference"


def _rounded(label: Any) -> Any:
    """Drop the digits of a label that another processor may change."""
    return float(f"{label:.12g}") if isinstance(label, float) else label


def _by_replication(rows: pd.DataFrame, columns: list[str], numbers: np.ndarray) -> pd.DataFrame:
    """Return each replication's means, its count of rows, and its share of missing values.

    Rows that no label tells apart are averaged, since their order may be random.
    """
    missing = rows[columns].isna().add_suffix(": share missing")
    groups = pd.concat([rows[columns], missing], axis=1).groupby(rows.replication.to_numpy())
    counts = groups.size().reindex(numbers, fill_value=0)
    return groups.mean().reindex(numbers).assign(**{ROWS: counts})


def _mean(values: np.ndarray) -> float:
    return values.mean() if len(values) else np.nan


def _p_value(a: np.ndarray, b: np.ndarray, column: str, sides: list[pd.DataFrame]) -> float:
    """Return the chance of such a gap between two samples of one law, or NaN if that is unknown."""
    fewest = min(len(a), len(b))
    if not fewest:
        return np.nan
    unit = max(np.abs(a).max(), np.abs(b).max()) or 1  # the square of 1e-200 would underflow
    a, b = a / unit, b / unit
    if abs(a.mean() - b.mean()) <= ROUNDING * abs(b.mean()):
        return 1.0
    if column == "exact" and all(side[ROWS].max() == 1 for side in sides) and _fixed(a, b):
        return 0.0
    if column == "estimate" and all(map(_has_error_bars, sides)):
        return _by_error_bars(a, b, [side.std_error.to_numpy() / unit for side in sides])
    if _fixed(a, b):
        return 0.0 if fewest >= ENOUGH_TIES else np.nan
    p = min(2 * min(_by_means(a, b), _by_ranks(a, b)), 1) if fewest > 1 else np.nan
    return p if fewest > FEW_RUNS or p < PLAIN else np.nan


def _fixed(a: np.ndarray, b: np.ndarray) -> bool:
    """Tell whether each side has one value, but for rounding."""
    return all(np.ptp(values) <= ROUNDING * np.abs(values).max() for values in (a, b))


def _has_error_bars(runs: pd.DataFrame) -> bool:
    if not {"std_error", "reliable"} <= set(runs):
        return False
    return bool(((runs.reliable == 1) & (runs.std_error > 0) & runs.estimate.notna()).all())


def _by_error_bars(a: np.ndarray, b: np.ndarray, errors: list[np.ndarray]) -> float:
    """A z-test, which needs few runs. A variance is the reported one, or the observed if larger."""
    variance = sum(
        max(np.mean(error**2), values.var(ddof=1) if len(values) > 1 else 0) / len(values)
        for values, error in zip((a, b), errors, strict=True)
    )
    return 2 * special.ndtr(-abs(a.mean() - b.mean()) / variance**0.5)


def _by_means(a: np.ndarray, b: np.ndarray) -> float:
    """Student's test, with the larger of the pooled and Welch's variance, for skewed runs."""
    welch = a.var(ddof=1) / len(a) + b.var(ddof=1) / len(b)
    pooled = (len(a) * a.var() + len(b) * b.var()) / (len(a) + len(b) - 2)
    variance = max(welch, pooled * (1 / len(a) + 1 / len(b)))
    t = abs(a.mean() - b.mean()) / variance**0.5
    return 2 * special.stdtr(min(len(a), len(b)) - 1, -t)


def _by_ranks(a: np.ndarray, b: np.ndarray) -> float:
    """Wilcoxon's rank-sum test, which a few wild runs cannot blind. Ties only make it milder."""
    ranks, n = pd.Series(np.append(a, b)).rank().to_numpy(), len(a) + len(b)
    gap = ranks[: len(a)].sum() - len(a) * (n + 1) / 2
    return 2 * special.ndtr(-abs(gap) / (len(a) * len(b) * (n + 1) / 12) ** 0.5)
