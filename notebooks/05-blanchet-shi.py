# %% [markdown]
# # Blanchet and Shi: heavy-tailed sums
#
# A sum of $m$ heavy-tailed terms passes a high threshold $b$ by one big jump, not by many long
# steps. Tilting every term alike is then the wrong move. Blanchet and Shi (2011) build the sum a
# term at a time. At step $k$, with the sum at $s$, a coin with chance $p_k$ decides whether the
# term is forced above $0.9 (b - s)$ or kept below it. The CE method tunes the $p_k$ from a pilot.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from scipy import stats

from ce.methods import state_dependent
from workflow.display import claims, figure, runs, table
from workflow.summary import summaries

audit = claims().filter(regex="^bs", axis=0)
errors = summaries(runs("pareto"), "m", "b", "method").re.unstack().loc[[4, 25]]
weibull = summaries(runs("weibull"), "b", "method").re.unstack()
rogue = runs("rogue_paths").query("method == 'two bands' and b == b.max()")
table5 = audit.filter(regex="table5.*estimate", axis=0)
excess = 100 * (table5.published.astype(float) / table5.exact - 1)
gain = errors["corrected"] / errors["DLW"]

# %%
result = state_dependent(stats.lomax(0.5), 4, 1e18, rng=0)  # the tail is (1 + x)^(-1/2)
print("jump probabilities:", result.proposal[:, 1].round(2))
result

# %% [markdown]
# ## Pareto terms
#
# The "standard" choice is $p_k = 0.9 / (m - k)$. "DLW" is the choice of Dupuis, Leder and Wang
# (2006), which is optimal as $b$ grows. "CE" is one update by the paper's equation (7). The paper
# gives no pilot size for these tables, and we use 500. As in the paper, each entry averages
# {{ runs("pareto").replication.nunique() }} runs; our relative errors (RE) are medians.

# %%
table("blanchet_shi_table1")
table("blanchet_shi_table2")
table("blanchet_shi_table3")

# %% [markdown]
# ## The printed update is not the optimum
#
# In Table 2 the CE update makes a good choice worse. The cause is in equation (7): it counts a path
# that has already passed $b$ as one that chose not to jump. Such a path tosses no coin, so it has
# no place in the likelihood. The printed update finds the chance that step $k$ is the jump, which
# is $1/m$. What the sampler needs is that chance given no jump so far, $1/(m - k + 1)$.

# %%
table("blanchet_shi_table4")
figure("mixing_probabilities")

# %% [markdown]
# The corrected update leaves those paths out, and is the library's default. After one pilot
# of 5,000 from the standard choice, its error is
# {{ gain.min() | .2f }} to {{ gain.max() | .2f }} times that of DLW on the rows of
# Table 2, and it needs no asymptotics. With any of these rules the error stays bounded:

# %%
figure("bounded_error")

# %% [markdown]
# ## Weibull terms
#
# For lighter tails, two large terms together also matter. Two bands give those paths huge weights,
# and almost never draw them. At $b$ = {{ rogue.b.iloc[0] }} the true error is
# {{ rogue.true_re_percent.iloc[0] | ,.0f }}%, while the runs report
# {{ rogue.re_percent.median() | .1f }}%. More bands, cut by the hazard function, mend this.

# %%
figure("rogue_paths")

# %% [markdown]
# Table 5 has six bands, a pilot of 5,000, and the tail $e^{-2 \sqrt{x + 1}}$.

# %%
table("blanchet_shi_table5")

# %% [markdown]
# ## What differs from the paper
#
# {{ (audit.verdict == "agrees").sum() }} of its {{ len(audit) }} numbers agree with our runs. They
# are averages of many runs, so even a small difference shows.
#
# **Table 5's estimates are too high**, by {{ excess.min() | .1f }}% to {{ excess.max() | .1f }}%.
# Convolution, the paper's sampler as we read it, and Asmussen and Kroese's estimator all agree
# with each other. We found no cause.
#
# **The standard columns of Table 1 for $m = 25$, and of Table 5**, have far larger errors than
# ours. We tried other readings of the standard choice:

# %%
table("standard_readings")

# %% [markdown]
# In both tables, probabilities that do not change with $k$ come close to the printed standard
# error: 0.3 in Table 1, which is the first step's value for $m = 4$, and 1/6 for every band in
# Table 5. This is a fit after the fact, not proof of what was run. No reading matches the CE
# columns as well.
#
# ## What to conclude
#
# - The sampler's error is bounded, as Theorem 1 says.
# - With the corrected update, CE does as well as the analytic optimum.
# - For a plain sum, Asmussen and Kroese's (2006) estimator, which integrates out the largest term,
#   is hard to beat. It loses where the threshold is low, as in Table 3. For $b = 150$ in
#   Table 5 its error is {{ weibull.loc[150, "Asmussen-Kroese"] | .2f }}%, against
#   {{ weibull.loc[150, "corrected"] | .2f }}% for the corrected update.
