# %% [markdown]
# # Chan and Kroese: one step, and credit risk
#
# **The question.** Why does the [multilevel method](00-tutorial.ipynb) fail in many dimensions, and
# can that be avoided? Each of its fits weights the draws by a likelihood ratio. That is a product
# with a factor for every input, so a few draws come to carry all the weight. Chan and Kroese (2011)
# draw from the event itself by [Gibbs sampling](02-chapter.ipynb#Gibbs-sampling), and fit once with equal
# weights. They call this improved cross-entropy (CE); here it is the one-step method.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.auditing.cells import outcomes
from workflow.display import claims, figure, runs, table
from workflow.summary import summaries

audit = claims().filter(regex="^ck", axis=0)
counts = outcomes(audit).value_counts()
rescue = summaries(runs("bernoulli_rescue"), "rarity", "times").rmse
toy = summaries(runs("bernoulli"), "n", "method").loc[80, "multilevel"]
growth = summaries(runs("bernoulli_dimension"), "method", "n")
default = summaries(runs("bernoulli_default_rarity"), "n").rmse
portfolio = runs("portfolio")
errors = summaries(portfolio, "nu", "rho", "n", "b", "method").re.unstack()
ratios = audit.reproduced / audit.published.str.lstrip(">").astype(float)
hrt, row = ratios.filter(like="hrt"), audit.loc["ck.table2.rho0.4.ce.estimate"]
ecm = ratios.filter(like="ecm")
ce_vm = ratios.filter(regex="(ce|vm).re_percent")

# %% [markdown]
# **What we found.** The thesis holds: one step works with a thousand inputs. Of the paper's
# {{ len(audit) }} numbers {{ counts["agrees"] }} agree with our runs,
# {{ counts["too loose to tell"] }} are too loose to tell, and {{ counts["differs"] }} differ, most
# of them in the column of a rival estimator, hazard rate twisting (HRT), which we had to
# reconstruct. Fitting for the least variance
# gives {{ (errors.VM / errors.CE).median() | .2f }} times the error of CE, a small gain.
# Integrating one variable out, as the same authors do in another paper, makes it {{ (errors.CE / errors.conditional).median() | .0f }} times
# smaller.
#
# **Why it matters.** A loan book has an input for every loan, and its capital is set by losses too
# rare to simulate plainly. A collapsed multilevel run gives a probability that is too low.

# %% [markdown]
# ## The toy example
#
# The event is that 60% of $n$ trials succeed, when each has a chance of 0.1. The best fit is known,
# and is the same for every trial.
#
# ### Figure 1: the fitted probabilities
#
# The figure is their cumulative distribution function (CDF). The table after it sets the numbers
# that the paper prints for this example beside ours.

# %%
figure("chan_kroese_figure1")
table("chan_kroese_toy")
figure("variance_ratios")
table("bernoulli_methods")

# %% [markdown]
# ### More dimensions
#
# For $n = 80$ the multilevel method's root mean square error is {{ toy.rmse | .0f }}% over these
# {{ toy.runs | .0f }} runs, and every table and figure of the study uses the same runs for it. Take
# the figure as rough: most runs land low and a rare one lands many times too high, so another set
# of runs can give several times as much. Even the mean of the multilevel estimates is too low. A fitted probability that
# reaches 1 rules out part of the event, and the runs that would make up for the rest are too rare
# to be seen. All this is at the paper's rarity of 0.01. With the library's default of 0.1 the
# multilevel method lasts longer: its error is {{ default[150] | .1f }}% at $n = 150$, and
# {{ default[200] | .0f }}% at $n = 200$. There the one-step error is still
# {{ growth.rmse["one-step", 200] | .1f }}%, which is the paper's thesis.

# %%
figure("error_by_dimension")

# %% [markdown]
# The paper names two other remedies: more draws a level, and a larger elite. Both work at $n = 80$.
# The error goes from {{ toy.rmse | .0f }}% to {{ rescue[0.01, 10] | .1f }}% with ten times
# the draws, and to {{ rescue[0.1, 1] | .1f }}% with an elite of a tenth. Both cost more than one
# step does.

# %%
table("bernoulli_rescue")

# %% [markdown]
# ## Portfolio loss under a t copula
#
# An *obligor* is a borrower, and a *copula* is the rule that makes their defaults depend on one
# another. Here obligor $i$ defaults if
#
# $$\frac{\rho Z + \sqrt{1 - \rho^2} \, \eta_i}{\sqrt{\lambda}} > x_i,$$
#
# where $Z$ is a common factor, $\eta_i$ is its own risk, and $\lambda$ is a gamma shock with $\nu$
# degrees of freedom: a small $\lambda$ pushes all of them toward default at once.
# The event is that more than a share $b$ of $n$ obligors default. The proposal
# has five parameters: two for $Z$, two for $\lambda$, and one mean for all the $\eta_i$.

# %%
import numpy as np

from ce.methods import conditional_monte_carlo, one_step
from ce.models import Portfolio

book = Portfolio(
    np.ones(250), 0.25, thresholds=0.5 * 250**0.5, degrees_of_freedom=12, idiosyncratic_std=3
)
inside = book.sample_event(62.5, rng=0)
one_step(book.score, book.nominal, book.above(62.5), event_draws=inside, draws=50_000, rng=1)

# %% [markdown]
# The truth is {{ book.probability(62.5) }}, by a double integral. Five estimators run on each row
# of the paper's tables:
#
# - **CE** is the one-step method. **VM** (variance minimization) fits the same draws for the least
#   variance instead.
# - **ECM** (exponential change of measure) and **HRT** tilt the shock, and then the defaults
#   (Bassamboo, Juneja and Zeevi 2008).
#   Ours are reconstructed from this paper's description, and not checked against that article.
# - **conditional** is not in this paper. Conditional Monte Carlo for this model is due to Chan and
#   Kroese (2010), and our version is not checked against that article. Given everything else, the
#   event is that $\lambda$ is below a bound, so the shock is integrated out. For equal obligors that
#   bound is one order statistic.

# %%
conditional_monte_carlo(book, 62.5, rng=0)

# %% [markdown]
# Unless a table varies it, $\nu = 12$, $\rho = 0.25$, $n = 250$ and $b = 0.25$. The paper's four
# tables each show one run. For each, our first run comes in the same layout, and then the printed
# numbers beside all our runs and the true values.

# %% [markdown]
# ### Table 1: the degrees of freedom

# %%
table("chan_kroese_table1_mirror")
table("chan_kroese_table1")

# %% [markdown]
# ### Table 2: the correlation

# %%
table("chan_kroese_table2_mirror")
table("chan_kroese_table2")

# %% [markdown]
# ### Table 3: the number of obligors

# %%
table("chan_kroese_table3_mirror")
table("chan_kroese_table3")

# %% [markdown]
# ### Table 4: the size of the loss

# %%
table("chan_kroese_table4_mirror")
table("chan_kroese_table4")

# %% [markdown]
# ### The four tables in one figure

# %%
figure("portfolio_errors")

# %% [markdown]
# ## What differs from the paper
#
# Our CE and VM errors are {{ ce_vm.min() | .2f }} to {{ ce_vm.max() | .2f }} times the printed ones.
# Many are too loose to tell all the same, as one large weight can raise a run's error by a quarter.
#
# - **The row $\rho = 0.4$.** The paper prints {{ float(row.published) }}. The truth is
#   {{ row.exact }}, and our mean is {{ row.reproduced }}. The printed value is
#   {{ (row.exact / float(row.published) - 1) * 100 / float(audit.published["ck.table2.rho0.4.ce.re_percent"]) | .1f }}
#   of its own standard errors too low, and we know no cause.
# - **The ECM column** can be checked only roughly, as ours is a reconstruction. Our errors are
#   {{ ecm.min() | .2f }} to {{ ecm.max() | .2f }} times the printed ones.
# - **The probability for $n = 50$** is a binomial tail, and is
#   {{ audit.exact["ck.toy.n50.probability"] }}.
# - **The acceptance rate.** The appendix redraws all the $\eta_i$ until the event occurs, and
#   reports that over 80% of tries are accepted. On average over the rows,
#   {{ 100 * portfolio.first_try.mean() | .0f }}% of steps succeed at once. But a rare step needs
#   thousands of tries, so only {{ 100 * portfolio.accepted.mean() | .1f }}% of tries are accepted
#   even with a cap. With no cap a step takes $1/\ell$ tries on average. Our sampler draws the
#   $\eta_i$ one at a time, which is exact and takes a bounded time. The shares below come from its
#   draws, by the binomial chance that a try would succeed.

# %%
table("gibbs_acceptance")

# %% [markdown]
# ### The bounds on the estimates
#
# The audit's bounds on a CE estimate lie about four standard errors to each side of the true value.
# They come from the errors that our runs report. One large weight can raise a run's estimate and
# its error a long way, so the rule limits what a few such runs can do. The table shows how little
# the upper bound moves without the three highest.

# %%
table("estimate_bounds")

# %% [markdown]
# ### The HRT column
#
# At the stated 50,000 draws our errors are {{ hrt.min() | .2f }} to {{ hrt.max() | .2f }} times the
# printed ones. A factor of $\sqrt 2$ is what twice the draws would give, so we ran that too.

# %%
table("hrt_draws")

# %% [markdown]
# ### The claims in prose
#
# The text also makes claims that no table prints. Most are the least or the most of fourteen noisy
# ratios, which the rule cannot pin down, so the table also gives the range of our runs. The paper's
# "2 to 16" for HRT over CE suits twice the draws. Its "6 to 10" for HRT over ECM is quoted from
# Bassamboo, Juneja and Zeevi, and neither its own tables nor our runs give the 6.

# %%
table("chan_kroese_prose")

# %% [markdown]
# ## A mixed portfolio
#
# Real loans differ. This book has 1,000 of them, with lognormal sizes and three grades, and each
# loads on the market and on one of two sectors. The t copula has $\nu = 8$. No true answer is
# known, so two estimators that share no draws check each other.

# %%
mixed = runs("mixed_portfolio").set_index(["copula", "method", "share"]).estimate

# %%
figure("mixed_portfolio")
table("mixed_portfolio")

# %% [markdown]
# With the same default probabilities, the t copula makes a loss of half the book
# {{ mixed["t", "CE", 0.5] / mixed["normal", "CE", 0.5] }} times as likely as the normal one.
