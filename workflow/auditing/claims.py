"""Which of our replications stand beside each printed number."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from workflow.auditing.papers import (
    HEAVY_TABLES,
    PORTFOLIO,
    PORTFOLIO_SWEEPS,
    heavy_settings,
    portfolio_id,
)
from workflow.summary import variance_ratios, where

EXPERIMENTS = (
    *("network", "network_levels", "network_root", "bernoulli", "bernoulli_fit", "elliptical"),
    *("portfolio", "pareto", "weibull", "mixing"),
)
HEAVY_RUNS = 500  # Blanchet and Shi print averages of this many runs

Runs: TypeAlias = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Claim:
    """`values` has one number a replication. The paper prints the average of `runs` of them."""

    id: str
    values: pd.Series
    exact: float = math.nan
    runs: int = 1


def claims(runs: Runs) -> Iterator[Claim]:
    yield from _chapter(runs)
    yield from _chan_kroese(runs)
    yield from _blanchet_shi(runs)


def _estimates(prefix: str, rows: pd.DataFrame, runs: int = 1) -> Iterator[Claim]:
    """The audit keeps those of the three that the paper prints."""
    yield Claim(f"{prefix}.estimate", rows.estimate, rows.exact.iloc[0], runs)
    yield Claim(f"{prefix}.std_error", rows.std_error, runs=runs)
    yield Claim(f"{prefix}.re_percent", rows.re_percent, runs=runs)


def _computed(id: str, rows: pd.DataFrame) -> Claim:
    """A number that the paper gives as calculated, not simulated."""
    return Claim(id, rows.exact.iloc[:1], rows.exact.iloc[0])


def _chapter(runs: Runs) -> Iterator[Claim]:
    for (goal, t), rows in runs["network_levels"].groupby(["goal", "t"]):
        table = "table1" if goal == "threshold" else "table2"
        yield from (Claim(f"krg.{table}.t{t}.{column}", rows[column]) for column in rows)
    for method in ("multilevel", "crude"):
        yield from _estimates(f"krg.network.{method}", where(runs["network"], method=method))
    toy = where(runs["bernoulli"], n=80)
    yield _computed("krg.binomial.probability", toy)
    yield _computed("krg.binomial.optimal_q", where(runs["bernoulli_fit"], n=80))
    yield Claim("krg.binomial.multilevel.iterations", where(toy, method="multilevel").levels)
    yield from _estimates("krg.binomial.multilevel", where(toy, method="multilevel"))
    yield from _estimates("krg.binomial.zero_variance", where(toy, method="one-step"))
    for threshold in ("3e3", "3e5"):
        rows = where(runs["elliptical"], threshold=float(threshold), method="transform")
        yield Claim(f"krg.elliptical.{threshold}.radial_mean", rows.radial_mean)
        yield Claim(f"krg.elliptical.{threshold}.iterations", rows.levels)
        yield from _estimates(f"krg.elliptical.{threshold}", rows)
    yield from _estimates("krg.root", runs["network_root"])


def _chan_kroese(runs: Runs) -> Iterator[Claim]:
    for n, toy in runs["bernoulli"].groupby("n"):
        yield _computed(f"ck.toy.n{n}.probability", toy)
        yield Claim(f"ck.toy.n{n}.multilevel.iterations", where(toy, method="multilevel").levels)
        yield Claim(f"ck.toy.n{n}.variance_ratio", variance_ratios(toy))
    yield Claim("ck.gibbs.acceptance_rate", where(runs["portfolio"], method="CE").accepted)
    for name, values in PORTFOLIO_SWEEPS.items():
        for value in values:
            rows = where(runs["portfolio"], **PORTFOLIO | {name: value})
            for method, own in rows.groupby("method"):
                yield from _estimates(f"{portfolio_id(name, value)}.{method.lower()}", own)


def _blanchet_shi(runs: Runs) -> Iterator[Claim]:
    for table, (experiment, columns) in HEAVY_TABLES.items():
        for prefix, (m, b) in heavy_settings(table).items():
            for column, method in columns.items():
                rows = where(runs[experiment], m=m, b=b, method=method)
                yield from _estimates(f"{prefix}.{column}", rows, HEAVY_RUNS)
    fits = where(runs["mixing"], m=4, method="standard + CE")
    yield from (Claim(f"bs.table4.p{k}", fits[f"p{k}"], runs=HEAVY_RUNS) for k in (1, 2, 3))
