"""The activity network: Examples 2.2, 3.2 and 3.4 of Kroese, Rubinstein and Glynn."""

from functools import cache

import numpy as np

from ce.methods import crude_monte_carlo, multilevel, one_step, root_finding
from workflow.experiment import Posed, Rng, Rows, Setting, experiment, row
from workflow.problems.papers import NETWORK as MODEL
from workflow.problems.papers import gibbs

THRESHOLD, PROBABILITY = 20, 1e-5
SIZES = {"level_draws": 1e5, "draws": 1e6}
true_probability, true_quantile = cache(MODEL.probability), cache(MODEL.quantile)


def _posed(setting: Setting) -> Posed:
    threshold = setting["threshold"]
    sampler = gibbs(MODEL, threshold, chains=10)
    return MODEL.score, MODEL.nominal, threshold, true_probability(threshold), sampler


@experiment(
    sizes=SIZES,
    defaults={"threshold": THRESHOLD},
    replications=60,
    seconds=0.35,
    problem=_posed,
    limits={"threshold": (1, 100)},
)
def network(setting: Setting, rng: Rng) -> Rows:
    """The probability that the activity network reaches a threshold, which in Example 2.2 of the
    chapter is 20.
    """
    threshold = setting["threshold"]
    problem, exact = (MODEL.score, MODEL.nominal, threshold), true_probability(threshold)
    draws, level_draws = setting["draws"], setting["level_draws"]
    yield row("crude", crude_monte_carlo(*problem, draws=draws, rng=rng), exact)
    result = multilevel(*problem, level_draws=level_draws, draws=draws, rng=rng)
    yield row("multilevel", result, exact)
    inside = MODEL.sample_event(threshold, length=level_draws // 10, rng=rng)
    yield row("one-step", one_step(*problem, event_draws=inside, draws=draws, rng=rng), exact)


@experiment(sizes=SIZES, replications=60, seconds=0.15)
def network_root(setting: Setting, rng: Rng) -> Rows:
    result = root_finding(MODEL.score, MODEL.nominal, PROBABILITY, rng=rng, **setting)
    yield row("root finding", result, true_quantile(PROBABILITY))


@experiment(
    grid={"N": [1000, 10_000, 100_000]},
    sizes={"draws": 1e5},
    replications=40,
    seconds=0.1,
    limits={"N": range(200, 10**7 + 1)},
)
def network_pilots(setting: Setting, rng: Rng) -> Rows:
    """Multilevel CE on the activity network with N draws a level. Section 2.4 of the chapter
    suggests that 1,000 usually serve for a last stage of 100,000.
    """
    sizes = {"level_draws": setting["N"], "draws": setting["draws"]}
    result = multilevel(MODEL.score, MODEL.nominal, THRESHOLD, rng=rng, **sizes)
    yield row("multilevel", result, true_probability(THRESHOLD))


@experiment(
    grid={"goal": ["threshold", "root"]},
    sizes={"level_draws": 1e5},
    replications=120,
    seconds=0.15,
    index="t",
)
def network_levels(setting: Setting, rng: Rng) -> Rows:
    """The levels alone, for Tables 1 and 2."""
    method, goal = (
        (root_finding, PROBABILITY) if setting["goal"] == "root" else (multilevel, THRESHOLD)
    )
    levels = method(
        MODEL.score, MODEL.nominal, goal, level_draws=setting["level_draws"], draws=1000, rng=rng
    ).history
    for t, step in enumerate(levels.to_dict("records"), start=1):
        probability = np.exp(step["log_probability"])
        if setting["goal"] == "root":  # step 4 of Algorithm 3.5
            probability = max(probability, PROBABILITY)
        means = {f"v{i + 1}": step[f"mean[{i}]"] for i in range(MODEL.nominal.dim)}
        yield {"t": t, "level": step["level"], "probability": probability} | means
