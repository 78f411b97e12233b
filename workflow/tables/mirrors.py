"""The twins of the papers' eleven tables: the printed shape and digits, with our numbers only.

An added method gets a column after the printed ones, and an added setting gets a row. Each caption
ends with where our runs depart from the printed table.
"""

import math
from collections.abc import Callable, Iterable

import pandas as pd

from workflow.auditing.cells import without_repeats
from workflow.auditing.claims import (
    heavy_cells,
    level_cells,
    mixing_cells,
    portfolio_cells,
    weibull_cells,
)
from workflow.auditing.departures import departures, judged
from workflow.auditing.papers import (
    HEAVY_TABLES,
    PORTFOLIO_METHODS,
    as_printed,
    heavy_rows,
    heavy_settings,
    portfolio_id,
    portfolio_rows,
    printed,
)
from workflow.auditing.rule import Claim
from workflow.method import added
from workflow.presenting.captions import RestsOn, listed
from workflow.presenting.grid import DASH, Forms
from workflow.summary import decimals, short, where


def _first_run(runs: pd.DataFrame) -> pd.DataFrame:
    return where(runs, replication=runs.replication.min())


def _added(experiment: str, runs: pd.DataFrame) -> list[str]:
    return [m.label for m in added(experiment) if m.mirrors and (runs.method == m.label).any()]


def _power(value: float, times: str) -> str:
    if not math.isfinite(value) or value == 0:
        return decimals(value, 0)
    mantissa, exponent = f"{value:.2e}".split("e")
    return rf"\({mantissa} {times} 10^{{{int(exponent)}}}\)"


# Kroese, Rubinstein and Glynn


def _level_departures(number: int, runs: pd.DataFrame) -> str:
    """The number of levels is random, so the twin's rows may not be the printed ones."""
    cells = {id: id.split(".")[2:] for id in printed() if id.startswith(f"krg.table{number}.")}
    places = {
        id: (f"the {name}" if name.isalpha() else name, t[1:]) for id, (t, name) in cells.items()
    }
    note = departures(judged(level_cells(runs), places), r"\(t\)")
    theirs, ours = max(int(t) for _, t in places.values()), runs.groupby("replication").t.max()
    if ours.iloc[0] == theirs:
        return note
    return (
        f"{note} The printed table ends at \\(t = {theirs}\\), as {sum(ours == theirs)} of our "
        f"{len(ours)} runs do, and this one at \\(t = {ours.iloc[0]}\\)."
    )


def _levels(
    number: int, runs: pd.DataFrame, symbol: str, first: Callable[[pd.Series], str], places: int
) -> Forms:
    run = _first_run(runs)
    means = list(run.filter(regex=r"^v\d+$"))
    lines = [[0, DASH, *["1"] * len(means)]]  # the nominal means
    for _, step in run.iterrows():
        lines.append([step.t, first(step), *(decimals(step[mean], places) for mean in means)])
    columns = [r"\(t\)", symbol, *[r"\(\hat{\mathbf{v}}_t\)"] * len(means)]
    return Forms.of(pd.DataFrame(lines, columns=columns), _level_departures(number, runs))


@RestsOn("network_levels", one_run=True)
def chapter_table1_mirror(network_levels: pd.DataFrame) -> Forms:
    r"""The levels \(\hat{\gamma}_t\) and the fitted means \(\hat{\mathbf{v}}_t\) of multilevel CE
    on the activity network, for \(\gamma = 20\) and \(\varrho = 0.1\). It mirrors Table 1 of
    Kroese, Rubinstein and Glynn.
    """
    runs = where(network_levels, goal="threshold")
    return _levels(1, runs, r"\(\hat{\gamma}_t\)", lambda step: decimals(step.level, 2), 3)


@RestsOn("network_levels", one_run=True)
def chapter_table2_mirror(network_levels: pd.DataFrame) -> Forms:
    r"""The probabilities \(\hat{\ell}_t\) and the fitted means \(\hat{\mathbf{v}}_t\) of root
    finding on the activity network, for \(\ell = 10^{-5}\) and \(\varrho = 0.1\). It mirrors Table
    2 of Kroese, Rubinstein and Glynn.
    """

    def probability(step: pd.Series) -> str:  # the first is the rarity, and is no estimate
        return f"{step.probability:.3g}" if step.t == 1 else _power(step.probability, r"\cdot")

    return _levels(2, where(network_levels, goal="root"), r"\(\hat{\ell}_t\)", probability, 2)


# Chan and Kroese


def _sweep(name: str, symbol: str, portfolio: pd.DataFrame) -> Forms:
    methods, lines, places = [*PORTFOLIO_METHODS, *_added("portfolio", portfolio)], [], {}
    for value, rows in portfolio_rows(_first_run(portfolio), name).items():
        run = rows.set_index("method").reindex(methods)
        errors = (decimals(error, 1) for error in run.re_percent)
        lines.append([f"{value:g}", _power(run.estimate["CE"], r"\times"), *errors])
        id, row = portfolio_id(name, value), f"{value:g}"
        places[f"{id}.ce.estimate"] = "the estimate", row
        for method in PORTFOLIO_METHODS:
            places[f"{id}.{method.lower()}.re_percent"] = f"the error of {method}", row
    table = pd.DataFrame(lines, columns=[symbol, r"\(\widehat{\ell}(\gamma)\)", *methods])
    return Forms.of(
        table, departures(judged(portfolio_cells(as_printed(portfolio)), places), symbol)
    )


@RestsOn("portfolio", one_run=True)
def chan_kroese_table1_mirror(portfolio: pd.DataFrame) -> Forms:
    r"""The CE estimate \(\widehat{\ell}(\gamma)\) and each method's relative error (%) by the
    degrees of freedom \(\nu\), for \(n = 250\), \(\rho = 0.25\) and \(b = 0.25\). It mirrors Table
    1 of Chan and Kroese. ECM and HRT are reconstructed from their description.
    """
    return _sweep("nu", r"\(\nu\)", portfolio)


@RestsOn("portfolio", one_run=True)
def chan_kroese_table2_mirror(portfolio: pd.DataFrame) -> Forms:
    r"""The CE estimate \(\widehat{\ell}(\gamma)\) and each method's relative error (%) by the
    correlation parameter \(\rho\), for \(\nu = 12\), \(n = 250\) and \(b = 0.25\). It mirrors Table
    2 of Chan and Kroese. ECM and HRT are reconstructed from their description.
    """
    return _sweep("rho", r"\(\rho\)", portfolio)


@RestsOn("portfolio", one_run=True)
def chan_kroese_table3_mirror(portfolio: pd.DataFrame) -> Forms:
    r"""The CE estimate \(\widehat{\ell}(\gamma)\) and each method's relative error (%) by the
    number of obligors \(n\), for \(\nu = 12\), \(\rho = 0.25\) and \(b = 0.25\). It mirrors Table 3
    of Chan and Kroese. ECM and HRT are reconstructed from their description.
    """
    return _sweep("n", r"\(n\)", portfolio)


@RestsOn("portfolio", one_run=True)
def chan_kroese_table4_mirror(portfolio: pd.DataFrame) -> Forms:
    r"""The CE estimate \(\widehat{\ell}(\gamma)\) and each method's relative error (%) by the share
    \(b\) of obligors that default, for \(\nu = 12\), \(n = 250\) and \(\rho = 0.25\). It mirrors
    Table 4 of Chan and Kroese. ECM and HRT are reconstructed from their description.
    """
    return _sweep("b", r"\(b\)", portfolio)


# Blanchet and Shi

M, B, QUANTITY = r"\(m\)", r"\(b\)", "Method"  # so the paper heads the names of its three lines
HEADERS = {"standard": "Standard", "dlw": "DLW", "ce": "CE"}
LONG_NAMES = ["Average Estimate", "Average Std. Error", "Avg.SE/Avg.Est (%)"]
SHORT_NAMES = ["Avg. Est.", "Avg. Std. Err.", "Avg. SE/Avg. Est. (%)"]


def _three_lines(rows: pd.DataFrame) -> list[str]:
    estimate, error = rows.estimate.mean(), rows.std_error.mean()
    share = decimals(100 * error / estimate, 3) if estimate else ""
    numbers = [f"{x:.3E}" if math.isfinite(x) else decimals(x, 0) for x in (estimate, error)]
    return [*numbers, f"{share}%" if share[-1:].isdigit() else share]


def _heavy_departures(number: int, claims: Iterable[Claim]) -> str:
    """A row is reversed if an error in it differs, and the other column then has the smaller."""
    settings = heavy_settings(number)
    both = len({m for m, _ in settings.values()}) > 1
    key = r"\((m, b)\)" if both else B
    rows = {id: f"({m}, {short(b)})" if both else short(b) for id, (m, b) in settings.items()}
    quantities = {"estimate": "estimate", "std_error": "error", "re_percent": "error"}
    places = {
        f"{prefix}.{column}.{end}": (f"the {quantity} under {HEADERS[column]}", row)
        for column in HEAVY_TABLES[number]
        for end, quantity in quantities.items()
        for prefix, row in rows.items()
    }
    audit = judged(claims, places)
    flipped = [
        row
        for row, pair in audit.filter(like="re_percent", axis=0).groupby("row", sort=False)
        if any(pair.verdict == "differs") and pair.printed.argmin() != pair.ours.argmin()
    ]
    if not flipped:
        return departures(audit, key)
    ranking = f"For {key} = {listed(flipped)} this reverses the paper's ranking of the two columns."
    return f"{departures(audit, key)} {ranking}"


def _averages(
    number: int,
    averages: pd.DataFrame,
    runs: pd.DataFrame,
    experiment: str,
    claims: Iterable[Claim] | None = None,
) -> Forms:
    """The paper's methods come from the many `averages`, and added ones from single `runs`."""
    columns = [(HEADERS[key], method, averages) for key, method in HEAVY_TABLES[number].items()]
    columns += [(label, label, runs) for label in _added(experiment, runs)]
    settings, lines = list(heavy_rows(averages, number).values()), []
    for m, b in settings:
        cells = [_three_lines(where(own, m=m, b=b, method=method)) for _, method, own in columns]
        level = rf"\({b:g}\)" if b >= 1e6 else short(b)
        names = SHORT_NAMES if number == 5 else LONG_NAMES
        lines += [[m, level, *line] for line in zip(names, *cells, strict=True)]
    table = pd.DataFrame(lines, columns=[M, B, QUANTITY, *(header for header, _, _ in columns)])
    keys = [0, 1] if len({m for m, _ in settings}) > 1 else [1]
    results = list(range(3, table.shape[1]))
    shown = without_repeats(table.iloc[:, [*keys, *results, 2]], *table.columns[keys])
    shown.iloc[3:, -1] = ""
    csv = table.iloc[:, [*keys, *results[:2], 2, *results[2:]]]
    note = f"Each added method has {runs.replication.nunique():,} replications. " * bool(
        results[2:]
    )
    note += _heavy_departures(number, claims or heavy_cells(averages, number))
    return Forms(shown, csv, tidy=table.iloc[:, [*keys, 2, *results]], note=note)


@RestsOn("pareto_averages")
def blanchet_shi_table1_mirror(pareto_averages: pd.DataFrame, pareto: pd.DataFrame) -> Forms:
    r"""Estimates of \(P(S_m > b)\) for Pareto terms, with the mixing probabilities
    \(p_k = 0.9/(m - k)\) and after one CE update from them. It mirrors Table 1 of Blanchet and Shi.
    The update is their equation (7), from a pilot of 500.
    """
    return _averages(1, pareto_averages, pareto, "pareto")


@RestsOn("pareto_averages")
def blanchet_shi_table2_mirror(pareto_averages: pd.DataFrame, pareto: pd.DataFrame) -> Forms:
    r"""Estimates of \(P(S_m > b)\) for Pareto terms, with the mixing probabilities of Dupuis, Leder
    and Wang (DLW) and after one CE update from them. It mirrors Table 2 of Blanchet and Shi. The
    update is their equation (7), from a pilot of 500.
    """
    return _averages(2, pareto_averages, pareto, "pareto")


@RestsOn("pareto_averages")
def blanchet_shi_table3_mirror(pareto_averages: pd.DataFrame, pareto: pd.DataFrame) -> Forms:
    r"""Estimates of \(P(S_2 > b)\) for two Pareto terms, with the mixing probabilities of Dupuis,
    Leder and Wang (DLW) and after one CE update from them. It mirrors Table 3 of Blanchet and Shi.
    The update is their equation (7), from a pilot of 500.
    """
    return _averages(3, pareto_averages, pareto, "pareto")


def blanchet_shi_table4_mirror(pareto_averages: pd.DataFrame) -> Forms:
    r"""The mean of the mixing probabilities \(p_k\) that equation (7) fits, for \(m = 4\) and
    \(b = 10^6\). It mirrors Table 4 of Blanchet and Shi.
    """
    fits = where(pareto_averages, m=4, b=1e6, method="standard + CE")
    means = {str(k): decimals(fits[f"p{k}"].mean(), 3) for k in (1, 2, 3)}
    places = {f"bs.table4.p{k}": ("the probability", k) for k in means}
    note = departures(judged(mixing_cells(pareto_averages), places), r"\(k\)")
    return Forms.of(pd.DataFrame([{r"\(k\)": r"\(p_k\)"} | means]), note)


@RestsOn("weibull_readings")
def blanchet_shi_table5_mirror(
    weibull_readings: pd.DataFrame, weibull_averages: pd.DataFrame, weibull: pd.DataFrame
) -> Forms:
    r"""Estimates of \(P(S_m > b)\) for Weibull terms and \(m = 4\), with the mixing probabilities
    \(p_{k,j} = 1/((K + 2)(m - k))\) and after one CE update from a pilot of 5,000. It mirrors Table
    5 of Blanchet and Shi. The last step lets a sum fall back below \(b\), which their equation (3)
    does not. The printed errors are judged against runs with that equation.
    """
    claims = weibull_cells(weibull_averages, weibull_readings)
    return _averages(5, where(weibull_readings, reading="corrected"), weibull, "weibull", claims)
