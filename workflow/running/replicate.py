"""The one runner: it replicates any experiment with joblib."""

import hashlib
import importlib
import json
import random
import time
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import joblib
import numpy as np
import pandas as pd

from ce import UnreliableEstimateWarning
from workflow.experiment import Rng, Setting
from workflow.running import checksums, data_files
from workflow.running.attempt import attempt
from workflow.running.files import to_csv, write_text


def main(
    threads: int | str,
    output: str,
    source: str,
    first: int,
    stop: int,
    seed: int,
    scale: str,
    record: str = "",
    share_file: str = "",
    method: str = "",
    setting: Setting | None = None,
    checksum: str = "",
    hashed: Collection[str] = (),
) -> None:
    """Run replications `first` to `stop - 1` of each setting of the experiment at `source`.

    With `method`, that added method runs in its place; with `setting`, that one setting does. The
    data files that they read go to `record`, and the share that is done to `share_file`. A user's
    module counts as such a file, unless it is one that the fingerprint has `hashed`.
    """
    with data_files.watching() as read:
        experiment = load(source)
        declared = experiment.files + (load(method).files if method else ())
    read |= data_files.versions(declared)
    settings = experiment.settings if setting is None else [setting]
    tasks = [(each, number) for each in settings for number in range(first, stop)]
    rows, reported = [], time.monotonic()
    with joblib.parallel_config("loky", n_jobs=int(threads), inner_max_num_threads=1):
        calls = (joblib.delayed(_watched)(source, *task, seed, scale, method) for task in tasks)
        for done, (new, files) in enumerate(joblib.Parallel(return_as="generator")(calls), 1):
            rows += new
            read |= files
            if share_file and time.monotonic() > reported + 1:
                write_text(share_file, str(done / len(tasks)))
                reported = time.monotonic()
    if record:
        data_files.save_record(record, {each for each in read if each[0] not in hashed})
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["replication"])
    checksums.write(output, to_csv(table).encode(), checksum)


def _watched(*arguments: Any) -> tuple[list[dict[str, Any]], data_files.Versions]:
    with data_files.watching() as read:
        return replicate(*arguments), read


def generator(seed: int, name: str, setting: Setting, number: int) -> Rng:
    """Return the generator of one replication. Nothing else in the study has a say in it."""
    key = json.dumps([seed, name, setting, number], sort_keys=True)
    entropy = int.from_bytes(hashlib.sha256(key.encode()).digest())
    return np.random.Generator(np.random.SFC64(entropy))  # numpy's fastest


def replicate(
    source: str, setting: Setting, number: int, seed: int, scale: str = "paper", method: str = ""
) -> list[dict[str, Any]]:
    """Return the rows of one replication of the experiment at `source`, "module:function".

    With the source of an added `method`, return that method's row.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreliableEstimateWarning)  # the rows record it
        rows = list(each_row(source, setting, number, seed, scale, method))
    return [setting | {"replication": number} | dict(row) for row in rows]


def each_row(
    source: str, setting: Setting, number: int, seed: int, scale: str, method: str
) -> Iterator[Mapping[str, Any]]:
    """Yield the rows as they are made. A failure says whose it is, and how to see it again."""
    experiment, added = load(source), load(method) if method else None
    name = f"{experiment.name}/{added.name}" if added else experiment.name
    rng, row = generator(seed, name, setting, number), None
    # Jobs are forked, so code that draws from a global generator would repeat one stream in each.
    words = generator(seed, f"{name}/global", setting, number).integers(2**32, size=4)
    np.random.seed(words)  # noqa: NPY002
    random.seed(words.tobytes())
    try:
        if added:
            result = attempt(added, experiment, setting, scale, rng)
        else:
            result = experiment.run(experiment.base(scale) | setting, rng)
        for row in [result] if isinstance(result, Mapping) else result or ():
            if not isinstance(row, Mapping):
                break
            yield row
        if not (isinstance(row, Mapping) or (row is None and experiment.problem)):
            raise TypeError("an experiment must yield at least one row, and each must be a dict")
    except Exception as error:
        who = f"method {added.series!r} of {added.file}, on " if added else ""
        again = (source, setting, number, seed, scale, *filter(None, [method]))
        raise RuntimeError(
            f"{who}experiment {experiment.name!r} failed at setting {setting}, replication "
            f"{number}, seed {seed}: {error!r}\nTo run that one again: from workflow.replicate "
            f"import replicate; replicate{again}"
        ) from error


def load(source: str) -> Any:
    """Return the experiment or the method at "module:function", or a variant after a "?"."""
    place, _, parameters = source.partition("?")
    module, name = place.split(":")
    found = getattr(importlib.import_module(module), name)
    return replace(found, parameters=json.loads(parameters)) if parameters else found
