"""The Bernoulli sum: the toy example of Chan and Kroese, and Example 3.1 of the chapter."""

from ce import Estimate
from ce.methods import multilevel, one_step
from ce.models import BernoulliSum
from workflow.experiment import Rng, Rows, Setting, experiment, row

SIZES = {"level_draws": 10_000, "draws": 50_000}


def _problem(n: int) -> tuple[BernoulliSum, int]:
    return BernoulliSum([0.1] * n), round(0.6 * n)


def _both_methods(setting: Setting, rng: Rng) -> dict[str, Estimate]:
    model, threshold = _problem(setting["n"])
    problem, draws = (model.score, model.nominal, threshold), setting["draws"]
    inside = model.sample_event(threshold, length=setting["level_draws"] // 10, rng=rng)
    return {
        "multilevel": multilevel(
            *problem, rarity=0.01, level_draws=setting["level_draws"], draws=draws, rng=rng
        ),
        "one-step": one_step(*problem, event_draws=inside, draws=draws, rng=rng),
    }


def _estimates(setting: Setting, rng: Rng) -> Rows:
    model, threshold = _problem(setting["n"])
    for method, result in _both_methods(setting, rng).items():
        yield row(method, result, model.probability(threshold), levels=len(result.history))


@experiment(grid={"n": [50, 80]}, sizes=SIZES, seconds=0.2)
def bernoulli(setting: Setting, rng: Rng) -> Rows:
    return _estimates(setting, rng)


@experiment(grid={"n": [20, 40, 60, 80, 100, 150, 200]}, sizes=SIZES, replications=20, seconds=0.9)
def bernoulli_dimension(setting: Setting, rng: Rng) -> Rows:
    return _estimates(setting, rng)


@experiment(grid={"n": [50, 80]}, sizes=SIZES, replications=1, seconds=0.2)
def bernoulli_fit(setting: Setting, rng: Rng) -> Rows:
    """The n fitted probabilities of one run."""
    model, threshold = _problem(setting["n"])
    for method, result in _both_methods(setting, rng).items():
        for q, optimum in zip(result.proposal.p, model.optimal_p(threshold), strict=True):
            yield {"method": method, "q": q, "exact": optimum}
