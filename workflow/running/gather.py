"""Join the batches of each replication job into one tidy table."""

import pandas as pd

from workflow.running.files import read_csv, write_csv


def main(output: str, batches: list[str]) -> None:
    runs = pd.concat(map(read_csv, batches))
    write_csv(output, runs.sort_values("replication", kind="stable"))
