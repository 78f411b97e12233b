"""Where the one call does badly: the figures in docs/limits.md."""

from scipy import stats

from benchmarks.measure import Line, show
from benchmarks.one_call import trial, trials
from benchmarks.problems.harder import compound, hidden_region
from workflow.problems.benchmarks import BENCHMARKS
from workflow.problems.hard import exceeds

SEEDS = 20


def run() -> list[Line]:
    problems = {f"hidden region, d = {dim}": hidden_region(dim) for dim in (50, 100, 300)}
    problems["250,000 equal cut sets"] = exceeds(
        lambda x: x.reshape(-1, 5, 12).max(axis=2).min(axis=1),
        [stats.bernoulli(0.002)] * 60,
        1,
        (1 - 0.998**12) ** 5,
    )
    problems["compound Weibull"] = compound(stats.geom(0.3), stats.weibull_min(0.7), 60, 80)
    rows = [{"problem": name} | trial(problem, SEEDS) for name, problem in problems.items()]
    rows += [
        {"problem": "hidden region, d = 10, budget 2,000"} | trial(hidden_region(10), SEEDS, 2000)
    ]
    show(f"Limits, over {SEEDS} seeds", rows)
    rows = []
    for budget in (1000, 5000):
        found = trials(BENCHMARKS, 10, budget)
        counts = found[["flagged", "wrong and reliable"]].sum().to_dict()
        row = {"budget": budget, "median error (%)": found["error (%)"].median()}
        rows.append(row | {"covered (%)": found["covered (%)"].mean()} | counts)
    show("Small budgets: the twenty benchmark problems, 10 seeds each", rows)
    return []
