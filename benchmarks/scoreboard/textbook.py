"""The textbook's methods, each at a given number of evaluations.

The cost of a method with levels is not known beforehand. So a first run, which is not counted,
sizes the one that is.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.scoreboard.questions import Question
from ce import Estimate, families, methods
from ce.inputs import Space
from ce.weights import chunks

FIRST_GUESS = 6  # levels, as for a probability of 1e-6
MOST_LEVELS = 20  # twice what the rarest problem needs
FEWEST_DRAWS = 20  # a level, which leaves two elite points


def crude(question: Question, budget: int, seed: int) -> tuple[float, int]:
    """Return an estimate, and the evaluations that it took, as the other methods do."""
    space, rng = Space(question.inputs), np.random.default_rng(seed)
    points = (space.values(rng.standard_normal((n, space.dim))) for n in chunks(budget, space.dim))
    values = np.concatenate([question.function(x) for x in points])
    if question.name == "expectation":
        return values.mean(), budget
    (asked,) = question.asked
    if question.name == "probability":
        return float(np.mean(values >= asked)), budget
    level = np.sort(values)[-math.ceil(asked * budget)]
    excess = (values - level).clip(min=0).mean() / asked
    return level + excess * (question.name == "shortfall"), budget


def subset(question: Question, budget: int, seed: int) -> tuple[float, int]:
    def run(draws: int, rng: np.random.Generator) -> Estimate:
        return methods.subset_simulation(
            question.function,
            question.inputs,
            *question.asked,
            level_draws=draws,
            max_levels=MOST_LEVELS,
            rng=rng,
        )

    return _sized(run, budget / FIRST_GUESS, budget, seed)


def multilevel(
    question: Question, budget: int, seed: int, *, spread: bool = False
) -> tuple[float, int]:
    """Multilevel cross-entropy, whose last stage has the draws of three levels.

    Fitting the `spread` of its normals too helps on narrow events, and stalls on most others.
    """
    family, transform = _family(question.inputs, spread)

    def run(draws: int, rng: np.random.Generator) -> Estimate:
        return methods.multilevel(
            question.function,
            family,
            *question.asked,
            transform=transform,
            level_draws=draws,
            draws=3 * draws,
            max_levels=MOST_LEVELS,
            rng=rng,
        )

    return _sized(run, budget / (FIRST_GUESS + 3), budget, seed)


def _sized(run: Callable[..., Estimate], guess: float, budget: int, seed: int) -> tuple[float, int]:
    rng = np.random.default_rng(seed)
    draws = guess * budget / run(max(int(guess), FEWEST_DRAWS), rng).evaluations
    result = run(max(int(draws), FEWEST_DRAWS), rng)
    return result.value, result.evaluations


def _family(
    inputs: list[Any], spread: bool
) -> tuple[families.Family, Callable[[np.ndarray], np.ndarray]]:
    """Return a family for the inputs, and the map from its points to theirs.

    Bernoulli and gamma inputs have their own. Any other is a function of a normal.
    """
    names = np.array([law.dist.name for law in inputs])
    coins, gammas = names == "bernoulli", np.isin(names, ["expon", "gamma"])
    rest, parts = ~(coins | gammas), list[families.Family]()
    if rest.any():
        space = Space([law for law, chosen in zip(inputs, rest, strict=True) if chosen])
        parts.append(families.Normal(np.zeros(space.dim), fixed=() if spread else "std"))
    if coins.any():
        parts.append(families.Bernoulli([inputs[i].mean() for i in np.flatnonzero(coins)]))
    if gammas.any():
        means, variances = np.transpose([inputs[i].stats() for i in np.flatnonzero(gammas)])
        parts.append(families.Gamma(means**2 / variances, means / variances, fixed="shape"))
    back = np.argsort(np.concatenate([np.flatnonzero(group) for group in (rest, coins, gammas)]))

    def transform(z: np.ndarray) -> np.ndarray:
        if rest.any():
            z = np.hstack([space.values(z[:, : space.dim]), z[:, space.dim :]])
        return z[:, back]

    return families.Product(parts), transform


METHODS: dict[str, Callable[[Question, int, int], tuple[float, int]]] = {
    "crude": crude,
    "subset": subset,
    "multilevel": multilevel,
    "with spread": partial(multilevel, spread=True),
}
