"""What the papers print, and the settings that their tables sweep."""

from functools import cache
from pathlib import Path

import pandas as pd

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
    return f"ck.table{list(PORTFOLIO_SWEEPS).index(name) + 1}.{name}{value}"


def heavy_settings(table: int) -> dict[str, tuple[int, float]]:
    """Return (m, b) for each row of a table of Blanchet and Shi, by the start of its ids."""
    rows = (id.split(".")[:4] for id in printed() if id.startswith(f"bs.table{table}."))
    return {".".join(parts): (int(parts[2][1:]), float(parts[3][1:])) for parts in rows}
