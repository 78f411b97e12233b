# %% [markdown]
# # Your own model
#
# The papers' methods each need a family that suits the problem, or a Gibbs sampler written for it.
# `ce.probability`, which the tables name the *one call*, needs only a function and the laws of its
# inputs.
#
# ## From a function to an answer
#
# A cantilever beam carries a load at its tip. How likely is the tip to sag by more than 60 mm? The
# function takes one row for each draw, and one column for each input.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.display import figure, runs, table
from workflow.summary import summaries, where

# %%
import numpy as np
from scipy import stats

import ce

inputs = [
    ce.from_moments(stats.gumbel_r, mean=2200, std=380),  # load, N
    ce.from_moments(stats.lognorm, mean=210e9, std=10e9),  # Young's modulus, Pa
    stats.norm(0.06, 0.002),  # side of the square section, m
]


def sag(x):
    load, modulus, side = x.T
    return 1000 * 4 * load * 2.0**3 / (modulus * side**4)  # mm, for a length of 2 m


result = ce.probability(sag, inputs, 60, rng=0)
result

# %% [markdown]
# Plain sampling would need about {{ 1 / (result.value * result.relative_error**2) }} draws for that
# error. The call takes these steps, which [the manual](../docs/algorithm.md) gives in full:
#
# 1. It writes each input as a function of a standard normal variable (the transform method).
# 2. It searches for the event in independent ways: it raises a level toward it by splitting, with
#    Markov moves, and it draws widely, for regions that no slope leads to.
# 3. It fits proposals to what it found, and refines them by rounds of cross-entropy.
# 4. It checks the proposal on points of the event that no fit has seen.
# 5. It spends the rest of the budget on new draws: by importance sampling, in independent batches
#    of evenly spread points, and by splitting for any part that the proposal misses. Only these
#    draws enter the estimate.
# 6. It flags the result if its error is over 25%, if a search found clearly more, or if much may be
#    left unfound.
#
# The plot shows the climb, and that no single draw carries much of the estimate.

# %%
_ = result.plot()  # the probability of each level of the search, and the largest weights

# %% [markdown]
# The same inputs give the sag that is exceeded once in a billion times,

# %%
ce.quantile(sag, inputs, 1e-9, rng=0)

# %% [markdown]
# or the mean excess over 60 mm. With `rtol` the run stops as soon as it is accurate enough.

# %%
ce.expectation(lambda x: np.maximum(sag(x) - 60, 0), inputs, rtol=0.01, rng=0)

# %% [markdown]
# Dependent inputs go in a Gaussian copula. If heavier loads tend to get thicker beams:

# %%
dependent = ce.GaussianCopula(inputs, [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]])
ce.probability(sag, dependent, 60, rng=0)

# %% [markdown]
# For a slow model that takes one point at a time, pass `vectorized=False` and `n_jobs=-1`, and if
# it can run only some hundreds of times, [`costly=True`](../docs/costly.md). The
# [case studies](08-case-studies.ipynb) go on to ask how an event happens, and what to change.
# A result that cannot be trusted says so, and raises a warning too:

# %%
ce.probability(lambda x: np.minimum(sag(x), 50), inputs, 60, budget=5000, rng=0)

# %% [markdown]
# ## How far to trust it

# %%
found = summaries(where(runs("benchmark_problems"), method="one call"), "problem")
new = summaries(where(runs("new_problems"), method="one call"), "problem")
hard = summaries(where(runs("hard_problems"), method="one call"), "problem")

# %% [markdown]
# Sixteen problems from the otbenchmark collection and four more were each run
# {{ found.runs.min() | .0f }} times, with the default options. The median error is
# {{ found.rmse.median() | .2f }}%, and the worst is {{ found.rmse.max() | .1f }}%. The 95%
# intervals cover the truth in {{ found.covered.mean() | .1f }}% of all runs. In all,
# {{ found.flagged.mean() | .1f }}% of runs are flagged as unreliable, and
# {{ found.misled.mean() | .1f }}% mislead: they have no flag, and are off by four standard errors
# or a factor of 1.5. The lowest
# coverage of any problem is {{ found.covered.min() | .0f }}%. With so few runs of each, about one
# problem in twenty falls outside the band below by chance.

# %%
figure("benchmark_problems")
table("benchmark_problems")

# %% [markdown]
# Ten more problems, of our own, are each of a kind that those lack. The method was developed with
# both sets in view, so neither is a blind test. Here the median error is
# {{ new.rmse.median() | .2f }}%, and {{ new.covered.mean() | .0f }}% of the
# {{ new.runs.sum() | .0f }} intervals cover. Each problem has only {{ new.runs.min() | .0f }} runs,
# so its own coverage says little, here and in the table of harder problems below.

# %%
table("new_problems")
table("network_quantiles")

# %% [markdown]
# ## Paths, queues and networks
#
# The cross-entropy method made its name on queues and networks, with a family designed for each.
# Such an event can happen in very many ways. A queue overflows by a burst of work that starts at
# any time and has any length, and a network fails when all the links of any cut do. One fitted law
# covers few of those ways, so the one call mixes proposals for the ways that it finds, and checks for
# those that it has not.
#
# Here is a queue of 80 customers, whose services take half as long as the gaps between them. How
# likely is someone to wait 32 times as long as a mean service?


# %%
def longest_wait(x):
    work = np.cumsum(x[:, :80] - x[:, 80:], axis=1)  # services less gaps
    return np.max(work - np.minimum.accumulate(work, axis=1).clip(max=0), axis=1)


queue = ce.probability(longest_wait, [stats.expon()] * 80 + [stats.expon(scale=2)] * 80, 32, rng=0)
queue

# %% [markdown]
# A recursion on the law of the wait gives {{ hard.exact["queue"] }}. Such events are the hardest
# for the one call, and the error of {{ 100 * queue.relative_error | .2g }}% shows it. The table has this queue, a
# grid network of links that each fail once in a hundred, and six more problems with true answers.
# Their median error is {{ hard.rmse.median() | .1f }}%, and the worst is
# {{ hard.rmse.max() | .1f }}%; {{ hard.flagged.mean() | .0f }}% of the runs are flagged. The method was developed with these in view too;
# [the scoreboard](../docs/performance.md#the-scoreboard) has its accuracy on generated problems that it was not developed on.

# %%
table("hard_problems")

# %% [markdown]
# ## Beside the papers' methods
#
# The one call sees each of the papers' problems as a black box. An evaluation of a tailored method
# is one draw or one path, and those of a Gibbs sampler count too.

# %%
table("one_call_and_papers")

# %% [markdown]
# ## What to conclude
#
# Start with the one call. Turn to a tailored method where your model is one of the papers', and
# you need the least CPU time.
#
# No sampler can prove that it has found every part of an event. A small region that no slope leads
# to can be missed without a warning, most of all in many dimensions. Prefer a function that rises
# by degrees toward failure, and where the answer matters, run a second seed.
# [The limits](../docs/limits.md) list the known cases.
