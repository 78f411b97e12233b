"""The config key `show`, which picks the settings and methods of a table or figure."""

from collections.abc import Mapping
from typing import Any

from workflow.running.catalog import Exhibit
from workflow.running.config import ConfigError, require_known, typed
from workflow.running.runs import Runs
from workflow.running.settings import values_of


def chosen(name: str, exhibit: Exhibit, runs: Runs) -> dict[str, list[Any]]:
    """Return the values that the config keeps of each column. Labels are known only to the runs."""
    asked, found = runs.config["show"].get(name, {}), {}
    known: dict[str, list[Any]] = {}
    for slug in (slug for slug in exhibit.data.values() if asked and slug in runs.experiments):
        settings = runs.experiments[slug].settings + runs.settings[slug]
        rows = [runs.base(slug) | s for s in settings] + [m.parameters for m in runs.methods[slug]]
        for key, value in (pair for row in rows for pair in row.items()):
            known.setdefault(key, []).append(value)
    if not isinstance(asked, Mapping):
        raise ConfigError(f"show of {name} is {asked!r}: it takes keys, as in {{method: [crude]}}")
    for key, given in asked.items():
        require_known(f"key in show of {name}", key, [*known, "method"])
        values = values_of(f"show of {name}", key, given)
        found[key] = [
            _known(f"{key} in show of {name}", value, known[key]) if key in known else str(value)
            for value in values
        ]
    return found


def _known(what: str, given: Any, values: list[Any]) -> Any:
    same = [v for v in values if str(v) == str(given)] + [v for v in values if v == typed(given)]
    if not same:
        require_known(what, given, list(dict.fromkeys(map(str, values))))
    return same[0]
