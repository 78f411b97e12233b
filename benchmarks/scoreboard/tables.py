"""The scoreboard's tables. Errors are over all runs, and calibration over the reliable ones."""

from typing import Any

import pandas as pd

from benchmarks.measure import show
from benchmarks.scoreboard.textbook import METHODS

OURS = "now"


def by_kind(runs: pd.DataFrame, release: str) -> list[dict[str, Any]]:
    """Return a row for each kind, of the runs of one call at one budget."""
    rows = []
    for kind, own in runs.groupby("kind", sort=False):
        errors = 100 * own.error.abs().groupby(own.method, sort=False).median()
        ours, theirs = own[own.method == OURS], own[own.method == release]
        rows.append(
            {"kind": kind, "problems": len(ours), **errors}
            | {"over the textbook's best": errors[OURS] / errors.filter(list(METHODS)).min()}
            | {"flagged": f"{sum(ours.flagged)} ({sum(theirs.flagged)})"}
            | {"mislead": f"{sum(ours.misleads)} ({sum(theirs.misleads)})"}
        )
    return rows


def verdicts(runs: pd.DataFrame) -> dict[str, Any]:
    """Say how far the one call's verdicts can be trusted, over these runs."""
    reliable = runs[~runs.flagged.astype(bool)]
    return {
        "problems": len(runs),
        "mislead (%)": 100 * runs.misleads.mean(),
        "flagged (%)": 100 * runs.flagged.mean(),
        "covered (%)": 100 * reliable.covered.mean(),
        "median z": reliable.z.median(),
        "median error (%)": 100 * runs.error.abs().median(),
        "seconds": runs.seconds.mean(),
    }


def report(runs: pd.DataFrame, release: str) -> None:
    totals = []
    for (call, budget), own in runs.groupby(["call", "budget"], sort=False):
        title = f"{call}, {budget:,} evaluations: median errors in percent, and counts of runs"
        show(f"{title} with those of {release} in brackets", by_kind(own, release))
        cost = (own.evaluations / budget).groupby(own.method, sort=False).mean()
        print("\nMean share of the budget:", "; ".join(f"{k} {v:.2f}" for k, v in cost.items()))
        for name in (OURS, release):
            case = {"call": call, "budget": budget, "version": name}
            totals.append(case | verdicts(own[own.method == name]))
    show("All kinds", totals)
    if "raised" in runs:
        columns = ["method", "call", "kind", "seed", "budget", "raised"]
        show("Calls that raised", runs[columns].dropna().to_dict("records"))
