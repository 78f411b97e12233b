# %% [markdown]
# # Chan and Kroese: one step, and credit risk
#
# Each fit of the multilevel method weights its draws by a likelihood ratio. That is a product with
# a factor for every input, so in many dimensions a few draws carry all the weight. Chan and Kroese
# (2011) draw from the event itself by Gibbs sampling, and fit once with equal weights. They call
# this improved CE; here it is the one-step method.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

import numpy as np

from ce.methods import conditional_monte_carlo, one_step
from ce.models import Portfolio
from workflow.display import claims, figure, runs, table
from workflow.summary import summaries

audit = claims().filter(regex="^ck", axis=0)
growth = summaries(runs("bernoulli_dimension"), "method", "n")
portfolio = runs("portfolio")
errors = summaries(portfolio, "nu", "rho", "n", "b", "method").re.unstack()
ratios = audit.reproduced / audit.published.str.lstrip(">").astype(float)
hrt, row = ratios.filter(like="hrt"), audit.loc["ck.table2.rho0.4.ce.estimate"]
ce_vm = ratios.filter(regex="(ce|vm).re_percent")

# %% [markdown]
# ## The toy example
#
# The event is that 60% of $n$ trials succeed, when each has a chance of 0.1. The best fit is known,
# and is the same for every trial.

# %%
figure("chan_kroese_figure1")
table("chan_kroese_toy")
figure("variance_ratios")
table("bernoulli_methods")

# %% [markdown]
# For $n = 80$ even the mean of the multilevel estimates is too low. A fitted probability that
# reaches 1 rules out part of the event, and the runs that would make up for the rest are too rare
# to be seen. Going on to $n = 200$ shows the paper's thesis: the one-step error is still
# {{ growth.rmse["one-step", 200] | .1f }}%.

# %%
figure("error_by_dimension")

# %% [markdown]
# ## Portfolio loss under a t copula
#
# Obligor $i$ defaults if
#
# $$\frac{\rho Z + \sqrt{1 - \rho^2} \, \eta_i}{\sqrt{\lambda}} > x_i,$$
#
# where $Z$ is a common factor, $\eta_i$ is its own risk, and $\lambda$ is a gamma shock with $\nu$
# degrees of freedom. The event is that more than a share $b$ of $n$ obligors default. The proposal
# has five parameters: two for $Z$, two for $\lambda$, and one mean for all the $\eta_i$.

# %%
book = Portfolio(
    np.ones(250), 0.25, thresholds=0.5 * 250**0.5, degrees_of_freedom=12, idiosyncratic_std=3
)
inside = book.sample_event(62.5, rng=0)
one_step(book.score, book.nominal, book.above(62.5), event_draws=inside, draws=50_000, rng=1)

# %% [markdown]
# The truth is {{ book.probability(62.5) }}, by a double integral. Five estimators run on each row
# of the paper's tables:
#
# - **CE** is the one-step method. **VM** fits the same draws for the least variance instead.
# - **ECM** and **HRT** tilt the shock, and then the defaults (Bassamboo, Juneja and Zeevi 2008).
#   Ours are reconstructed from this paper's description, and not checked against that article.
# - **conditional** is ours. Given everything else, the event is that $\lambda$ is below a bound, so
#   the shock is integrated out. For equal obligors that bound is one order statistic.

# %%
conditional_monte_carlo(book, 62.5, rng=0)

# %% [markdown]
# Unless a table varies it, $\nu = 12$, $\rho = 0.25$, $n = 250$ and $b = 0.25$.

# %%
table("chan_kroese_table1")
table("chan_kroese_table2")
table("chan_kroese_table3")
table("chan_kroese_table4")
figure("portfolio_errors")

# %% [markdown]
# ## What differs from the paper
#
# {{ (audit.verdict == "agrees").sum() }} of its {{ len(audit) }} numbers agree with our runs. Our
# CE and VM errors are {{ ce_vm.min() | .2f }} to {{ ce_vm.max() | .2f }} times the printed ones.
#
# - **The row $\rho = 0.4$.** The paper prints {{ float(row.published) }}. The truth is
#   {{ row.exact }}, and our mean is {{ row.reproduced }}. The printed value is
#   {{ (row.exact / float(row.published) - 1) * 100 / float(audit.published["ck.table2.rho0.4.ce.re_percent"]) | .1f }}
#   of its own standard errors too low, and we know no cause. The audit's verdict is
#   "{{ row.verdict }}": its rule makes false alarms rare, and so is slow to convict.
# - **The HRT column.** Our errors are {{ hrt.min() | .2f }} to {{ hrt.max() | .2f }} times the
#   printed ones. A factor of $\sqrt 2$ is what twice the draws would give.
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
# ## What to conclude
#
# The one-step method holds up with a thousand inputs, as the paper says. VM's error is
# {{ (errors.VM / errors.CE).median() | .2f }} times that of CE, a small gain. Conditioning gains
# far more: its error is {{ (errors.CE / errors.conditional).median() | .0f }} times smaller than
# that of CE, in the median row.
#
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
