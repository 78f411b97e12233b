"""Join the batches of each replication job into one tidy table."""

from collections import Counter

import pandas as pd

from workflow.running import data_files
from workflow.running.files import read_csv, write_csv


def main(output: str, batches: list[str], records: str) -> None:
    counts = Counter(name for name, _ in data_files.recorded(records))
    if mixed := [name for name, count in counts.items() if count > 1]:
        raise SystemExit(
            f"{', '.join(mixed)} changed while the replications ran, so they do not belong "
            "together. Run the same command again, and they will all be rerun."
        )
    runs = pd.concat(map(read_csv, batches))
    write_csv(output, runs.sort_values("replication", kind="stable"))
