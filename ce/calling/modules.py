"""Which modules are the user's own: those that do not lie where packages are installed."""

import os
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
STANDARD_LIBRARY = Path(os.__file__).resolve().parent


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


def edit_times() -> dict[str, int]:
    """Return when each of the user's loaded modules was last written."""
    namespaces = (getattr(module, "__dict__", {}) for module in sys.modules.copy().values())
    files = [own["__file__"] for own in namespaces if own.get("__file__") and is_users(own)]
    return {file: os.stat(file).st_mtime_ns for file in files if os.path.exists(file)}
