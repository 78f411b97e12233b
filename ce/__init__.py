"""The cross-entropy method for rare events."""

from ce import families, methods, models
from ce.blackbox.api import expectation, probability, quantile
from ce.blackbox.space import GaussianCopula
from ce.estimate import Estimate, UnreliableEstimateWarning
from ce.methods.optimization import maximize, minimize

__all__ = [
    "Estimate",
    "GaussianCopula",
    "UnreliableEstimateWarning",
    "expectation",
    "families",
    "maximize",
    "methods",
    "minimize",
    "models",
    "probability",
    "quantile",
]
