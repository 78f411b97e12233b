"""Optimization, as in the notes. Their other experiments take the default table."""

import pandas as pd

from workflow.auditing.cells import without_repeats
from workflow.summary import digits

SOLVED = 1e-6


def optimization(optimization: pd.DataFrame) -> pd.DataFrame:
    """The gap to the true optimum after equal numbers of evaluations. A run has solved its problem
    if the gap is below 1e-6.
    """
    last = optimization[optimization.evaluations == optimization.evaluations.max()]
    lines = [
        {
            "problem": problem,
            "method": method,
            "evaluations": f"{rows.evaluations.iloc[0]:,}",
            "gap: median": digits(rows.gap.median(), 2),
            "gap: worst": digits(rows.gap.max(), 2),
            "solved (%)": f"{100 * (rows.gap < SOLVED).mean():.0f}",
        }
        for (problem, method), rows in last.groupby(["problem", "method"], sort=False)
    ]
    return without_repeats(pd.DataFrame(lines), "problem")
