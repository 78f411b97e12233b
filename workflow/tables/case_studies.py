"""The case studies, beside their independent answers."""

import pandas as pd

from workflow.auditing.cells import without_repeats
from workflow.summary import digits


def _beside_the_check(runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
    lines = [
        dict(zip(keys, labels, strict=True))
        | {
            "check": digits(rows.exact.iloc[0], 4),
            "mean": digits(rows.estimate.mean(), 4),
            "worst gap (%)": f"{100 * (rows.estimate / rows.exact - 1).abs().max():.2f}",
        }
        for labels, rows in runs.groupby(list(keys), sort=False)
    ]
    return pd.DataFrame(lines)


def beam_checks(beam: pd.DataFrame) -> pd.DataFrame:
    """The published beam by ce.probability. The check is quadrature for the probabilities and the
    sensitivities (d log P / d log std, for either mode), and FORM for the design point's distance
    and the importance.
    """
    grouped = pd.concat([rows for _, rows in beam.groupby("quantity", sort=False)])
    return without_repeats(_beside_the_check(grouped, "quantity", "of"), "quantity")


def loan_checks(loan_risk: pd.DataFrame) -> pd.DataFrame:
    """The loans' 99.9% value at risk and expected shortfall, by ce.quantile and ce.shortfall. The
    check is quadrature.
    """
    return _beside_the_check(loan_risk.rename(columns={"method": "quantity"}), "quantity")
