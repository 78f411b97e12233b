"""The audit at a glance."""

import pandas as pd

from workflow.auditing import calibration
from workflow.auditing.cells import ours, outcomes
from workflow.auditing.claims import claims as all_claims
from workflow.auditing.papers import PAPERS, printed
from workflow.auditing.reasons import CAUSES, KINDS, UNKNOWN, suspect
from workflow.auditing.rule import judge
from workflow.summary import digits


def _source(id: str) -> str:
    return PAPERS[id.partition(".")[0]]


def verdicts(claims: pd.DataFrame) -> pd.DataFrame:
    """The outcome for each printed number. It agrees if a run of the paper's size could have
    printed it, and could not have printed one 25% higher or 20% lower. It differs if no such run
    could have printed it. The other tables state the draws and replications behind each.
    """
    groups = outcomes(claims).groupby(claims.id.map(_source).rename("source"), sort=False)
    counts = pd.DataFrame({source: own.value_counts(sort=False) for source, own in groups}).T
    counts.columns = list(counts)
    counts.loc["all"] = counts.sum()
    counts.insert(0, "printed", counts.sum(axis=1))
    return counts.rename_axis("source").reset_index()


def causes(claims: pd.DataFrame) -> pd.DataFrame:
    """The printed numbers that differ, by cause. A cause is "given" if our runs under that reading
    of the paper agree with the printed number, and "allowed" if they are too loose to tell. It is
    "spanned" if the paper leaves a setting open, and plausible values of it give results on both
    sides of the printed one.
    """
    found, lines = claims[claims.verdict == "differs"], []
    for cause in CAUSES:
        rows = found[[suspect(id) is cause for id in found.id]]
        if len(rows):
            line = {"subject": cause.name, "what we know": cause.text}
            for kind, words in KINDS.items():
                line[f"numbers: {kind}"] = rows.note.str.contains(words, regex=False).sum()
            lines.append(line)
    return pd.DataFrame(lines)


def differences(claims: pd.DataFrame) -> pd.DataFrame:
    """Each printed number that differs from ours, with the bounds that it lies outside. The first
    column abbreviates the authors, then the table, the row, the column and the quantity.
    """
    found = claims[claims.verdict == "differs"]
    unknown = found.note.str.startswith(UNKNOWN)
    columns = {
        "id": found.id,
        "cause": found.id.map(lambda id: suspect(id).name).mask(unknown, "none known"),
        "published": found.published,
        "ours": [ours(claims, id) for id in found.id],
        "bounds: low": found.low.map(lambda value: digits(value, 5)),
        "bounds: high": found.high.map(lambda value: digits(value, 5)),
    }
    return pd.DataFrame(columns)


def rule_check(
    network: pd.DataFrame,
    network_levels: pd.DataFrame,
    network_root: pd.DataFrame,
    bernoulli: pd.DataFrame,
    bernoulli_fit: pd.DataFrame,
    elliptical: pd.DataFrame,
    portfolio: pd.DataFrame,
    pareto_averages: pd.DataFrame,
    weibull_averages: pd.DataFrame,
    weibull_readings: pd.DataFrame,
) -> pd.DataFrame:
    """The rule of the audit, tried on our own runs. Each trial holds out a run of the paper's size,
    and judges it by the others as if it were printed. Where the printed number agrees conclusively,
    it also judges 1.25 times that run. The last column is the most that the allowance for our own
    noise widens any pair of bounds.
    """
    found, lines = all_claims(dict(locals())).values(), []
    for source in PAPERS.values():
        false, caught, widenings = [], [], []
        for claim in (claim for claim in found if _source(claim.id) == source):
            text = printed()[claim.id]
            trials, verdict = list(calibration.trials(claim, text)), judge(claim, text)
            false += [own for own, _ in trials]
            if verdict["verdict"] == "agrees" and verdict["conclusive"]:
                caught += [scaled for _, scaled in trials]
            widenings.append(calibration.widening(claim, text))
        line = {"source": source, "as run: trials": len(false), "as run: differ": sum(false)}
        line |= {"times 1.25: trials": len(caught), "times 1.25: differ": sum(caught)}
        lines.append(line | {"widening (%)": f"{100 * pd.Series(widenings).max():.1f}"})
    return pd.DataFrame(lines)
