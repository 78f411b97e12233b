"""The audit at a glance."""

import pandas as pd

from workflow.auditing.cells import ours
from workflow.auditing.papers import PAPERS
from workflow.summary import digits


def verdicts(claims: pd.DataFrame) -> pd.DataFrame:
    """How many of the printed numbers a run of the paper's size could have printed."""
    sources = claims.id.str.partition(".")[0].map(PAPERS).rename("source")
    groups = (claims.verdict == "agrees").groupby(sources, sort=False)
    counts = groups.agg(printed="size", agree="sum")
    counts.loc["all"] = counts.sum()
    return counts.assign(differ=counts.printed - counts.agree).reset_index()


def differences(claims: pd.DataFrame) -> pd.DataFrame:
    """Each printed number that differs from ours, with the reason."""
    found = claims[claims.verdict == "differs"]
    found = found.iloc[found.note.factorize()[0].argsort(kind="stable")]
    columns = {
        "id": found.id,
        "published": found.published,
        "ours": [ours(claims, id) for id in found.id],
        "true": found.exact.map(lambda value: digits(value, 4)),
        "reason": found.note.mask(found.note.duplicated(), "As above."),
    }
    return pd.DataFrame(columns)
