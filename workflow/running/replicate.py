"""The one runner: it replicates any experiment with joblib."""

import hashlib
import importlib
import json
import time
import warnings
from collections.abc import Mapping
from typing import Any

import joblib
import numpy as np
import pandas as pd

from ce import UnreliableEstimateWarning
from workflow.experiment import Experiment, Rng, Setting
from workflow.running import data_files
from workflow.running.files import write_csv, write_text


def main(
    threads: str,
    output: str,
    source: str,
    first: int,
    stop: int,
    seed: int,
    scale: str,
    record: str = "",
    share_file: str = "",
) -> None:
    """Run replications `first` to `stop - 1` of each setting of the experiment at `source`.

    The data files that they read go to `record`, and the share that is done to `share_file`.
    """
    with data_files.watching() as read:
        experiment = _load(source)
    read |= data_files.versions(experiment.files)
    tasks = [(setting, number) for setting in experiment.settings for number in range(first, stop)]
    rows, reported = [], time.monotonic()
    with joblib.parallel_config("loky", n_jobs=int(threads), inner_max_num_threads=1):
        calls = (joblib.delayed(_watched)(source, *task, seed, scale) for task in tasks)
        for done, (new, files) in enumerate(joblib.Parallel(return_as="generator")(calls), 1):
            rows += new
            read |= files
            if share_file and time.monotonic() > reported + 1:
                write_text(share_file, str(done / len(tasks)))
                reported = time.monotonic()
    if record:
        data_files.save_record(record, read)
    write_csv(output, pd.DataFrame(rows))


def _watched(*arguments: Any) -> tuple[list[dict[str, Any]], data_files.Versions]:
    with data_files.watching() as read:
        return replicate(*arguments), read


def generator(seed: int, name: str, setting: Setting, number: int) -> Rng:
    """Return the generator of one replication. Nothing else in the study has a say in it."""
    key = json.dumps([seed, name, setting, number], sort_keys=True)
    entropy = int.from_bytes(hashlib.sha256(key.encode()).digest())
    return np.random.Generator(np.random.SFC64(entropy))  # numpy's fastest


def replicate(
    source: str, setting: Setting, number: int, seed: int, scale: str = "paper"
) -> list[dict[str, Any]]:
    """Return the rows of one replication of the experiment at `source`, "module:function"."""
    experiment = _load(source)
    rng = generator(seed, experiment.name, setting, number)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnreliableEstimateWarning)  # the rows record it
            result = experiment.run(setting | experiment.sizes_at(scale), rng)
            rows = [result] if isinstance(result, Mapping) else list(result or ())
        if not rows or not all(isinstance(row, Mapping) for row in rows):
            raise TypeError("an experiment must yield at least one row, and each must be a dict")
    except Exception as error:
        raise RuntimeError(
            f"experiment {experiment.name!r} failed at setting {setting}, replication {number}, "
            f"seed {seed}: {error!r}\nTo run that one again: from workflow.replicate import "
            f"replicate; replicate{(source, setting, number, seed, scale)}"
        ) from error
    return [setting | {"replication": number} | dict(row) for row in rows]


def _load(source: str) -> Experiment:
    module, name = source.split(":")
    return getattr(importlib.import_module(module), name)
