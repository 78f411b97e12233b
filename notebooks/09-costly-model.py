# %% [markdown]
# # A costly model, beside other methods
#
# A finite-element solver can be run hundreds of times, not the 50,000 that
# [the one call](06-your-model.ipynb) takes by default. With `costly=True` the call learns a
# surrogate, runs on that for free, and spends its last evaluations on correcting it.
#
# ## Four regions from 200 evaluations
#
# The four-branch system fails in four separate regions. The first-order reliability method (FORM),
# which replaces the boundary by one tangent plane, would find one of them.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.display import figure, table
from workflow.problems.benchmarks import BENCHMARKS

truth = BENCHMARKS["four-branch"].probability

# %%
import numpy as np
from scipy import stats

import ce


def margin(a, b):  # the system fails at 0
    curved = 3 + 0.1 * (a - b) ** 2 - abs(a + b) / np.sqrt(2)
    return np.minimum(curved, 7 / np.sqrt(2) - abs(a - b))


inputs = {"a": stats.norm(), "b": stats.norm()}
result = ce.probability(margin, inputs, 0, tail="lower", costly=True, budget=200, rng=0)
result

# %% [markdown]
# The true probability is {{ truth }}. The surrogate alone gave
# {{ result.diagnostics["surrogate_probability"] }}, and the last
# {{ result.evaluations - result.history.evaluations.iloc[-1] | .0f }} evaluations checked it. The
# error bar allows for what so few checks could have missed. The explanations cost no further runs:

# %%
result.design_points.round(2)

# %% [markdown]
# ## Beside FORM and kriging
#
# FORM + IS is OpenTURNS's FORM and then importance sampling about the design point, with the solver
# settings that turned out best for each problem and budget. AK-MCS (active-learning kriging with Monte
# Carlo simulation; Echard, Gayton and Lemaire 2011) learns a Gaussian process and trusts it.
# We integrate that surrogate almost exactly, which favors its error and leaves its
# interval with almost no width. The method was developed with these problems in view.
#
# The methods have unequal numbers of seeds, since some take far longer to run. Where there are only
# a few, the error on a problem is rough, and a small gap between two methods shows nothing.

# %%
figure("error_by_budget")
table("costly_methods")

# %% [markdown]
# ## What to conclude
#
# Where the score is smooth and has few inputs, kriging alone is accurate too, but nothing in its
# answer tells those cases from the others. Sampling about one design point does not mend a missed
# region. `costly=True` gives up a little accuracy on easy problems for a check on all of them.
#
# The surrogate also predicts each batch before it learns from it. A point in the event that it had
# ruled out flags the result, unless that region is then mapped well.
#
# The call cannot correct what it never draws: a region that no evaluation finds, and that the score does
# not slope toward, can still be missed without a warning. [The guide](../docs/costly.md) has the other
# limits, and shows how to call an external program.
