# %% [markdown]
# # Blanchet and Shi: heavy-tailed sums
#
# **The question.** Can the [cross-entropy (CE) method](00-tutorial.ipynb) handle
# heavy tails, where the chance of
# a large value falls more slowly than any exponential? A sum of $m$ such terms
# passes a high threshold $b$ by one big jump, not by many long steps, so tilting
# every term alike is the wrong move. Blanchet and Shi (2011) build the sum a term at a time. At step
# $k$, with the sum at $s$, a coin with chance $p_k$ decides whether the term is forced above
# $0.9 (b - s)$ or kept below it. The CE method tunes the $p_k$ from a short first run, the pilot.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.auditing.cells import outcomes
from workflow.auditing.reasons import UNKNOWN
from workflow.display import claims, figure, runs, table
from workflow.summary import root_mean_square, summaries

audit = claims().filter(regex="^bs", axis=0)
counts = outcomes(audit).value_counts()
alike = runs("like_for_like").groupby(["start", "floor", "pilot_draws", "method"])
alike = alike.true_re_percent.agg(root_mean_square)
large, small = alike["standard", 0.1, 5000], alike["standard", 0.001, 500]
from_dlw, tiny = alike["DLW", 0.001, 500], alike["standard", 0.1, 30]
floored = alike["standard", 0.1, 500]
analytic = summaries(runs("pareto"), "m", "b", "method").re.loc[25, 1e12, "DLW"]
weibull = summaries(runs("weibull"), "b", "method").loc[150]
weibull = 100 * weibull.std_error / weibull.estimate  # as in the paper's tables
rogue = runs("rogue_paths").query("method == 'Example 1' and b == 1000")
mended = runs("rogue_paths").query("method == 'hazard bands'").groupby("b").true_re_percent.median()
table5 = audit.filter(regex="table5.*estimate", axis=0)
excess = 100 * (table5.published.astype(float) / table5.exact - 1)
unexplained = table5.note.fillna("").str.startswith(UNKNOWN).sum()

# %% [markdown]
# **What we found.** The sampler's error stays bounded however rare the event, as the paper proves.
# But two of its equations need mending. Equation (3) makes the estimates of
# [Table 5](#Table-5:-six-bands) too high, by
# {{ excess.min() | .1f }}% to {{ excess.max() | .1f }}%. Equation (7) is not the best update, and
# with a correction and a large pilot CE comes close to the analytic optimum. Of the paper's {{ len(audit) }} numbers
# {{ counts["agrees"] }} agree with our runs, {{ counts["too loose to tell"] }} are too loose to
# tell, and {{ counts["differs"] }} differ.
#
# **Why it matters.** Insurance claims and network traffic have such tails. And a bias of a few
# percent hid behind small error bars: only a true value, found another way, could show it.
#
# One run of the library's version, for four Pareto terms and $b = 10^{18}$:

# %%
from scipy import stats

from ce.methods import state_dependent

result = state_dependent(stats.lomax(0.5), 4, 1e18, rng=0)  # the tail is (1 + x)^(-1/2)
print("jump probabilities:", result.proposal[:, 1].round(2))
result

# %% [markdown]
# ## Pareto terms
#
# The "standard" choice is $p_k = 0.9 / (m - k)$. "DLW" is the choice of Dupuis, Leder and Wang
# (2006), which is optimal as $b$ grows. "CE" is one update by the paper's equation (7). Each
# printed entry averages 500 runs, so even a small difference shows. Each table comes first in the
# paper's layout, from our runs, and then with the printed numbers beside ours. The second form adds
# [the corrected update](#The-corrected-update) and [a simpler rival](#A-simpler-rival).

# %% [markdown]
# ### Table 1: the standard probabilities

# %%
table("blanchet_shi_table1_mirror")
table("blanchet_shi_table1")

# %% [markdown]
# ### Table 2: the probabilities of DLW

# %%
table("blanchet_shi_table2_mirror")
table("blanchet_shi_table2")

# %% [markdown]
# ### Table 3: two terms

# %%
table("blanchet_shi_table3_mirror")
table("blanchet_shi_table3")

# %% [markdown]
# ### The settings that the paper leaves open
#
# The paper gives no pilot size for these tables, and no floor under the fitted probabilities. We
# use one pilot of 500 and almost no floor throughout. We chose that after the fact, for its fit to
# Table 2. The figure shows how the errors move with both. Table 3 suits a larger pilot.

# %%
figure("open_settings")

# %% [markdown]
# ## The printed update is not the optimum
#
# In [Table 2](#Table-2:-the-probabilities-of-DLW) the CE update makes a good choice worse.
# The cause is in equation (7): it counts a path
# that has already passed $b$ as one that chose not to jump. Such a path tosses no coin, so it has
# no place in the likelihood. The printed update finds the chance that step $k$ is the jump, which
# is $1/m$. What the sampler needs is that chance given no jump so far, $1/(m - k + 1)$.
#
# ### Table 4: the fitted probabilities

# %%
table("blanchet_shi_table4_mirror")
table("blanchet_shi_table4")
figure("mixing_probabilities")

# %% [markdown]
# ### The corrected update
#
# The corrected update leaves those paths out, and is the library's default. Its columns in the tables
# above are no fair test of it, as they have the library's larger pilot and higher floor, and always
# start from the standard choice. So here both updates are fitted to the very same pilots. For so high
# a threshold, the error that a set of probabilities leads to is known in closed form, which spares
# us the runs' own reports: those miss the paths that a poor fit makes rare.

# %%
table("like_for_like")

# %% [markdown]
# This is what is left of the gain.
#
# - With a pilot of 5,000 and a floor of 0.1, the corrected update has an error of {{ large["corrected"] | .2f }}%,
#   against {{ large["equation (7)"] | .2f }}% for the printed one and {{ analytic | .2f }}% for DLW.
#   The start and the floor then hardly matter.
# - With our reading of Table 2 (a pilot of 500 from DLW, and a floor of 0.001) it has
#   {{ from_dlw["corrected"] | .2f }}%,
#   against {{ from_dlw["equation (7)"] | .2f }}%. That is better, but it still makes DLW worse.
# - With our reading of Table 1 (the same from the standard choice) it has
#   {{ small["corrected"] | .1f }}%, against {{ small["equation (7)"] | .2f }}%, so it loses. Few of
#   those paths reach the last steps without a jump. Now and then none of them makes one of the two
#   choices there, and its fitted probability falls to the floor. With a floor of 0.1 that does less
#   harm, and it has {{ floored["corrected"] | .2f }}%, against {{ floored["equation (7)"] | .2f }}%.
#
# With any of these rules the error stays bounded as the threshold grows:

# %%
figure("bounded_error")

# %% [markdown]
# ## Fewer parameters, and more pilots
#
# Remark 1 of the paper ties the probabilities together, as $p_k = \theta / (m - k)$, and expects the
# fit to be costly. It is a search over one number. After a pilot of only 30 paths, with a floor of
# 0.1, its true error is {{ tiny["Remark 1"] | .1f }}%, against {{ tiny["corrected"] | .1f }}% for the
# corrected update's 24 free probabilities. But equation (7) has {{ tiny["equation (7)"] | .1f }}%
# there, so a small pilot is no reason to prefer Remark 1 to the printed update. After 5,000 paths
# Remark 1 has {{ large["Remark 1"] | .2f }}%, between the other two.

# %%
figure("updates")

# %% [markdown]
# Section 4.1 iterates the pilot, and offers to pool the pilots into the estimate. One or two pilots
# bring the gain. Pooling keeps the first pilot, whose draws are the worst, and so it loses unless
# the pilots take most of the budget.

# %%
table("pooled_pilots")

# %% [markdown]
# ## Weibull terms
#
# ### Example 1: a sampler that fails
#
# For lighter tails, two large terms together also matter. The authors show this with a
# counterexample, their Example 1, and our runs confirm it. Its sampler draws one of two terms
# freely, and forces the other to close the gap. That gives huge weights to paths with two
# terms near $b / 2$, and almost never draws them. At $b$ = {{ rogue.b.iloc[0] }} its true error is
# {{ rogue.true_re_percent.iloc[0] | ,.0f }}%, while the runs report
# {{ rogue.re_percent.median() | .2f }}%. A *band* is a range that the coin can force a term into,
# and the two that served for Pareto terms do worse still. More bands mend this. Following Blanchet
# and Liu (2011), as the paper does, we cut them by the hazard function, $-\log P(X > x)$.
# Their true error, by the same quadrature, is {{ mended.min() | .2f }}% to {{ mended.max() | .2f }}%
# over all these thresholds.

# %%
figure("rogue_paths")

# %% [markdown]
# ### Table 5: six bands
#
# This table has six bands, a pilot of 5,000, and the tail $e^{-2 \sqrt{x + 1}}$.

# %%
table("blanchet_shi_table5_mirror")
table("blanchet_shi_table5")

# %% [markdown]
# ## Why Table 5 is too high
#
# The sampler does not draw its last term. It multiplies the weight by the chance that this term
# closes the gap, and equation (3) takes that chance as 1 if the sum is already past $b$. For Pareto
# terms that is so. But these terms can be as low as $-1$, and a sum just past $b$ can fall back. So
# the sampler estimates $P(S_3 > b \text{ or } S_4 > b)$, where $S_k$ is the sum of $k$ terms.

# %%
table("equation_3")

# %% [markdown]
# The printed estimates lie close to that larger probability, and the corrected step matches the true
# one. The audit says that the printed ones differ, as they are not the probability that they claim
# to be. For {{ unexplained }} of the {{ len(table5) }} the equation explains most of the excess but
# not the number, which lies outside the bounds of the sampler as printed too. We do not know why,
# and the audit counts those as having no known cause.
#
# ## The standard columns
#
# In [Table 1](#Table-1:-the-standard-probabilities) for $m = 25$, and in
# [Table 5](#Table-5:-six-bands), the stated probabilities do not give the printed errors.
# Probabilities that do not change with $k$ do: 0.3 in Table 1, which is the first step's value for
# $m = 4$, and a sixth for every band in Table 5. This is a fit after the fact, not proof of what was
# run. For $b = 150$ and 450, Table 5's CE column has a larger error than either start gives. One
# very poor pilot among the 500 could raise an average that far, but our runs make that rare.

# %%
table("standard_readings")

# %% [markdown]
# ## A simpler rival
#
# For a plain sum, Asmussen and Kroese's (2006) estimator, which integrates out the largest term, is
# hard to beat. It loses where the threshold is low, as in [Table 3](#Table-3:-two-terms).
# For $b = 150$ in Table 5 its
# error is {{ weibull["Asmussen-Kroese"] | .3f }}%, against
# {{ weibull["corrected"] | .3f }}% for the corrected update.
