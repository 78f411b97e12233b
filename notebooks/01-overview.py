# %% [markdown]
# # The cross-entropy method, replicated
#
# The cross-entropy (CE) method estimates a tiny probability by learning a law under which the
# event is common, and weighting each draw back to the true law. This study runs every experiment
# of five texts on it many times, and sets each printed number beside ours and the true value.

# %%
import sys

sys.path.insert(0, "..")  # the study, which holds the results

from workflow.display import claims, figure, table

audit = claims()
agree = audit.verdict == "agrees"
unexplained = audit.note.str.contains("No reason|No cause|No reading", na=False)

# %% [markdown]
# ## The audit
#
# **{{ agree.sum() }} of the {{ len(audit) }} printed numbers agree with our runs.** A number
# agrees if a run of the paper's size could have printed it. That is, some value that rounds to it
# lies in the prediction interval for a new run, given the spread of our replications. The interval
# is so wide that, for normal runs, the whole audit has a 5% chance of any false alarm.

# %%
table("verdicts")
figure("published_and_ours")

# %% [markdown]
# A paper that prints one run lies further from the truth than our mean of many, and still agrees.
# The wide misses in the top panel are crude Monte Carlo and the multilevel method in 80
# dimensions, which the chapter shows in order to make the point that they fail.
#
# ## What differs, and why
#
# Of the {{ (~agree).sum() }} differences, {{ unexplained.sum() }} have no cause that we could
# find. An id names the text, then the table, row and column. `re_percent` is a relative error.

# %%
table("differences")

# %% [markdown]
# ## Beyond the papers
#
# For each of their problems the library has an estimator that reaches the same error sooner. The
# other notebooks explain them. For a model of your own there is [one call](06-your-model.ipynb).

# %%
figure("efficiency")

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
# | Figure 1; Table 1 | | `chapter_figure1`; `chapter_table1` |
# | Algorithm 3.1; Example 3.1 | `one_step`; `BernoulliSum` | `chapter_examples` |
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
# | Laub, section 3.1; Lamża's algorithm | `ce.minimize`, `ce.maximize` | `optimization` |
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
# | ECM and HRT | `exponential_change_of_measure`, `hazard_rate_twisting` | |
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
# | Example 1 of section 2.2 | `Bands.from_hazard` | `rogue_paths` |
# | Theorem 1 | `floor=` | `bounded_error` |
# | Section 4.1, the CE algorithm | `pilots=`, `pool=` | |
# | Equation (7); Remark 1 | `update="printed"`; `"one_parameter"` | `mixing_probabilities` |
# | Section 5.1; Tables 1 to 4 | `ParetoSum` | `blanchet_shi_table1` to `blanchet_shi_table4` |
# | Section 5.2; Table 5 | `WeibullSum` | `blanchet_shi_table5` |
