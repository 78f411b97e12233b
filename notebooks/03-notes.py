# %% [markdown]
# # The notes by Laub and Lamża
#
# These two notes state the method in general, and print no numbers. So the experiments here are
# ours, on problems whose answers are known.
#
# ## Any parametric family
#
# Laub (2019) points out that the fit needs no closed form. At each level it is enough to solve
#
# $$\max_v \sum_k 1\{S(X_k) \ge \gamma_t\} \, W_k \log f(X_k; v)$$
#
# numerically, and the true law need not belong to the family. Here a Gumbel law is fitted to the
# tail of a normal one:

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from scipy import optimize, stats

import ce
from workflow.display import figure, runs, table
from workflow.summary import summaries

tails = summaries(runs("notes_tails"), "case", "method").rmse.unstack()
ratios = tails["Laub's stop"] / tails["chapter's stop"]
moment = summaries(runs("moment"), "method")

# %%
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
#   the transform method of the [chapter](02-chapter.ipynb).
#
# The chapter fits once more when the level reaches the threshold. Laub stops there, and keeps the
# fit before it.

# %%
table("notes_tails")
figure("notes_tails_cdf")

# %% [markdown]
# Both ways are unbiased. Laub's has from {{ ratios.min() | .1f }} to {{ ratios.max() | .1f }} times
# the error, and the last fit costs no new draws, so it is the library's default.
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
# As stated, the spread shrinks faster than the mean can travel. `ce.minimize` therefore smooths
# each fit, and measures the spread about the old mean, which keeps it long in the direction of
# travel.

# %%
result = ce.minimize(lambda x: optimize.rosen(x.T), [(-5, 5)] * 5, rng=0)
print(result.x.round(6), "after", result.nfev, "evaluations")

# %% [markdown]
# Three problems with known optima follow: many local minima (Rastrigin), a curved valley
# (Rosenbrock), and a graph with a planted best cut. SciPy's `differential_evolution` runs beside
# it with its default strategy and population, and as many evaluations.

# %%
table("optimization")
figure("optimization")

# %%
last = runs("optimization").query("evaluations == evaluations.max()")
solved = 100 * (last.gap < 1e-6).groupby(last.method).mean()

# %% [markdown]
# ## What to conclude
#
# - One loop serves for tails, means and optima. Only the weights and the stopping rule change.
# - A family from outside the true law can do very well, if its tail is at least as heavy.
# - Within this budget CE solves {{ solved["CE"] | .0f }}% of the runs, and differential evolution
#   {{ solved["differential evolution"] | .0f }}%. `docs/performance.md` also compares it with
#   CMA-ES, which needs fewer evaluations on smooth functions.
