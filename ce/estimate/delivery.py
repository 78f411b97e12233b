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

from ce.estimate.result import Estimate


class UnreliableEstimateWarning(UserWarning):
    """An estimate or its error bar cannot be trusted. The message says why, and what to do."""


def with_doubts(
    estimate: Estimate, doubts: Sequence[str] = (), history: Sequence[Mapping[str, Any]] = ()
) -> Estimate:
    """Attach the search's doubts and history."""
    estimate = replace(estimate, warnings=(*doubts, *estimate.warnings))
    return replace(estimate, history=pd.DataFrame(history)) if history else estimate


def deliver(
    estimate: Estimate, doubts: Sequence[str] = (), history: Sequence[Mapping[str, Any]] = ()
) -> Estimate:
    """Attach doubts, history and the version, and warn the caller if there is any doubt."""
    estimate = replace(with_doubts(estimate, doubts, history), _version=_version())
    if estimate.warnings:
        warnings.warn(" ".join(estimate.warnings), UnreliableEstimateWarning, _caller_depth())
    return estimate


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
    """The stack level, seen from `deliver`, of the first frame outside this package."""
    package, frame, depth = Path(__file__).parents[1], inspect.currentframe(), 0
    while frame is not None and package in Path(frame.f_code.co_filename).parents:
        frame, depth = frame.f_back, depth + 1
    return depth
