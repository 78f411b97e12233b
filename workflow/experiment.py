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
from ce.methods import Standardized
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
Score: TypeAlias = Callable[..., np.ndarray]
Sampler: TypeAlias = Callable[[int, Rng], np.ndarray]
Posed: TypeAlias = tuple[Score, Any, float, float] | tuple[Score, Any, float, float, Sampler]
Limits: TypeAlias = dict[str, range | tuple[float, float]]

COLUMNS = (  # those that the runs of any method have
    *("replication", "method", "estimate", "std_error", "re_percent"),
    *("low", "high", "reliable", "evaluations", "exact"),
)
SIZE_KEYS = ("draws", "budget")  # the first of these that an experiment has is its methods' size
RARITY = 0.1  # the usual share of a level that is elite
LEVELS, FEWEST_LEVEL_DRAWS = 16, 30  # let pilots reach 1e-12, and leave an elite of three


@dataclass(frozen=True)
class Problem:
    """What an added method is given: estimate P(score(X) >= threshold), where X has `inputs`.

    Attributes
    ----------
    score, inputs, threshold
        The event, in the forms that `ce.probability` takes. The true value is not given.
    draws : int
        The sample size or budget that the method's rivals get.
    setting : dict
        The row's parameters, such as `{"nu": 12, "rho": 0.25, "n": 250, "b": 0.25}`.
    rarity, level_draws : float, int
        The elite's share and the size of a level: the experiment's, or else 0.1 and a sixteenth of
        `draws`.
    sampler : callable or None
        The problem's own sampler of the event, if it has one. Call it through `sample_event`.
    """

    score: Score
    inputs: Any
    threshold: float
    draws: int
    setting: Setting
    rarity: float = RARITY
    level_draws: int = 1000
    sampler: Sampler | None = None

    def sample_event(self, n: int, rng: Rng) -> np.ndarray:
        """Return `n` draws of the inputs given the event: the sampler's, or Markov chains'."""
        if self.sampler:
            return self.sampler(n, rng)
        standard = Standardized(self.score, self.inputs)
        if len(u := standard.sample_event(self.threshold, draws=n, rng=rng)) < n:
            raise ValueError("Markov chains did not reach the event: give the problem a sampler")
        return standard.transform(u)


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
    defaults: Setting = field(default_factory=dict)
    rivals: str | tuple[str, ...] = ()

    @property
    def slug(self) -> str:
        """The name as it goes into file names and the config."""
        return slugified(self.name) or self.run.__name__

    @property
    def keys(self) -> list[str]:
        """The names of the settings."""
        return list(dict.fromkeys(key for setting in self.settings for key in setting))

    def sizes_at(self, scale: str) -> dict[str, int]:
        if scale == "paper":
            return dict(self.sizes)
        return {name: min(size, max(size // 10, 2000)) for name, size in self.sizes.items()}

    def base(self, scale: str) -> Setting:
        """The sizes and defaults: what the function gets wherever a setting says nothing else."""
        return self.defaults | self.sizes_at(scale)

    @property
    def size_key(self) -> str | None:
        """The name of the size that an added method gets."""
        shared = (k for k in SIZE_KEYS if k in self.sizes or all(k in s for s in self.settings))
        return next(shared, None)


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
    defaults: Setting | None = None,
    rivals: str | Iterable[str] = (),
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
        Sample sizes. They reach the function in the setting, and `scale=quick` shrinks them. A size
        that the grid or the config's `settings` gives goes before these, and is not shrunk.
    replications : int
        The runs of each setting, unless the config says otherwise.
    seconds, megabytes : float, int
        About what one replication of all the settings costs, and the memory that a worker needs.
        They size the jobs, and change no number.
    files : path, or list of paths
        The data files or folders that the function reads. A change to one reruns the experiment.
    problem : callable, optional
        Opens the experiment to added methods. It maps a setting to `(score, inputs, threshold,
        exact)`, where `exact` is P(score >= threshold) or NaN. A fifth item, if there is one, is a
        function `(n, rng)` that draws inputs given the event. `sizes` or `grid` must hold `draws`
        or `budget`.
    limits : dict, optional
        What the config's `settings` may add, by key: `(low, high)`, or a range of whole numbers.
    sweeps : bool
        Whether the config's `settings` vary one key at a time, from the first setting.
    follows : str, optional
        An experiment with the same settings. What the config adds to either goes to both.
    index : str, or list of str
        The numeric columns that say which of a replication's rows a row is, such as a time. Text
        columns always do. The comparison with the reference runs matches rows by them.
    defaults : dict, optional
        More of the setting, which the config's `settings` may vary. Like a size, each becomes a
        column of the runs once it is varied.
    rivals : "all", or list of str
        The standard methods to put on the `problem`. docs/paper.md lists them.
    """
    settings = combinations(grid)
    if replications < 1 or seconds <= 0:
        raise ValueError("replications and seconds must be above 0")
    whole = {key: int(size) for key, size in (sizes or {}).items()}
    for setting, key in itertools.product(settings, whole):
        if key in setting:
            setting[key] = int(setting[key])
    if rivals and not problem:
        raise ValueError("rivals need a problem=, to be run on")

    def declare(run: Run) -> Experiment:
        declared = Experiment(
            name=name or run.__name__,
            run=run,
            settings=settings,
            sizes=whole,
            replications=int(replications),
            seconds=seconds,
            megabytes=megabytes,
            files=tuple(map(str, [files] if isinstance(files, str | Path) else files)),
            problem=problem,
            limits=limits or {},
            sweeps=sweeps,
            follows=follows,
            index=(index,) if isinstance(index, str) else tuple(index),
            defaults={key: _plain(key, value) for key, value in (defaults or {}).items()},
            rivals=rivals if isinstance(rivals, str) else tuple(rivals),
        )
        if problem and not declared.size_key:
            raise ValueError("with a problem, sizes or grid must hold draws or budget")
        return declared

    return declare


def combinations(grid: Mapping[str, Iterable[Any]] | Sequence[Setting] | None) -> list[Setting]:
    """Return the settings of a grid: every combination of its lists, or else its own items."""
    if isinstance(grid, Mapping):
        for key, values in grid.items():
            if not isinstance(values, Iterable):
                raise TypeError(f"grid[{key!r}] takes a list of values, such as [{values!r}]")
        settings = [dict(zip(grid, v, strict=True)) for v in itertools.product(*grid.values())]
    else:
        settings = [{}] if grid is None else list(grid)
    settings = [{key: _plain(key, value) for key, value in s.items()} for s in settings]
    if not settings or any(s in settings[:i] for i, s in enumerate(settings)):
        raise ValueError("grid must give at least one setting, and no setting twice")
    return settings


def usual_level_draws(draws: int) -> int:
    return max(draws // LEVELS, FEWEST_LEVEL_DRAWS)


def slugified(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub("[^a-z0-9]+", "_", plain.lower()).strip("_")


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
