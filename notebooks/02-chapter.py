# %% [markdown]
# # Kroese, Rubinstein and Glynn: the Handbook chapter
#
# **The question.** Can a simulation teach itself where a rare event happens? Kroese, Rubinstein and
# Glynn (2013) say yes, and show it on a project schedule, on coin tosses and on a sum of dependent
# terms. We repeat each example many times, and check it against its true answer. The
# [tutorial](00-tutorial.ipynb) explains the method and its words.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.auditing.cells import outcomes
from workflow.display import claims, figure, runs, table
from workflow.summary import summaries

counts = outcomes(claims().filter(regex="^krg", axis=0)).value_counts()
pilots = summaries(runs("network_pilots"), "N").rmse
rescue = summaries(runs("bernoulli_rescue"), "rarity", "times").rmse
network = summaries(runs("network"), "method")
toy = summaries(runs("bernoulli"), "n", "method").loc[80]
elliptical = summaries(runs("elliptical"), "threshold", "method").loc[3e3]
root = summaries(runs("network_root"), "method").iloc[0]

# %% [markdown]
# **What we found.** The method does what the chapter says, at the sizes that it states. Of its
# {{ counts.sum() }} numbers {{ counts["agrees"] }} agree with our runs,
# {{ counts["too loose to tell"] }} come from runs too noisy to tell, and
# {{ counts["differs"] }} differ{{ "s" if counts["differs"] == 1 else "" }}. On the project schedule, a better family of laws cuts the error
# by a factor of {{ network.rmse["one-step"] / network.rmse["path mixture"] | .0f }}.
#
# **Why it matters.** The method finds the best member of the family that you give it, and no more.
# If that family misses the shape of the event, a few draws get huge weights, and a run's own error
# bar tends to be too short.

# %% [markdown]
# ## The activity network (Example 2.2)
#
# ### Figure 1: the network

# %%
figure("chapter_figure1")

# %% [markdown]
# The chance that this project lasts 20 or more is {{ network.exact.iloc[0] }}, by a double
# integral. One run at the chapter's sizes:

# %%
from ce.methods import multilevel, one_step, root_finding
from ce.models import ActivityNetwork

model = ActivityNetwork()
multilevel(model.score, model.nominal, 20, level_draws=100_000, draws=1_000_000, rng=0)

# %% [markdown]
# ### Table 1: the levels of a run
#
# The table follows such a run level by level. Activities 3, 9 and 10 lie on several long paths, and
# are stretched most. Activity 8 lies on one short path, and is left nearly alone. First comes one
# run of ours in the chapter's layout, and then the printed run beside the mean of all of ours.

# %%
table("chapter_table1_mirror")
table("chapter_table1")

# %% [markdown]
# ### The draws that a level needs
#
# The chapter suggests that 1,000 draws a level usually serve for a last stage of 100,000. Here they
# give an error of {{ pilots[1000] | .0f }}%, against {{ pilots[100_000] | .0f }}% with the 100,000 a
# level that its own example uses.

# %%
figure("network_pilots_cdf")
table("network_pilots")

# %% [markdown]
# ## One step in place of many (Examples 3.1 and 3.2)
#
# ### Gibbs sampling
#
# Gibbs sampling draws from the event itself. It starts at a point inside, and again and again
# redraws one input given the others, so that the point stays inside. One unweighted fit to those
# draws does the work of all the levels.
#
# The family can then be richer, too. The event has five parts, one for each path, so we
# try the standard remedy, a mixture with a component for each:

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
# ### Figure 2: the fitted probabilities
#
# In many dimensions the levels themselves fail. Example 3.1 asks for 48 successes in 80 trials of
# chance 0.1. A few draws carry nearly all the weight of each fit, so the fitted probabilities
# scatter widely about their optimum. The figure is their cumulative distribution function (CDF):

# %%
figure("chapter_figure2")

# %% [markdown]
# Over {{ toy.runs["multilevel"] | .0f }} runs the multilevel estimates then have a root mean square
# error of {{ toy.rmse["multilevel"] | .0f }}%, against
# {{ toy.rmse["one-step"] | .1f }}% for one step. The library flags
# {{ toy.flagged["multilevel"] | .0f }}% of those multilevel runs as unreliable. As the chapter
# says, ten times the draws a level mend it: the error falls to {{ rescue[0.01, 10] | .1f }}%. The
# [page on Chan and Kroese](04-chan-kroese.ipynb#More-dimensions) follows this up to 200 dimensions.
#
# ## A change of variable (Example 3.3)
#
# Where the law of $X$ has no handy family, write $X = G(Z)$ and fit the law of $Z$. The example is
# a sum $e^{X_1} + \dots + e^{X_{10}}$, where $X$ is an exponential radius times a uniform
# direction. The chapter fits the radius alone.
#
# Given the direction, the chance that the radius is long enough is known. A conditional Monte Carlo
# estimator averages that chance, and fits the angle to the nearest axis instead. We do not claim it
# as new: the chapter cites Blanchet and Rojas-Nandayapa (2011) for efficient estimators of such
# sums, and we have not compared it with theirs. For the lower threshold its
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

# %% [markdown]
# ### Table 2: the levels of root finding
#
# One run of ours comes first, and then the printed run beside the mean of all of ours.

# %%
table("chapter_table2_mirror")
table("chapter_table2")

# %% [markdown]
# ## The numbers in the examples
#
# The bounds are those that a run of the chapter's size would keep to. The
# [overview](01-overview.ipynb#The-audit) gives the rule.

# %%
table("chapter_examples")
