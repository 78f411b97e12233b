"""The user's inputs as a function of independent standard normals."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ce import checks
from ce.distributions import EXAMPLE, Distribution, as_scipy, distribution
from ce.families import Family
from ce.inputs.copulas import GaussianCopula
from ce.inputs.joint import Elliptical, joint
from ce.inputs.marginals import marginal
from ce.inputs.standard import Map
from ce.types import Array


class Space:
    """The change of variable in front of the score (the transform likelihood ratio method).

    Attributes
    ----------
    dim : int
        The number of standard normals. Normal i belongs to column i.
    names : list of str
        One for each column: the user's own if `named`, and else x0, x1, ...
    constants : dict
        The named inputs that are numbers. They take no column.
    laws : list
        Each column's `Distribution`, or None where it depends on other columns.
    groups : list of (map, columns)
        The independent columns, by the law that they share. A discrete law's map is a `Listed`.
    """

    def __init__(self, inputs: Any) -> None:
        self.named = isinstance(inputs, Mapping)
        self.names: list[str] = []
        self.constants: dict[str, Any] = {}
        self.laws: list[Distribution | None] = []
        self.groups: list[tuple[Map, list[int]]] = []
        self._joints: list[tuple[Map, slice]] = []  # what ties columns together
        self._margins: list[tuple[Map, list[int]]] = []  # of a copula's columns
        known: dict[Hashable, tuple[Distribution, Map, list[int], list[int]]] = {}
        if self.named:
            for key, source in inputs.items():
                self._add_named(key, source, known)
        else:
            self._add(inputs, "inputs", known)
            self.names = [f"x{i}" for i in range(len(self.laws))]
        if not self.laws:
            raise ValueError(f"inputs is empty of random inputs: give at least one, {EXAMPLE}")
        self.dim = len(self.laws)
        self.groups = [(convert, free) for _, convert, free, _ in known.values() if free]
        self._margins = [(convert, tied) for _, convert, _, tied in known.values() if tied]

    def values(self, u: Array) -> Array:
        """Return the inputs that these normals stand for, in a new array."""
        with np.errstate(over="ignore"):
            if len(self.groups) == 1 and not self._joints:
                return self.groups[0][0](u)
            x = np.array(u, dtype=float, order="F")
            for tie, block in self._joints:
                x[:, block] = tie(x[:, block])
            for convert, columns in self.groups + self._margins:
                x[:, columns] = convert(x[:, columns])
        return x

    def _add_named(self, key: Any, source: Any, known: dict) -> None:
        names, label = key if isinstance(key, tuple) else (key,), f"inputs[{key!r}]"
        for i, name in enumerate(names):
            if not isinstance(name, str):
                raise TypeError(f"a key of inputs must be a name or a tuple of names, not {key!r}")
            if name in self.names or name in self.constants or name in names[:i]:
                raise ValueError(f"inputs has the name {name!r} twice")
        if isinstance(source, Real) and len(names) == 1:
            checks.number(label, source)
            self.constants[names[0]] = source
            return
        self._add(source, label, known)
        columns = len(self.laws) - len(self.names)
        if columns != len(names):
            raise ValueError(
                f"{label} is a law of {columns} inputs, so its key must be a tuple of {columns} "
                f"names, not {len(names)}"
            )
        self.names += names

    def _add(self, source: Any, label: str, known: dict) -> None:
        start = len(self.laws)
        if isinstance(source, Family):
            for part in as_scipy(source, label):
                self._add(part, label, known)
        elif isinstance(source, Iterable) and not isinstance(source, str | Mapping):
            for i, part in enumerate(source):
                self._add(part, f"{label}[{i}]", known)
        elif isinstance(source, GaussianCopula):
            for part in source.marginals:
                self._add_marginal(part, label, known, tied=True)
            self._joints.append((Elliptical(0.0, source._factor), slice(start, len(self.laws))))
        elif tie := joint(source):
            self.laws += [None] * tie.dim
            self._joints.append((tie, slice(start, len(self.laws))))
        else:
            self._add_marginal(source, label, known, tied=False)

    def _add_marginal(self, source: Any, label: str, known: dict, *, tied: bool) -> None:
        key = _identity(source)
        if key not in known:
            law = distribution(source, label)
            known[key] = (law, marginal(law, label), [], [])
        law, _, free, bound = known[key]
        (bound if tied else free).append(len(self.laws))
        self.laws.append(None if tied else law)


def _identity(source: Any) -> Hashable:
    """Equal for two frozen copies of one of SciPy's own laws, which can then share a map."""
    family: Any = getattr(source, "dist", None)
    if type(family).__module__.startswith("scipy") and type(family).__name__.endswith("_gen"):
        numbers = [*source.args, *source.kwds.values()]
        if all(np.isscalar(number) for number in numbers):
            return repr(type(family)), family.name, tuple(source.kwds), *numbers
    return id(source), source if isinstance(source, Hashable) else None
