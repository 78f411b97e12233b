"""The CPU time that each method needs to reach a given error, for any experiment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from workflow.accuracy import UNCOVERED, covers, for_each
from workflow.defaults.layout import add_note, ring, spending
from workflow.presenting.exhibit import rows_with
from workflow.presenting.greek import symbol, symbols
from workflow.presenting.grid import DASH, Forms
from workflow.running.files import read_csv, write_csv
from workflow.style import legend, literal, look, panels, setting_name
from workflow.summary import digits, truth_note, with_series

GOAL = 0.1  # the relative error to reach, in percent
MEASURES = ["seconds", "evaluations", "covers", "error_percent", "cost"]
CAPTION = (
    f"The CPU time to reach a relative error of {GOAL}%, by the square-root law. All methods were "
    "timed in turn on one machine, and a time is the median of five runs. An error is the root "
    "mean square of the real or the reported errors, whichever is larger. A time below that of "
    "one run serves only to compare methods."
)


def costs(runs: pd.DataFrame, times: pd.DataFrame) -> pd.DataFrame:
    """Return the labels and the `MEASURES` of each setting and method that was timed."""
    times = times.dropna(axis=1, how="all")
    labels = [c for c in times if c in runs and c not in ("experiment", "replication", "seconds")]
    if not labels:
        runs, times, labels = runs.assign(method="all"), times.assign(method="all"), ["method"]
    seconds = times.groupby(labels, sort=False, dropna=False).seconds.median()
    facts = for_each(runs, labels, _facts)
    found = seconds.reset_index().merge(facts.reset_index(), on=labels).astype({"covers": bool})
    return found.assign(cost=found.seconds * (found.error_percent / GOAL) ** 2)


def _facts(rows: pd.DataFrame) -> pd.Series:
    spent = rows.evaluations.mean() if "evaluations" in rows else np.nan
    return pd.Series(
        {"evaluations": spent, "covers": float(covers(rows)), "error_percent": _error(rows)}
    )


def _error(rows: pd.DataFrame) -> float:
    """Where rare draws make up the variance, the reported errors show more of it than the runs.

    A run that never met the event reports an infinite error. If most do, the error is unknown.
    """
    rows = rows.reindex(columns=["estimate", "std_error", "exact"]).astype(float)
    if np.isinf(rows.std_error).mean() > 0.5:
        return np.inf
    rows["std_error"] = rows.std_error.replace(np.inf, np.nan)
    known = rows.exact.notna().all()
    unit = rows.exact.abs() if known else abs(rows.estimate.mean())
    with np.errstate(all="ignore"):
        real = rows.estimate / unit
        variance = ((real - rows.exact / unit) ** 2).mean() if known else real.var()
        return 100 * float(np.fmax(variance, ((rows.std_error / unit) ** 2).mean())) ** 0.5


def table(
    runs: pd.DataFrame, times: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str] = ()
) -> Forms:
    """A method whose intervals do not cover has no rank."""
    found = costs(with_series(runs, parameters), with_series(times, parameters))
    keys = [found[key] for key in keys if key != "method" and key in found]
    ranked = found.cost.where(found.covers)
    least = ranked.groupby(keys, dropna=False).transform("min") if keys else ranked.min()
    marks = found.covers.map({True: "", False: UNCOVERED})

    def text(values: pd.Series) -> pd.Series:
        return values.map(lambda value: digits(value, 2))

    cells = {
        "one run: seconds": text(found.seconds),
        "one run: evaluations": found.evaluations.map("{:.0f}".format, na_action="ignore"),
        "one run: error (%)": text(found.error_percent),
        f"to {GOAL}%: seconds": text(found.cost) + marks,
        f"to {GOAL}%: over the least": text(ranked / least).where(found.covers, DASH),
    }
    made = found.drop(columns=MEASURES).assign(**cells)
    return Forms(made.rename(columns=symbol), made, made, truth_note(runs))


def figure(
    runs: pd.DataFrame, times: pd.DataFrame, keys: Sequence[str], parameters: Sequence[str] = ()
) -> Figure:
    found = costs(with_series(runs, parameters), with_series(times, parameters))
    found["place"] = _places(found.drop(columns=[*MEASURES, "method"], errors="ignore"))
    places = list(found.place.unique())
    figure, axes = panels(height=0.3 + 0.05 * len(places))
    for method, rows in found.groupby(found.get("method", lambda _: "all"), sort=False):
        rows = rows[np.isfinite(rows.cost) & (rows.cost > 0)]
        heights = rows.place.map(places.index)
        axes.plot(
            rows.cost, heights, label=literal(symbols(str(method))), **look(str(method), line=False)
        )
    failing = found[~found.covers & np.isfinite(found.cost) & (found.cost > 0)]
    ring(axes, failing.cost, failing.place.map(places.index))
    axes.set_yticks(range(len(places)), places)
    axes.set(xlabel=f"CPU seconds to an error of {GOAL}%", ylim=(len(places) - 0.5, -0.5))
    axes.set_xscale("log")
    axes.grid(axis="y", color="0.9", linewidth=0.5)
    legend(figure)
    add_note(figure, truth_note(runs))
    if "method" in found and found.evaluations.notna().all():
        add_note(figure, symbols(spending(found)))
    return figure


def _places(settings: pd.DataFrame) -> list[str]:
    """Name each setting. With over two keys, it goes by what sets it apart from the first."""
    rows = settings.to_dict("records") or [{}] * len(settings)
    common = rows[0].items() if len(settings.columns) > 2 else ()
    apart = ({k: v for k, v in row.items() if (k, v) not in common and pd.notna(v)} for row in rows)
    return [setting_name(setting) or "base case" for setting in apart]


def overview(output: str, times: str, contests: dict[str, dict]) -> None:
    """Write `timings`: the costs of the methods on one setting of each of the papers' problems.

    Each experiment has its `runs`, the name of its `problem`, and the methods that the study adds.
    """
    timed, lines = read_csv(times), []
    for slug, contest in contests.items():
        runs = rows_with(read_csv(contest["runs"]), contest["only"])
        found = costs(runs, timed[timed.experiment == slug])
        side = np.where(found.method.isin(contest["added"]), "ours", "paper")
        lines.append(found.assign(problem=contest["problem"], side=side, experiment=slug))
    columns = ["problem", "side", "method", "seconds", "error_percent", "experiment", "covers"]
    write_csv(output, pd.concat(lines)[columns])
