"""A published beam and a book of loans by the one call, each beside an independent answer."""

from functools import cache
from typing import Any

import numpy as np

import ce
from workflow.experiment import Rng, Rows, Setting, experiment, row
from workflow.problems import cantilever, loans
from workflow.problems.cantilever import ALLOWED, LAWS, MODES, PUBLISHED

SIZES = {"budget": 50_000}
SHAPES = [1.3, 1.4, 1.5, 1.55, 1.6, 1.7]  # thickness over width
RISK, DEEPEST = 1e-3, 1e-5  # tail probabilities: of the value at risk, and of the curve's end
true_tail = cache(loans.true_tail)


def _check(quantity: str, of: str, estimate: float, exact: float) -> dict[str, Any]:
    return {"quantity": quantity, "of": of, "estimate": estimate, "exact": exact}


@experiment(grid={"mode": MODES}, sizes=SIZES, replications=6, seconds=0.6)
def beam(setting: Setting, rng: Rng) -> Rows:
    mode = setting["mode"]
    result = ce.probability(
        lambda **inputs: cantilever.usage(**inputs)[:, MODES[mode]],
        LAWS | PUBLISHED,
        1,
        system="series",
        budget=setting["budget"],
        progress=False,
        rng=rng,
    )
    yield _check("probability", mode, result.value, cantilever.true_probability(mode, PUBLISHED))
    if mode == "either":
        for name, law in LAWS.items():
            found = result.sensitivities["std"][name] * law.std()
            yield _check("sensitivity to scatter", name, found, cantilever.true_sensitivity(name))
    else:
        point = cantilever.true_design_point(mode)
        distance = float(np.linalg.norm(point))
        yield _check("distance", mode, result.design_points.distance[0], distance)
        yield _check("importance of X", mode, result.importance.X, (point.X / distance) ** 2)


@experiment(grid={"mode": MODES, "shape": SHAPES}, sizes=SIZES, replications=1, seconds=3)
def beam_sizing(setting: Setting, rng: Rng) -> Rows:
    """The area at which a beam of each shape has a reliability index of 3, by ce.quantile."""
    mode, shape = setting["mode"], setting["shape"]
    result = ce.quantile(
        lambda **inputs: cantilever.area_needed(shape, **inputs)[:, MODES[mode]],
        LAWS,
        ALLOWED,
        system="series",
        budget=setting["budget"],
        progress=False,
        rng=rng,
    )
    yield row("one call", result, cantilever.true_area(mode, shape))


@experiment(sizes=SIZES, replications=4, seconds=1.7)
def loan_risk(setting: Setting, rng: Rng) -> Rows:
    book = loans.book()
    calls = {"value at risk": ce.quantile, "shortfall": ce.shortfall}
    for (name, call), exact in zip(calls.items(), loans.true_risk(true_tail(), RISK), strict=True):
        result = call(book.score, book.nominal, RISK, progress=False, rng=rng, **setting)
        yield row(name, result, exact)


@experiment(sizes=SIZES, replications=5, seconds=2, index="threshold")
def loan_curve(setting: Setting, rng: Rng) -> Rows:
    """The points of the curve that ce.exceedance gives for the loss on the book of loans."""
    book = loans.book()
    curve = ce.exceedance(book.score, book.nominal, DEEPEST, progress=False, rng=rng, **setting)
    exact = true_tail()[curve.table.threshold.round().astype(int)]
    return curve.table.assign(exact=exact).to_dict("records")
