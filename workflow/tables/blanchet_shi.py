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
            for column, method in HEAVY_TABLES[number][1].items():
                group = method.split()[-1]
                line[f"{group}: paper"] = published(claims, f"{prefix}.{column}.{quantity}")
                line[f"{group}: ours"] = ours(claims, f"{prefix}.{column}.{quantity}")
            for method, name in {"corrected": "corrected", "Asmussen-Kroese": "AK"}.items():
                found = summarize(where(rows, method=method))
                line[name] = digits(
                    found[quantity.removesuffix("_percent")], 4 if quantity == "estimate" else 3
                )
            line["true"] = digits(rows.exact.iloc[0], 4) if quantity == "estimate" else ""
            lines.append(line)
    return without_repeats(pd.DataFrame(lines), "m", "b")


def blanchet_shi_table1(claims: pd.DataFrame, pareto: pd.DataFrame) -> pd.DataFrame:
    """Table 1 of Blanchet and Shi: Pareto sums with the standard mixing probabilities, and after
    the printed CE update. Beside them are the corrected update and Asmussen and Kroese's estimator
    (AK).
    """
    return _table(1, claims, pareto)


def blanchet_shi_table2(claims: pd.DataFrame, pareto: pd.DataFrame) -> pd.DataFrame:
    """Table 2 of Blanchet and Shi: as Table 1, from the probabilities of Dupuis, Leder and Wang."""
    return _table(2, claims, pareto)


def blanchet_shi_table3(claims: pd.DataFrame, pareto: pd.DataFrame) -> pd.DataFrame:
    """Table 3 of Blanchet and Shi: as Table 2, for two terms and low thresholds."""
    return _table(3, claims, pareto)


def blanchet_shi_table4(claims: pd.DataFrame, mixing: pd.DataFrame) -> pd.DataFrame:
    """Table 4 of Blanchet and Shi: the mean probability of a jump at step k, for m = 4, b = 1e6."""
    steps = {f"p{k}": f"k: {k}" for k in (1, 2, 3)}
    paper = {name: published(claims, f"bs.table4.{p}") for p, name in steps.items()}
    means = where(mixing, m=4).groupby("method", sort=False)[list(steps)].mean().map(digits)
    first = pd.DataFrame([{"method": "paper, CE"} | paper])
    return pd.concat([first, means.rename(columns=steps).reset_index()])


def blanchet_shi_table5(claims: pd.DataFrame, weibull: pd.DataFrame) -> pd.DataFrame:
    """Table 5 of Blanchet and Shi: as Table 1, for Weibull sums and six bands."""
    return _table(5, claims, weibull)


def standard_readings(
    readings: pd.DataFrame, pareto: pd.DataFrame, weibull: pd.DataFrame
) -> pd.DataFrame:
    """The relative error (%) under other readings of the standard mixing probabilities, for the
    rows of Blanchet and Shi that we do not match.
    """
    lines = []
    for (law, m, b), rows in readings.groupby(["law", "m", "b"], sort=False):
        number, stated = (1, pareto) if law == "Pareto" else (5, weibull)
        prefix = next(id for id, setting in heavy_settings(number).items() if setting == (m, b))
        start, columns = {"table": number, "m": m, "b": short(b)}, HEAVY_TABLES[number][1]
        errors = {method: printed()[f"{prefix}.{c}.re_percent"] for c, method in columns.items()}
        lines.append(start | {"reading": "(printed)"} | errors)
        for reading, own in [
            ("(ours)", where(stated, m=m, b=b)),
            *rows.groupby("reading", sort=False),
        ]:
            errors = {
                method: digits(where(own, method=method).re_percent.median())
                for method in columns.values()
            }
            lines.append(start | {"reading": reading} | errors)
    return without_repeats(pd.DataFrame(lines), "table", "m", "b")
