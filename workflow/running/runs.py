"""Where each experiment's runs and times come from: which parts are simulated, and which stored."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from workflow.experiment import Experiment, Setting
from workflow.running import catalog, checksums
from workflow.running.batches import Batches, replications
from workflow.running.config import checked, folder
from workflow.running.fingerprint import fingerprint
from workflow.running.reference import TIMES, Reference, is_current
from workflow.running.settings import added_settings

# The experiments whose first setting stands for each of the papers' problems, in `timings`.
PROBLEMS = {
    "network": "network",
    "elliptical": "elliptical sum",
    "portfolio": "t copula",
    "pareto": "Pareto sum",
    "weibull": "Weibull sum",
}
VARIANTS = ["corrected"]  # ours too, though they run beside the paper's and not as added methods


class Runs:
    """`restored` are the experiments that this run takes from the reference, in whole or part."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        found = catalog.experiments()
        self.sources = {slug: source for slug, (source, _) in found.items()}
        self.experiments = {slug: experiment for slug, (_, experiment) in found.items()}
        self.config = checked(config, self.experiments)
        self.methods = catalog.methods(self.experiments)
        family = {
            slug: catalog.meant(e.follows, self.sources[slug], found) if e.follows else slug
            for slug, e in self.experiments.items()
        }
        asked, scale = self.config["settings"], self.config["scale"]
        self.settings = added_settings(asked, self.experiments, family, scale)
        self.results = folder(self.config, "results")

        self.reference = Reference.find(self.config)
        self.stored = {slug: name for slug in found if (name := self._stored_as(slug))}
        if self.config["runs"] == "reference":
            self.reference.require_match(self.config, self.stored)
        self.restored = list(self.stored) if self.config["runs"] == "reference" else []
        self.compared = [] if self.restored else list(self.stored)
        self.parts = {slug: self._parts(slug, e) for slug, e in self.experiments.items()}
        self.simulated = {
            slug: [part for part in parts if slug not in self.restored or not self._held(part)]
            for slug, parts in self.parts.items()
        }
        self.overview_times = f"{self.results}/times/{TIMES}.csv"
        self.times_restored = bool(self.restored) and os.path.exists(self.reference.path(TIMES))

    def path(self, slug: str) -> str:
        return f"{self.results}/runs/{slug}.csv"

    def packed(self, slug: str) -> str:
        return self.reference.path(self.stored[slug])

    def times(self, slug: str) -> str:
        return f"{self.results}/times/{slug}.csv"

    def checksum(self, path: str) -> str:
        return f"{self.results}/checksums{path.removeprefix(self.results)}.sha256"

    def part(self, slug: str, key: str) -> Batches:
        """A job that reads the Snakefile anew finds another key, if there was an edit since."""
        for part in self.simulated[slug]:
            if part.key == key:
                return part
        raise SystemExit(f"The code or the data of {slug} changed during the run: run it again.")

    def base(self, slug: str, settings: Iterable[Setting | None] | None = None) -> Setting:
        """Return the sizes and defaults that these settings vary, each with its usual value."""
        experiment = self.experiments[slug]
        settings = [*experiment.settings, *(self.settings[slug] if settings is None else settings)]
        varied = {key for setting in settings for key in setting or ()}
        usual = experiment.defaults | self.describe(slug)["sizes"]
        return {key: value for key, value in usual.items() if key in varied}

    def keys(self, slug: str) -> list[str]:
        """Return the columns that tell the settings apart."""
        return list(dict.fromkeys([*self.experiments[slug].keys, *self.base(slug)]))

    def parameters(self, slug: str) -> list[str]:
        """Return the columns that tell a method's variants apart."""
        return list(dict.fromkeys(key for m in self.methods[slug] for key in m.parameters))

    def as_declared(self, slug: str) -> dict[str, list[Any]]:
        """Return what picks out the rows with the declared sizes and defaults."""
        keys = self.experiments[slug].keys
        return {key: [value] for key, value in self.base(slug).items() if key not in keys}

    def batches(self, slug: str) -> list[str]:
        return [path for part in self.simulated[slug] for path in part.paths()]

    def gathered_from(self, slug: str) -> list[str]:
        """Return the files that the runs are made of. Any that is damaged is deleted first."""
        batches, runs = self.batches(slug), self.path(slug)
        damaged = [checksums.discard_if_damaged(p, self.checksum(p)) for p in (*batches, runs)]
        if any(damaged) and os.path.exists(runs):
            os.remove(runs)  # while they are there, Snakemake does not miss a batch
        return batches + ([self.packed(slug)] if slug in self.restored else [])

    def gathering(self, slug: str) -> dict[str, Any]:
        """Return the arguments of `workflow.running.gather`."""
        parts = []
        for part in self.parts[slug]:
            entry = self.sides(part) | {"file": part.method and part.method.file}
            if part in self.simulated[slug]:
                parts.append(entry | {"batches": part.paths(), "records": part.records()})
            else:
                parts.append(entry | {"stored": self._in_full(slug, self._held(part))})
        job = {
            "output": self.path(slug),
            "parts": parts,
            "checksum": self.checksum(self.path(slug)),
        }
        if slug in self.restored:
            held = [self._in_full(slug, part) for part in self._entry(slug)["parts"]]
            job |= {"packed": self.packed(slug), "held": held}
        labels = {"keys": self.keys(slug), "parameters": self.parameters(slug)}
        return job | labels | {"base": self.base(slug)}

    def comparing(self, slug: str) -> dict[str, Any]:
        """Return what `workflow.running.compare` needs."""
        held = self._entry(slug)["parts"]
        base = self.base(slug, [*self.settings[slug], *(part["setting"] for part in held)])
        parameters = [*self.parameters(slug), *(key for p in held for key in p["parameters"])]
        return {
            "runs": self.path(slug),
            "reference": self.packed(slug),
            "keys": list(dict.fromkeys([*self.experiments[slug].keys, *base, *parameters])),
            "index": list(self.experiments[slug].index),
            "base": base,
        }

    def sides(self, part: Batches) -> dict[str, Any]:
        """Return what picks a part's rows out of the runs."""
        setting = part.setting and self.base(part.slug) | part.setting
        return {"label": part.label, "parameters": part.parameters, "setting": setting}

    def describe(self, slug: str) -> dict[str, Any]:
        """Return the replications, and the sizes of a setting that names none."""
        if slug in self.restored:
            return {key: self._entry(slug)[key] for key in ("replications", "sizes")}
        experiment = self.experiments[slug]
        count = replications(slug, experiment, self.config)
        return {"replications": count, "sizes": experiment.sizes_at(self.config["scale"])}

    def effort(self, slug: str, only: Mapping[str, list[Any]]) -> dict[str, Any]:
        """Return the same, with all the sizes that ran in the settings that have `only` these."""
        facts, experiment = self.describe(slug), self.experiments[slug]
        usual = experiment.defaults | facts["sizes"]
        settings = [usual | setting for setting in experiment.settings + self.settings[slug]]
        shown = [s for s in settings if all(s[k] in only[k] for k in only.keys() & s.keys())]
        names = [*facts["sizes"], *filter(None, [experiment.size_key])]
        return facts | {"sizes": {n: sorted({int(s[n]) for s in shown or settings}) for n in names}}

    def to_store(self, slug: str) -> dict[str, Any]:
        parts = [
            part.identity
            | {"label": part.label, "code": part.code, "records": part.records()}
            | ({"parameters": part.parameters} if part.parameters else {})
            for part in self.parts[slug]
        ]
        return self.describe(slug) | {"parts": parts}

    def is_outdated(self, slug: str) -> bool:
        """Tell whether other code or data than the present made some of its reference runs."""
        parts = self.parts[slug] if slug in self.stored else []
        return any((held := self._held(p)) and not is_current(held, p.code) for p in parts)

    def outdated(self) -> list[str]:
        return [slug for slug in self.stored if self.is_outdated(slug)]

    def contest(self, slug: str, *, overview: bool = False) -> dict[str, Any]:
        """Return what `workflow.running.timing` needs.

        The overview has none of the user's methods, so that adding one times no rival again.
        """
        declared = self.experiments[slug].settings
        settings = [self.base(slug) | setting for setting in declared + self.settings[slug]]
        methods = [m for m in self.methods[slug] if not overview or catalog.is_built_in(m.source)]
        parts = [p for p in self.parts[slug] if p.setting is None and p.method in (None, *methods)]
        return {
            "source": self.sources[slug],
            "settings": declared[:1] if overview else settings,
            "methods": [method.source for method in methods],
            "labels": [method.label for method in methods],
            "code": [fingerprint("workflow.running.timing"), *(part.code for part in parts)],
        }

    def overview(self) -> dict[str, str]:
        """Return the slug of each of the `PROBLEMS`."""
        slugs = {name: catalog.own(name, self.experiments) for name in PROBLEMS}
        return {name: slug for name, slug in slugs.items() if slug in self.experiments}

    def overview_costs(self) -> dict[str, dict[str, Any]]:
        """Return what `workflow.cost.overview` needs."""
        return {
            name: {
                "runs": self.path(slug),
                "only": self.as_declared(slug),
                "problem": PROBLEMS[name],
                "added": VARIANTS + [method.label for method in self.methods[slug]],
            }
            for name, slug in self.overview().items()
        }

    def _parts(self, slug: str, experiment: Experiment) -> list[Batches]:
        count = self.describe(slug)["replications"]
        return [
            Batches(slug, experiment, self.config, count, method, setting)
            for setting in (None, *self.settings[slug])
            for method in (None, *self.methods[slug])
        ]

    def _stored_as(self, slug: str) -> str | None:
        """A reference that was stored before a name was hidden has the study's own under it."""
        stored, name = self.reference.experiments, slug.removeprefix(catalog.SPARE)
        if catalog.is_built_in(self.sources[slug]):
            name = catalog.own(name, stored)
        elif catalog.own(name, self.experiments) != catalog.own(name, stored):
            return None
        return name if name in stored else None

    def _entry(self, slug: str) -> dict[str, Any]:
        return self.reference.experiments[self.stored[slug]]

    def _in_full(self, slug: str, held: Any) -> dict[str, Any]:
        """Add to a stored part's setting the sizes and defaults that other stored parts vary."""
        base = self.base(slug, (part["setting"] for part in self._entry(slug)["parts"]))
        return held | {"setting": held["setting"] and base | held["setting"]}

    def _held(self, part: Batches) -> dict[str, Any] | None:
        """Return the reference's record of a part, if it has one."""
        same = (p for p in self._entry(part.slug)["parts"] if part.identity.items() <= p.items())
        return next(same, None)
