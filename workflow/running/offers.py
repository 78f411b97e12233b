"""The default tables and figures that an experiment is offered."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from workflow import cost
from workflow.defaults import cdf, curves, wide
from workflow.experiment import SIZE_KEYS, slugified
from workflow.presenting import captions
from workflow.presenting.greek import symbol
from workflow.running import catalog
from workflow.running.catalog import Exhibit
from workflow.running.runs import Runs

RIVALS = "The standard methods get equal budgets, which include their pilots."


@dataclass(frozen=True)
class Default:
    """One of the "tables" or "figures", named by the experiment and an `ending`."""

    kind: str
    ending: str
    function: str
    caption: str
    options: dict[str, str] = field(default_factory=dict)

    @property
    def is_basic(self) -> bool:
        """Whether the experiment's own name asks for it. Others are made on request."""
        return self.ending in ("", "_cdf")

    def of(self, slug: str, runs: Runs) -> Exhibit:
        experiment, data = runs.experiments[slug], {"runs": slug}
        if self.ending == "_efficiency":
            data["times"] = f"times of {slug}"
        subject = captions.sentence(catalog.caption(experiment.run, experiment.name))
        caption = " ".join(filter(None, [subject, self.caption, RIVALS * bool(experiment.rivals)]))
        labels = {"keys": runs.keys(slug), "parameters": runs.parameters(slug)}
        return Exhibit(self.function, data, caption, labels | self.options)


def defaults(slug: str, runs: Runs) -> Iterator[Default]:
    yield Default("tables", "", "workflow.summary:default_table", "")
    yield Default("figures", "_cdf", "workflow.defaults.cdf:figure", cdf.CAPTION)
    yield Default("tables", "_wide", "workflow.defaults.wide:table", wide.CAPTION)
    yield Default("tables", "_efficiency", "workflow.cost:table", cost.CAPTION)
    yield Default("figures", "_efficiency", "workflow.cost:figure", cost.CAPTION)
    for key in (*runs.keys(slug), *runs.parameters(slug)):
        words = "the evaluations that it spent" if key in SIZE_KEYS else symbol(key)
        name = key if key.isascii() and key.isidentifier() else slugified(key)
        if name and key != "method":
            function, caption = "workflow.defaults.curves:figure", curves.CAPTION.format(key=words)
            yield Default("figures", f"_by_{name}", function, caption, {"key": key})
