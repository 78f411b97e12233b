"""What each mechanism of the one call is worth: the errors with it switched off."""

import math
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measure import Line, show
from benchmarks.one_call import trials
from workflow.problems.benchmarks import BENCHMARKS
from workflow.problems.hard import HARD
from workflow.problems.harder import HARDER
from workflow.problems.held_out import NEW

SEEDS, BUDGETS = 2, (50_000, 8000)
PROBLEMS = {name: p for name, p in (BENCHMARKS | HARD | HARDER | NEW).items() if "1000" not in name}


def _nothing(*_: Any) -> None:
    return None


# For each mechanism, the names under ce.blackbox to replace.
SWITCHES: dict[str, dict[str, Any]] = {
    "cut sets": {"pieces.union.find_cut_sets": lambda _, cells, *__: (np.empty((0, cells.dim)), 0)},
    "flat pieces": {"pieces.union.find_flats": lambda *_: ([], 0)},
    "shifts in time": {"pieces.flats.shifted": lambda *_: []},
    "stretches in time": {"pieces.flats.stretched": lambda *_: []},
    "links": {"tuning.STRAIGHT": math.inf},
    "cutting planes": {"tuning.TURNS": 0},
    "gates": {"pieces.union.find_gate": _nothing},
    "held counts": {"tuning.MOST_HELD": 0},
    "conditioning": {"pieces.union.conditioned": _nothing},
    "histograms": {"refine.histograms": _nothing, "climb.histograms": _nothing},
    "the ridge's bend": {"tuning.MOST_TERMS": 0},
    "Gumbel's shape": {"tuning.SKEWED": math.inf},
    "the radius": {"tuning.RADIAL_SHIFT": math.inf},
    "Markov moves in the rounds": {"refine.moved": lambda *arguments: arguments[3]},
    "crossings of remote finds": {"tuning.CROSSINGS": 0},
    "remote parts": {"refine.find_remote": _nothing},
}


def _measured(switches: dict[str, Any]) -> pd.DataFrame:
    """The error is the larger of the real one and the reported one, as the seeds are few."""
    with ExitStack() as stack:
        for name, value in switches.items():
            stack.enter_context(mock.patch(f"ce.blackbox.{name}", value))
        found = pd.concat({budget: trials(PROBLEMS, SEEDS, budget) for budget in BUDGETS})
    return found.assign(error=found[["error (%)", "reported (%)"]].max(axis=1).clip(upper=100))


def run() -> list[Line]:
    whole, rows = _measured({}), []
    for mechanism, switches in SWITCHES.items():
        without = _measured(switches)
        ratios = without.error / whole.error
        budget, problem = worst = ratios.idxmax()
        row: dict[str, Any] = {"without": mechanism}
        row |= {f"error at {n:,}": float(stats.gmean(ratios[n])) for n in BUDGETS}
        row |= {"worst hit": problem, "at": f"{budget:,}"}
        rows.append(row | {"from (%)": whole.error[worst], "to (%)": without.error[worst]})
    show(f"Ablation on {len(PROBLEMS)} problems, over {SEEDS} seeds", rows)
    return []
