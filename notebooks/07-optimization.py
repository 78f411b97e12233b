# %% [markdown]
# # From cross-entropy to CMA-ES
#
# Finding a minimum is a rare event too: few random points come near it. Drop the likelihood ratios,
# and the loop that climbs to a rare event becomes an optimizer (Lamża 2022; Laub 2019, section 3.1).
# This notebook starts from their method, and changes one thing at a time until it is the default of
# `ce.minimize`. Tours, constraints and noise follow. The [tutorial](00-tutorial.ipynb) explains
# levels and the elite.
#
# ## Lamża's method
#
# Draw a sample from a normal law, keep its best share (the elite), and fit the law to that. The
# fit is the elite's mean and standard deviation:
#
# $$\mu = \frac{1}{N_e} \sum_{k \in \text{elite}} X_k,$$
#
# $$\sigma^2 = \frac{1}{N_e} \sum_{k \in \text{elite}} (X_k - \mu)^2.$$
#
# Repeat until the best value stalls. Here it is on a bowl, and then in Rosenbrock's curved valley.
# Both have a least value of 0.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

import numpy as np

from workflow.display import figure, runs, table

steps = runs("optimizer_steps")
spent = steps.evaluations.where(steps.solved, np.inf).groupby([steps.step, steps.function]).median()
gain = np.exp(np.log(spent["+ covariance"] / spent["+ orthogonal draws"]).mean())
tours = runs("tour").groupby("replication").last()
designs = runs("designs")
noisy = runs("noisy_sphere").groupby("call")[["fun", "true", "covered"]].mean()

# %%
import numpy as np
from scipy import optimize

import ce


def bowl(x):
    return ((x - 1) ** 2).sum(axis=1)


def valley(x):
    return optimize.rosen(x.T)


for function in (bowl, valley):
    result = ce.minimize(function, family=ce.families.Normal([0] * 5, 2), smoothing=1, rng=0)
    print(f"{function.__name__}: {result.fun:.2g} after {result.nfev:,} evaluations")

# %% [markdown]
# In the valley the spread shrinks faster than the mean can travel, and the search freezes on the
# way. The default does not. Its count includes a second run, which confirms the first:

# %%
result = ce.minimize(valley, [(-5, 5)] * 5, rng=0)
print(f"valley: {result.fun:.2g} after {result.nfev:,} evaluations")

# %% [markdown]
# ## From there to the default
#
# The covariance matrix adaptation evolution strategy (CMA-ES) is the same loop with a better memory
# (Akimoto and Hansen 2020). Each step below keeps those before it.
#
# | step | what changes |
# | --- | --- |
# | smoothing | the last law keeps three tenths of the weight, so the spread shrinks more slowly |
# | covariance | the law can lie along a valley; measured about the old mean, it stays long in the direction of travel; this is the `Box` family |
# | small levels | a level has 8 draws in place of 100; the better half is weighted by rank, and the covariance is an average over many levels |
# | step size | the whole law widens while the mean's steps line up, and narrows while they cancel |
# | path | the covariance also stretches along the sum of the mean's recent steps |
# | worst draws | it narrows in the directions of the worse half |
# | scales | the standard deviations learn apart from the correlations, and faster |
# | orthogonal draws | a level's draws lie at right angles, so none repeats another's direction |
#
# The four functions have 5 coordinates and an optimum at a random place. The ellipsoid is a
# million times as steep along one axis as along another.

# %%
table("optimizer_gains")
figure("optimizer_ladder")

# %% [markdown]
# Smoothing makes an early freeze rarer, at a price, but it takes the covariance to follow a valley.
# Small levels do not pay alone, as an average over many levels shrinks too slowly. They pay once
# the step size does the shrinking. The scales help where the steep directions are the coordinates,
# as when they have different units. With so few runs, a gain near 1 may be chance.
#
# ## Many minima, and whole numbers
#
# The notes' large levels with equal weights are still of use: they see past local minima, and they
# fit categories. Here the `Box` family, with restarts, meets many local minima (Rastrigin), the
# valley, and a graph with a planted best cut. SciPy's `differential_evolution` runs beside it with
# its default strategy and as many evaluations. Its population is the default of 75 on the first
# two. On the graph it is 60, since the default of 900 would leave it too few generations.

# %%
table("optimization")
figure("optimization")

# %% [markdown]
# Neither method wins throughout. Among Rastrigin's minima a run of CE often settles in the wrong
# one, and the flat stretch is the wait for a restart to do better.
#
# ## A tour
#
# For the travelling salesman, a draw is a walk that visits each city once, and the fit counts how
# often the elite go from each city to each other. That is `ce.families.Permutation`. These tours
# have 30 random cities, and integer programming gives the shortest.

# %%
figure("tour_levels")
table("tour_gaps")

# %% [markdown]
# ## A design with constraints
#
# The lightest coil spring must not deflect too little, shear, or surge, and must fit its housing.
# Its coordinates are the diameters of the wire and of the coil, and the number of turns.


# %%
def weight(x):
    wire, coil, turns = x.T
    return (turns + 2) * coil * wire**2


def limits(x):  # one point, as in SciPy
    wire, coil, turns = x
    shear = (4 * coil - wire) * coil / (12_566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    deflection, surge = coil**3 * turns / (71_785 * wire**4), 140.45 * wire / (coil**2 * turns)
    return [deflection, shear, surge, coil + wire]


rules = optimize.NonlinearConstraint(limits, [1, -np.inf, 1, -np.inf], [np.inf, 1, np.inf, 1.5])
result = ce.minimize(weight, [(0.05, 2), (0.25, 1.3), (2, 15)], constraints=rules, rng=0)
print(f"{result.fun:.6f} at {result.x.round(4)}, with a violation of {result.maxcv}")

# %% [markdown]
# The study repeats it, with a welded beam, and a pressure vessel whose plates come in whole
# sixteenths of an inch. The problems and their optima are as in Cagnina, Esquivel and Coello Coello
# (2008).

# %%
table("design_costs")

# %% [markdown]
# ## Noise
#
# If the function is a simulation, its lowest value is mostly luck. Ranks are no cure, since they
# follow something like the median, and make light of a loss that is rare and large. With
# `noisy=True` the levels are larger, and once the noise matters, draws are weighted by their values
# in place of their ranks. The point is an average over the last levels, and its value comes from
# fresh evaluations.

# %%
table("noisy_values")

# %% [markdown]
# ## What to conclude
#
# - Lamża's method finds the bottom of a bowl, and freezes in a valley.
# - The default needs {{ gain | .1f }} times fewer evaluations than the first step that solves all
#   four functions, in geometric mean.
# - The same loop finds tours within {{ 100 * abs(tours.gap.max()) | .1f }}% of the shortest, and designs
#   within {{ 100 * (designs.cost / designs.published - 1).abs().max() | .3f }}% of the published optima.
# - Under noise the best value seen is too low by
#   {{ noisy.true["noisy=False"] - noisy.fun["noisy=False"] | .1f }} standard deviations. The interval of
#   `noisy=True` holds the truth in {{ 100 * noisy.covered["noisy=True"] | .0f }}% of
#   {{ runs("noisy_sphere").replication.nunique() | d }} runs.
#
# [The guide to optimization](../docs/optimization.md) compares the default with the `cma` package.
