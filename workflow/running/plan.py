"""What there is to make, and what each thing is made from. The rules ask this module."""

import importlib
import inspect
import json
import math
import pkgutil
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workflow.auditing import claims
from workflow.experiment import Experiment
from workflow.running.config import ConfigError, checked, folder
from workflow.running.fingerprint import NO_NUMBERS, fingerprint
from workflow.running.provenance import NUMERICAL, versions

JOB_SECONDS = 120  # of CPU time; a job is the most that a fault can lose
SECONDS_A_WORKER = 20  # a shorter share of a job would not repay a worker's start
QUICK_REPLICATIONS = 3


@dataclass(frozen=True)
class Exhibit:
    """A table or a figure: the function at `source`, applied to the files in `inputs`."""

    source: str
    inputs: dict[str, str]
    caption: str
    options: dict[str, Any]

    @property
    def module(self) -> str:
        return self.source.split(":")[0]


class Plan:
    def __init__(self, config: Mapping[str, Any]) -> None:
        self.experiments: dict[str, Experiment] = {}
        self.sources: dict[str, str] = {}
        for source, found in _members("workflow.experiments"):
            if isinstance(found, Experiment) and source.startswith(f"{found.run.__module__}:"):
                if self.sources.setdefault(found.slug, source) != source:
                    other = self.sources[found.slug]
                    raise SystemExit(
                        f"{source} and {other} are both named {found.slug}: rename one"
                    )
                self.experiments[found.slug] = found
        try:
            self.config = checked(config, self.experiments)
        except ConfigError as error:
            raise SystemExit(f"Error: {error}") from None
        self.results = folder(self.config, "results")
        self.figure_folder = folder(self.config, "figures")
        self.notebook_folder = folder(self.config, "notebooks")
        self.formats = sorted({*self.config["figure_formats"], "png"})  # the notebooks show PNG
        self.claims = f"{self.results}/claims.csv"
        self.stamp = f"{self.results}/logs/stamp"
        self.tables, self.figures = self._exhibits("tables"), self._exhibits("figures")
        self._add_defaults()
        self.notebooks = sorted(path.stem for path in Path("notebooks").glob("[0-9]*.py"))

    def targets(self) -> list[str]:
        return [
            *(path for name in self.names() for path in self.named(name)),
            *(f"{self.notebook_folder}/{name}.ipynb" for name in self.notebooks),
            f"{self.results}/site/index.html",
        ]

    def names(self) -> list[str]:
        """Return what can be asked for by name."""
        return sorted({*self.experiments, *self.tables, *self.figures})

    def named(self, name: str) -> list[str]:
        """Figures are committed, so what they are made from is asked for too."""
        paths = [self.runs(name)] if name in self.experiments else []
        if name in self.tables:
            paths.append(f"{self.results}/tables/{name}.tex")
        for figure in sorted({name, f"{name}_cdf"} & self.figures.keys()):
            paths += [f"{self.figure_folder}/{figure}.{end}" for end in self.formats]
            paths += [self.stamp, *self.figures[figure].inputs.values()]
        return paths

    def runs(self, slug: str) -> str:
        return f"{self.results}/runs/{slug}.csv"

    def batches(self, slug: str) -> list[str]:
        """A batch's folder is named for all that decides its numbers, so none is ever stale."""
        salt = self.config["seed"], versions(NUMERICAL)
        key = fingerprint(
            self.experiments[slug].run.__module__, "workflow.running.replicate", salt=salt
        )
        total, size = self._replications(slug), max(int(JOB_SECONDS / self._seconds(slug)), 1)
        spans = (f"{first}-{min(first + size, total)}" for first in range(0, total, size))
        return [f"{self.results}/batches/{slug}/{key}/{span}.csv" for span in spans]

    def seconds(self, batch: Any) -> float:
        """The expected CPU time of the job with these wildcards."""
        return (int(batch.stop) - int(batch.first)) * self._seconds(batch.slug)

    def workers(self, batch: Any) -> int:
        return min(max(int(self.seconds(batch) / SECONDS_A_WORKER), 1), self.config["workers"])

    def minutes(self, batch: Any) -> int:
        """A time limit with room for a slow node."""
        return 10 + math.ceil(10 * self.seconds(batch) / 60)

    def audited(self) -> dict[str, str]:
        return {slug: self.runs(slug) for slug in claims.EXPERIMENTS}

    def shown(self, notebook: str) -> list[str]:
        """Return the files that a notebook shows, from its calls to `workflow.display`."""
        text = Path(f"notebooks/{notebook}.py").read_text("utf-8")
        paths = {
            "runs": self.runs("{}"),
            "table": f"{self.results}/tables/{{}}.tex",
            "figure": f"{self.figure_folder}/{{}}.png",
        }
        calls = re.findall(r"""\b(runs|table|figure)\(["'](\w+)["']""", text)
        audited = [self.claims] if re.search(r"\bclaims\(", text) else []
        return sorted({paths[kind].format(name) for kind, name in calls}) + audited

    @staticmethod
    def library() -> list[str]:
        return [name for name in sys.modules if name.startswith("ce.") and name not in NO_NUMBERS]

    def _replications(self, slug: str) -> int:
        declared, asked = self.experiments[slug].replications, self.config["replications"]
        if self.config["scale"] == "quick":
            declared = min(declared, QUICK_REPLICATIONS)
        if isinstance(asked, dict):
            return asked.get(slug, declared)
        return asked if declared > 1 else 1  # a single run is an illustration, not a sample

    def _seconds(self, slug: str) -> float:
        return self.experiments[slug].seconds / (4 if self.config["scale"] == "quick" else 1)

    def _exhibits(self, kind: str) -> dict[str, Exhibit]:
        """Each public function there is one: see `workflow.tables`."""
        data = {slug: self.runs(slug) for slug in self.experiments}
        data |= {"claims": self.claims, "timings": "workflow/timings.csv"}
        exhibits = {}
        for source, function in _members(f"workflow.{kind}"):
            if inspect.isfunction(function) and source.startswith(f"{function.__module__}:"):
                names = inspect.signature(function).parameters
                if unknown := names.keys() - data.keys():
                    raise SystemExit(
                        f"{source} asks for {unknown}, but no experiment has that name"
                    )
                caption = " ".join((function.__doc__ or function.__name__).split())
                inputs = {name: data[name] for name in names}
                exhibits[function.__name__] = Exhibit(source, inputs, caption, {})
        return exhibits

    def _add_defaults(self) -> None:
        """Give a table and a CDF figure to each experiment that has neither of its own."""
        used = {name for e in (*self.tables.values(), *self.figures.values()) for name in e.inputs}
        for slug in sorted(self.experiments.keys() - used - set(claims.EXPERIMENTS)):
            if slug in self.tables or f"{slug}_cdf" in self.figures:
                raise SystemExit(
                    f"{self.sources[slug]} has the name of a table or figure: rename it"
                )
            found, inputs = self.experiments[slug], {"runs": self.runs(slug)}
            keys = {"keys": list(dict.fromkeys(key for s in found.settings for key in s))}
            caption = " ".join((found.run.__doc__ or found.name).split())
            self.tables[slug] = Exhibit("workflow.summary:table", inputs, caption, keys)
            self.figures[f"{slug}_cdf"] = Exhibit(
                "workflow.style:cdf_figure", inputs, caption, keys
            )


def arguments(**values: Any) -> str:
    """Encode the arguments of a job's `main`."""
    return json.dumps(values)


def _members(package: str) -> Iterator[tuple[str, Any]]:
    """Yield each public name in the modules of a package, as "module:name", with its value."""
    for info in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
        for name, value in vars(importlib.import_module(info.name)).items():
            if not name.startswith("_"):
                yield f"{info.name}:{name}", value
