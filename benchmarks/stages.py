"""Each sampling stage beside numpy drawing its variates, and each Gibbs stage beside that stage."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.cases import CASES
from benchmarks.measure import Line, ratio
from ce.methods import Bands, importance_sampling, state_dependent
from ce.models import ParetoSum, WeibullSum

CHUNK = 2**16


def _draw(draws: int, variates: dict[str, int]) -> None:
    """Draw in chunks that stay in the cache, which is numpy's fastest way."""
    rng = np.random.default_rng(0)
    for kind, count in variates.items():
        for start in range(0, draws * count, CHUNK):
            getattr(rng, kind)(min(CHUNK, draws * count - start))


def run() -> Iterator[Line]:
    for name, case in CASES.items():
        stage = partial(
            importance_sampling, *case.problem, proposal=case.proposal(), draws=case.draws, rng=0
        )
        bare = partial(_draw, case.draws, case.variates)
        yield Line(f"sampling over numpy's draws, {name}", ratio(stage, bare))
        if case.gibbs:
            yield Line(f"Gibbs over sampling, {name}", ratio(case.gibbs, stage))
    sums = {
        "Pareto": (ParetoSum(4), 1e6, Bands.two_part()),
        "Weibull": (WeibullSum(4), 150, Bands.six_part()),
    }
    for name, (model, b, bands) in sums.items():
        stage = partial(state_dependent, model.increment, 4, b, bands=bands, pilots=0, rng=0)
        bare = partial(_draw, 20_000, {"random": 6})
        yield Line(f"sampling over numpy's draws, {name} sum", ratio(stage, bare, 41))
