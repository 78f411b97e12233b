"""The user's inputs as a function of independent standard normals."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ce import checks
from ce.distributions import EXAMPLE, Distribution, as_scipy, distribution, identity
from ce.families import Family
from ce.inputs.copulas import Copula
from ce.inputs.discrete import Listed
from ce.inputs.joint import Elliptical, Whitened, joint
from ce.inputs.marginals import Continuous, marginal
from ce.labels import aligned, places
from ce.types import Array

Group: TypeAlias = tuple[Continuous | Listed, list[int]]
Known: TypeAlias = dict[Hashable, tuple[Distribution, str, list[int]]]  # law, label and columns

MOST_INPUTS = 10_000  # beyond this the points of the one call's search fill gigabytes


class Space:
    """The change of variable in front of the score (the transform likelihood ratio method).

    Attributes
    ----------
    dim : int
        The number of standard normals. Normal i belongs to column i.
    names : list of str
        One for each column: the user's own if `named`, and else x0, x1, ... The entries of a vector
        are load[0], load[1], ...
    vectors : dict
        The columns, as a slice, of each name that stands for several inputs.
    constants : dict
        The named inputs that are numbers, or lists of numbers. They take no column.
    laws : list
        Each column's `Distribution`, or None where it depends on other columns.
    groups : list of (map, columns)
        The independent columns, by the law that they share. A discrete law's map is a `Listed`.
    margins : list of (map, columns)
        The same, with the columns of copulas too.
    joints : list of (map, columns)
        What ties columns together, before their margins apply.
    """

    vectors: Mapping[str, slice] = MappingProxyType({})  # for a pickle made before there were any

    def __init__(self, inputs: Any, most: float = MOST_INPUTS) -> None:
        self.named = isinstance(inputs, Mapping)
        self.names: list[str] = []
        self.vectors = vectors = {}
        self.constants: dict[str, Any] = {}
        self.laws: list[Distribution | None] = []
        self.joints: list[tuple[Elliptical | Whitened, list[int]]] = []
        known: Known = {}
        for key, source in _by_label(inputs).items() if self.named else [(None, inputs)]:
            label = _label(key) if self.named else "inputs"
            names, start = _names(key) if self.named else [], len(self.laws)
            parts = list(_flatten(source, label))
            if names and not parts:
                raise ValueError(f"{label} is empty: give at least one law, or leave it out")
            if len(names) == 1 and all(isinstance(part, Real) for part, _ in parts):
                self.constants[names[0]] = _constant(source, parts)
                continue
            for part, its_label in parts:
                if isinstance(part, Copula) and isinstance(key, tuple):
                    part = part.ordered(names[len(self.laws) - start :], its_label)
                self._add(part, its_label, known)
            count = len(self.laws) - start
            if isinstance(key, str) and (count > 1 or _is_list(source)):
                vectors[key] = slice(start, start + count)
                names = [f"{key}[{i}]" for i in range(count)]
            if self.named and count != len(names):
                raise ValueError(
                    f"{label} is a law of {count} inputs, so its key must be a tuple of {count} "
                    f"names, not {len(names)}. Under a single name they make a vector."
                )
            self.names += names or [f"x{i}" for i in range(count)]
        for name, times in Counter([*self.names, *vectors, *self.constants]).items():
            if times > 1:
                raise ValueError(f"inputs has the name {name!r} twice")
        if not self.laws:
            raise ValueError(f"inputs is empty of random inputs: give at least one, {EXAMPLE}")
        self.dim = len(self.laws)
        if self.dim > most:  # before the laws get their tables, which takes milliseconds each
            raise ValueError(
                f"there can be at most {most:,} random inputs, not {self.dim:,}. Hold the least "
                "important ones constant, or for a process use ce.first_passage."
            )
        self.margins: list[Group] = [(marginal(law, own), at) for law, own, at in known.values()]
        free = [(convert, [i for i in own if self.laws[i]]) for convert, own in self.margins]
        self.groups = [(convert, columns) for convert, columns in free if columns]

    @property
    def owners(self) -> list[str]:
        """For each column, the name of its vector, or else its own."""
        owners = list(self.names)
        for name, columns in self.vectors.items():
            owners[columns] = [name] * len(owners[columns])
        return owners

    @property
    def arguments(self) -> dict[str, int | slice]:
        """The column or columns of each keyword of the function. A list of inputs has none."""
        if not self.named:
            return {}
        return {name: self.vectors.get(name, i) for i, name in enumerate(self.owners)}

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

    def _add(self, source: Any, label: str, known: Known) -> None:
        start, copula = len(self.laws), isinstance(source, Copula)
        tie = source.scores if copula else joint(source, label)
        laws = []
        for i, part in enumerate(source.marginals if copula else [] if tie else [source]):
            if (key := identity(part)) not in known:
                own = f"{label}.marginals[{i}]" if copula else label
                known[key] = distribution(part, own), own, []
            law, _, columns = known[key]
            columns.append(start + i)
            laws.append(law)
        self.laws += [None] * tie.dim if tie else laws
        if tie:
            self.joints.append((tie, list(range(start, len(self.laws)))))


def keywords(
    x: Array, arguments: Mapping[str, int | slice], constants: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a batch of points, or a single one, by name. The arrays are copies."""
    columns = np.array(x.T, order="C")
    named = {name: columns[own].T for name, own in arguments.items()}
    for name, value in constants.items():
        shape = (*x.shape[:-1], *np.shape(value))
        named[name] = np.full(shape, value) if shape else value
    return named


def _by_label(inputs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Put a Series in the order of its tuple of names, and vectors that share labels in one."""
    vectors = [key for key in inputs if isinstance(key, str)]
    ordered = aligned({_label(key): inputs[key] for key in vectors}, columns=True)
    result = {**inputs, **dict(zip(vectors, ordered, strict=True))}
    for key, source in inputs.items():
        if isinstance(key, tuple) and isinstance(source, pd.Series):
            order = places(source.index, key, _label(key), "its key")
            result[key] = source.take(order) if order else source
    return result


def _label(key: Any) -> str:
    return f"inputs[{key!r}]"


def _names(key: Any) -> list[str]:
    names = list(key) if isinstance(key, tuple) else [key]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"a key of inputs must be a name or a tuple of names, not {key!r}")
    return names


def _constant(source: Any, parts: list[tuple[Any, str]]) -> Any:
    """Return a number as it is, and a table of numbers as lists."""
    for part, label in parts:
        checks.number(label, part)
    return np.array(source).tolist() if _is_list(source) else source


def _is_list(source: Any) -> bool:
    return isinstance(source, Iterable) and not isinstance(source, str | Mapping)


def _flatten(source: Any, label: str) -> Iterator[tuple[Any, str]]:
    """Yield the laws in a list, a list of lists or a family, each with what errors call it."""
    if isinstance(source, Family):
        yield from ((part, label) for part in as_scipy(source, label))
    elif isinstance(source, pd.DataFrame):
        if text := [name for name, own in source.items() if any(isinstance(x, str) for x in own)]:
            raise TypeError(
                f"{label} must hold numbers or laws, but has text in the columns {text}: drop "
                "them, or leave the table out of inputs and let the function refer to it"
            )
        yield from _flatten(source.to_numpy(dtype=object), label)
    elif _is_list(source):
        for i, part in enumerate(source):
            yield from _flatten(part, f"{label}[{i}]")
    else:
        yield source, label
