"""The Bernoulli sum: the toy example of Chan and Kroese, and Example 3.1 of the chapter."""

from collections.abc import Iterator

import numpy as np

from ce import Estimate
from ce.methods import multilevel, one_step
from ce.models import BernoulliSum
from workflow.experiment import Limits, Posed, Rng, Rows, Setting, charged_to, experiment, row
from workflow.problems.papers import gibbs

SIZES = {"level_draws": 10_000, "draws": 50_000}
RARITY = {"rarity": 0.01}  # that of both texts
LIMITS: Limits = {"n": range(5, 501), "rarity": (0.002, 0.5)}


def _problem(n: int) -> tuple[BernoulliSum, int]:
    return BernoulliSum([0.1] * n), round(0.6 * n)


def _posed(setting: Setting) -> Posed:
    model, threshold = _problem(setting["n"])
    sampler = gibbs(model, threshold, chains=10)
    return model.score, model.nominal, threshold, model.probability(threshold), sampler


def _both_methods(setting: Setting, rng: Rng) -> Iterator[tuple[str, Estimate]]:
    model, threshold = _problem(setting["n"])
    problem = model.score, model.nominal, threshold
    draws, level_draws, rarity = setting["draws"], setting["level_draws"], setting["rarity"]
    with charged_to("one-step"):
        inside = model.sample_event(threshold, length=level_draws // 10, rng=rng)
    result = multilevel(*problem, rarity=rarity, level_draws=level_draws, draws=draws, rng=rng)
    yield "multilevel", result
    yield "one-step", one_step(*problem, event_draws=inside, draws=draws, rng=rng)


def _estimates(setting: Setting, rng: Rng) -> Rows:
    """`near` is the share of fitted probabilities in the range that Chan and Kroese quote."""
    model, threshold = _problem(setting["n"])
    with charged_to():
        exact = model.probability(threshold)
    for method, result in _both_methods(setting, rng):
        fitted = result.proposal.p
        more = {"levels": len(result.history), "near": np.mean((fitted > 0.56) & (fitted < 0.66))}
        yield row(method, result, exact, **more)


@experiment(
    grid={"n": [50, 80]}, sizes=SIZES, defaults=RARITY, seconds=0.2, problem=_posed, limits=LIMITS
)
def bernoulli(setting: Setting, rng: Rng) -> Rows:
    """The probability that 60% of n Bernoulli variables with a mean of 0.1 are 1."""
    return _estimates(setting, rng)


@experiment(
    grid={"n": [20, 40, 60, 100, 150, 200]},
    sizes=SIZES,
    defaults=RARITY,
    replications=12,
    seconds=0.9,
    problem=_posed,
    limits=LIMITS,
)
def bernoulli_dimension(setting: Setting, rng: Rng) -> Rows:
    """The probability that 60% of n Bernoulli variables with a mean of 0.1 are 1."""
    return _estimates(setting, rng)


@experiment(
    grid={"n": [20, 40, 60, 80, 100, 150, 200]},
    sizes=SIZES,
    replications=12,
    seconds=0.8,
    limits=LIMITS,
)
def bernoulli_default_rarity(setting: Setting, rng: Rng) -> Rows:
    """The multilevel method by the dimension, with the library's default rarity of 0.1."""
    model, threshold = _problem(setting.pop("n"))
    result = multilevel(model.score, model.nominal, threshold, rarity=0.1, rng=rng, **setting)
    yield row("multilevel", result, model.probability(threshold))


@experiment(
    grid={"n": [50, 80]}, sizes=SIZES, defaults=RARITY, replications=1, seconds=0.2, limits=LIMITS
)
def bernoulli_fit(setting: Setting, rng: Rng) -> Rows:
    """The n fitted probabilities of one run."""
    model, threshold = _problem(setting["n"])
    for method, result in _both_methods(setting, rng):
        for q, optimum in zip(result.proposal.p, model.optimal_p(threshold), strict=True):
            yield {"method": method, "q": q, "exact": optimum}


@experiment(
    grid=[{"rarity": 0.01, "times": times} for times in (3, 10)] + [{"rarity": 0.1, "times": 1}],
    sizes=SIZES,
    replications=15,
    seconds=0.55,
    limits={"rarity": (0.002, 0.5), "times": range(1, 101)},
)
def bernoulli_rescue(setting: Setting, rng: Rng) -> Rows:
    """The two remedies that both texts name for n = 80: more draws a level, and a larger elite."""
    model, threshold = _problem(80)
    result = multilevel(
        model.score,
        model.nominal,
        threshold,
        rarity=setting["rarity"],
        level_draws=setting["times"] * setting["level_draws"],
        draws=setting["draws"],
        rng=rng,
    )
    yield row("multilevel", result, model.probability(threshold), levels=len(result.history))
