"""What there is to make, and what each thing is made from. The rules ask this module."""

import os
import pkgutil
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import ce
from workflow.auditing import claims
from workflow.presenting import captions
from workflow.running import catalog, shown
from workflow.running.catalog import KINDS, Exhibit
from workflow.running.config import ConfigError, folder, require_known, require_style
from workflow.running.files import ROOT, source
from workflow.running.fingerprint import NO_NUMBERS, imported_by
from workflow.running.offers import Default, defaults
from workflow.running.runs import Runs

TABLE_FILES = {"LaTeX": "tex", "CSV": "csv", "tidy CSV": "tidy.csv", "HTML": "html"}
# The targets of earlier releases, each with its name today.
RENAMED = {"readings": "standard_readings"}
MIRROR = re.compile(r".*_(mirror|figure\d+)")  # the twins of the papers' tables, and their figures
CALL = re.compile(r"""\b(runs|table|figure)\(["'](\w+)["']""")  # of `workflow.display`


@contextmanager
def _stopping() -> Iterator[None]:
    """A bad config needs no traceback."""
    try:
        yield
    except ConfigError as error:
        raise SystemExit(f"Error: {error}") from None


class Plan:
    """`tables` and `figures` are those of the whole study. More are `offered`, by name."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        with _stopping():
            self.runs = runs = Runs(config)
        self.config, self.results = runs.config, runs.results
        self.sources, self.experiments = runs.sources, runs.experiments
        self.figure_folder = folder(self.config, "figures")
        self.notebook_folder = folder(self.config, "notebooks")
        self.formats = sorted({*self.config["figure_formats"], "png"})  # the notebooks show PNG
        self.claims = f"{self.results}/claims.csv"
        self.timings = f"{self.results}/timings.csv"
        self.comparison = f"{self.results}/comparison.csv"
        self.provenance = f"{self.results}/provenance.json"
        self.stamp = f".snakemake/study-{self.config['scale']}"

        self.data = {slug: runs.path(slug) for slug in self.experiments}
        others = {"claims": self.claims, "timings": self.timings}
        others["costly_errors"] = source("workflow/costly_errors.csv")
        self.data |= {catalog.spare(name, self.experiments): p for name, p in others.items()}
        self.data |= {f"times of {slug}": runs.times(slug) for slug in self.experiments}
        users = [slug for slug, at in self.sources.items() if not catalog.is_built_in(at)]
        taken = {slug + default.ending for slug in users for default in defaults(slug, runs)}
        self.offered = {kind: catalog.exhibits(kind, self.data, taken) for kind in KINDS}
        self.tables, self.figures = (dict(self.offered[kind]) for kind in KINDS)
        self._add_defaults(taken)
        with _stopping():
            exhibits = self.offered["tables"] | self.offered["figures"]
            require_style(self.config, exhibits)
            for name in self.config["show"]:
                require_known("table or figure in show", name, sorted(exhibits))
            self.chosen = {n: shown.chosen(n, exhibits[n], runs) for n in self.config["show"]}
        self.left_out = [name for name in catalog.notebooks() if not self._can_show(name)]
        self.notebooks = [name for name in catalog.notebooks() if name not in self.left_out]

    def targets(self) -> list[str]:
        wanted = sorted({*self.experiments, *self.tables, *self.figures})
        return [
            *(path for name in wanted for path in self.named(name)),
            *(f"{self.notebook_folder}/{name}.ipynb" for name in self.notebooks),
            f"{self.results}/site/index.html",
            f"{self.results}/exhibits.tex",
            *([self.comparison] if self.runs.compared else []),
        ]

    def names(self) -> list[str]:
        """Return what can be asked for by name."""
        old = {old for old, new in RENAMED.items() if new in self._present}
        return sorted({*self._present, *old, self.rule("mirrors")})

    def rule(self, name: str) -> str:
        """Return the name for one of the study's own rules."""
        return catalog.spare(name, self._present)

    def named(self, name: str) -> list[str]:
        """Figures are committed, so what they are made from is asked for too."""
        if name == self.rule("mirrors"):
            twins = filter(MIRROR.fullmatch, sorted({*self.tables, *self.figures}))
            return [path for twin in twins for path in self.named(twin)]
        name = name if name in self._present else RENAMED[name]
        paths = [self.stamp, *([self.runs.path(name)] if name in self.experiments else [])]
        if name in (self.tables if name in self.experiments else self.offered["tables"]):
            paths += self.table_files(name).values()
        figures = {name} & self.offered["figures"].keys() | {f"{name}_cdf"} & self.figures.keys()
        for figure in sorted(figures):
            paths += self.figure_files(figure).values()
            paths += self.inputs(self.offered["figures"][figure]).values()
        return paths

    def audited(self) -> dict[str, str]:
        """Return the slug of each experiment that the audit reads."""
        return {name: catalog.own(name, self.experiments) for name in claims.EXPERIMENTS}

    def table_files(self, name: str) -> dict[str, str]:
        return {kind: f"{self.results}/tables/{name}.{end}" for kind, end in TABLE_FILES.items()}

    def figure_files(self, name: str) -> dict[str, str]:
        images = {end.upper(): f"{self.figure_folder}/{name}.{end}" for end in self.formats}
        return images | {"LaTeX": f"{self.results}/figures/{name}.tex"}

    def inputs(self, exhibit: Exhibit) -> dict[str, str]:
        return {parameter: self.data[name] for parameter, name in exhibit.data.items()}

    def sentences(self, exhibit: Exhibit) -> dict[str, str]:
        """Return the sentence of each method that is added to an exhibit's experiments."""
        methods = (m for name in exhibit.data.values() for m in self.runs.methods.get(name, ()))
        return {method.label: method.sentence for method in methods}

    def views(self, name: str, exhibit: Exhibit) -> dict[str, dict[str, Any]]:
        """Return how an exhibit sees each of its experiments. See `workflow.presenting.exhibit`.

        The study's own are written for the papers' sizes, and for methods with no parameters.
        """
        found, own = {}, catalog.is_built_in(exhibit.source)
        for parameter, data in exhibit.data.items():
            if (slug := data.removeprefix("times of ")) in self.experiments:
                only = (self.runs.as_declared(slug) if own else {}) | self.chosen.get(name, {})
                parameters = self.runs.parameters(slug) if own else []
                if only or parameters:
                    found[parameter] = {"only": only, "parameters": parameters}
        return found

    def effort(self, name: str, exhibit: Exhibit) -> str:
        """Return the end of an exhibit's caption: what its numbers rest on."""
        only = {exhibit.data[key]: view["only"] for key, view in self.views(name, exhibit).items()}
        named = [slug for slug in exhibit.data.values() if slug in self.experiments]
        audited = (
            list(self.audited().values()) if self.claims in self.inputs(exhibit).values() else []
        )
        facts = {
            slug.removeprefix(catalog.SPARE): self.runs.effort(slug, only.get(slug, {}))
            if named
            else self.runs.describe(slug)
            for slug in named or audited
        }
        text = (
            captions.effort(facts, exhibit.rests_on) if named else captions.range_of_effort(facts)
        )
        stale = self.runs.restored and any(map(self.runs.is_outdated, named + audited))
        return f"{text} {captions.OUTDATED}".strip() if stale else text

    def shown(self, notebook: str) -> list[str]:
        """Return the files that a notebook shows, from its calls to `workflow.display`."""
        paths = {
            "runs": self.runs.path("{}"),
            "table": f"{self.results}/tables/{{}}.html",
            "figure": f"{self.figure_folder}/{{}}.png",
        }
        with _stopping():
            for kind, name in sorted(self._calls(notebook)):
                require_known(f"{kind} in notebooks/{notebook}.py", name, list(self._choices(kind)))
        audited = [self.claims] if re.search(r"\bclaims\(", self._text(notebook)) else []
        return sorted(paths[kind].format(name) for kind, name in self._calls(notebook)) + audited

    def renamed(self, notebook: str) -> dict[str, str]:
        """Return the calls in a notebook that must change, each with its new text.

        A call follows a hidden name, and the study's own read only the runs at the papers' sizes.
        """
        new = {}
        for call in CALL.finditer(self._text(notebook)):
            name = self._meant(notebook, call)
            own = call[1] == "runs" and catalog.is_built_in(notebook)
            only = self.runs.as_declared(name) if own else {}
            values = "".join(f", {key}={value!r}" for key, (value,) in only.items())
            new[call[0]] = call[0][: -len(call[2]) - 1] + name + call[0][-1] + values
        return {old: text for old, text in new.items() if text != old}

    def exhibit_files(self) -> dict[str, dict[str, dict[str, str]]]:
        """Return the files of each table and figure, by the words of their links in the site."""
        figures = {name: self.figure_files(name) for name in self.figures}
        for name, exhibit in self.figures.items():
            for data in exhibit.data.values():
                words = f"CSV of {data}" if len(exhibit.data) > 1 else "CSV"
                figures[name][words] = self.data[data]
        tables = {name: self.table_files(name) for name in self.tables}
        return {"table": tables, "figure": figures}

    def code_of(self, notebook: str) -> list[str]:
        """Return the modules that a notebook can run. Its live cells can call all of `ce`."""
        library = {module.name for module in pkgutil.walk_packages(ce.__path__, "ce.")} - NO_NUMBERS
        return [*library, *imported_by(self._text(notebook))]

    @cached_property
    def _present(self) -> set[str]:
        return {*self.experiments, *self.offered["tables"], *self.offered["figures"]}

    def _text(self, notebook: str) -> str:
        return (ROOT / f"notebooks/{notebook}.py").read_text("utf-8-sig")

    def _choices(self, call: str) -> Mapping[str, Any]:
        return self.experiments if call == "runs" else self.offered[f"{call}s"]

    def _meant(self, notebook: str, call: re.Match) -> str:
        return catalog.meant(call[2], notebook, self._choices(call[1]))

    def _calls(self, notebook: str) -> set[tuple[str, str]]:
        return {(c[1], self._meant(notebook, c)) for c in CALL.finditer(self._text(notebook))}

    def _can_show(self, notebook: str) -> bool:
        """One of the study's own cannot, if the user has removed what it shows."""
        whole = all(name in self._choices(call) for call, name in self._calls(notebook))
        return whole or not catalog.is_built_in(notebook)

    def _add_defaults(self, taken: set[str]) -> None:
        """Offer the defaults for each experiment, and put some of them into the study.

        An experiment gets the table unless a table uses it, and the CDFs unless anything does; with
        a method or a size of the user's it gets both. A default that has been made, or that a
        notebook shows, stays, and so is kept fresh.
        """
        tabled = {
            *self.audited().values(),
            *(n for e in self.tables.values() for n in e.data.values()),
        }
        used = tabled | {name for e in self.figures.values() for name in e.data.values()}
        written = {*self.experiments, *self.tables, *self.figures}
        offers = [
            (slug, default, name)
            for slug in self.experiments
            for default in defaults(slug, self.runs)
            if (name := self._offer(slug, default, taken, written))
        ]
        calls = {call for notebook in catalog.notebooks() for call in self._calls(notebook)}
        for slug, default, name in offers:
            table, kind = default.kind == "tables", default.kind
            made = self.table_files(name)["CSV"] if table else self.figure_files(name)["PNG"]
            joined = not all(catalog.is_built_in(m.source) for m in self.runs.methods[slug])
            joined |= bool(self.runs.as_declared(slug))
            due = default.is_basic and (joined or slug not in (tabled if table else used))
            if due or (kind[:-1], name) in calls or os.path.exists(made):
                (self.tables if table else self.figures)[name] = self.offered[kind][name]

    def _offer(self, slug: str, default: Default, taken: set[str], written: set[str]) -> str:
        """Return the name of the default; or nothing, if something `written` stands in for it."""
        name = slug + default.ending
        other = self.offered[default.kind].get(name)
        if other and slug in other.data.values():
            # One of the study's own gives way, where it would hide the settings that were added.
            if not (catalog.is_built_in(other.source) and self.runs.as_declared(slug)):
                return ""
        elif other or (name in written and not default.is_basic):
            if not catalog.is_built_in(self.sources[slug]):
                return ""
            name = catalog.SPARE + name
        elif catalog.is_built_in(self.sources[slug]):
            name = catalog.spare(name, taken)
        self.offered[default.kind][name] = default.of(slug, self.runs)
        return name
