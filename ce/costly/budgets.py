"""Which calls get a surrogate, and how they divide their evaluations."""

from ce import checks
from ce.blackbox.estimator import SMALLEST_BUDGET as SMALLEST_PLAIN_BUDGET

SMALLEST_BUDGET, DEFAULT_BUDGET = 100, 500
LARGEST_BUDGET = 5000  # beyond it the plain call is as precise, and quicker
MANY_INPUTS, PLAIN_BUDGET = 20, 1000  # with both, the plain call's search finds more regions
MOST_INPUTS = 300  # a surrogate needs a point for each, and a default run learns from so many
LEARNING_SHARE = 0.6  # the last stage needs the rest for an error bar
MOST_LEARNED = 500  # points, as the regression's time grows with their cube


def costly_budget(budget: int | None) -> int:
    """Return the budget of a costly run, checked."""
    return checks.count("budget", DEFAULT_BUDGET if budget is None else budget, SMALLEST_BUDGET)


def surrogate_pays(dim: int, budget: int) -> bool:
    """Tell whether a surrogate is likely to do better than the plain call."""
    if budget >= SMALLEST_PLAIN_BUDGET:
        many = MOST_INPUTS if budget < PLAIN_BUDGET else MANY_INPUTS
        return budget <= LARGEST_BUDGET and dim < many
    if dim > MOST_INPUTS:
        raise ValueError(
            f"costly=True fits a surrogate in at most {MOST_INPUTS} inputs, not {dim:,}. Hold the "
            f"least important ones constant, or give a budget of {SMALLEST_PLAIN_BUDGET} or more, "
            "with which the plain call runs instead."
        )
    return True


def learning_budget(budget: int) -> int:
    return min(int(LEARNING_SHARE * budget), MOST_LEARNED)
