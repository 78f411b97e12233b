"""`costly=True` on generated problems with up to 10 inputs, at its default budget."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from benchmarks.generated import FIRST_SEED, cases, summary, trials
from benchmarks.measure import Line, show
from benchmarks.problems.generated import DEVELOPMENT, SET_ASIDE

RUNS = {
    "probability": ("probability", DEVELOPMENT, 100),
    "probability, kinds set aside": ("probability", SET_ASIDE, 18),
    "quantile": ("quantile", DEVELOPMENT, 12),
}


def run() -> Iterator[Line]:
    rows: list[dict[str, Any]] = []
    for title, (call, kinds, count) in RUNS.items():
        chosen = cases(kinds, FIRST_SEED, continuous=call == "quantile", most_inputs=10)
        runs = trials(islice(chosen, count), call=call, costly=True)
        show(title, [{"kind": kind} | summary(own) for kind, own in runs.groupby("kind")])
        rows.append({"call": title} | summary(runs))
    show("costly=True on generated problems", rows)
    yield Line("wrong and reliable with `costly=True`, of 100", rows[0]["wrong"])
