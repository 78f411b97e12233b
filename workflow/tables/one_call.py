"""The one call, with its default options."""

import pandas as pd

from workflow import summary
from workflow.auditing.cells import without_repeats
from workflow.auditing.papers import PORTFOLIO
from workflow.summary import digits, short, summarize, where


def benchmark_problems(benchmark_problems: pd.DataFrame) -> pd.DataFrame:
    """ce.probability on twenty benchmark problems: the median relative error that the runs report,
    the root mean square error that they had, and the share whose 95% interval covers the truth or
    that are flagged as unreliable.
    """
    return summary.table(benchmark_problems, ["problem"]).drop(columns="method")


def new_problems(new_problems: pd.DataFrame) -> pd.DataFrame:
    """ce.probability on ten problems of other kinds."""
    return summary.table(new_problems, ["problem"]).drop(columns="method")


def hard_problems(hard_problems: pd.DataFrame) -> pd.DataFrame:
    """ce.probability on paths, a random sum, a deep tail, many regions and on-off systems."""
    return summary.table(hard_problems, ["problem"]).drop(columns="method")


def network_quantiles(network_quantiles: pd.DataFrame) -> pd.DataFrame:
    """ce.quantile on the activity network."""
    named = network_quantiles.assign(probability=network_quantiles.probability.map(short))
    return summary.table(named, ["probability"]).drop(columns="method")


def one_call_and_papers(
    paper_problems: pd.DataFrame,
    benchmark_problems: pd.DataFrame,
    network: pd.DataFrame,
    bernoulli: pd.DataFrame,
    elliptical: pd.DataFrame,
    portfolio: pd.DataFrame,
    pareto: pd.DataFrame,
    weibull: pd.DataFrame,
) -> pd.DataFrame:
    """The papers' problems by their own tailored methods, and by ce.probability. The last column
    scales each real error to 50,000 evaluations, by the square-root law.
    """
    tailored = {
        "activity network": where(network, method="one-step"),
        "Bernoulli sum": where(bernoulli, n=80, method="one-step"),
        "elliptical sum": where(elliptical, threshold=3e3, method="transform"),
        "t copula": where(portfolio, method="VM", **PORTFOLIO),
        "Pareto sum": where(pareto, m=25, b=1e12, method="DLW"),
        "Weibull sum": where(weibull, b=150, method="standard + CE"),
    }
    calls = pd.concat([paper_problems, where(benchmark_problems, problem="activity network")])
    lines = []
    for problem, own in tailored.items():
        for rows in (own, where(calls, problem=problem)):
            found = summarize(rows)
            line = {
                "problem": problem,
                "true": digits(found.exact),
                "method": rows.method.iloc[0],
                "mean": digits(found.estimate),
                "evaluations": f"{round(found.evaluations, -3):,.0f}",
                "flagged (%)": f"{found.flagged:.0f}",
                "error (%): real": digits(found.rmse, 2),
                "error (%): scaled": digits(found.rmse * (found.evaluations / 50_000) ** 0.5, 2),
            }
            lines.append(line)
    return without_repeats(pd.DataFrame(lines), "problem", "true")
