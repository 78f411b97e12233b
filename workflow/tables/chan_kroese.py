"""The toy example and Tables 1 to 4 of Chan and Kroese."""

from dataclasses import replace

import pandas as pd

from workflow import summary
from workflow.auditing.cells import ours, published, side_by_side, without_repeats
from workflow.auditing.claims import portfolio_cells
from workflow.auditing.papers import (
    PORTFOLIO,
    PORTFOLIO_METHODS,
    PORTFOLIO_SWEEPS,
    SYMBOLS,
    as_printed,
    portfolio_id,
    portfolio_rows,
    printed,
)
from workflow.auditing.prose import prose_claims
from workflow.auditing.rule import REACH, center, judge, outcome
from workflow.summary import decimals, digits, like, where


def chan_kroese_toy(claims: pd.DataFrame, bernoulli: pd.DataFrame) -> pd.DataFrame:
    """The toy example of Chan and Kroese. The ratio is the variance of the multilevel estimator
    over that of the one-step estimator, as the runs report them; ours is the median.
    """
    labels = {
        "ck.toy.n50.probability": "n = 50: probability",
        "ck.toy.n50.multilevel.iterations": "n = 50: levels",
        "ck.toy.n50.variance_ratio": "n = 50: variance ratio",
        "ck.toy.n80.probability": "n = 80: probability",
        "ck.toy.n80.variance_ratio": "n = 80: variance ratio",
    }
    return side_by_side(claims, labels)


def bernoulli_methods(bernoulli: pd.DataFrame) -> pd.DataFrame:
    """Each method on the Bernoulli sum: the median relative error that the runs report, the root
    mean square error that they had, and the share whose 95% interval covers the truth or that are
    flagged as unreliable.
    """
    return without_repeats(summary.table(bernoulli, ["n"]), "n")


def bernoulli_rescue(bernoulli_rescue: pd.DataFrame, bernoulli: pd.DataFrame) -> pd.DataFrame:
    """The multilevel method for n = 80, with so many times the draws a level, and with a larger
    elite (rarity). The first row is the paper's own setting, and has the most replications.
    """
    own = where(bernoulli, n=80, method="multilevel").assign(rarity=0.01, times=1)
    runs = pd.concat([own, bernoulli_rescue.query("rarity != 0.01 or times != 1")])
    cells = summary.table(runs.drop(columns="method"), ["rarity", "times"])
    costs = summary.summaries(runs, "rarity", "times").evaluations
    cells["evaluations"] = [f"{cost:,.0f}" for cost in costs]
    return without_repeats(cells.drop(columns="true"), "rarity")


def _sweep(name: str, claims: pd.DataFrame, portfolio: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for value, rows in portfolio_rows(portfolio, name).items():
        id, errors = (
            portfolio_id(name, value),
            rows.groupby("method", sort=False).re_percent.median(),
        )
        line = {
            SYMBOLS[name]: f"{value:g}",
            "probability: paper": published(claims, f"{id}.ce.estimate"),
            "probability: ours": like(where(rows, method="CE").estimate.mean(), "1.00e-5"),
            "probability: true": like(rows.exact.iloc[0], "1.00e-5"),
        }
        for method in PORTFOLIO_METHODS:
            line[f"{method}: paper"] = published(claims, f"{id}.{method.lower()}.re_percent")
            line[f"{method}: ours"] = decimals(errors[method], 1)
        lines.append(line | dict(errors.drop(list(PORTFOLIO_METHODS)).map(digits, count=2)))
    return pd.DataFrame(lines)


def chan_kroese_table1(claims: pd.DataFrame, portfolio: pd.DataFrame) -> pd.DataFrame:
    """Table 1 of Chan and Kroese beside our runs: the mean CE estimate, and each method's median
    relative error (%), by ν.
    """
    return _sweep("nu", claims, portfolio)


def chan_kroese_table2(claims: pd.DataFrame, portfolio: pd.DataFrame) -> pd.DataFrame:
    """Table 2 of Chan and Kroese beside our runs: the mean CE estimate, and each method's median
    relative error (%), by ρ.
    """
    return _sweep("rho", claims, portfolio)


def chan_kroese_table3(claims: pd.DataFrame, portfolio: pd.DataFrame) -> pd.DataFrame:
    """Table 3 of Chan and Kroese beside our runs: the mean CE estimate, and each method's median
    relative error (%), by n.
    """
    return _sweep("n", claims, portfolio)


def chan_kroese_table4(claims: pd.DataFrame, portfolio: pd.DataFrame) -> pd.DataFrame:
    """Table 4 of Chan and Kroese beside our runs: the mean CE estimate, and each method's median
    relative error (%), by b.
    """
    return _sweep("b", claims, portfolio)


def hrt_draws(claims: pd.DataFrame, portfolio_doubled: pd.DataFrame) -> pd.DataFrame:
    """The relative error (%) of HRT with the draws that Chan and Kroese state for their own
    methods, as in their Tables 1 to 4, and with twice as many.
    """
    lines, doubled = [], {claim.id: claim for claim in portfolio_cells(portfolio_doubled)}
    for name, values in PORTFOLIO_SWEEPS.items():
        for value in values:
            id = f"{portfolio_id(name, value)}.hrt.re_percent"
            found = judge(doubled[id], printed()[id])
            line = {"row": f"{SYMBOLS[name]} = {value:g}", "paper": published(claims, id)}
            line["stated draws"] = ours(claims, id)
            line["twice the draws: ours"] = like(center(doubled[id])[0], printed()[id])
            line["twice the draws: outcome"] = outcome(found["verdict"], found["conclusive"])
            lines.append(line)
    return pd.DataFrame(lines)


def estimate_bounds(portfolio: pd.DataFrame) -> pd.DataFrame:
    """What sets the bounds on the CE estimates of Chan and Kroese. All are distances from the true
    value, in printed standard errors. The last two columns are the upper bound without our three
    highest runs, and the one that a normal law would give.
    """
    lines, cells = [], {claim.id: claim for claim in portfolio_cells(as_printed(portfolio))}
    for name, values in PORTFOLIO_SWEEPS.items():
        for value in values:
            id = f"{portfolio_id(name, value)}.ce"
            claim, text = cells[f"{id}.estimate"], printed()[f"{id}.estimate"]
            error = float(text) * float(printed()[f"{id}.re_percent"]) / 100
            rest = claim.values.nsmallest(max(len(claim.values) - 3, 2)).index
            trimmed = replace(claim, values=claim.values[rest], errors=claim.errors[rest])
            found = judge(claim, text)
            places = {
                "printed": float(text),
                "bounds: low": found["low"],
                "bounds: high": found["high"],
                "our highest run": claim.values.max(),
                "high bound: without three": judge(trimmed, text)["high"],
                "high bound: if normal": claim.exact + REACH * (claim.errors**2).mean() ** 0.5,
            }
            line = {key: f"{(place - claim.exact) / error:.1f}" for key, place in places.items()}
            lines.append({"row": f"{SYMBOLS[name]} = {value:g}"} | line)
    return pd.DataFrame(lines)


def chan_kroese_prose(
    bernoulli: pd.DataFrame, portfolio: pd.DataFrame, portfolio_doubled: pd.DataFrame
) -> pd.DataFrame:
    """What Chan and Kroese claim in prose, judged by the rule of the audit. "A over B" is a ratio
    of variances, at its least or most over the rows of their tables.
    """
    lines = []
    for text, claim in prose_claims(bernoulli, portfolio, portfolio_doubled):
        found = judge(claim, text)
        line = {"claim": claim.id, "paper": text, "ours": like(center(claim)[0], text)}
        for name, share in {"from": 0.05, "to": 0.95}.items():
            line[f"nine runs in ten: {name}"] = digits(claim.values.quantile(share), 2)
        lines.append(line | {"outcome": outcome(found["verdict"], found["conclusive"])})
    return pd.DataFrame(lines)


def gibbs_acceptance(portfolio: pd.DataFrame) -> pd.DataFrame:
    """The rejection step in the appendix of Chan and Kroese, with its tries capped at 20,000: the
    share of steps that succeed at the first try, and the share of all tries that are accepted.
    """
    groups = where(portfolio, method="CE").groupby(list(PORTFOLIO))
    shares = (100 * groups[["first_try", "accepted"]].mean()).map(digits, count=2)
    names = {"first_try": "first try (%)", "accepted": "accepted (%)"}
    return shares.reset_index().rename(columns=SYMBOLS | names)


def mixed_portfolio(mixed_portfolio: pd.DataFrame) -> pd.DataFrame:
    """The probability that the mixed portfolio loses more than a share of its exposure, with its
    relative error (RE). Each is one run; the conditional estimator, which is Chan and Kroese's
    (2010), takes half the draws.
    """
    table = pd.DataFrame(index=pd.Index(mixed_portfolio.share.unique(), name="share"))
    for (copula, method), rows in mixed_portfolio.groupby(["copula", "method"], sort=False):
        group, rows = f"{copula} copula, {method}", rows.set_index("share")
        table[f"{group}: estimate"] = rows.estimate.map(digits)
        table[f"{group}: RE (%)"] = rows.re_percent.map(lambda value: digits(value, 2))
    return table.reset_index()
