"""The papers' problems, for the experiments and for the methods that need their structure."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ce.models import ActivityNetwork, EllipticalSum, Portfolio

NETWORK = ActivityNetwork()
ELLIPTICAL = EllipticalSum(np.zeros(10))


def loan_book(nu: float, rho: float, n: int, b: float) -> tuple[Portfolio, float]:
    """Return the portfolio of Chan and Kroese (2011), and its loss level."""
    book = Portfolio(
        np.ones(n), rho, thresholds=0.5 * math.sqrt(n), degrees_of_freedom=nu, idiosyncratic_std=3
    )
    return book, b * n


def gibbs(
    model: Any, threshold: float, chains: int, burn_in: int = 0
) -> Callable[[int, np.random.Generator], np.ndarray]:
    """Return a model's sampler of the event, with so many chains as its paper runs."""

    def sample(n: int, rng: np.random.Generator) -> np.ndarray:
        length = burn_in + max(math.ceil(n / chains), 2)
        return model.sample_event(threshold, chains=chains, length=length, burn_in=burn_in, rng=rng)

    return sample
