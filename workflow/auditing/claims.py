"""Which of our replications stand beside each printed number."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from workflow.auditing.papers import (
    BLOCK,
    HEAVY_RUNS,
    HEAVY_TABLES,
    PORTFOLIO,
    PORTFOLIO_SWEEPS,
    as_printed,
    heavy_settings,
    portfolio_id,
    printed,
)
from workflow.auditing.rule import Claim, winsorized
from workflow.summary import variance_ratios, where

EXPERIMENTS = (
    *("network", "network_levels", "network_root", "bernoulli", "bernoulli_fit", "elliptical"),
    *("portfolio", "pareto_averages", "weibull_averages", "weibull_readings"),
    *("portfolio_doubled", "pareto_constant", "pilot_sizes", "floors"),  # these show causes
)
BLOCKS = HEAVY_RUNS // BLOCK

Runs: TypeAlias = Mapping[str, pd.DataFrame]


def claims(runs: Runs) -> dict[str, Claim]:
    """Return a claim for each printed number, with no values if no replication reached it."""
    found = {c.id: c for paper in (_chapter, _chan_kroese, _blanchet_shi) for c in paper(runs)}
    return {id: found.get(id, Claim(id, [])) for id in printed()}


def portfolio_cells(portfolio: pd.DataFrame) -> Iterator[Claim]:
    """Yield the cells of Chan and Kroese's tables that these runs have."""
    for name, values in PORTFOLIO_SWEEPS.items():
        for value in values:
            for method, rows in where(portfolio, **PORTFOLIO | {name: value}).groupby("method"):
                yield from _single_run(f"{portfolio_id(name, value)}.{method.lower()}", rows)


def heavy_cells(averages: pd.DataFrame, *tables: int, exact: str = "exact") -> Iterator[Claim]:
    """Yield the cells of Blanchet and Shi's tables that these runs have."""
    for table in tables:
        for prefix, (m, b) in heavy_settings(table).items():
            for column, method in HEAVY_TABLES[table].items():
                rows, id = where(averages, m=m, b=b, method=method), f"{prefix}.{column}"
                if len(rows):
                    yield Claim(f"{id}.estimate", rows.estimate, rows[exact].iloc[0], BLOCKS)
                    yield Claim(f"{id}.std_error", rows.std_error, runs=BLOCKS)
                    yield Claim(f"{id}.re_percent", rows.re_percent, runs=BLOCKS)


def level_cells(levels: pd.DataFrame) -> Iterator[Claim]:
    """Yield the cells of the chapter's two tables that these runs have."""
    for (goal, t), rows in levels.groupby(["goal", "t"]):
        table = "table1" if goal == "threshold" else "table2"
        yield from (Claim(f"krg.{table}.t{t}.{column}", rows[column]) for column in rows)


def mixing_cells(averages: pd.DataFrame) -> Iterator[Claim]:
    """Yield the cells of Blanchet and Shi's Table 4."""
    fits = where(averages, m=4, b=1e6, method="standard + CE")
    return (Claim(f"bs.table4.p{k}", fits[f"p{k}"], runs=BLOCKS) for k in (1, 2, 3))


def weibull_cells(averages: pd.DataFrame, readings: pd.DataFrame) -> Iterator[Claim]:
    """Yield the cells of their Table 5, whose errors are those of the sampler as printed.

    Its estimates claim to be the probability, so they stand beside the sampler that estimates it,
    with the spread of the other.
    """
    uncorrected = {claim.id: claim for claim in heavy_cells(averages, 5)}
    for claim in heavy_cells(where(readings, reading="corrected"), 5):
        own = uncorrected[claim.id]
        if claim.id.endswith("estimate"):
            yield replace(claim, errors=[pd.Series(winsorized(own.values)).std()])
        else:
            yield own


def _single_run(prefix: str, rows: pd.DataFrame) -> Iterator[Claim]:
    """A relative error is at most 100%, which is when one draw carries the whole estimate."""
    yield Claim(f"{prefix}.estimate", rows.estimate, rows.exact.iloc[0], errors=rows.std_error)
    yield Claim(f"{prefix}.re_percent", rows.re_percent, median=True, most=100)


def _computed(id: str, rows: pd.DataFrame) -> Claim:
    """A number that the paper gives as calculated, not simulated."""
    return Claim(id, rows.exact.iloc[:1], rows.exact.iloc[0])


def _chapter(runs: Runs) -> Iterator[Claim]:
    yield from level_cells(runs["network_levels"])
    for method in ("multilevel", "crude"):
        yield from _single_run(f"krg.network.{method}", where(runs["network"], method=method))
    toy = where(runs["bernoulli"], n=80)
    yield _computed("krg.binomial.probability", toy)
    yield _computed("krg.binomial.optimal_q", where(runs["bernoulli_fit"], n=80))
    yield Claim("krg.binomial.multilevel.iterations", where(toy, method="multilevel").levels)
    yield from _single_run("krg.binomial.multilevel", where(toy, method="multilevel"))
    yield from _single_run("krg.binomial.zero_variance", where(toy, method="one-step"))
    for threshold in ("3e3", "3e5"):
        rows = where(runs["elliptical"], threshold=float(threshold), method="transform")
        yield Claim(f"krg.elliptical.{threshold}.radial_mean", rows.radial_mean)
        yield Claim(f"krg.elliptical.{threshold}.iterations", rows.levels)
        yield from _single_run(f"krg.elliptical.{threshold}", rows)
    yield from _single_run("krg.root", runs["network_root"])


def _chan_kroese(runs: Runs) -> Iterator[Claim]:
    for n, toy in runs["bernoulli"].groupby("n"):
        yield _computed(f"ck.toy.n{n}.probability", toy)
        yield Claim(f"ck.toy.n{n}.multilevel.iterations", where(toy, method="multilevel").levels)
        most = (100 / where(toy, method="one-step").re_percent.min()) ** 2
        yield Claim(f"ck.toy.n{n}.variance_ratio", variance_ratios(toy), median=True, most=most)
    portfolio = as_printed(runs["portfolio"])
    accepted = where(portfolio, method="CE").groupby("replication").accepted.mean()
    yield Claim("ck.gibbs.acceptance_rate", accepted, most=1)
    yield from portfolio_cells(portfolio)


def _blanchet_shi(runs: Runs) -> Iterator[Claim]:
    yield from heavy_cells(runs["pareto_averages"], 1, 2, 3)
    yield from mixing_cells(runs["pareto_averages"])
    yield from weibull_cells(runs["weibull_averages"], runs["weibull_readings"])
