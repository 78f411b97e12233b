"""The cells that set a printed number beside ours, shared by the tables."""

from collections.abc import Mapping

import pandas as pd

from workflow.auditing.papers import printed
from workflow.auditing.rule import OUTCOMES, outcome
from workflow.summary import digits, like

MARK = "†"  # follows a printed number that differs from ours
LOOSE = "‡"  # follows one whose bounds are too loose to tell


def outcomes(claims: pd.DataFrame) -> pd.Series:
    """Return the outcome of each claim. Its `value_counts()` has all three."""
    found = list(map(outcome, claims.verdict, claims.conclusive))
    return pd.Series(pd.Categorical(found, OUTCOMES), claims.index)


def published(claims: pd.DataFrame, id: str) -> str:
    """Return the number as it is printed, marked unless the audit finds that it agrees.

    It is blank for a row that the paper lacks.
    """
    if id not in printed():
        return ""
    claim = _claim(claims, id)
    return printed()[id] + MARK * (claim.verdict == "differs") + LOOSE * (not claim.conclusive)


def ours(claims: pd.DataFrame, id: str) -> str:
    """Return our number, in the notation and to the digits of the printed one.

    The digits of "over x" say nothing of a number's precision, so there ours has two.
    """
    value, text = _claim(claims, id).reproduced, printed()[id]
    return digits(value, 2) if text.startswith(">") else like(value, text)


def side_by_side(claims: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """Return a line for each id in `labels`."""
    lines = []
    for id, label in labels.items():
        claim = _claim(claims, id)
        line = {
            "quantity": label,
            "published": published(claims, id),
            "ours": ours(claims, id),
            "std error": digits(claim.std_error, 2) if claim.std_error else "",
            "true": digits(claim.exact, 4),
            "bounds: low": digits(claim.low),
            "bounds: high": digits(claim.high),
        }
        lines.append(line)
    return pd.DataFrame(lines)


def without_repeats(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Blank the leading cells of a line where they are those of the line above."""
    table, same = table.astype(dict.fromkeys(columns, str)), pd.Series(True, table.index)
    for column in columns:
        same &= table[column] == table[column].shift()
        table[column] = table[column].mask(same, "")
    return table


def _claim(claims: pd.DataFrame, id: str) -> pd.Series:
    return claims[claims.id == id].iloc[0]
