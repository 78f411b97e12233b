"""How an experiment is declared."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ce import Estimate
from workflow.running.stopwatch import charged_to, lap

__all__ = [
    "Experiment",
    "Limits",
    "Posed",
    "Problem",
    "Rng",
    "Rows",
    "Setting",
    "charged_to",
    "experiment",
    "row",
]

Setting: TypeAlias = dict[str, Any]
Rng: TypeAlias = np.random.Generator
Rows: TypeAlias = Iterable[dict[str, Any]]
Run: TypeAlias = Callable[[Setting, Rng], Rows]
Posed: TypeAlias = tuple[Callable[..., np.ndarray], Any, float, float]
Limits: TypeAlias = dict[str, range | tuple[float, float]]


@dataclass(frozen=True)
class Problem:
    """What an added method is given: estimate P(score(X) >= threshold), where X has `inputs`.

    These three have the forms that `ce.probability` takes. `draws` is the size that the method's
    rivals get, and `setting` is the experiment's.
    """

    score: Callable[..., np.ndarray]
    inputs: Any
    threshold: float
    draws: int
    setting: Setting


@dataclass(frozen=True)
class Experiment:
    name: str
    run: Run
    settings: list[Setting]
    sizes: Mapping[str, int]
    replications: int
    seconds: float
    megabytes: int
    files: tuple[str, ...] = ()
    problem: Callable[[Setting], Posed] | None = None
    limits: Limits = field(default_factory=dict)
    sweeps: bool = False
    follows: str = ""
    index: tuple[str, ...] = ()

    @property
    def slug(self) -> str:
        """The name as it goes into file names and the config."""
        plain = unicodedata.normalize("NFKD", self.name).encode("ascii", "ignore").decode()
        return re.sub("[^a-z0-9]+", "_", plain.lower()).strip("_") or self.run.__name__

    @property
    def keys(self) -> list[str]:
        """The names of the settings."""
        return list(dict.fromkeys(key for setting in self.settings for key in setting))

    def sizes_at(self, scale: str) -> dict[str, int]:
        if scale == "paper":
            return dict(self.sizes)
        return {name: min(size, max(size // 10, 2000)) for name, size in self.sizes.items()}

    def draws_at(self, scale: str) -> int:
        """The size that an added method gets."""
        sizes = self.sizes_at(scale)
        return sizes["draws"] if "draws" in sizes else sizes["budget"]


def experiment(
    *,
    name: str | None = None,
    grid: Mapping[str, Iterable[Any]] | Sequence[Setting] | None = None,
    sizes: Mapping[str, float] | None = None,
    replications: int = 100,
    seconds: float = 1.0,
    megabytes: int = 1000,
    files: str | Path | Iterable[str | Path] = (),
    problem: Callable[[Setting], Posed] | None = None,
    limits: Limits | None = None,
    sweeps: bool = False,
    follows: str = "",
    index: str | Iterable[str] = (),
) -> Callable[[Run], Experiment]:
    """Declare a function `(setting, rng) -> rows` as an experiment.

    Parameters
    ----------
    name : str, optional
        By default the function's name.
    grid : dict of lists, or list of dicts
        Every combination of the lists is a setting; or the settings themselves. The values are
        numbers or strings.
    sizes : dict
        Sample sizes. They reach the function in the setting, and `scale=quick` shrinks them.
    replications : int
        The runs of each setting, unless the config says otherwise.
    seconds, megabytes : float, int
        About what one replication of all the settings costs, and the memory that a worker needs.
        They size the jobs, and change no number.
    files : path, or list of paths
        The data files or folders that the function reads. A change to one reruns the experiment.
    problem : callable, optional
        Opens the experiment to added methods. It maps a setting to `(score, inputs, threshold,
        exact)`, where `exact` is P(score >= threshold) or NaN. `sizes` must hold `draws` or
        `budget`.
    limits : dict, optional
        What the config's `settings` may add, by key: `(low, high)`, or a range of whole numbers.
    sweeps : bool
        Whether the config's `settings` vary one key at a time, from the first setting.
    follows : str, optional
        An experiment with the same settings. What the config adds to either goes to both.
    index : str, or list of str
        The numeric columns that say which of a replication's rows a row is, such as a time. Text
        columns always do. The comparison with the reference runs matches rows by them.
    """
    if isinstance(grid, Mapping):
        settings = [dict(zip(grid, v, strict=True)) for v in itertools.product(*grid.values())]
    else:
        settings = [{}] if grid is None else list(grid)
    settings = [{key: _plain(key, value) for key, value in s.items()} for s in settings]
    if not settings or any(s in settings[:i] for i, s in enumerate(settings)):
        raise ValueError("grid must give at least one setting, and no setting twice")
    if replications < 1 or seconds <= 0:
        raise ValueError("replications and seconds must be above 0")
    whole = {key: int(size) for key, size in (sizes or {}).items()}
    paths = tuple(map(str, [files] if isinstance(files, str | Path) else files))
    if problem and not whole.keys() & {"draws", "budget"}:
        raise ValueError("with a problem, sizes must hold draws or budget, for the added methods")
    planning = int(replications), seconds, megabytes, paths
    additions = problem, limits or {}, sweeps, follows
    columns = (index,) if isinstance(index, str) else tuple(index)
    return lambda run: Experiment(
        name or run.__name__, run, settings, whole, *planning, *additions, index=columns
    )


def _plain(key: str, value: Any) -> str | float:
    """A setting goes into a seed and a CSV file, so it must read the same in every process."""
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float):
        raise TypeError(f"grid[{key!r}] holds {value!r}: use numbers, or names that you look up")
    return value


def row(method: str, result: Estimate, exact: float = np.nan, **more: Any) -> dict[str, Any]:
    """Describe an estimate, beside the true value if that is known."""
    lap()
    low, high = result.confidence_interval()
    return {
        "method": method,
        "estimate": result.value,
        "std_error": result.std_error,
        "re_percent": 100 * result.relative_error,
        "low": low,
        "high": high,
        "reliable": result.reliable,
        "evaluations": result.evaluations,
        "exact": exact,
    } | more
