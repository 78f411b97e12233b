"""How accurate a method was over its replications, and how well that is known."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

RESAMPLES, BATCH = 400, 50  # give a band's ends to a few percent of its width
# Intervals fail if their coverage is significantly below this. Of methods that do cover 95%, under
# one in a hundred are then marked.
LEAST_COVERAGE, SIGNIFICANCE = 0.9, 0.05
UNCOVERED = "§"  # follows a number of such a method


def accuracy(rows: pd.DataFrame) -> pd.Series:
    """Return the `real_error` (%), its bootstrap `std_error` and 95% band, and what it cost.

    The error is the root mean square, relative to the true value. Where that is not known it is the
    spread of the estimates, relative to their mean. Runs that all missed the event have none.
    """
    known = bool(rows.exact.notna().all())
    with np.errstate(all="ignore"):
        ratios = (rows.estimate / (rows.exact if known else rows.estimate.mean())).to_numpy(float)

    def error(values: np.ndarray) -> np.ndarray:
        if known:
            return 100 * np.sqrt(np.mean((values - 1) ** 2, axis=-1))
        with np.errstate(all="ignore"):
            return 100 * values.std(axis=-1, ddof=1) / np.abs(values.mean(axis=-1))

    found = dict.fromkeys(["real_error", "std_error", "low", "high"], math.nan)
    if np.isfinite(ratios).all() and ratios.any() and (known or len(ratios) > 1):
        found["real_error"] = float(error(ratios))
    if np.isfinite(found["real_error"]) and len(ratios) > 1:
        draws = np.random.default_rng(0)
        batches = (draws.choice(ratios, (BATCH, len(ratios))) for _ in range(RESAMPLES // BATCH))
        errors = np.concatenate(list(map(error, batches)))
        low, high = np.nanquantile(errors, [0.025, 0.975])
        found |= {"std_error": float(np.nanstd(errors, ddof=1)), "low": low, "high": high}
    return pd.Series(
        found | {"evaluations": rows.evaluations.mean(), "covers": float(covers(rows))}
    )


def accuracies(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Return a row of `accuracy` for each combination of the keys, which come first."""
    return for_each(runs, keys, accuracy).reset_index().astype({"covers": bool})


def for_each(
    runs: pd.DataFrame, keys: Sequence[str], measure: Callable[[pd.DataFrame], pd.Series]
) -> pd.DataFrame:
    """Return the measures of each group of rows, indexed by its keys, in the order of the runs.

    With a key that some rows lack, as a parameter is, pandas's own `apply` loses that order.
    """
    groups = [rows for _, rows in runs.groupby(list(keys), sort=False, dropna=False)]
    labels = pd.concat([rows[list(keys)][:1] for rows in groups], ignore_index=True)
    return pd.DataFrame(list(map(measure, groups))).set_axis(pd.MultiIndex.from_frame(labels))


def covers(rows: pd.DataFrame) -> bool:
    """Tell whether the 95% intervals hold the true value, or else the mean, often enough.

    A run with no error bar, as after it missed the event, makes no claim and does not count.
    """
    if not {"low", "high", "exact", "std_error"} <= set(rows):
        return True
    truth = rows.exact.fillna(rows.estimate.mean())
    slack = 1e-12 * truth.abs()  # an exact method's interval has no width
    held = truth.between(rows.low - slack, rows.high + slack)[np.isfinite(rows.std_error)]
    return bool(stats.binom.cdf(held.sum(), len(held), LEAST_COVERAGE) >= SIGNIFICANCE)
