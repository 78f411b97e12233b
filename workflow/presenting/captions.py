"""The end of every caption: the replications and the draws that the exhibit rests on."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Facts: TypeAlias = Mapping[str, Mapping[str, Any]]  # by experiment: `replications` and `sizes`

SIZES = {"level_draws": "draws per level", "pilot_draws": "draws per pilot"}
OUTDATED = "Out of date: these reference runs were made by other code or data than the present."


@dataclass(frozen=True)
class RestsOn:
    """A decorator for an exhibit whose caption should state the effort of one experiment only."""

    experiment: str
    one_run: bool = False  # it shows the first replication alone

    def __call__(self, function: Function) -> Function:
        vars(function)["rests_on"] = self
        return function


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def joined(caption: str, notes: list[str], methods: list[str], effort: str) -> str:
    """Return what an exhibit shows, what its terms and methods are, and what it rests on."""
    return " ".join(filter(None, [caption, *notes, *methods, effort]))


def of_methods(
    methods: Mapping[str, str], shown: Collection[str], written: Callable[[str], str] = str
) -> list[str]:
    """Return the sentence of each added method whose label is shown, alone or with parameters."""
    labels = {*shown, *(re.sub(r" \(.* = .*\)$", "", text) for text in shown)}
    return [
        f"{label}: {sentence(text)}"
        for label, text in methods.items()
        if text and written(label) in labels
    ]


def effort(facts: Facts, rests_on: RestsOn | None = None) -> str:
    """State the effort behind an exhibit. Where its experiments differ, give the range.

    A size named `runs` is the number of runs that one row of the results averages. A size that
    was varied is a list.
    """
    if rests_on:
        fact = facts[rests_on.experiment]
        facts = {"": {**fact, "replications": 1} if rests_on.one_run else fact}
    sizes: dict[str, list[int]] = {}
    counts: list[int] = []
    for fact in facts.values():
        own = {name: np.ravel(size).tolist() for name, size in fact["sizes"].items()}
        counts += [fact["replications"] * runs for runs in own.get("runs", [1])]
        sizes |= {name: sizes.get(name, []) + values for name, values in own.items()}
    each = listed([_size(name, sizes[name]) for name in sorted(sizes.keys() - {"runs"})])
    if max(counts) == 1:
        return f"From one run{f' with {each}' * bool(each)}."
    return f"From {_range(counts)} replications{f', each with {each}' * bool(each)}."


def range_of_effort(facts: Facts) -> str:
    """State the effort behind an exhibit that draws on the whole audit."""
    if not facts:
        return ""
    counts = [fact["replications"] * fact["sizes"].get("runs", 1) for fact in facts.values()]
    draws = [fact["sizes"]["draws"] for fact in facts.values() if "draws" in fact["sizes"]]
    each = f", each with {_range(draws)} draws" if draws else ""
    return f"From {_range(counts)} replications of each experiment{each}."


def _size(name: str, sizes: list[int]) -> str:
    words, size = SIZES.get(name, name.replace("_", " ")), _range(sizes)
    if words.endswith("budget"):
        return f"a {words} of {size}"
    return f"{size} {words}" if name.endswith("s") else f"{words} = {size}"


def _range(values: list[int]) -> str:
    return " to ".join(f"{value:,}" for value in sorted({min(values), max(values)}))


def listed(words: Iterable[str]) -> str:
    """Return "a, b and c"."""
    words = list(words)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
