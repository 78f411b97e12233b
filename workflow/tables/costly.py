"""Methods for a costly model, from the figures that benchmarks/costly_named.py stores."""

import pandas as pd

from workflow.auditing.cells import without_repeats
from workflow.summary import digits


def costly_methods(costly_errors: pd.DataFrame) -> pd.DataFrame:
    """The benchmark problems with up to 10 inputs: the median and the worst of their root mean
    square errors, and the share of runs whose 95% interval covers the truth, that are flagged or
    fail, or that are over four standard errors out without a flag. FORM + IS is the first-order
    reliability method and then importance sampling. AK-MCS is active-learning kriging with Monte
    Carlo simulation, and its interval is only that of integrating its surrogate.
    """
    lines = [
        {
            "budget": f"{budget:,}",
            "method": method,
            "seeds": str(rows.runs.min()),
            "median (%)": digits(rows.error_percent.median(), 2),
            "worst (%)": digits(rows.error_percent.max(), 2),
        }
        | {
            f"{count} (%)": f"{100 * rows[count].sum() / rows.runs.sum():.1f}"
            for count in ("covered", "flagged", "wrong")
        }
        for (budget, method), rows in costly_errors.groupby(["budget", "method"])
    ]
    return without_repeats(pd.DataFrame(lines), "budget")
