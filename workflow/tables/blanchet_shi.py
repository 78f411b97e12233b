"""Tables 1 to 5 of Blanchet and Shi."""

import pandas as pd

from workflow.auditing.cells import ours, published, without_repeats
from workflow.auditing.papers import HEAVY_TABLES, heavy_settings, printed
from workflow.summary import digits, short, summarize, where

QUANTITIES = {"estimate": "estimate", "std_error": "std error", "re_percent": "RE (%)"}


def _table(number: int, claims: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for prefix, (m, b) in heavy_settings(number).items():
        rows = where(runs, m=m, b=b)
        for quantity, label in QUANTITIES.items():
            line = {"m": m, "b": short(b), "quantity": label}
            for column, method in HEAVY_TABLES[number].items():
                group = method.split()[-1]
                line[f"{group}: paper"] = published(claims, f"{prefix}.{column}.{quantity}")
                line[f"{group}: ours"] = ours(claims, f"{prefix}.{column}.{quantity}")
            for method, name in {"corrected": "corrected", "Asmussen-Kroese": "AK"}.items():
                found = summarize(where(rows, method=method))
                found["re_percent"] = 100 * found.std_error / found.estimate
                line[name] = digits(found[quantity], 4 if quantity == "estimate" else 3)
            line["true"] = digits(rows.exact.iloc[0], 4) if quantity == "estimate" else ""
            lines.append(line)
    return without_repeats(pd.DataFrame(lines), "m", "b")


def blanchet_shi_table1(
    claims: pd.DataFrame, pareto_averages: pd.DataFrame, pareto: pd.DataFrame
) -> pd.DataFrame:
    """Table 1 of Blanchet and Shi: Pareto sums with the standard mixing probabilities, and after
    the printed CE update. Beside them are the corrected update and Asmussen and Kroese's estimator
    (AK). The relative error (RE) is the average standard error over the average estimate.
    """
    return _table(1, claims, pareto)


def blanchet_shi_table2(
    claims: pd.DataFrame, pareto_averages: pd.DataFrame, pareto: pd.DataFrame
) -> pd.DataFrame:
    """Table 2 of Blanchet and Shi: as Table 1, from the probabilities of Dupuis, Leder and Wang."""
    return _table(2, claims, pareto)


def blanchet_shi_table3(
    claims: pd.DataFrame, pareto_averages: pd.DataFrame, pareto: pd.DataFrame
) -> pd.DataFrame:
    """Table 3 of Blanchet and Shi: as Table 2, for two terms and low thresholds."""
    return _table(3, claims, pareto)


def blanchet_shi_table4(
    claims: pd.DataFrame, pareto_averages: pd.DataFrame, mixing: pd.DataFrame
) -> pd.DataFrame:
    """Table 4 of Blanchet and Shi: the mean probability of a jump at step k, for m = 4, b = 1e6."""
    steps = {f"p{k}": f"k: {k}" for k in (1, 2, 3)}
    paper = {name: published(claims, f"bs.table4.{p}") for p, name in steps.items()}
    means = where(mixing, m=4).groupby("method", sort=False)[list(steps)].mean().map(digits)
    means.loc["standard + CE"] = [ours(claims, f"bs.table4.{p}") for p in steps]
    first = pd.DataFrame([{"method": "paper, CE"} | paper])
    return pd.concat([first, means.rename(columns=steps).reset_index()])


def blanchet_shi_table5(
    claims: pd.DataFrame,
    weibull_averages: pd.DataFrame,
    weibull_readings: pd.DataFrame,
    weibull: pd.DataFrame,
) -> pd.DataFrame:
    """Table 5 of Blanchet and Shi: as Table 1, for Weibull sums and six bands. Our errors are those
    of the sampler as printed, and our estimates have its last step corrected.
    """
    return _table(5, claims, weibull)


def equation_3(weibull_averages: pd.DataFrame, weibull_readings: pd.DataFrame) -> pd.DataFrame:
    """Why the estimates in Table 5 of Blanchet and Shi are too high. They match the sampler with
    the last step of equation (3), and the chance that the sum passes b after three terms or four.
    With that step corrected, the sampler finds the chance that it does so after four. Ours
    start from the stated probabilities, and are after the CE update.
    """
    columns: dict[str, dict[str, str]] = {}
    for prefix, (_, b) in heavy_settings(5).items():
        rows, cells = where(weibull_readings, b=b), columns.setdefault(f"b: {b:g}", {})
        for column, method in HEAVY_TABLES[5].items():
            cells[f"paper, {method}"] = printed()[f"{prefix}.{column}.estimate"]
        for runs, step, event, truth in [
            (where(weibull_averages, b=b), "equation (3)", "S3 > b or S4 > b", rows.either),
            (where(rows, reading="corrected"), "corrected step", "S4 > b", rows.exact),
        ]:
            estimates = where(runs, method="standard + CE").estimate
            cells[f"ours, {step}"] = digits(estimates.mean(), 4)
            cells[f"std error, {step}"] = digits(estimates.sem(), 1)
            cells[f"P({event}), by convolution"] = digits(truth.iloc[0], 4)
    return pd.DataFrame(columns).rename_axis("source").reset_index()


def standard_readings(
    claims: pd.DataFrame, pareto_constant: pd.DataFrame, weibull_readings: pd.DataFrame
) -> pd.DataFrame:
    """The relative error (%) in the columns of Blanchet and Shi that their stated mixing
    probabilities do not give. The other reading is a constant chance of a jump of 0.3 in Table 1,
    and a sixth for each band in Table 5. Both were found after the fact.
    """
    lines, sixths = [], where(weibull_readings, reading="sixths")
    for number, other in {1: pareto_constant, 5: sixths}.items():
        for column, method in HEAVY_TABLES[number].items():
            for prefix, (m, b) in heavy_settings(number).items():
                rows, id = where(other, m=m, b=b, method=method), f"{prefix}.{column}.re_percent"
                if len(rows):
                    line = {"table": number, "column": method, "m": m, "b": short(b)}
                    line |= {"paper": published(claims, id), "as stated": ours(claims, id)}
                    line["other reading: ours"] = digits(rows.re_percent.mean(), 4)
                    line["other reading: std error"] = digits(rows.re_percent.sem(), 1)
                    lines.append(line)
    return without_repeats(pd.DataFrame(lines), "table", "column", "m")


def pooled_pilots(pooled_pilots: pd.DataFrame) -> pd.DataFrame:
    """Section 4.1 of Blanchet and Shi: the relative error (%) for a fixed budget, of which each
    pilot takes a tenth. The sums have four terms, b is 1e12 (Pareto) or 450 (Weibull), and the
    update is the corrected one. Each error is the root mean square of those that the runs report.
    """
    squares = pooled_pilots.assign(square=pooled_pilots.re_percent**2)
    errors = squares.pivot_table("square", "pilots", ["law", "method"], sort=False) ** 0.5
    errors.columns = [f"{law}: {method}" for law, method in errors]
    return errors.map(digits, count=2).reset_index()
