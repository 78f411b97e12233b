"""The user's inputs as a function of independent standard normals."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ce import checks
from ce.distributions import EXAMPLE, Distribution, as_scipy, distribution, identity
from ce.families import Family
from ce.inputs.copulas import Copula
from ce.inputs.discrete import Listed
from ce.inputs.joint import Elliptical, joint
from ce.inputs.kernels import Kernels
from ce.inputs.marginals import Continuous, marginal
from ce.types import Array

Group: TypeAlias = tuple[Continuous | Listed, list[int]]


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
    margins : list of (map, columns)
        The same, with the columns of copulas too.
    joints : list of (map, columns)
        What ties columns together, before their margins apply.
    """

    def __init__(self, inputs: Any) -> None:
        self.named = isinstance(inputs, Mapping)
        self.names: list[str] = []
        self.constants: dict[str, Any] = {}
        self.laws: list[Distribution | None] = []
        self.joints: list[tuple[Elliptical | Kernels, list[int]]] = []
        known: dict[Hashable, tuple[Distribution, Group]] = {}
        for key, source in inputs.items() if self.named else [(None, inputs)]:
            label = f"inputs[{key!r}]" if self.named else "inputs"
            names = self._new_names(key) if self.named else []
            if isinstance(source, Real) and len(names) == 1:
                checks.number(label, source)
                self.constants[names[0]] = source
                continue
            for part, its_label in _flatten(source, label):
                self._add(part, its_label, known)
            columns = len(self.laws) - len(self.names)
            if self.named and columns != len(names):
                raise ValueError(
                    f"{label} is a law of {columns} inputs, so its key must be a tuple of "
                    f"{columns} names, not {len(names)}"
                )
            self.names += names or [f"x{i}" for i in range(columns)]
        if not self.laws:
            raise ValueError(f"inputs is empty of random inputs: give at least one, {EXAMPLE}")
        self.dim, self.margins = len(self.laws), [group for _, group in known.values()]
        free = [(convert, [i for i in own if self.laws[i]]) for convert, own in self.margins]
        self.groups = [(convert, columns) for convert, columns in free if columns]

    def values(self, u: Array) -> Array:
        """Return the inputs that these normals stand for, in a new array."""
        with np.errstate(over="ignore"):
            if len(self.margins) == 1 and not self.joints:
                return self.margins[0][0](u)
            x = self.tied(u)
            for convert, columns in self.margins:
                x[:, columns] = convert(x[:, columns])
        return x

    def tied(self, u: Array) -> Array:
        """Return the normals with the joint laws applied, and not yet the margins."""
        x = np.array(u, dtype=float, order="F")
        for tie, columns in self.joints:
            x[:, columns] = tie(x[:, columns])
        return x

    def _new_names(self, key: Any) -> list[str]:
        names = list(key) if isinstance(key, tuple) else [key]
        for i, name in enumerate(names):
            if not isinstance(name, str):
                raise TypeError(f"a key of inputs must be a name or a tuple of names, not {key!r}")
            if name in self.names or name in self.constants or name in names[:i]:
                raise ValueError(f"inputs has the name {name!r} twice")
        return names

    def _add(
        self, source: Any, label: str, known: dict[Hashable, tuple[Distribution, Group]]
    ) -> None:
        start, copula = len(self.laws), isinstance(source, Copula)
        tie = source.scores if copula else joint(source, label)
        laws = []
        for i, part in enumerate(source.marginals if copula else [] if tie else [source]):
            if (key := identity(part)) not in known:
                own = f"{label}.marginals[{i}]" if copula else label
                known[key] = (law := distribution(part, own)), (marginal(law, own), [])
            law, (_, columns) = known[key]
            columns.append(start + i)
            laws.append(law)
        self.laws += [None] * tie.dim if tie else laws
        if tie:
            self.joints.append((tie, list(range(start, len(self.laws)))))


def _flatten(source: Any, label: str) -> Iterator[tuple[Any, str]]:
    """Yield the laws in a list, a list of lists or a family, each with what errors call it."""
    if isinstance(source, Family):
        yield from ((part, label) for part in as_scipy(source, label))
    elif isinstance(source, Iterable) and not isinstance(source, str | Mapping):
        for i, part in enumerate(source):
            yield from _flatten(part, f"{label}[{i}]")
    else:
        yield source, label
