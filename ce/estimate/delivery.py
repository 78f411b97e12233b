"""What a result gets on its way to the user: its doubts, its seed, the version and a warning."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ce.estimate.result import UNKNOWN, Estimate


class UnreliableEstimateWarning(UserWarning):
    """An estimate or its error bar cannot be trusted. The message says why, and what to do."""


def with_doubts(
    estimate: Estimate, doubts: Sequence[str] = (), history: Sequence[Mapping[str, Any]] = ()
) -> Estimate:
    """Attach the search's doubts and history."""
    estimate = replace(estimate, warnings=(*doubts, *estimate.warnings))
    return replace(estimate, history=pd.DataFrame(history)) if history else estimate


def with_version(estimate: Estimate) -> Estimate:
    """Note the version that made the estimate, unless an earlier release did."""
    return replace(estimate, _version=_version()) if estimate._version == UNKNOWN else estimate


def deliver(
    estimate: Estimate, doubts: Sequence[str] = (), history: Sequence[Mapping[str, Any]] = ()
) -> Estimate:
    """Attach doubts, history and the version, and warn the caller if there is any doubt."""
    estimate = with_version(with_doubts(estimate, doubts, history))
    if estimate.warnings:
        warn(" ".join(estimate.warnings), UnreliableEstimateWarning)
    return estimate


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line."""
    warnings.warn(message, category, _caller_depth())


def seed_of(rng: np.random.Generator) -> str:
    """Return, for the printout, the seed that makes this generator again. Ask before it is used."""
    seed = getattr(rng.bit_generator.seed_seq, "entropy", None)
    fresh = np.random.default_rng(seed).bit_generator.state
    if repr(fresh) == repr(rng.bit_generator.state):
        return str(np.array(seed, dtype=object).tolist())
    return "unknown: rng was a generator"


@cache
def _version() -> str:
    try:
        own = metadata.version("ce")
    except metadata.PackageNotFoundError:  # run from a checkout
        own = "not installed"
    return f"ce {own} (numpy {np.__version__}, SciPy {scipy.__version__})"


def _caller_depth() -> int:
    """The stack level, seen from `warn`, of the first frame outside this package."""
    package, frame, depth = Path(__file__).parents[1], inspect.currentframe(), 0
    while frame is not None and package in Path(frame.f_code.co_filename).parents:
        frame, depth = frame.f_back, depth + 1
    return depth
