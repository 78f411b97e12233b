"""What the papers print, and the settings that their tables sweep."""

from functools import cache
from pathlib import Path

import pandas as pd

from workflow.selection import where

PAPERS = {
    "krg": "Kroese, Rubinstein and Glynn",
    "ck": "Chan and Kroese",
    "bs": "Blanchet and Shi",
}
EXAMPLES = {"network": "2.2", "binomial": "3.1", "elliptical": "3.3", "root": "3.4"}  # the chapter
PORTFOLIO: dict[str, float] = {"nu": 12, "rho": 0.25, "n": 250, "b": 0.25}
PORTFOLIO_SWEEPS: dict[str, list[float]] = {  # Tables 1 to 4 of Chan and Kroese
    "nu": [4, 8, 12, 16, 20],
    "rho": [0.1, 0.2, 0.3, 0.4],
    "n": [100, 250, 500, 1000],
    "b": [0.1, 0.2, 0.3],
}
PORTFOLIO_METHODS = ("CE", "VM", "ECM", "HRT")
SYMBOLS = {"nu": "ν", "rho": "ρ", "n": "n", "b": "b"}
# For each table of Blanchet and Shi: our method for each of its columns.
HEAVY_TABLES = {
    1: {"standard": "standard", "ce": "standard + CE"},
    2: {"dlw": "DLW", "ce": "DLW + CE"},
    3: {"dlw": "DLW", "ce": "DLW + CE"},
    5: {"standard": "standard", "ce": "standard + CE"},
}
HEAVY_RUNS = 500  # they print averages of this many runs
BLOCK = 10  # and one of our replications averages this many
# They give no floor, and no pilot size but for Table 5. One reading serves for the whole paper. It
# was chosen after the fact, for its fit to Table 2; `pilot_sizes` and `floors` show the others.
PILOT_DRAWS, FLOOR = 500, 1e-3


@cache
def printed() -> dict[str, str]:
    """Return each number as it is printed, by its id. The digits tell how it was rounded."""
    table = pd.read_csv(Path(__file__).with_name("published.csv"), dtype=str)
    return dict(zip(table.id, table.published, strict=True))


def portfolio_id(name: str, value: float) -> str:
    return f"ck.table{list(PORTFOLIO_SWEEPS).index(name) + 1}.{name}{value:g}"


def heavy_settings(table: int) -> dict[str, tuple[int, float]]:
    """Return (m, b) for each row of a table of Blanchet and Shi, by the start of its ids."""
    rows = (id.split(".")[:4] for id in printed() if id.startswith(f"bs.table{table}."))
    return {".".join(parts): (int(parts[2][1:]), float(parts[3][1:])) for parts in rows}


def portfolio_rows(runs: pd.DataFrame, name: str) -> dict[float, pd.DataFrame]:
    """Return the runs for each row, printed or added, of the table that sweeps `name`."""
    sweep = where(runs, **{key: value for key, value in PORTFOLIO.items() if key != name})
    return {
        value: rows
        for value, rows in sweep.groupby(name)
        if value != PORTFOLIO[name] or value in PORTFOLIO_SWEEPS[name]
    }


def as_printed(portfolio: pd.DataFrame) -> pd.DataFrame:
    """Leave out the methods and the settings that Chan and Kroese's tables lack."""
    cells = [PORTFOLIO | {name: v} for name, values in PORTFOLIO_SWEEPS.items() for v in values]
    known = pd.MultiIndex.from_frame(portfolio[list(PORTFOLIO)]).isin(
        [tuple(cell.values()) for cell in cells]
    )
    return portfolio[known & portfolio.method.isin(PORTFOLIO_METHODS)]


def heavy_rows(runs: pd.DataFrame, table: int) -> dict[str, tuple[int, float]]:
    """As `heavy_settings`, with the added settings too. Table 3 takes the sums of two terms."""
    ids = {setting: id for id, setting in heavy_settings(table).items()}
    found = sorted(set(zip(runs.m, runs.b, strict=True)))
    return {
        ids.get((m, b), f"added.m{m}.b{b}"): (m, b)
        for m, b in found
        if table == 5 or (m == 2) == (table == 3)
    }
