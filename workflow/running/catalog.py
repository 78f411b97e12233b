"""Finding the experiments, methods, tables and figures: each is a public name in its package.

A name of the user's hides one that the study comes with, so that no release can take it away. The
study's own then goes on as `builtin_NAME`, and its tables, figures and notebooks follow it there.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from workflow.experiment import COLUMNS, Experiment, slugified
from workflow.method import Method, all_methods
from workflow.presenting.captions import RestsOn
from workflow.rivals import RIVALS
from workflow.running.config import ConfigError, require_known
from workflow.running.files import ROOT, write_text

BUILT_IN = Path(__file__).with_name("built_in.txt")
SPARE = "builtin_"
KINDS = ("tables", "figures")


@dataclass(frozen=True)
class Exhibit:
    """A table or a figure: the function at `source`, applied to the data that it names.

    `data` maps each parameter of the function to an experiment, to "claims", or to stored figures.
    """

    source: str
    data: dict[str, str]
    caption: str
    options: dict[str, Any] = field(default_factory=dict)
    rests_on: RestsOn | None = None

    @property
    def module(self) -> str:
        return self.source.split(":")[0]


def experiments() -> dict[str, tuple[str, Experiment]]:
    """Return each experiment by its slug, with its source, "module:function"."""
    return _named((value.slug, source, value) for source, value in _experiments())


def methods(found: dict[str, Experiment]) -> dict[str, list[Method]]:
    """Return each experiment's standard rivals, and each variant of the methods added to it."""
    open_to = [slug for slug, experiment in found.items() if experiment.problem]
    added: dict[str, list[Method]] = {slug: _rivals(slug, found[slug]) for slug in found}
    for method in all_methods():
        for name in dict.fromkeys(meant(name, method.source, found) for name in method.on):
            if name not in open_to and is_built_in(method.source):
                continue  # the user has removed or rewritten its experiment
            if name in found and name not in open_to:
                leader = found[name].follows
                remedy = f"put it on {leader}" if leader else "give that experiment a problem="
                raise ConfigError(f"{method.file} is on {name}, which takes no methods: {remedy}")
            require_known(f"experiment in {method.file}", name, open_to)
            for other in added[name]:
                if other.label.casefold() == method.label.casefold():
                    raise ConfigError(
                        f"{other.source} and {method.source} both have the label "
                        f"{method.label!r} on {name}: give one another label="
                    )
            taken = {*found[name].keys, *found[name].base("paper"), *COLUMNS}
            for key in sorted(taken & method.grid[0].keys()):
                raise ConfigError(
                    f"{method.file} has the parameter {key}, which is a setting or a column of "
                    f"{name} already: give it another name"
                )
            added[name] += method.variants
    return added


def _rivals(slug: str, experiment: Experiment) -> list[Method]:
    """A name may have an underscore or a space in the place of a hyphen, and the reverse."""
    if experiment.rivals == "all":
        return list(RIVALS)
    by_name, chosen = {slugified(rival.label): rival for rival in RIVALS}, {}
    for name in [experiment.rivals] if isinstance(experiment.rivals, str) else experiment.rivals:
        if slugified(str(name)) not in by_name:
            require_known(f"rival of {slug}", name, [rival.label for rival in RIVALS])
        chosen[slugified(name)] = by_name[slugified(name)]
    return list(chosen.values())


def exhibits(kind: str, data: Collection[str], taken: Collection[str] = ()) -> dict[str, Exhibit]:
    """Return the "tables" or the "figures" by name. See `workflow.tables`.

    The user has `taken` some names for other things. One of the study's own is left out if the
    user has removed its experiment.
    """
    found = []
    for source, function in _functions(kind):
        names = {name: meant(name, source, data) for name in inspect.signature(function).parameters}
        if not (unknown := set(names.values()) - set(data)):
            rests_on = getattr(function, "rests_on", None)
            exhibit = Exhibit(source, names, caption(function), rests_on=rests_on)
            found.append((source.split(":")[1], source, exhibit))
        elif not is_built_in(source):
            raise SystemExit(f"{source} asks for {unknown}, but no experiment has that name")
    return {name: exhibit for name, (_, exhibit) in _named(found, taken).items()}


def caption(function: Any, name: str = "") -> str:
    if name in ("", function.__name__):
        name = function.__name__.replace("_", " ").capitalize()
    return " ".join((function.__doc__ or name).split())


def is_built_in(source: str) -> bool:
    """Tell whether the study comes with this "module:function", or this notebook."""
    return source in _built_in()


def spare(name: str, taken: Collection[str]) -> str:
    """Return the name for one of the study's own things, given those that the user has taken."""
    return SPARE + name if name.lower() in map(str.lower, taken) else name


def own(name: str, present: Collection[str]) -> str:
    """Return the name that the study's own `name` has among those present."""
    return SPARE + name if SPARE + name in present else name


def meant(name: str, source: str, present: Collection[str]) -> str:
    """Return what the code at `source` means by a name."""
    return own(name, present) if is_built_in(source) else name


def everything() -> list[str]:
    """Return all that could be the study's own, in the form that `is_built_in` takes."""
    members = [*_experiments(), *(member for kind in KINDS for member in _functions(kind))]
    sources = [source for source, _ in members] + [method.source for method in all_methods()]
    return sorted(sources + notebooks())


def notebooks() -> list[str]:
    return sorted(path.stem for path in ROOT.glob("notebooks/[0-9]*.py"))


def list_built_in() -> None:
    """Make all that is here the study's own: `python -m workflow running.catalog:list_built_in`."""
    write_text(BUILT_IN, "".join(f"{source}\n" for source in everything()))


@cache
def _built_in() -> set[str]:
    return set(BUILT_IN.read_text("utf-8").splitlines())


def _named(
    found: Iterable[tuple[str, str, Any]], taken: Collection[str] = ()
) -> dict[str, tuple[str, Any]]:
    """The names become those of files, so case does not tell them apart."""
    found, named, seen = list(found), {}, dict[str, str]()
    taken = {*taken, *(name for name, source, _ in found if not is_built_in(source))}
    for name, source, value in found:
        name = spare(name, taken) if is_built_in(source) else name
        if seen.setdefault(name.lower(), source) != source:
            raise SystemExit(f"{seen[name.lower()]} and {source} are both named {name}: rename one")
        named[name] = source, value
    return named


def _experiments() -> Iterator[tuple[str, Experiment]]:
    for source, value in _members("workflow.experiments"):
        if isinstance(value, Experiment) and source.startswith(f"{value.run.__module__}:"):
            yield source, value


def _functions(kind: str) -> Iterator[tuple[str, Any]]:
    for source, value in _members(f"workflow.{kind}"):
        if inspect.isfunction(value) and source.startswith(f"{value.__module__}:"):
            yield source, value


def _members(package: str) -> Iterator[tuple[str, Any]]:
    """Yield each public name in the modules of a package, as "module:name", with its value."""
    for info in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
        for name, value in vars(importlib.import_module(info.name)).items():
            if not name.startswith("_"):
                yield f"{info.name}:{name}", value
