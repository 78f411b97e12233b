# %% [markdown]
# # Case studies: a beam and a book of loans
#
# A probability is seldom the last question. An engineer asks how the thing fails and what to
# change, and an actuary asks how bad the tail is. Here a published beam goes from its model to a
# decision, and a book of loans to its value at risk and shortfall. Both are simple enough to check
# by quadrature. [Your own model](06-your-model.ipynb) introduces the call.
#
# ## A cantilever beam
#
# The beam is that of Wu, Shin, Sues and Cesare (2001), with the numbers of the Dakota manual. It is
# 100 inches long, with a section $w$ wide and $t$ thick, and its tip carries a horizontal load $X$
# and a vertical load $Y$. It fails if the stress passes the yield stress $R$, or if the tip moves
# more than 2.2535 inches. The manual asks for the lightest section with a reliability index of 3
# against each mode, which is a probability of 0.00135. Its answer is 2.45 by 3.88 inches, with an
# area of 9.52 before rounding.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from functools import partial

from workflow.display import figure, runs, table
from workflow.problems.cantilever import true_probability
from workflow.problems.loans import true_contributions

quadrature = partial(true_probability, "either")
true_parts = ", ".join(f"{part:.2f}" for part in true_contributions(1e-3))
risk = runs("loan_risk").groupby("method").exact.first()

# %%
import numpy as np
import pandas as pd
from scipy import stats

import ce

laws = {
    "R": stats.norm(40_000, 2000),  # yield stress, psi
    "E": stats.norm(2.9e7, 1.45e6),  # Young's modulus, psi
    "X": stats.norm(500, 100),  # horizontal load, pounds
    "Y": stats.norm(1000, 100),  # vertical load, pounds
}
published = {"w": 2.45, "t": 3.88}


def stress(R, E, X, Y, w, t):  # over its limit, so that the beam fails at 1
    return 600 / (w * t) * (Y / t + X / w) / R


def deflection(R, E, X, Y, w, t):  # likewise
    return 4 * 100**3 / (E * w * t) * np.hypot(Y / t**2, X / w**2) / 2.2535


modes = {f.__name__: ce.probability(f, laws | published, 1, rng=0) for f in (stress, deflection)}
for name, mode in modes.items():
    print(f"{name}: probability {mode.value:.5f}, index {mode.reliability_index:.2f}")

# %% [markdown]
# Each index is 3, but for the rounding of the section. Yet the beam is lost if either mode occurs,
# which makes it a series system:


# %%
def both(**inputs):
    return np.column_stack([stress(**inputs), deflection(**inputs)])


beam = ce.probability(both, laws | published, 1, system="series", rng=0)
beam

# %% [markdown]
# Quadrature gives {{ quadrature(published) | .6f }}. So the beam as a whole fails
# {{ beam.value / stats.norm.sf(3) | .1f }} times as often as an index of 3 suggests. Its own index
# is {{ beam.reliability_index | .2f }}.
#
# ### How it fails
#
# The explanations come from the draws already made, and cost no evaluation. A design point is the
# likeliest way to fail, and its `distance` is in standard deviations.

# %%
points = pd.DataFrame({name: mode.design_points.iloc[0] for name, mode in modes.items()}).T
points = points.drop(columns="share")
points.round({"R": -2, "E": -5, "X": 0, "Y": 0, "distance": 2}).astype(dict.fromkeys(laws, int))

# %% [markdown]
# Too much stress takes weak steel, and too much deflection takes soft steel. Both take a horizontal
# load far above its mean of 500. That load is the smaller of the two, but it bends the beam the
# thin way, and it has {{ beam.importance.X | .0% }} of the importance:

# %%
_ = beam.plot_importance()  # a bar for each input's importance

# %%
_ = beam.plot_inputs()  # each input's law given failure, over its own law

# %% [markdown]
# Any other question can be put to a sample of failed beams. How often do the modes come together?

# %%
failed = beam.event_sample(5000, rng=0)
together = (both(**failed, **published) >= 1).all(axis=1).mean()
print(f"{together:.0%} of the failed beams pass both limits")

# %% [markdown]
# ### What to change
#
# The sensitivities are derivatives of the log probability. Times each input's standard deviation,
# they can be compared: `std` is then the percent by which the probability rises when that input's
# scatter rises by 1%, and `mean` is the same for a shift by 1% of a standard deviation. The last
# two columns are their standard errors.

# %%
effects = beam.sensitivities.mul([law.std() for law in laws.values()], axis=0)
effects.round(2)

# %% [markdown]
# A percent less scatter in the horizontal load is worth
# {{ effects["std"].X / effects["std"].R | .1f }} times as much as a percent less in the yield
# stress. To first order, a tenth less would leave a probability of
# {{ beam.value * 0.9 ** effects["std"].X | .5f }}. A new run tests that:

# %%
steadier = laws | published | {"X": stats.norm(500, 90)}
print(f"{ce.probability(both, steadier, 1, system='series', rng=0).value:.5f}")

# %% [markdown]
# ### The decision
#
# If the load cannot be steadied, the section must grow. Scale both its sides by $s$, and the stress
# falls as $s^{-3}$ and the deflection as $s^{-4}$. So each draw needs a certain scale, and the scale
# that gives the whole beam an index of 3 is a quantile. It takes one run, and no search.


# %%
def scale_needed(**inputs):
    return both(**inputs) ** [1 / 3, 1 / 4]


def resized(section):
    scale = ce.quantile(scale_needed, laws | section, stats.norm.sf(3), system="series", rng=0)
    w, t = scale.value * section["w"], scale.value * section["t"]
    print(f"{w:.3f} by {t:.3f} inches, an area of {w * t:.2f}")
    return {"w": w, "t": t}


larger = resized(published)

# %% [markdown]
# The figure repeats that for other shapes, and for each mode alone. It finds the published optimum
# again, as the lowest point that lies on or above the curves of both modes. But there the two modes
# are equally likely, which is costly for the whole beam. A squarer section all but removes the
# deflection, and adds little stress.

# %%
figure("beam_areas")

# %%
squarer = resized({"w": 1, "t": 1.4})
extra = squarer["w"] * squarer["t"] / 9.52 - 1

# %% [markdown]
# That is the beam to build. It takes {{ extra | .1% }} more steel than the published optimum, where
# the published shape would take {{ larger["w"] * larger["t"] / 9.52 - 1 | .1% }}. By quadrature its
# index is {{ stats.norm.isf(quadrature(squarer)) | .3f }}.
#
# ### Checking the beam
#
# The first-order reliability method (FORM) replaces a boundary by its tangent at the design point.
# It checks the explanations here, and quadrature checks the rest.

# %%
table("beam_checks")

# %% [markdown]
# ## A book of loans
#
# This book is made up. It has a hundred one-year loans in three grades, the larger the safer.
# Defaults are tied by the t copula of [Chan and Kroese](04-chan-kroese.ipynb#Portfolio-loss-under-a-t-copula):
# all borrowers feel
# one factor, the economy, and one shock, which scales everyone's luck at once.

# %%
grades = pd.DataFrame({"loans": [60, 30, 10], "loss": [1, 3, 8], "chance": [0.02, 0.01, 0.003]})
loans = grades.loc[grades.index.repeat(grades.loans)]
book = ce.models.Portfolio(
    loans.loss, 0.45, default_probabilities=loans.chance, degrees_of_freedom=8
)
expected = loans.loss @ loans.chance

curve = ce.exceedance(book.score, book.nominal, 1e-5, rng=0)
(axes,) = curve.plot().axes  # the chance of each loss or more, with its 95% band
_ = axes.set(xlabel="loss", ylabel="chance of losing that or more")

# %% [markdown]
# One run gives the whole curve. The book can lose {{ loans.loss.sum() }}, and loses
# {{ expected | .2f }} on average. The 99.9% value at risk is the loss that is reached one year in a
# thousand, and the expected shortfall is the mean loss in those years. One more run gives both:

# %%
shortfall = ce.shortfall(book.score, book.nominal, 1e-3, rng=0)
print(shortfall)

# %% [markdown]
# Quadrature gives a shortfall of {{ risk["shortfall"] | .1f }} and a value at risk of
# {{ risk["value at risk"] | .0f }}.
#
# ### Who contributes
#
# A grade's contribution is its mean loss in those years, and the contributions sum to the
# shortfall. `event_mean` takes them from the same draws. Losses are whole numbers, so many years
# lose exactly the value at risk; those count only for as much as fills the one year in a thousand.


# %%
def loss_by_grade(x):
    losses = book.defaults(x) * book.losses
    return {f"size {size}": losses[:, book.losses == size].sum(axis=1) for size in grades.loss}


parts = shortfall.event_mean(loss_by_grade)
parts.round(2)

# %% [markdown]
# By quadrature they are {{ true_parts }}. Ours sum to {{ parts["mean"].sum() | .1f }}. The ten largest loans make up
# {{ grades.iloc[-1].prod() / expected | .0% }} of the mean loss, but
# {{ parts["mean"].iloc[-1] / shortfall.value | .0% }} of the shortfall.
#
# What makes such a year? The model's inputs are the economy, the shock, and then each borrower's
# own luck.

# %%
causes = ["economy", "shock", *(f"own luck, loans of size {loss}" for loss in loans.loss)]
shortfall.importance.groupby(causes, sort=False).sum().round(2).to_frame()

# %% [markdown]
# The two common causes have {{ shortfall.importance.iloc[:2].sum() | .0% }} of the importance, and
# lending to more borrowers would spread neither.
#
# ### Checking the book

# %%
figure("loan_tail")
table("loan_checks")

# %% [markdown]
# ## What to conclude
#
# - The published beam has an index of about 3 in each mode, and as a whole one of
#   {{ beam.reliability_index | .2f }}. An index of 3 takes a squarer section with {{ extra | .1% }}
#   more steel, or a little over a tenth less scatter in the horizontal load.
# - To outlast all but one year in a thousand, the book needs capital of
#   {{ shortfall.quantile - expected | .0f }} beyond its mean loss, or
#   {{ shortfall.value - expected | .0f }} to cover the mean of those years.
# - These answers are as good as the models. The beam's rests on the normal tail of one load, and
#   the book's on its copula.
