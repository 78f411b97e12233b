"""The papers' problems at the papers' sizes."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ce.methods import multilevel, one_step
from ce.models import ActivityNetwork, BernoulliSum, EllipticalSum
from workflow.auditing.papers import PORTFOLIO
from workflow.experiments.portfolio import equal_portfolio


@dataclass(frozen=True)
class Case:
    """`variates` gives the number of each kind that one draw takes, by numpy's name for it."""

    problem: tuple[Any, Any, float]
    draws: int
    variates: dict[str, int]
    gibbs: Any = None

    def proposal(self) -> Any:
        if self.gibbs is None:
            return multilevel(*self.problem, rng=0).proposal
        return one_step(*self.problem, event_draws=self.gibbs(rng=0), rng=0).proposal


NETWORK, TOY, ELLIPTICAL = ActivityNetwork(), BernoulliSum([0.1] * 80), EllipticalSum(np.zeros(10))
BOOK, LOSS, BOOK_PROBABILITY = equal_portfolio(**PORTFOLIO)
CASES = {
    "network": Case(
        (NETWORK.score, NETWORK.nominal, 20),
        10**6,
        {"standard_exponential": 10},
        partial(NETWORK.sample_event, 20, length=10_000),
    ),
    "Bernoulli sum": Case(
        (TOY.score, TOY.nominal, 48), 50_000, {"random": 80}, partial(TOY.sample_event, 48)
    ),
    "elliptical sum": Case(
        (lambda z: ELLIPTICAL.score(ELLIPTICAL.transform(z)), ELLIPTICAL.nominal, 3e3),
        10**6,
        {"standard_exponential": 1, "standard_normal": 10},
    ),
    "t copula": Case(
        (BOOK.score, BOOK.nominal, BOOK.above(LOSS)),
        50_000,
        {"standard_normal": 252},  # one stands for the gamma variable
        partial(BOOK.sample_event, LOSS),
    ),
}
