"""The tables of optimization."""

import numpy as np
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


def optimizer_gains(optimizer_steps: pd.DataFrame) -> pd.DataFrame:
    """The median evaluations to come within 1e-6 of the optimum; a dash where most runs never did.
    The gain is the evaluations of the row above over this row's: the geometric mean over the
    functions that both solve.
    """
    runs = optimizer_steps
    spent = runs.evaluations.where(runs.solved, np.inf)
    medians = spent.groupby([runs.step, runs.function]).median().unstack().replace(np.inf, np.nan)
    medians = medians.loc[runs.step.unique(), runs.function.unique()]
    gains = np.exp(-np.log(medians).diff().mean(axis=1))
    cells = medians.map("{:,.0f}".format, na_action="ignore")
    cells["solved (%)"] = (100 * runs.groupby("step").solved.mean()).map("{:.0f}".format)
    cells["gain"] = gains.map("{:.2f}".format, na_action="ignore")
    return cells.fillna("-").rename_axis(columns=None).reset_index()


def tour_gaps(tour: pd.DataFrame) -> pd.DataFrame:
    """How much longer the tour found is than the shortest, for each set of cities."""
    last = tour.groupby("replication").last()
    return pd.DataFrame(
        {
            "cities": [f"set {i + 1}" for i in range(len(last))],
            "longer by (%)": [f"{abs(100 * gap):.1f}" for gap in last.gap],
            "evaluations": [f"{count:,}" for count in last.evaluations],
        }
    )


def design_costs(designs: pd.DataFrame) -> pd.DataFrame:
    """The least cost found, beside the published one, and the largest violation in any run."""
    lines = [
        {
            "problem": problem,
            "published": f"{rows.published.iloc[0]:.7g}",
            "median": f"{rows.cost.median():.7g}",
            "worst": f"{rows.cost.max():.7g}",
            "violation": f"{rows.maxcv.max():.1g}",
            "median evaluations": f"{rows.evaluations.median():,.0f}",
        }
        for problem, rows in designs.groupby("problem", sort=False)
    ]
    return pd.DataFrame(lines)


def noisy_values(noisy_sphere: pd.DataFrame) -> pd.DataFrame:
    """A sphere under standard normal noise: the mean of the value reported and of the true value at
    the point reported, and how often the 95% interval holds the true value. The least is 0.
    """
    lines = [
        {
            "call": call,
            "reported": f"{rows.fun.mean():.2f}",
            "true": f"{rows.true.mean():.2f}",
            "covered (%)": f"{100 * rows.covered.mean():.0f}",
        }
        for call, rows in noisy_sphere.groupby("call", sort=False)
    ]
    return pd.DataFrame(lines)
