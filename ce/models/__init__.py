"""The papers' problems: each has a score, a nominal law and a true answer."""

from ce.models.bernoulli import BernoulliSum
from ce.models.elliptical import EllipticalSum
from ce.models.network import ActivityNetwork
from ce.models.portfolio import Portfolio
from ce.models.sums import ParetoSum, WeibullSum

__all__ = [
    "ActivityNetwork",
    "BernoulliSum",
    "EllipticalSum",
    "ParetoSum",
    "Portfolio",
    "WeibullSum",
]
