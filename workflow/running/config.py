"""The study's config: read as people type it, and checked before any job starts."""

import difflib
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

SCHEMA = yaml.safe_load(Path(__file__).with_name("config.schema.yaml").read_text("utf-8"))
KEYS = SCHEMA["properties"]
SWITCH = {"true": True, "yes": True, "false": False, "no": False}


class ConfigError(ValueError):
    """The config has a key or a value that the study does not take."""


def checked(given: Mapping[str, Any], experiments: Collection[str]) -> dict[str, Any]:
    """Return the config with its defaults, and with numbers such as "1e6" made numbers."""
    for key in given:
        require_known("config key", key, KEYS)
    config = {key: _clean(key, given.get(key)) for key in KEYS}
    for error in jsonschema.Draft202012Validator(SCHEMA).iter_errors(config):
        key = error.absolute_path[0]
        raise ConfigError(
            f"config key {key} is {given[key]!r}: it takes {KEYS[key]['description']}"
        )
    if isinstance(config["replications"], dict):
        for name in config["replications"]:
            require_known("experiment in replications", name, experiments)
    return config


def require_style(config: Mapping[str, Any], exhibits: Collection[str]) -> None:
    """Check the keys that name a font, a table or a figure."""
    from workflow.presenting import fonts  # a job that only reads the config needs no matplotlib

    if complaint := fonts.complaint(config["font_family"], config["latex_text"]):
        raise ConfigError(complaint)
    if isinstance(config["span_columns"], list):
        for name in config["span_columns"]:
            require_known("table or figure in span_columns", name, sorted(exhibits))


def _clean(key: str, value: Any) -> Any:
    """A key with no value has its default, and the case of a choice does not matter."""
    rule = KEYS[key]
    if isinstance(value, Mapping):
        value = {name: item for name, item in value.items() if item not in (None, "")}
    if value in (None, ""):
        return rule["default"]
    if "boolean" in rule.get("type", ""):
        value = SWITCH.get(str(value).lower(), value)
    if "array" in rule.get("type", "") and isinstance(value, str):
        value = value.replace(",", " ").split()
    if "enum" in rule.get("items", ()) and isinstance(value, list):
        return [_choice(item, rule["items"]["enum"]) for item in value]
    if "enum" in rule:
        return _choice(value, rule["enum"])
    # A setting such as "01" may be text.
    return value if key in ("settings", "show") else typed(value)


def _choice(value: Any, choices: Collection[Any]) -> Any:
    return next((c for c in choices if str(c).lower() == str(value).strip().lower()), value)


def folder(config: Mapping[str, Any], kind: str) -> str:
    """Return where the "results", "figures", "notebooks" or "reference" go."""
    return kind if config["scale"] == "paper" else f"results/quick/{kind}".removesuffix("/results")


def require_known(what: str, name: Any, known: Collection[str]) -> None:
    if name not in known:
        close = difflib.get_close_matches(str(name).lower(), known, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise ConfigError(f"unknown {what}: {name!r}.{hint} The choices are {', '.join(known)}.")


def typed(value: Any) -> Any:
    """Return text that spells a number as that number, and a whole number as an int."""
    if isinstance(value, Mapping):
        return {key: typed(item) for key, item in value.items()}
    if not isinstance(value, str | float):
        return value
    try:
        number = int(value) if str(value).isdigit() else float(value)
    except ValueError:
        return value
    if not math.isfinite(number):
        return str(value)
    return int(number) if number == int(number) else number
