# %% [markdown]
# # The cross-entropy method, replicated
#
# The cross-entropy (CE) method estimates a tiny probability by learning a law under which the
# event is common, and weighting each draw back to the true law. This study runs every experiment
# of five texts on it many times, and sets each printed number beside ours and the true value. If
# the method is new to you, start with the [tutorial](00-tutorial.ipynb).

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.auditing.cells import outcomes
from workflow.auditing.reasons import UNKNOWN
from workflow.display import claims, figure, runs, table
from workflow.summary import summaries

audit = claims()
counts, unexplained = outcomes(audit).value_counts(), audit.note.dropna().str.startswith(UNKNOWN)
table5 = audit.filter(regex="table5.*estimate", axis=0)
excess = 100 * (table5.published.astype(float) / table5.exact - 1)
pareto = summaries(runs("pareto"), "m", "b", "method").re.loc[25, 1e12]
growth = summaries(runs("bernoulli_dimension"), "method", "n").rmse
rogue = runs("rogue_paths").query("method == 'Example 1' and b == 1000")
network = summaries(runs("network"), "method").rmse

# %% [markdown]
# ## Five findings
#
# ### 1. A published table estimates the wrong probability
#
# The estimates in Table 5 of Blanchet and Shi are {{ excess.min() | .1f }}% to
# {{ excess.max() | .1f }}% too high, far beyond their errors. The cause is their equation (3). It
# counts a sum $S_4$ of four terms as above $b$ once $S_3$ is, though the last term can be negative.
# Run as printed, the sampler gives their numbers, and so does numerical integration (a convolution)
# for that larger event. [Corrected](05-blanchet-shi.ipynb), it gives the truth.

# %%
table("equation_3")

# %% [markdown]
# ### 2. Their CE update is not the optimum, and a small change makes it so
#
# Their sampler builds a sum term by term, and tosses a coin to choose whether each is huge. CE fits
# the coins from a short first run, the pilot. The paper finds that this cannot match coins derived
# by hand (DLW). But its update counts sums that had no choice left to make. Leave those out,
# and for 25 terms the error is {{ pareto["corrected"] | .2f }}%, beside {{ pareto["DLW"] | .2f }}% for DLW. The printed update
# stays above it however large its pilot run.

# %%
figure("updates")

# %% [markdown]
# ### 3. In many dimensions the multilevel method collapses, and one step does not
#
# The one-step method fits once, to draws from the event itself, which need no weights. That it
# holds up is [Chan and Kroese's](04-chan-kroese.ipynb) thesis, which is true well past the 80
# dimensions of their toy example. At 200 the multilevel estimates are off by {{ growth["multilevel", 200] | .0f }}%,
# and the one-step estimates by {{ growth["one-step", 200] | .1f }}%.

# %%
figure("error_by_dimension")

# %% [markdown]
# ### 4. A run's own error bar can be wrong by orders of magnitude
#
# If rare draws carry huge weights, a run does not meet them, and so cannot report them. With the
# sampler of Blanchet and Shi's Example 1 at $b = 1000$, runs report an error of
# {{ rogue.re_percent.median() | .2f }}%. The true standard deviation, by numerical integration, is
# {{ rogue.true_re_percent.iloc[0] | .0f }}%.

# %%
figure("rogue_paths")

# %% [markdown]
# ### 5. What you sample matters more than how you fit it
#
# On the [chapter's](02-chapter.ipynb) network, the two ways of fitting have errors of
# {{ network["multilevel"] | .1f }}% and {{ network["one-step"] | .1f }}%. A family with a component
# for each path has {{ network["path mixture"] | .2f }}%. On each of the papers' problems a richer
# family, or integrating one variable out, reaches the same error sooner. For a model of your own
# there is [one call](06-your-model.ipynb).

# %%
figure("efficiency")

# %% [markdown]
# ## The audit
#
# **Of the {{ len(audit) }} printed numbers, {{ counts["agrees"] }} agree with our runs,
# {{ counts["too loose to tell"] }} are too loose to tell, and {{ counts["differs"] }} differ.**
#
# For each number we find the bounds that a run of the paper's size would keep to. A number outside
# them differs. One inside them agrees only if the bounds would have caught one 25% higher or 20%
# lower. Otherwise the run was too noisy, or printed too few digits, to tell. `docs/audit.md` has the
# rule in full.

# %%
table("verdicts")
figure("published_and_ours")

# %% [markdown]
# The wide bounds in the top panel are crude Monte Carlo and the multilevel method in 80 dimensions,
# which the chapter shows in order to make the point that they fail.
#
# ### What differs, and why
#
# The audit gives a cause only if runs bear it out. That leaves {{ unexplained.sum() }} of the
# {{ counts["differs"] }} differences with none. A reading that gives a paper's numbers was found by
# trying, and is no proof of what its authors ran.

# %%
table("causes")

# %% [markdown]
# ### Can the rule be trusted?
#
# We feed it our own runs as if they were printed. It should almost never accuse one, and should
# catch one that is a quarter too high.

# %%
table("rule_check")

# %% [markdown]
# ### Each number that differs

# %%
table("differences")

# %% [markdown]
# ## Where everything is
#
# Functions are in `ce.methods`, laws in `ce.families` and problems in `ce.models`, unless the name
# starts with `ce`. A table's name is that of its files in `results/tables/`, and a figure's that of
# its files in `figures/`.
#
# ### [Kroese, Rubinstein and Glynn (2013)](02-chapter.ipynb)
#
# "The Cross-Entropy Method for Estimation", *Handbook of Statistics* 31, 19-34.
#
# | in the text | in the library | table or figure |
# | --- | --- | --- |
# | Section 2, crude and importance sampling | `crude_monte_carlo`, `importance_sampling` | `network_methods` |
# | Algorithm 2.1; Example 2.1 | `cross_entropy`; `Exponential` | `moment` |
# | Section 2.3, updating formulas | `fit` of each family; `Categorical` | |
# | Algorithm 2.2; Example 2.2 | `multilevel`; `ActivityNetwork` | `chapter_examples` |
# | Section 2.4, the draws a level | `level_draws=` | `network_pilots` |
# | Figure 1; Table 1 | | `chapter_figure1`; `chapter_table1` |
# | Algorithm 3.1; Example 3.1 | `one_step`; `BernoulliSum` | `chapter_examples`, `bernoulli_rescue` |
# | Figure 2 | | `chapter_figure2` |
# | Algorithm 3.2; Example 3.2 | `ActivityNetwork.sample_event` | `network_methods`, `network_cdf` |
# | Algorithm 3.3 | `transform_likelihood_ratio` | `notes_tails` |
# | Algorithm 3.4; Example 3.3 | the same; `EllipticalSum` | `elliptical_methods` |
# | Algorithm 3.5; Example 3.4; Table 2 | `root_finding` | `chapter_table2` |
#
# ### [Laub (2019) and Lamża (2022)](03-notes.ipynb)
#
# "A note on the cross-entropy method", and "Cross Entropy Method". Neither prints a number.
#
# | in the text | in the library | table or figure |
# | --- | --- | --- |
# | Laub, sections 1 to 3 | `multilevel(last_fit=False)`; `Parametric` | `notes_tails`, `notes_tails_cdf` |
# | Laub, section 3.1; Lamża's algorithm | `ce.minimize(family=..., smoothing=1)` | `plain_optimizer` |
# | Lamża's normal example | `Normal.fit` | |
#
# ### [Chan and Kroese (2011)](04-chan-kroese.ipynb)
#
# "Improved cross-entropy method for estimation", preprint.
#
# | in the text | in the library | table or figure |
# | --- | --- | --- |
# | Algorithms 1, 2 and 3 | `multilevel`, `one_step`, `variance_minimization` | |
# | Section 3.1; Figure 1 | `BernoulliSum` | `chan_kroese_toy`; `chan_kroese_figure1` |
# | Section 5, the t copula | `Portfolio` | `portfolio_errors` |
# | ECM and HRT | `exponential_change_of_measure`, `hazard_rate_twisting` | `hrt_draws` |
# | The claims in prose | | `chan_kroese_prose` |
# | Tables 1 to 4 | | `chan_kroese_table1` to `chan_kroese_table4` |
# | Appendix, the Gibbs sampler | `Portfolio.sample_event` | `gibbs_acceptance` |
#
# ### [Blanchet and Shi (2011)](05-blanchet-shi.ipynb)
#
# "Efficient rare event simulation for heavy-tailed systems via cross entropy".
#
# | in the text | in the library | table or figure |
# | --- | --- | --- |
# | Section 2.2, the mixtures | `state_dependent`, `Bands` | |
# | Example 1 of section 2.2 | `Bands.from_hazard`, which mends it | `rogue_paths` |
# | Theorem 1 | `floor=` | `bounded_error` |
# | Equation (3) | `last_step="printed"` | `equation_3` |
# | Section 4.1, the CE algorithm | `pilots=`, `pool=` | `pooled_pilots`, `open_settings` |
# | Equation (7); Remark 1 | `update="printed"`; `"one_parameter"` | `mixing_probabilities`, `updates` |
# | Section 5.1; Tables 1 to 4 | `ParetoSum` | `blanchet_shi_table1` to `blanchet_shi_table4` |
# | Section 5.2; Table 5 | `WeibullSum`, `Bands.six_part` | `blanchet_shi_table5`, `standard_readings` |
