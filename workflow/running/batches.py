"""How an experiment's replications are split into jobs, and where each job's part is kept."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from workflow.experiment import Experiment
from workflow.running import data_files
from workflow.running.config import folder
from workflow.running.fingerprint import digest, fingerprint
from workflow.running.provenance import NUMERICAL, versions

JOB_SECONDS = 120  # of CPU time; a job is the most that a fault can lose
SECONDS_A_WORKER = 20  # a shorter share of a job would not repay a worker's start
QUICK_REPLICATIONS = 3


@dataclass(frozen=True)
class Batches:
    """The jobs of one experiment, under one config."""

    experiment: Experiment
    config: Mapping[str, Any]

    @property
    def replications(self) -> int:
        declared, asked = self.experiment.replications, self.config["replications"]
        if self.config["scale"] == "quick":
            declared = min(declared, QUICK_REPLICATIONS)
        if isinstance(asked, dict):
            return asked.get(self.experiment.slug, declared)
        return asked if declared > 1 else 1  # a single run is an illustration, not a sample

    @cached_property
    def code(self) -> str:
        """The hash of the code that decides the numbers, and of the declared files."""
        contents = [content for _, content in sorted(data_files.versions(self.experiment.files))]
        module = self.experiment.run.__module__
        return fingerprint(module, "workflow.running.replicate", salt=contents)

    @cached_property
    def key(self) -> str:
        """The name of the batches' folder: a hash of all that decides their numbers."""
        key = digest(self.code, self.config["seed"], versions(NUMERICAL))
        while changed := data_files.changed(data_files.recorded(self.records(key))):
            key = digest(key, sorted(changed))
        return key

    def paths(self) -> list[str]:
        for path in self.experiment.files:
            if not os.path.exists(path):
                raise FileNotFoundError(
                    f"experiment {self.experiment.name!r} declares {path}, which does not exist. "
                    f"A relative path starts from {os.getcwd()}."
                )
        total, size = self.replications, max(int(JOB_SECONDS / self.seconds(1)), 1)
        spans = (f"{first}-{min(first + size, total)}" for first in range(0, total, size))
        return [f"{self._folder('batches', self.key)}/{span}.csv" for span in spans]

    def records(self, key: str = "") -> str:
        """Return the folder that tells which data files the batches read."""
        return self._folder("data_read", key or self.key)

    def undeclared(self) -> data_files.Versions:
        declared = {name for name, _ in data_files.versions(self.experiment.files)}
        return {read for read in data_files.recorded(self.records()) if read[0] not in declared}

    def seconds(self, replications: int) -> float:
        """The expected CPU time of a job of this many replications."""
        return (
            replications * self.experiment.seconds / (4 if self.config["scale"] == "quick" else 1)
        )

    def workers(self, replications: int) -> int:
        wanted = int(self.seconds(replications) / SECONDS_A_WORKER)
        return min(max(wanted, 1), self.config["workers"])

    def minutes(self, replications: int) -> int:
        """A time limit with room for a slow node."""
        return 10 + math.ceil(10 * self.seconds(replications) / 60)

    def describe(self) -> dict[str, Any]:
        """Return what a caption states, and the hash that tells later if the code has changed."""
        return {
            "replications": self.replications,
            "sizes": self.experiment.sizes_at(self.config["scale"]),
            "code": self.code,
        }

    def _folder(self, kind: str, key: str) -> str:
        return f"{folder(self.config, 'results')}/{kind}/{self.experiment.slug}/{key}"
