"""The end of every caption: the replications and the draws that the exhibit rests on."""

from collections.abc import Mapping
from typing import Any, TypeAlias

Facts: TypeAlias = Mapping[str, Mapping[str, Any]]  # by experiment: `replications` and `sizes`

OUTDATED = "Out of date: these reference runs were made by other code or data than the present."


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def effort(facts: Facts) -> str:
    """State the effort behind each experiment. Those of equal effort share a phrase."""
    phrases: dict[str, list[str]] = {}
    for name, fact in facts.items():
        phrase = _phrase(fact["replications"], dict(fact["sizes"]))
        phrases.setdefault(phrase, []).append(name.replace("_", " "))
    if len(phrases) == 1:
        return f"From {next(iter(phrases))}."
    return f"From {'; '.join(f'{phrase} ({_and(names)})' for phrase, names in phrases.items())}."


def range_of_effort(facts: Facts) -> str:
    """State the effort behind an exhibit that draws on the whole audit."""
    if not facts:
        return ""
    counts = [fact["replications"] for fact in facts.values()]
    draws = [fact["sizes"]["draws"] for fact in facts.values() if "draws" in fact["sizes"]]
    each = f", each with {_range(draws)} draws" if draws else ""
    return f"From {_range(counts)} replications of each experiment{each}."


def _phrase(count: int, sizes: dict[str, int]) -> str:
    """A size named `runs` is the number of runs within one replication."""
    phrase = f"{count:,} replications" if count > 1 else "one run"
    if count > 1 and "runs" in sizes:
        phrase += f" of {sizes.pop('runs'):,} runs"
    if sizes:
        phrase += (
            f"{', each' * (count > 1)} with {_and([_size(*s) for s in sorted(sizes.items())])}"
        )
    return phrase


def _size(name: str, size: int) -> str:
    words = name.replace("_", " ")
    if words.endswith("budget"):
        return f"a {words} of {size:,}"
    return f"{size:,} {words}" if words.endswith("s") else f"{words} = {size:,}"


def _range(values: list[int]) -> str:
    return " to ".join(f"{value:,}" for value in sorted({min(values), max(values)}))


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
