"""Where our runs depart from a printed table, in words for the caption of its twin.

The claims and the rule are the audit's own. So a twin needs only the runs that it shows.
"""

from collections.abc import Iterable, Mapping

import pandas as pd

from workflow.auditing.papers import printed
from workflow.auditing.rule import Claim, center, judge, value_of
from workflow.presenting.captions import listed
from workflow.summary import digits

Places = Mapping[str, tuple[str, str]]  # for each id, the names of its quantity and of its row


def judged(claims: Iterable[Claim], places: Places) -> pd.DataFrame:
    """Return the audit of the printed numbers among `places`, by their ids."""
    found, lines = {claim.id: claim for claim in claims}, {}
    for id in (id for id in places if id in printed()):
        claim, text = found.get(id, Claim(id, [])), printed()[id]
        numbers = {"printed": value_of(text), "ours": center(claim)[0]}
        lines[id] = dict(zip(("quantity", "row"), places[id], strict=True)) | numbers
        lines[id] |= judge(claim, text)
    return pd.DataFrame.from_dict(lines, orient="index")


def departures(audit: pd.DataFrame, key: str) -> str:
    """Say which numbers of `judged` differ, and by what factor. `key` names the rows."""
    differing, loose = audit[audit.verdict == "differs"], sum(~audit.conclusive)
    parts = [
        f"{quantity} for {key} = {listed(rows.row.unique())}{_factors(rows)}"
        for quantity, rows in differing.groupby("quantity", sort=False)
    ]
    count = {0: "none differs", 1: "1 differs"}.get(len(differing), f"{len(differing)} differ")
    text = f"Of the {len(audit)} printed numbers, {count} from our runs by the audit"
    text += f": {'; '.join(parts)}." if parts else "."
    return text + f" It is too loose to tell for {loose} of the numbers." * bool(loose)


def _factors(rows: pd.DataFrame) -> str:
    """Give ours over the printed numbers, to the digits that show a difference from 1."""
    ratios = (rows.ours / rows.printed).dropna()
    if ratios.empty:
        return ", which no run of ours reached"
    nearest = (ratios - 1).abs().min()
    count = 2 + sum(nearest < step for step in (0.1, 0.01))
    ends = dict.fromkeys(digits(ratio, count) for ratio in (ratios.min(), ratios.max()))
    return f", where ours is {' to '.join(ends)} times the paper's"
