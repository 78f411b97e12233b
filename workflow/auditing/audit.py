"""The verdict on each printed number: could a run of the paper's size have printed it?"""

import math
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from workflow.auditing.claims import Claim, claims
from workflow.auditing.papers import printed
from workflow.auditing.reasons import reason
from workflow.running.files import read_csv, write_csv

FALSE_ALARM = 0.05  # the chance of any false `differs` in the whole audit, for normal runs
BY_MEDIAN = ("re_percent", "variance_ratio")


def main(output: str, inputs: dict[str, str]) -> None:
    found = {claim.id: claim for claim in claims({k: read_csv(v) for k, v in inputs.items()})}
    nothing = pd.Series([], dtype=float)
    rows = [judge(found.get(id, Claim(id, nothing)), text) for id, text in printed().items()]
    write_csv(output, pd.DataFrame(rows))


def judge(claim: Claim, text: str) -> dict[str, Any]:
    values = claim.values.dropna().to_numpy(dtype=float)
    reproduced, std_error = center(values, median=claim.id.endswith(BY_MEDIAN))
    (low, high), (least, most) = plausible(values, claim.runs), meanings(text)
    agrees = least <= high and low <= most
    note = reason(claim.id) if len(values) else "No replication of ours reached this step."
    return {
        "id": claim.id,
        "published": text,
        "reproduced": reproduced,
        "std_error": std_error,
        "exact": claim.exact,
        "verdict": "agrees" if agrees else "differs",
        "note": "" if agrees else note,
    }


def meanings(text: str) -> tuple[float, float]:
    """Return the least and the greatest value that would be printed as `text`."""
    if text.startswith(">"):
        return float(text[1:]), math.inf
    half = 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
    return float(text) - half, float(text) + half


def plausible(values: np.ndarray, runs: int) -> tuple[float, float]:
    """Return Student's prediction interval for the average of `runs` new runs.

    Single runs can be far from normal, so for them it also holds every value that we saw.
    """
    values = values[np.isfinite(values)]
    n = len(values)
    if n < 2:
        return (values[0], values[0]) if n else (math.nan, math.nan)
    t = -special.stdtrit(n - 1, FALSE_ALARM / len(printed()) / 2)
    half = t * values.std(ddof=1) * math.sqrt(1 / runs + 1 / n)
    ends = [values.mean() - half, values.mean() + half, *(values if runs == 1 else [])]
    return min(ends), max(ends)


def center(values: np.ndarray, *, median: bool) -> tuple[float, float]:
    """Return the mean or the median, and its standard error; a median's is the bootstrap's."""
    n = len(values)
    if n < 2:
        return (values[0], 0.0) if n else (math.nan, math.nan)
    if not median:
        return values.mean(), values.std(ddof=1) / math.sqrt(n)
    medians = np.median(np.random.default_rng(0).choice(values, (200, n)), axis=1)
    return np.median(values), medians.std(ddof=1) if np.isfinite(medians).all() else math.inf
