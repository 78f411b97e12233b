# %% [markdown]
# # A repairable system and two queues
#
# A model of a queue or of a repairable system has no fixed list of inputs. It has a state, and a
# rule that draws the next one. `ce.first_passage`, `ce.mean_passage_time` and `ce.long_run_share`
# take that rule.
#
# ## A repairable system
#
# A plant has four diesel generators, and is down when three of them are. Each fails at a rate of
# 0.002 an hour, and one crew repairs at a rate of 0.05. The state is the number that are down, and
# the time at which that number last changed.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.display import figure, runs, table
from workflow.problems.markov import CALLS, DIESELS

true_chance, true_hours, true_share = map(DIESELS.truth, CALLS)
results = runs("tandem_queue")
ratios = results.estimate / results.exact
errors = 100 * ((ratios - 1) ** 2).groupby(results.method).mean() ** 0.5
covered = 100 * results.exact.between(results.low, results.high).groupby(results.method).mean()

# %%
import numpy as np
import pandas as pd

import ce


def fail_or_repair(state, rng):  # a row for each path
    down, time = state.T
    failing, repairing = 0.002 * (4 - down), 0.05 * (down > 0)
    wait = rng.exponential(1 / (failing + repairing))
    fails = rng.random(len(state)) * (failing + repairing) < failing
    return np.column_stack([down + np.where(fails, 1, -1), time + wait])


plant = fail_or_repair, [0, 0], lambda x: x[:, 0], 3  # the step, start, score and threshold
clock, all_up = lambda x: x[:, 1], lambda x: x[:, 0] == 0

mission = ce.first_passage(*plant, clock=clock, horizon=24, rng=0)
mission

# %% [markdown]
# That is the chance of losing the plant within a day. When it is lost, that is after
# {{ mission.event_mean().loc["time", "mean"] | .0f }} hours on average, as `mission.event_mean()` tells.
#
# The plant starts afresh whenever all four diesels are up. So the mean time to failure and the
# long-run share of time down are ratios of means over one cycle between such renewals.

# %%
answers = {
    "chance of failure within 24 hours": mission,
    "mean hours to failure": ce.mean_passage_time(*plant, renewal=all_up, clock=clock, rng=0),
    "long-run share of time down": ce.long_run_share(*plant, renewal=all_up, clock=clock, rng=0),
}
rows = [(answer.value, *answer.confidence_interval()) for answer in answers.values()]
pd.DataFrame(rows, list(answers), ["estimate", "95% low", "95% high"]).map("{:.5g}".format)

# %% [markdown]
# The chain is small enough for the true answers to follow from its generator matrix. They are
# {{ true_chance | .5g }}, {{ true_hours | .5g }} and {{ true_share | .5g }}.
#
# ## Two queues in tandem
#
# Customers arrive at rate 3, and are lost if the first queue holds 8. The first server works at
# rate 2 and passes them to the second, which works at rate 6. The second queue has just received a
# customer. How likely is it to hold 8 before it is empty again?

# %%
JUMPS = np.array([[1, 0], [-1, 1], [0, -1]])  # an arrival, and a service at each queue


def step(state, rng):  # a row for each path
    first, second = state.T
    rates = np.cumsum([3 * (first < 8), 2 * (first > 0), 6 * (second > 0)], axis=0)
    return state + JUMPS[(rng.random(len(state)) * rates[-1] >= rates).sum(axis=0)]


result = ce.first_passage(step, [0, 1], lambda x: x[:, 1], 8, stop=lambda x: x[:, 1] == 0, rng=0)
result

# %% [markdown]
# The true probability is {{ results.exact.iloc[0] }}.
#
# The method is splitting (Garvels 2000). The paths that reach one level are copied, and the copies
# set out for the next, so the rare event becomes a sequence of likely ones. These five got there:

# %%
_ = result.plot()  # the levels, and the step at which each of five paths first reached them

# %% [markdown]
# ## Beside the cross-entropy method
#
# Where the rates are known, importance sampling can change them. De Boer, Kroese and Rubinstein fit
# the new rates by cross-entropy, first for a small buffer and then for the real one. Here each of
# the three rates gets one factor, whatever the state. Every run of each method takes about
# {{ results.evaluations.max().round(-4) | ,d }} steps.

# %%
figure("tandem_queue_cdf")
table("tandem_queue")

# %% [markdown]
# ## What to conclude
#
# - Crude simulation sees the event only a few times, if at all. Its root mean square error is
#   {{ errors["crude"] | .0f }}%.
# - That of splitting is {{ errors["splitting"] | .1f }}%, and {{ covered["splitting"] | .0f }}% of its
#   intervals hold the truth. It needs only the simulator and a score.
# - With tilted rates the error is {{ errors["CE"] | .1f }}%, and {{ covered["CE"] | .0f }}% of the
#   intervals hold the truth. That method needs the rates, and a likelihood ratio in the simulator.
#
# [The guide to simulators](../docs/simulators.md) shows how to choose a score.
