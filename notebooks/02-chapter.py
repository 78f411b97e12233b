# %% [markdown]
# # The Handbook chapter
#
# Kroese, Rubinstein and Glynn (2013) estimate $\ell = P(S(X) \ge \gamma)$, where $X$ has density
# $f$. Plain sampling needs about $1/(\ell \varepsilon^2)$ draws for a relative error $\varepsilon$.
# Importance sampling draws from another density $g$, and weights each draw by $W = f/g$:
#
# $$\hat\ell = \frac{1}{N} \sum_{k=1}^N 1\{S(X_k) \ge \gamma\} \, W(X_k).$$
#
# The ideal $g$ is the law of $X$ given the event. The CE method takes the member of a family that
# is nearest to it, and that is just a weighted maximum-likelihood fit to draws that hit the event.
# At first none do. So the multilevel method fits to the best tenth of its draws, draws again from
# that fit, and repeats until the best tenth reach $\gamma$.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from ce.methods import multilevel, one_step, root_finding
from ce.models import ActivityNetwork
from workflow.display import claims, figure, runs, table
from workflow.summary import summaries

audit = claims().filter(regex="^krg", axis=0)
network = summaries(runs("network"), "method")
toy = summaries(runs("bernoulli"), "n", "method").loc[80]
elliptical = summaries(runs("elliptical"), "threshold", "method").loc[3e3]
root = summaries(runs("network_root"), "method").iloc[0]

# %% [markdown]
# ## The activity network (Example 2.2)

# %%
figure("chapter_figure1")

# %% [markdown]
# The chance that this project lasts 20 or more is {{ network.exact.iloc[0] }}, by a double
# integral. One run at the chapter's sizes:

# %%
model = ActivityNetwork()
multilevel(model.score, model.nominal, 20, level_draws=100_000, draws=1_000_000, rng=0)

# %% [markdown]
# Table 1 follows such a run level by level. Activities 3, 9 and 10 lie on several long paths, and
# are stretched most. Activity 8 lies on one short path, and is left nearly alone.

# %%
table("chapter_table1")

# %% [markdown]
# ## One step in place of many (Examples 3.1 and 3.2)
#
# If a Markov chain can draw from the event itself, one unweighted fit does the work of all the
# levels. The family can then be richer, too. The event has five parts, one for each path, so we
# try a mixture with a component for each:

# %%
inside = model.sample_event(20, rng=0)  # Gibbs sampling, Algorithm 3.2
paths = model.path_mixture(20)
one_step(model.score, model.nominal, 20, event_draws=inside, family=paths, draws=1_000_000, rng=1)

# %%
table("network_methods")
figure("network_cdf")

# %% [markdown]
# With one exponential law for all five paths the weights are heavy-tailed. The multilevel runs
# report an error of {{ network.re["multilevel"] | .1f }}% and have one of
# {{ network.rmse["multilevel"] | .1f }}%, and {{ network.covered["multilevel"] | .0f }}% of their
# 95% intervals cover the truth. The mixture's error is {{ network.rmse["path mixture"] | .2f }}%.
#
# In many dimensions the levels themselves fail. Example 3.1 asks for 48 successes in 80 trials of
# chance 0.1. A few draws carry nearly all the weight of each fit, so the fitted probabilities
# scatter widely about their optimum:

# %%
figure("chapter_figure2")

# %% [markdown]
# The multilevel estimates then have an error of {{ toy.rmse["multilevel"] | .0f }}%, against
# {{ toy.rmse["one-step"] | .1f }}% for one step. The library flags
# {{ toy.flagged["multilevel"] | .0f }}% of those multilevel runs as unreliable. The
# [Chan and Kroese notebook](04-chan-kroese.ipynb) follows this up to 200 dimensions.
#
# ## A change of variable (Example 3.3)
#
# Where the law of $X$ has no handy family, write $X = G(Z)$ and fit the law of $Z$. The example is
# a sum $e^{X_1} + \dots + e^{X_{10}}$, where $X$ is an exponential radius times a uniform
# direction. The chapter fits the radius alone.
#
# Given the direction, the chance that the radius is long enough is known. Our conditional estimator
# averages that chance, and fits the angle to the nearest axis instead. For the lower threshold its
# error is {{ elliptical.rmse["conditional"] | .2f }}%, against
# {{ elliptical.rmse["transform"] | .2f }}%.

# %%
table("elliptical_methods")

# %% [markdown]
# ## Finding the threshold (Example 3.4)
#
# The same loop can stop at a probability instead of a threshold. Which duration does the project
# exceed once in 100,000 times? The truth is {{ root.exact | .4f }}.

# %%
root_finding(model.score, model.nominal, 1e-5, level_draws=100_000, draws=1_000_000, rng=0)

# %%
table("chapter_table2")

# %% [markdown]
# ## What to conclude

# %%
table("chapter_examples")

# %% [markdown]
# {{ (audit.verdict == "agrees").sum() }} of the chapter's {{ len(audit) }} numbers agree with our
# runs. The [overview](01-overview.ipynb) gives the rule, and the reason for any that do not.
#
# - The method does what the chapter says, at the sizes that it states.
# - The family matters more than the way it is fitted. On the network a better family cuts the error
#   by a factor of {{ network.rmse["one-step"] / network.rmse["path mixture"] | .0f }}.
# - Where the weights are heavy-tailed, a run's own error bar tends to be too short.
