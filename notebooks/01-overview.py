# %% [markdown]
# # Overview of the findings
#
# Plain simulation cannot estimate a tiny probability, because it almost never meets the event.
# *Importance sampling* draws from another distribution, under which the event is common, and gives
# each draw a weight that makes up for the change. The cross-entropy (CE) method learns that
# distribution from the draws themselves. If it is new to you, start with the
# [tutorial](00-tutorial.ipynb).
#
# This study repeats the experiments of five texts on the method. The notes of Laub (2019) and of
# Lamża (2022) print no numbers, so [their experiments](03-notes.ipynb) are ours. The other three do:
#
# | text | what it estimates |
# | --- | --- |
# | Kroese, Rubinstein and Glynn (2013), a handbook chapter | the chance that [a project overruns](02-chapter.ipynb), and two other examples |
# | Chan and Kroese (2011) | the chance that [a portfolio of loans](04-chan-kroese.ipynb) makes a large loss |
# | Blanchet and Shi (2011) | the chance that [a sum of heavy-tailed terms](05-blanchet-shi.ipynb), such as insurance claims, is very large |
#
# We run each experiment many times, and set each printed number beside our runs and beside the true
# value, which we compute without simulation. "Error" on this page means relative error: the
# standard deviation of an estimate, as a percentage of the true value.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

import pandas as pd

from workflow.auditing.cells import outcomes
from workflow.auditing.prose import prose_claims
from workflow.auditing.reasons import KINDS
from workflow.auditing.rule import judge
from workflow.display import claims, figure, runs, table
from workflow.summary import root_mean_square, summaries

audit = claims()
counts, notes = outcomes(audit).value_counts(), audit.note.dropna().astype(str)
kinds = {kind: notes.str.contains(words, regex=False).sum() for kind, words in KINDS.items()}
in_prose = prose_claims(runs("bernoulli"), runs("portfolio"), runs("portfolio_doubled"))
in_prose = pd.Series([judge(claim, text)["verdict"] for text, claim in in_prose])
hrt = (audit.filter(like=".hrt.", axis=0).verdict == "differs").sum()
table5 = audit.filter(regex="table5.*estimate", axis=0)
excess = 100 * (table5.published.astype(float) / table5.exact - 1)
analytic = summaries(runs("pareto"), "m", "b", "method").re.loc[25, 1e12, "DLW"]
alike = pd.concat([runs("like_for_like"), runs("low_floor")]).query("start == 'standard'")
alike = alike.groupby(["floor", "pilot_draws", "method"]).true_re_percent.agg(root_mean_square)
large, small = alike[0.1, 5000], alike[0.001, 500]
ahead = alike.unstack().query("corrected < `equation (7)`").reset_index()
ahead = ahead.groupby("floor").pilot_draws.min()
growth = summaries(runs("bernoulli_dimension"), "method", "n").rmse
default = summaries(runs("bernoulli_default_rarity"), "n").rmse
rogue = runs("rogue_paths").query("method == 'Example 1' and b == 1000")
network = summaries(runs("network"), "method").rmse

# %% [markdown]
# **Of the {{ len(audit) }} printed numbers, {{ counts["agrees"] }} agree with our runs,
# {{ counts["too loose to tell"] }} are too loose to tell, and {{ counts["differs"] }} differ. Of
# those that differ, {{ hrt }} concern our reconstruction of a rival estimator (HRT), and not the
# authors' own work.** [The audit](#The-audit) below explains these counts.
#
# ## Five findings
#
# ### 1. A published table estimates the wrong probability
#
# [Table 5](05-blanchet-shi.ipynb#Table-5:-six-bands) of Blanchet and Shi is for the
# probability that a sum of four random terms exceeds a
# threshold $b$. Its estimates are {{ excess.min() | .1f }}% to {{ excess.max() | .1f }}% too high,
# which is far more than their standard errors allow.
#
# The cause is the paper's equation (3). Write $S_k$ for the sum of the first $k$ terms. The equation
# counts a run as a success as soon as $S_3$ exceeds $b$, although the fourth term can be negative
# and take the sum back below it. When we run the method as printed, we get the paper's numbers, and
# numerical integration gives the same for the event that $S_3 > b$ or $S_4 > b$. With
# [the last step corrected](05-blanchet-shi.ipynb#Why-Table-5-is-too-high), the
# method gives the true value.

# %%
table("equation_3")

# %% [markdown]
# ### 2. A correction to their CE update helps, if the pilot run is large enough
#
# A heavy-tailed sum usually becomes large through one huge term. So Blanchet and Shi draw the terms
# one at a time, and force each to be huge with some probability. The CE method fits these
# probabilities to a short first run, called the *pilot*. The paper finds that the fitted ones do
# worse than those that Dupuis, Leder and Wang derived analytically (DLW).
#
# One reason is that the paper's update, its equation (7), also counts the steps that come after the
# sum has passed the threshold, where nothing is forced any more. We leave those steps out, and give
# both updates the same start, the same pilot and the same *floor*, a lower limit on the
# probabilities. For 25 terms, a pilot of 5,000 draws and a floor of 0.1, the error is
# {{ large["equation (7)"] | .2f }}% with the printed
# update and {{ large["corrected"] | .2f }}% with the corrected one, beside {{ analytic | .2f }}% for
# DLW.
#
# The correction fits the late steps from few draws, so the pilot that it needs depends on the floor.
# Of the sizes that we tried, it is ahead from {{ ahead[0.1] | ,d }} draws with the library's floor
# of 0.1, but only from {{ ahead[0.001] | ,d }} with a floor of 0.001. We read the paper's
# [Table 1](05-blanchet-shi.ipynb#Table-1:-the-standard-probabilities) as
# having that low floor and 500 draws, and there the correction is the worse of the two:
# {{ small["corrected"] | .1f }}% against {{ small["equation (7)"] | .2f }}%. The figure also shows
# "Remark 1", a variant that the paper suggests, with one parameter in place of 24.

# %%
figure("updates")

# %% [markdown]
# ### 3. With enough inputs the usual CE method collapses, and a one-step version does not
#
# The usual, *multilevel*, method approaches the rare event through a series of easier ones, and
# fits a distribution to weighted draws at each level. With many inputs a few draws carry nearly all
# the weight, and the fits become noise. [Chan and Kroese](04-chan-kroese.ipynb) instead draw from
# the event itself with a Markov chain, and fit once with no weights.
#
# They show this on a toy problem with up to 80 coin tosses. Where the collapse comes depends on the
# *rarity*, the share of each level's draws that its fit keeps. At their rarity of 0.01, the
# multilevel estimates are off by {{ growth["multilevel", 100] | .0f }}% with 100 tosses. At the
# library's default of 0.1, which takes more levels, they are off by only {{ default[100] | .1f }}%
# there and by {{ default[150] | .1f }}% with 150 tosses, but by {{ default[200] | .0f }}% with 200.
# The one-step estimates with 200 tosses are off by {{ growth["one-step", 200] | .1f }}%.

# %%
figure("error_by_dimension")

# %% [markdown]
# ### 4. A run's own error bar can be wrong by orders of magnitude
#
# A run computes its error bar from the weights that it has seen. If rare draws carry huge weights,
# it will usually have seen none of them. Example 1 of Blanchet and Shi is the authors' own
# counterexample: a plausible sampler whose error, they argue, grows without bound. Our runs confirm
# the paper, and show that a user would get no warning from the error bar. At a threshold of 1,000
# the runs report an error of {{ rogue.re_percent.median() | .2f }}%, while the true error, by
# numerical integration, is {{ rogue.true_re_percent.iloc[0] | .0f }}%.

# %%
figure("rogue_paths")

# %% [markdown]
# ### 5. The choice of distributions matters more than the way of fitting them
#
# The [chapter's project](02-chapter.ipynb#Figure-1:-the-network) overruns if
# any one of five chains of tasks takes too
# long. With a single exponential distribution for each task, the multilevel and the one-step fit
# have errors of {{ network["multilevel"] | .1f }}% and {{ network["one-step"] | .1f }}%. A mixture
# with a component for each chain has {{ network["path mixture"] | .2f }}%.
#
# The other problems gain from *conditional Monte Carlo*, which integrates one variable out exactly
# and simulates only the rest. These are known ideas. The estimator for the portfolio follows Chan
# and Kroese (2010), and that for the heavy-tailed sums is Asmussen and Kroese's (2006). For a model
# of your own, `ce.probability` chooses the distributions for you.

# %%
figure("efficiency")

# %% [markdown]
# ## The audit
#
# A printed result comes from a random run, so it cannot be matched exactly. For each one we use our
# replications to find the bounds that a run of the paper's size would keep to.
#
# - A number outside its bounds **differs**.
# - A number inside them **agrees**, provided that they are tight enough to exclude a number 25%
#   higher and one 20% lower.
# - Otherwise it is **too loose to tell**: the run was too noisy, or too few digits were printed.
#
# [The manual](../docs/audit.md) has the rule in full.

# %%
table("verdicts")
figure("published_and_ours")

# %% [markdown]
# The two estimates outside the frame are from plain simulation, and from the multilevel method with
# 80 inputs. The chapter prints them to show that those methods fail there.
#
# ### What differs, and why
#
# Where a number differs, we look for another reading of the paper that would give it, such as a
# different sample size, and run that too. Of the {{ counts["differs"] }} differences,
# {{ kinds["given"] }} agree with the runs under such a reading, and for {{ kinds["allowed"] }} those
# runs are too loose to tell. For {{ kinds["spanned"] }} the paper leaves a setting open, and
# plausible values of it give results on both sides of the printed one. That leaves
# {{ kinds["no cause"] }} with no known cause. We found these readings by trying, so they are no
# proof of what the authors ran.
#
# These counts leave out what Chan and Kroese claim only in prose. Of our {{ len(in_prose) }}
# [checks of those claims](04-chan-kroese.ipynb#The-claims-in-prose), {{ sum(in_prose == "differs") }} differ.
#
# One large group is HRT (hazard rate twisting), an estimator by Bassamboo, Juneja and Zeevi that
# Chan and Kroese compare with their own. We rebuilt it from their short description, and it needs
# twice the draws to come near the printed errors. That is no evidence against Chan and Kroese's method.

# %%
table("causes")

# %% [markdown]
# ### Can the rule be trusted?
#
# To test the rule, we treat each of our own runs in turn as if a paper had printed it. The rule
# should almost never say that such a run differs, and should say so once we multiply it by 1.25.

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
# its files in `figures/`. Each of the papers' tables also has a twin in the printed shape, with our
# numbers only, whose name ends in `_mirror`. In the site, each name below is a link.
#
# ### [Kroese, Rubinstein and Glynn (2013)](02-chapter.ipynb)
#
# "The Cross-Entropy Method for Estimation", *Handbook of Statistics* 31, 19-34.
#
# | in the text | in the library | table or figure |
# | --- | --- | --- |
# | Section 2, crude and importance sampling | `crude_monte_carlo`, `importance_sampling` | `network_methods` |
# | Algorithm 2.1; Example 2.1 | `cross_entropy`; `Exponential` | `moment` |
# | Section 2.3, updating formulas | `Family.fit`; `Categorical` | |
# | Algorithm 2.2; Example 2.2 | `multilevel`; `ActivityNetwork` | `chapter_examples` |
# | Section 2.4, the draws a level | `level_draws=` | `network_pilots`, `network_pilots_cdf` |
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
# | Lamża's normal example | `Family.fit` of a `Normal` | |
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
# | The rival estimators, ECM and HRT | `exponential_change_of_measure`, `hazard_rate_twisting` | `hrt_draws` |
# | The claims in prose | | `chan_kroese_prose` |
# | Tables 1 to 4 | | `chan_kroese_table1`, `chan_kroese_table2`, `chan_kroese_table3`, `chan_kroese_table4` |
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
# | Equation (7); Remark 1 | `update="printed"`; `"one_parameter"` | `mixing_probabilities`, `updates`, `like_for_like` |
# | Section 5.1; Tables 1 to 4 | `ParetoSum` | `blanchet_shi_table1`, `blanchet_shi_table2`, `blanchet_shi_table3`, `blanchet_shi_table4` |
# | Section 5.2; Table 5 | `WeibullSum`, `Bands.six_part` | `blanchet_shi_table5`, `standard_readings` |
