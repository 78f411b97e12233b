# %% [markdown]
# # Laub and Lamża: two notes on the method
#
# **The question.** How general is the method? Laub (2019) states it for any parametric family, and
# he and Lamża (2022) turn it into an optimizer. Neither prints a number, so the experiments here
# are ours, on problems whose answers are known. The [tutorial](00-tutorial.ipynb) derives the
# method.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from scipy import stats

from workflow.display import figure, runs, table
from workflow.summary import summaries

tails = summaries(runs("notes_tails"), "case", "method").rmse.unstack()
ratios = tails["Laub's stop"] / tails["chapter's stop"]
moment = summaries(runs("moment"), "method")
cut = stats.norm.isf(0.1)  # the best tenth of a standard normal lies above this
step, shrink = stats.truncnorm.mean(cut, 99), stats.truncnorm.std(cut, 99)
reach = step / (1 - shrink)

# %% [markdown]
# **What we found.** One loop serves for tails, means and optima: only the weights and the stopping
# rule change. A family from outside the true law can do very well. But the optimizer, exactly as
# the notes give it, can travel only {{ reach | .1f }} standard deviations down a slope before it
# freezes.
#
# **Why it matters.** A frozen search looks like one that has converged. The smoothing that
# practical versions add is no detail.
#
# ## Any parametric family
#
# Laub points out that the fit needs no closed form. At each level it is enough to solve
#
# $$\max_v \sum_k 1\{S(X_k) \ge \gamma_t\} \, W_k \log f(X_k; v)$$
#
# numerically, and the true law need not belong to the family. Here a Gumbel law is fitted to the
# tail of a normal one:

# %%
from scipy import stats

import ce

gumbel = ce.families.Parametric(
    logpdf=lambda x, loc, scale: stats.gumbel_r.logpdf(x, loc, scale),
    sample=lambda n, rng, loc, scale: rng.gumbel(loc, scale, n),
    parameters={"loc": 0.0, "scale": 1.0},
    bounds={"scale": (0, None)},
)
ce.methods.multilevel(lambda x: x[:, 0], stats.norm(), 5, family=gumbel, rng=0)

# %% [markdown]
# The truth is {{ float(stats.norm.sf(5)) }}. The study repeats four such cases:
#
# - **one parameter:** a Rayleigh variable above 6, with its scale fitted numerically;
# - **two parameters:** the normal tail above;
# - **random vector:** a sum of five correlated normals above 18, with their means fitted;
# - **Weibull sum:** four terms of shape 1/2 above 200, written as squares of exponentials, which is
#   the transform method of the [chapter](02-chapter.ipynb#A-change-of-variable-(Example-3.3)).
#
# The chapter fits once more when the level reaches the threshold. Laub stops there, and keeps the
# fit before it.

# %%
table("notes_tails")
figure("notes_tails_cdf")

# %% [markdown]
# Both ways are unbiased. Laub's has from {{ ratios.min() | .1f }} to {{ ratios.max() | .1f }} times
# the error of the chapter's. The last fit costs no new draws, so the library makes it by default.
#
# ## A general expectation
#
# Where the function is seldom 0, no levels are needed: weight each draw by its value, and fit. For
# $E (X_1 + \dots + X_5)^{12}$ with exponential terms, that takes the error from
# {{ moment.rmse["crude"] | .0f }}% to {{ moment.rmse["CE"] | .2f }}%.

# %%
table("moment")

# %% [markdown]
# ## Optimization
#
# Drop the likelihood ratios, and the same loop becomes an optimizer (Lamża 2022; Laub, section
# 3.1): fit to the best draws until the best value stalls. For a normal family the fit is the mean
# and the spread of those draws. Lamża's derivative in the mean has the wrong sign, which does not
# change that result.
#
# As stated, the spread shrinks faster than the mean can travel. On a slope, the best tenth of the
# draws lie {{ step | .2f }} standard deviations ahead on average, and have {{ shrink | .2f }} times
# the spread. So the steps form a geometric series, which sums to {{ reach | .2f }}. Here is that
# optimizer on a slope with no bottom:

# %%
plain = {"family": ce.families.Normal(0), "rarity": 0.1, "smoothing": 1, "restarts": 0}
result = ce.minimize(lambda x: x[:, 0], level_draws=10_000, patience=5, rng=0, **plain)
print(f"the last level is at {result.history.level.iloc[-1]:.2f}")

# %% [markdown]
# In more dimensions the selection is shared among the coordinates, so each spread shrinks more
# slowly and the search gets further. It still has a limit. Smoothing, which blends each fit with
# the last, extends it.

# %%
figure("plain_optimizer")

# %% [markdown]
# The [optimization notebook](07-optimization.ipynb) shows what the library does by default, beside
# other optimizers.
