"""The result of an estimator: what it holds, how it is worked out, and how it prints."""

from ce.estimate.delivery import (
    UnreliableEstimateWarning,
    deliver,
    seed_of,
    warn,
    with_doubts,
    with_version,
)
from ce.estimate.result import Estimate, Exceedance
from ce.estimate.statistics import invert, summarize

__all__ = [
    "Estimate",
    "Exceedance",
    "UnreliableEstimateWarning",
    "deliver",
    "invert",
    "seed_of",
    "summarize",
    "warn",
    "with_doubts",
    "with_version",
]
