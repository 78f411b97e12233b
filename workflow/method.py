"""How a method is added to experiments, and how tables and figures learn of it."""

import importlib
import inspect
import json
import pkgutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from workflow.experiment import Problem, Rng, Setting, combinations

__all__ = ["Method", "Problem", "Rng", "added", "all_methods", "method"]

PACKAGE = "workflow.methods"
_declared: dict[str, list["Method"]] = defaultdict(list)  # by the module that was being imported


class UnsuitedError(TypeError):
    """A standard method cannot take a problem of this form."""


@dataclass(frozen=True)
class Method:
    """A declared method, with its `grid`; or one of its variants, with its `parameters`."""

    run: Callable[..., Any]
    on: tuple[str, ...]
    label: str
    mirrors: bool
    seconds: float
    files: tuple[str, ...]
    grid: Sequence[Setting] = ({},)
    parameters: Setting = field(default_factory=dict)

    @property
    def variants(self) -> list["Method"]:
        return [replace(self, parameters=parameters) for parameters in self.grid]

    @property
    def name(self) -> str:
        """The function's name, and any parameters.

        Seeds and stored runs go by it, so a new label reruns nothing.
        """
        values = f"?{json.dumps(self.parameters, sort_keys=True)}" if self.parameters else ""
        return self.run.__name__ + values

    @property
    def source(self) -> str:
        return f"{self.run.__module__}:{self.name}"

    @property
    def series(self) -> str:
        return series(self.label, self.parameters)

    @property
    def file(self) -> str:
        return f"{self.run.__module__.replace('.', '/')}.py"

    @property
    def sentence(self) -> str:
        """What captions say of it: the first paragraph of its docstring."""
        return " ".join((self.run.__doc__ or "").strip().split("\n\n")[0].split())


def series(label: str, parameters: Setting) -> str:
    """Name a method at these values of its parameters."""
    values = ", ".join(
        f"{key} = {value:.12g}" if type(value) in (int, float) else f"{key} = {value}"
        for key, value in sorted(parameters.items())
    )
    return f"{label} ({values})" if values else label


def method(
    *,
    on: str | Iterable[str],
    label: str | None = None,
    mirrors: bool = True,
    seconds: float = 0.1,
    files: str | Iterable[str] = (),
    grid: Mapping[str, Iterable[Any]] | Sequence[Setting] | None = None,
) -> Callable[[Callable[..., Any]], Method]:
    """Declare a function `(problem, rng) -> result` as a method.

    The result is a 1-D array of independent terms whose mean is the estimate, a pair
    `(value, std_error)`, or a `ce.Estimate`. The docstring is its sentence in the captions.

    Parameters
    ----------
    on : str, or list of str
        The experiments that it joins.
    label : str, optional
        Its name in tables and figures; by default the function's.
    mirrors : bool
        Whether it gets a column in the twins of the papers' tables.
    seconds : float
        About what one call costs. It sizes the jobs, and changes no number.
    files : path, or list of paths
        The data files or folders that the function reads. A change to one reruns the method.
    grid : dict of lists, or list of dicts
        Values of its parameters, which it gets as keywords. Each parameter is a column of the runs,
        and each combination is simulated and stored apart.
    """
    names = (on,) if isinstance(on, str) else tuple(on)
    if not names or not all(isinstance(name, str) for name in names):
        raise TypeError(f"on takes the name of an experiment, or a list of names, not {on!r}")
    if label is not None and not (isinstance(label, str) and label.strip()):
        raise TypeError(f"label takes some text, not {label!r}")
    if not seconds > 0:
        raise ValueError("seconds must be above 0")
    paths = tuple(map(str, files if isinstance(files, list | tuple) else [files]))
    values = combinations(grid)
    if any(each.keys() != values[0].keys() for each in values):
        raise ValueError("each item of a method's grid must have the same keys")

    def declare(run: Callable[..., Any]) -> Method:
        try:
            inspect.signature(run).bind("problem", "rng", **values[0])
        except TypeError as error:
            wanted = ", ".join(["problem", "rng", *values[0]])
            raise TypeError(f"{run.__name__} must take ({wanted}): {error}") from None
        declared = Method(run, names, label or run.__name__, mirrors, seconds, paths, values)
        _declared[_importing()].append(declared)
        return declared

    return declare


def added(experiment: str) -> list[Method]:
    """Return the methods that were added to an experiment, in the order of their rows.

    One with a grid comes once for each value, with the label that the study's own tables see.
    """
    found = (each for m in all_methods() if experiment in m.on for each in m.variants)
    return [replace(each, label=each.series, parameters={}) for each in found]


def all_methods() -> list[Method]:
    """Return those in `workflow/methods/`: first those kept out of the mirrors, then by label."""
    found = []
    for info in pkgutil.iter_modules(importlib.import_module(PACKAGE).__path__, f"{PACKAGE}."):
        names = vars(importlib.import_module(info.name))
        for each in _declared[info.name]:
            # A job finds a method by its function's module and name, and so would run another.
            if names.get(each.name) is not each or each.run.__module__ != info.name:
                raise SystemExit(
                    f"Error: {info.name.replace('.', '/')}.py declares the method {each.label!r}, "
                    f"but the name of its function, {each.name}, does not lead to it there. Give "
                    "each method its own def at the top of the file, or use grid= for several "
                    "values of a parameter."
                )
            found.append(each)
    return sorted(found, key=lambda m: (m.mirrors, m.label.casefold(), m.source))


def _importing() -> str:
    """Return the module whose import is running now."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    return frame.f_globals.get("__name__", "") if frame else ""
