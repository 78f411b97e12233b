"""The elliptical sum: Example 3.3 of Kroese, Rubinstein and Glynn."""

from functools import cache, partial

import numpy as np

from ce.methods import cross_entropy, transform_likelihood_ratio
from ce.models import EllipticalSum
from workflow.experiment import Rng, Rows, Setting, experiment, row

MODEL = EllipticalSum(np.zeros(10))
true_probability = cache(MODEL.probability)


@experiment(
    grid={"threshold": [3e3, 3e5]},
    sizes={"level_draws": 1000, "draws": 1e6},
    replications=34,
    seconds=0.5,
)
def elliptical(setting: Setting, rng: Rng) -> Rows:
    threshold, draws = setting["threshold"], setting["draws"]
    result = transform_likelihood_ratio(
        MODEL.score,
        MODEL.nominal,
        threshold,
        transform=MODEL.transform,
        rarity=0.1,  # the example gives none; this is that of the chapter's other examples
        level_draws=setting["level_draws"],
        draws=draws,
        rng=rng,
    )
    fitted = {"levels": len(result.history), "radial_mean": result.proposal.parts[0].mean[0]}
    yield row("transform", result, true_probability(threshold), **fitted)
    term = partial(MODEL.conditional_term, threshold=threshold)
    result = cross_entropy(term, MODEL.directions, pilot_draws=2000, draws=draws // 25, rng=rng)
    yield row("conditional", result, true_probability(threshold))
