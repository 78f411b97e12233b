"""The config key `settings`, which adds rows to experiments."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from workflow.experiment import Experiment, Setting
from workflow.running.config import ConfigError, require_known, typed

Pairs: TypeAlias = list[tuple[str, Any]]
SIZES = range(2, 10**12 + 1)


def added_settings(
    asked: Mapping[str, Any],
    experiments: Mapping[str, Experiment],
    family: Mapping[str, str],
    scale: str,
) -> dict[str, list[Setting]]:
    """Return each experiment's new settings. Those of one `family` get each other's.

    A setting names a size or a default only where that differs from the experiment's own.
    """
    found: dict[str, list[Setting]] = {slug: [] for slug in experiments}
    for name, changes in asked.items():
        require_known("experiment in settings", name, experiments)
        for setting in _settings(f"settings of {name}", changes, experiments[name]):
            for slug in (slug for slug in found if family[slug] == family[name]):
                keys, base = experiments[slug].keys, experiments[slug].base(scale)
                own = {k: v for k, v in setting.items() if k in keys or v != base.get(k, v)}
                if own not in experiments[slug].settings + found[slug]:
                    found[slug].append(own)
    return found


def _settings(where: str, changes: Any, experiment: Experiment) -> Iterator[Setting]:
    base = experiment.base("paper")
    if not (keys := list(dict.fromkeys([*experiment.keys, *base]))):
        raise ConfigError(f"{where}: this experiment has no settings to vary")
    for entry in _listed(changes):
        if not isinstance(entry, Mapping):
            example = f"{{{keys[0]}: [{(base | experiment.settings[0]).get(keys[0])}]}}"
            raise ConfigError(f"{where} is {changes!r}: it takes keys and values, as in {example}")
        choices = []
        for given, values in entry.items():
            key = experiment.size_key or given if given == "draws" else given
            require_known(f"key in {where}", key, keys)
            values = values_of(where, given, values)
            choices.append([(key, _value(where, key, v, experiment)) for v in values])
        if experiment.sweeps and not isinstance(changes, list):
            choices = _one_at_a_time(choices, experiment.keys)
        for pairs in itertools.product(*choices):
            yield experiment.settings[0] | dict(pairs)


def _one_at_a_time(choices: list[Pairs], keys: list[str]) -> list[Pairs]:
    """Make one choice of all the values of the grid's keys. Sizes are still crossed with it."""
    swept = [pair for pairs in choices for pair in pairs if pair[0] in keys]
    return [pairs for pairs in [swept, *(p for p in choices if p[0][0] not in keys)] if pairs]


def values_of(where: str, key: str, given: Any) -> list[Any]:
    """Return a key's one value or several, as a list. It must have some."""
    if given in (None, "", []):
        raise ConfigError(f"{where}: {key} has no value. Give it some, or leave it out.")
    return _listed(given)


def _listed(values: Any) -> list[Any]:
    return values if isinstance(values, list) else [] if values is None else [values]


def _value(where: str, key: str, given: Any, experiment: Experiment) -> Any:
    """Return the value with the type of the declared ones, so that 1e9 and 1000000000 are one."""
    settings = [*experiment.settings, experiment.base("paper")]
    declared = list(dict.fromkeys(setting[key] for setting in settings if key in setting))
    for value in declared:
        if str(value) == str(given):
            return value
    is_size = key in experiment.sizes or key == experiment.size_key
    number, limit = typed(given), experiment.limits.get(key, SIZES if is_size else None)
    fits = type(number) in (int, float)
    if any(isinstance(value, str | bool) for value in declared):
        fits, takes = False, f"one of {', '.join(map(str, declared))}"
    elif isinstance(limit, range):
        fits = type(number) is int and number in limit
        takes = f"a whole number from {limit[0]:,} to {limit[-1]:,}"
    elif limit:
        fits = fits and limit[0] <= number <= limit[1]
        takes = f"a number from {limit[0]:g} to {limit[1]:g}"
    else:
        takes = "a number"
    if not fits:
        raise ConfigError(f"{where}: {key} is {given!r}, but it takes {takes}")
    return float(number) if any(isinstance(value, float) for value in declared) else number
