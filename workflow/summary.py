"""Summaries of replications, shared by the tables, the figures and the notebooks."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from workflow.accuracy import UNCOVERED, accuracy, for_each
from workflow.method import series
from workflow.presenting.greek import symbol
from workflow.presenting.grid import Forms
from workflow.selection import where as where

STD_ERROR = "error (%): s.e."


def with_series(runs: pd.DataFrame, parameters: Sequence[str]) -> pd.DataFrame:
    """Put the values of these parameters into the methods' names, so that none are pooled."""
    if not (parameters := [name for name in parameters if name in runs]):
        return runs
    values = [
        {k: v for k, v in row.items() if pd.notna(v)} for row in runs[parameters].to_dict("records")
    ]
    return runs.assign(method=list(map(series, runs.method, values))).drop(columns=parameters)


def summarize(rows: pd.DataFrame) -> pd.Series:
    """Summarize the replications of one method on one setting.

    `re` is the median of the relative errors that the runs report; `rmse` is the error that they
    really had.
    """
    exact, mean, known = rows.exact.iloc[0], rows.estimate.mean(), rows.exact.notna().all()
    errors = (rows.estimate - exact).abs()
    factors = 1 + errors / np.minimum(rows.estimate.abs(), abs(exact or math.nan))
    facts = {
        "runs": len(rows),
        "exact": exact,
        "estimate": mean,
        "std_error": rows.std_error.mean(),
        "re": rows.re_percent.median(),
        "rmse": 100 * math.sqrt(((errors / abs(exact or math.nan)) ** 2).mean()),
        "covered": 100 * rows.exact.between(rows.low, rows.high).mean() if known else math.nan,
        "flagged": 100 * (~rows.reliable).mean(),
        "misled": 100 * (rows.reliable & ((errors > 4 * rows.std_error) | (factors > 1.5))).mean(),
        "evaluations": rows.evaluations.mean(),
    }
    return pd.Series(facts)


def summaries(runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Return one summary for each combination of `keys`, which make up the index."""
    return runs.groupby(list(keys), sort=False, dropna=False).apply(summarize)


def root_mean_square(values: pd.Series) -> float:
    return math.sqrt((values**2).mean())


def variance_ratios(toy: pd.DataFrame) -> pd.Series:
    """Return the multilevel method's squared relative error over the one-step method's."""
    errors = toy.pivot(index="replication", columns="method", values="re_percent")
    return (errors["multilevel"] / errors["one-step"]) ** 2


def digits(value: float, count: int = 3) -> str:
    """Format a number to `count` significant digits. A missing one is left blank."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "inf"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{count - 1}e}".split("e")
    if not -3 < int(exponent) < 5:
        return f"{mantissa}e{int(exponent)}"
    return f"{value:.{max(count - 1 - int(exponent), 0)}f}"


def decimals(value: float, places: int) -> str:
    """Format a number to so many decimal places, or to one digit if those would show only zeros."""
    if not math.isfinite(value):
        return digits(value)
    text = f"{value:.{places}f}"
    return digits(value, 1) if value and not float(text) else text


def like(value: float, model: str) -> str:
    """Format a number as the text `model` is: in its notation, and to as many digits."""
    mantissa, _, exponent = model.lstrip(">").partition("e")
    places = len(mantissa.partition(".")[2])
    if exponent and math.isfinite(value) and value:
        return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", f"{value:.{places}e}")
    return decimals(value, places)


def short(value: float) -> str:
    """Format a setting, such as 150 or 1e6."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")


def has_estimates(runs: pd.DataFrame) -> bool:
    """Tell whether the rows came from `workflow.experiment.row`."""
    return {"estimate", "exact", "re_percent", "reliable"} <= set(runs)


def measures(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Return the numeric columns that are not settings."""
    return [c for c in runs.select_dtypes("number") if c not in (*keys, "replication")]


def error_note(runs: pd.DataFrame) -> str:
    """Say what `workflow.accuracy` takes for the error of these runs."""
    notes = [
        "An error is the root mean square over the runs, relative to the true value.",
        truth_note(runs),
        "A run that misses the event is 100% off, and where all do, no error is shown."
        * bool((runs.estimate == 0).any()),
    ]
    return " ".join(filter(None, notes))


def truth_note(runs: pd.DataFrame) -> str:
    unknown = "exact" not in runs or runs.exact.isna().any()
    return (
        "Where the true value is not known, a method's own mean stands in for it in errors and "
        "coverage, so that a bias does not show."
    ) * bool(unknown)


def default_table(runs: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str]) -> Forms:
    made, note = table(runs, keys, parameters), "Means over the runs, with their standard errors."
    if has_estimates(runs):
        note = (
            "The reported error is the median of the runs' own relative errors. The real one is "
            "their root mean square distance from the true value. A run is covered if its 95% "
            "interval holds that value, and flagged if it calls itself unreliable."
        )
        note = f"{note} {truth_note(runs)}".strip()
    return Forms(made.rename(columns=symbol), made, made, note)


def table(runs: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str] = ()) -> pd.DataFrame:
    """The table of any experiment: one line for each setting, method and value of a parameter."""
    keys = [*keys, *(["method"] if "method" in runs and "method" not in keys else []), *parameters]
    if not keys:
        runs, keys = runs.assign(method="all"), ["method"]
    if has_estimates(runs):
        found, real = for_each(runs, keys, summarize), for_each(runs, keys, accuracy)
        marks = real.covers.map({1: "", 0: UNCOVERED})
        columns = {
            "true": found.exact.map(lambda value: digits(value, 4)),
            "mean": found.estimate.map(lambda value: digits(value, 4)),
            "error (%): reported": found.re.map(lambda value: digits(value, 2)),
            "error (%): real": real.real_error.map(lambda value: digits(value, 2)) + marks,
            STD_ERROR: real.std_error.map(lambda value: digits(value, 1)),
            "runs (%): covered": found.covered.map("{:.0f}".format, na_action="ignore").fillna(""),
            "runs (%): flagged": found.flagged.map("{:.0f}".format),
            "evaluations": found.evaluations.map("{:.0f}".format),
        }
        cells = pd.DataFrame(columns)
    else:
        groups = runs.groupby(keys, sort=False, dropna=False)[measures(runs, keys)]
        cells = groups.agg(["mean", "sem"]).map(digits)
        cells.columns = [f"{name}: {'mean' if s == 'mean' else 'std error'}" for name, s in cells]
    return cells.loc[:, (cells != "").any()].reset_index()
