"""How an experiment's replications are split into jobs, and where each job's part is kept."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from workflow.experiment import Experiment, Setting
from workflow.method import Method
from workflow.running import data_files
from workflow.running.config import folder
from workflow.running.fingerprint import digest, files_of, fingerprint
from workflow.running.provenance import NUMERICAL, versions

JOB_SECONDS = 120  # of CPU time; a job is the most that a fault can lose
SECONDS_A_WORKER = 30  # a shorter share of a job would not repay a worker's start
QUICK_REPLICATIONS = 3


def replications(slug: str, experiment: Experiment, config: Mapping[str, Any]) -> int:
    declared, asked = experiment.replications, config["replications"]
    if config["scale"] == "quick":
        declared = min(declared, QUICK_REPLICATIONS)
    if isinstance(asked, dict):
        return asked.get(slug, declared)
    return asked if declared > 1 else 1  # a single run is an illustration, not a sample


@dataclass(frozen=True)
class Batches:
    """The jobs of one part of an experiment, under one config.

    A part is the experiment's own function or one added `method`, on all the declared settings or
    on one added `setting`. Each is stored apart, so a new one simulates no other.
    """

    slug: str
    experiment: Experiment
    config: Mapping[str, Any]
    replications: int
    method: Method | None = None
    setting: Setting | None = None

    def __str__(self) -> str:
        values = " and ".join(f"{key} = {value}" for key, value in (self.setting or {}).items())
        who = f"{self.method.series} on " if self.method else ""
        return who + self.slug + f" at {values}" * bool(values)

    @property
    def identity(self) -> dict[str, Any]:
        """What tells this part from the others, in the reference too."""
        return {"method": self.method and self.method.source, "setting": self.setting}

    @property
    def label(self) -> str | None:
        return self.method.label if self.method else None

    @property
    def parameters(self) -> Setting:
        return self.method.parameters if self.method else {}

    @property
    def modules(self) -> list[str]:
        declared = filter(None, [self.experiment, self.method])
        return ["workflow.running.replicate", *(each.run.__module__ for each in declared)]

    @property
    def files(self) -> tuple[str, ...]:
        return self.experiment.files + (self.method.files if self.method else ())

    @cached_property
    def code(self) -> str:
        """The hash of the code that decides the numbers, and of the declared files."""
        contents = [content for _, content in sorted(data_files.versions(self.files))]
        return fingerprint(*self.modules, salt=contents)

    @cached_property
    def hashed(self) -> list[str]:
        """The user's own modules in that code."""
        return data_files.modules(files_of(*self.modules).values())

    @cached_property
    def key(self) -> str:
        """The name of the batches' folder: a hash of all that decides their numbers."""
        key = digest(self.code, self.identity, self.config["seed"], versions(NUMERICAL))
        while changed := data_files.changed(data_files.recorded(self.records(key))):
            key = digest(key, sorted(changed))
        return key

    def paths(self) -> list[str]:
        for path in self.files:
            if not os.path.exists(path):
                who = self.method.file if self.method else f"experiment {self.experiment.name!r}"
                raise FileNotFoundError(
                    f"{who} declares {path}, which does not exist. "
                    f"A relative path starts from {os.getcwd()}."
                )
        total, size = self.replications, max(int(JOB_SECONDS / self.seconds(1)), 1)
        spans = (f"{first}-{min(first + size, total)}" for first in range(0, total, size))
        return [f"{self._folder('batches', self.key)}/{span}.csv" for span in spans]

    def records(self, key: str = "") -> str:
        """Return the folder that tells which data files the batches read."""
        return self._folder("data_read", key or self.key)

    def undeclared(self) -> data_files.Versions:
        declared = {name for name, _ in data_files.versions(self.files)}
        return {read for read in data_files.recorded(self.records()) if read[0] not in declared}

    def seconds(self, replications: int) -> float:
        """The expected CPU time of a job of this many replications."""
        declared = len(self.experiment.settings)
        each = self.method.seconds if self.method else self.experiment.seconds / declared
        settings = declared if self.setting is None else 1
        size, usual = self.experiment.size_key, self.experiment.sizes
        if self.setting and size in self.setting and size in usual:
            return replications * each * self.setting[size] / usual[size]
        return replications * settings * each / (4 if self.config["scale"] == "quick" else 1)

    def workers(self, replications: int) -> int:
        wanted = int(self.seconds(replications) / SECONDS_A_WORKER)
        return min(max(wanted, 1), self.config["workers"])

    def minutes(self, replications: int) -> int:
        """A time limit with room for a slow node."""
        return 10 + math.ceil(10 * self.seconds(replications) / 60)

    def _folder(self, kind: str, key: str) -> str:
        return f"{folder(self.config, 'results')}/{kind}/{self.slug}/{key}"
