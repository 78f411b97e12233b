"""Which modules are the user's own: those that do not lie where packages are installed."""

import os
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
STANDARD_LIBRARY = Path(os.__file__).resolve().parent
_SPECS: dict[int, Any] = {}  # kept, so that no later one gets the same id


def is_users(namespace: Mapping[str, Any]) -> bool:
    """Tell whether a module, given by its globals, is the user's own."""
    name, file = namespace.get("__name__"), namespace.get("__file__")
    if name != "__main__" and isinstance(file, str):
        return not is_installed(file)
    return name not in sys.builtin_module_names


@cache
def is_installed(file: str) -> bool:
    path = Path(file).resolve()
    in_a_site = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts + path.parts)
    return in_a_site or path.is_relative_to(STANDARD_LIBRARY) or path.is_relative_to(PACKAGE)


def loaded() -> list[tuple[str, int]]:
    """Return the user's loaded modules, each with a number that a reload changes."""
    namespaces = (getattr(module, "__dict__", {}) for module in sys.modules.copy().values())
    specs = [own["__spec__"] for own in namespaces if own.get("__spec__") and is_users(own)]
    _SPECS.update((id(spec), spec) for spec in specs)
    return sorted((spec.name, id(spec)) for spec in specs if spec.has_location)
