# %% [markdown]
# # Tutorial: the cross-entropy method
#
# How do you measure by simulation a chance of one in a hundred million, when you can afford only a
# few thousand trials? This page derives one answer, and ends with twenty lines of numpy that carry
# it out. You need to know what a density, a mean and a variance are; a *law* is a probability
# distribution. The route is that of the notes of Laub and of Lamża.
#
# ## The problem
#
# Two independent loads, $X_1$ and $X_2$, act on a beam. Each is standard normal, and the beam
# breaks if their sum reaches 8. We write $f$ for the density of the input $X = (X_1, X_2)$, and
# call $S(X) = X_1 + X_2$ the **score**. The **event** is that the score reaches the **threshold**
# $\gamma = 8$, and we want its probability,
#
# $$\ell = P(S(X) \ge \gamma).$$
#
# In real work the score is a whole computer model, and no formula gives $\ell$. Here the sum is
# normal with variance 2, so we can check our answers.

# %%
import numpy as np
from scipy import stats


def score(x):  # one row for each draw
    return x[:, 0] + x[:, 1]


threshold = 8
truth = stats.norm.sf(threshold / np.sqrt(2))
print(f"{truth:.3e}")

# %% [markdown]
# ## Why counting fails
#
# **Crude Monte Carlo** draws $N$ inputs, and reports the share that fall in the event.

# %%
rng = np.random.default_rng(0)
x = rng.standard_normal((1_000_000, 2))
print(np.mean(score(x) >= threshold))

# %% [markdown]
# Of a million draws, {{ int((score(x) >= threshold).sum()) or "not one" }} broke the beam.
# The count is binomial, so the share has variance $\ell (1 - \ell) / N$. That is tiny, but so
# is $\ell$. What matters is the
# **relative error**, the standard deviation of an estimate divided by the true value:
#
# $$\frac{\sqrt{\ell (1 - \ell) / N}}{\ell} \approx \frac{1}{\sqrt{N \ell}}.$$
#
# For an error of 1% we need $N \ell$ = 10,000 draws *in the event*, and so about
# {{ 1e4 / truth }} in all. An event ten times rarer costs ten times more.
#
# ## Draw from somewhere else, and correct for it
#
# Draw instead from another density $g$, the **proposal**, under which the event is common. Write
# $I(x)$ for 1 inside the event and 0 outside. Multiply and divide by $g$:
#
# $$\ell = \int I(x) f(x) \, dx = \int I(x) \frac{f(x)}{g(x)} g(x) \, dx.$$
#
# The right side is the mean of $I(X) W(X)$ when $X$ is drawn from $g$. Here $W = f / g$ is the
# **likelihood ratio**, or weight: a point that $g$ draws a million times too often counts for a
# millionth. So we draw $X^{(1)}, \ldots, X^{(N)}$ from $g$, and average:
#
# $$\hat{\ell} = \frac{1}{N} \sum_{k=1}^{N} I(X^{(k)}) \, W(X^{(k)}).$$
#
# This is **importance sampling**. It is right on average for any $g$ that can reach every part of
# the event. But its variance depends on $g$, and a bad choice is worse than none.
#
# ## The perfect proposal
#
# An average has no variance if all its terms are equal. Keep the part of $f$ that lies in the
# event, and scale it up until it is a density again:
#
# $$g^*(x) = \frac{I(x) f(x)}{\ell}.$$
#
# This is the law of $X$ *given* the event. Every draw from it lies in the event and has the weight
# $f / g^* = \ell$, so a single draw gives the exact answer. It is called the **zero-variance law**.

# %%
# Draw the score's density under the true law, the zero-variance law and a shifted normal law
import matplotlib.pyplot as plt

plt.rcParams.update({"font.size": 11, "legend.frameon": False})
s, law = np.linspace(-5, 13, 2000), stats.norm(0, np.sqrt(2))
best_mean = law.expect(lb=threshold, conditional=True, epsabs=0)
figure, axes = plt.subplots(figsize=(5.2, 3), layout="constrained")
axes.axvspan(threshold, 13, color="0.92", label="the event")
axes.plot(s, law.pdf(s), "k", label="true law $f$")
axes.plot(s, (s >= threshold) * law.pdf(s) / truth, "#D55E00", label="zero-variance law $g^*$")
axes.plot(s, law.pdf(s - best_mean), "--", color="#0072B2", label="$f$, shifted")
axes.set(xlabel="score", ylabel="density", xlim=(-5, 13), ylim=(0, None), xticks=range(-4, 13, 4))
_ = axes.legend(loc="upper left")

# %% [markdown]
# *The density of the score under three laws. These curves are exact, and take no draws.*
#
# We cannot use $g^*$, since its weight is the very number that we are looking for. But it shows
# what to aim at. The dashed curve is $f$ moved so as to sit over $g^*$. It is no perfect match, but
# over half of its draws land in the event, and we know its density.
#
# ## Closeness, measured by cross-entropy
#
# So pick a **family** of densities $g_v$ that are easy to draw from, with a parameter $v$. Ours is
# the pair of independent normals with variance 1 and means $v = (v_1, v_2)$, so that $g_0 = f$.
# We want the member closest to $g^*$. The **Kullback-Leibler divergence** measures how far it is:
#
# $$D(v) = \int g^*(x) \log \frac{g^*(x)}{g_v(x)} \, dx.$$
#
# It is 0 if the two densities are equal, and positive otherwise. It is large when $g_v$ is small
# somewhere that $g^*$ is not, which is just what would give a draw a huge weight.
#
# Split the logarithm of the ratio into $\log g^* - \log g_v$. The first part has no $v$ in it. The
# second, $-\int g^* \log g_v$, is the **cross-entropy** that names the method. Put in
# $g^* = I f / \ell$, and the unknown $\ell$ is only a constant factor, which cannot move the
# best $v$. So the closest member is the one that maximizes
#
# $$\int I(x) f(x) \log g_v(x) \, dx.$$
#
# ## The update
#
# That integral is a mean, so importance sampling can estimate it. Draw from any member $g_u$ that
# we already have, give each draw its weight $W_k = f(X^{(k)}) / g_u(X^{(k)})$, and maximize
#
# $$\sum_{k \text{ in the event}} W_k \log g_v(X^{(k)}).$$
#
# Without the weights, this picks the member under which the draws in the event are most likely: the
# maximum likelihood fit. For our family
# $\log g_v(x) = -{\|x - v\|}^2 / 2$ plus a constant, and its gradient in $v$ is
# $x - v$. Setting $\sum W_k (X^{(k)} - v)$ to zero gives
#
# $$v = \frac{\sum W_k X^{(k)}}{\sum W_k}.$$
#
# **The new mean is the weighted average of the draws in the event.**
#
# ## Levels: an easier event first
#
# One catch is left. At the start we have only $f$, none of its draws is in the event, and the sums
# are empty. So we aim at an easier event, and let the draws choose it:
#
# 1. Draw $N$ points from the present proposal, and score them.
# 2. Keep the best share $\rho$ of them, say a tenth. That share is the **rarity**, the points kept
#    are the **elite**, and the score that they all reach is the **level**. If the level has passed
#    the threshold, lower it to the threshold.
# 3. Apply the update to the elite, as if the level were the threshold.
# 4. Repeat until the level is the threshold. Then estimate $\ell$ by importance sampling, from new
#    draws.
#
# This is the **multilevel** cross-entropy method. In the code, the weight of a draw from $g_v$ is
# $f(x) / g_v(x) = \exp(v \cdot v / 2 - x \cdot v)$. The estimate comes with its **standard
# error**: its standard deviation, as judged from the spread of its own terms.


# %%
def cross_entropy(score, threshold, rng, draws=1000, rarity=0.1):
    def sample(mean):
        x = mean + rng.standard_normal((draws, 2))
        weights = np.exp(mean @ mean / 2 - x @ mean)
        return x, score(x), weights

    mean, level, history = np.zeros(2), -np.inf, []
    while level < threshold:
        x, scores, weights = sample(mean)
        level = min(np.quantile(scores, 1 - rarity), threshold)
        elite = scores >= level
        mean = np.average(x[elite], axis=0, weights=weights[elite])
        history.append((x, elite, level, mean))

    x, scores, weights = sample(mean)
    terms = (scores >= threshold) * weights
    return terms.mean(), terms.std(ddof=1) / np.sqrt(draws), history


estimate, std_error, history = cross_entropy(score, threshold, rng)
print(f"{estimate:.2e} +- {std_error:.1e}, truth {truth:.2e}")

# %%
# Draw the points, the elite and the level of each round, as they close in on the event
rows = -(-len(history) // 2)
figure, grid = plt.subplots(
    rows, 2, figsize=(5.2, 2.5 * rows + 0.6), sharex=True, sharey=True, layout="constrained"
)
ends, before = np.array([-4, 9]), np.zeros(2)
for i, (axes, (x, elite, level, mean)) in enumerate(zip(grid.flat, history, strict=False)):
    axes.fill_between(ends, threshold - ends, 12, color="0.9", label="the event")
    axes.plot(*x[~elite].T, ".", color="#56B4E9", markersize=2, label="draws")
    axes.plot(*x[elite].T, ".", color="#D55E00", markersize=2, label="the elite")
    axes.plot(ends, level - ends, "k--", linewidth=1, label="the level")
    axes.annotate("", mean, before, arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0})
    axes.set(xlim=ends, ylim=ends, aspect="equal", xticks=[0, 4, 8], yticks=[0, 4, 8])
    axes.set_title(f"round {i + 1}: level {level:.1f}", fontsize="medium")
    before = mean
for axes in grid.flat[len(history) :]:
    axes.remove()
figure.supxlabel("load $x_1$", fontsize="medium")
figure.supylabel("load $x_2$", fontsize="medium")
entries = grid.flat[0].get_legend_handles_labels()
_ = figure.legend(*entries, loc="outside upper center", ncols=4, markerscale=5, columnspacing=1)

# %% [markdown]
# *One run, with {{ len(history[0][0]) | , }} draws a round. Each arrow goes from the old mean to the new.*
#
# The levels reached the threshold in {{ len(history) }} rounds, and the mean ended at
# ({{ history[-1][3][0] | .2f }}, {{ history[-1][3][1] | .2f }}). The best mean, that of $g^*$, is
# {{ best_mean / 2 | .2f }} in each load. So the method has also found *how* the beam breaks: both
# loads are high at once. With the last stage it took
# {{ len(history[0][0]) * (len(history) + 1) | , }} draws, for an error of
# {{ 100 * std_error / estimate | .0f }}%. Counting would need {{ truth / std_error**2 }} draws to
# do as well.
#
# ## Can the error bar be trusted?
#
# One run can be lucky. So repeat the whole method with new random numbers: each repeat is a
# **replication**. The interval of 1.96 standard errors about the estimate should **cover** the
# truth in 95% of them.

# %%
repeats = [cross_entropy(score, threshold, rng)[:2] for _ in range(1000)]
estimates, errors = np.transpose(repeats) / truth
print(f"mean estimate / truth {estimates.mean():.3f}")
print(f"real error            {estimates.std():.1%}")
print(f"reported error        {np.median(errors):.1%}")
print(f"coverage              {np.mean(abs(estimates - 1) < 1.96 * errors):.1%}")

# %% [markdown]
# The error that a run reports is close to the real one. The rest of this study judges every method
# in this way.
#
# ## How it goes wrong
#
# Now let the beam break under a large pull as well as a large push, so that the score is
# $|X_1 + X_2|$. The event has two parts, and twice the probability. But one normal law cannot sit
# over both.


# %%
def push_or_pull(x):
    return abs(x[:, 0] + x[:, 1])


half, its_error, _ = cross_entropy(push_or_pull, threshold, rng)
print(f"{half:.2e} +- {its_error:.1e}, truth {2 * truth:.2e}")

# %% [markdown]
# The estimate is {{ half / (2 * truth) | .0% }} of the truth, and its error bar gives no hint of
# that. The proposal drifted to one part of the event, and never saw the other. It is still right
# *on average*, but only through draws so rare and so heavy that no real run meets one. **An error
# bar knows only about the places that the draws have been.** The cure here is a richer family, a
# mixture of normals. `ce.probability` fits such a mixture for you:

# %%
import ce

ce.probability(push_or_pull, [stats.norm()] * 2, threshold, rng=0)

# %% [markdown]
# ## Where to go next
#
# - **Other families.** The update is always a weighted maximum likelihood fit. For exponential or
#   Bernoulli inputs it is again the weighted average. A normal law's variance can be fitted too,
#   as the weighted mean square about $v$, though it tends to shrink so fast that the levels stall.
#   [The chapter](02-chapter.ipynb) of Kroese, Rubinstein and Glynn works through examples.
# - **Many inputs.** A weight is a product with a factor for each input. With dozens of inputs a
#   few draws carry nearly all the weight, and the update fits noise.
#   [Chan and Kroese](04-chan-kroese.ipynb#The-toy-example) fit to draws from $g^*$ itself, which need no weights.
# - **Heavy tails.** Some sums get large through one huge term, not many fairly large ones. Moving
#   every mean is then the wrong idea, and [Blanchet and Shi](05-blanchet-shi.ipynb) fit the chance
#   that each term is the huge one.
# - **Optimization.** Drop the weights and the threshold, and let the variance shrink. The elite
#   then closes in on the highest score, as in [the notes](03-notes.ipynb#Optimization) and
#   [the optimization notebook](07-optimization.ipynb).
# - **Your own model** needs only [one call](06-your-model.ipynb). The
#   [case studies](08-case-studies.ipynb) take it from a model to a decision.
#
# [The overview](01-overview.ipynb) tells what we found when we ran the experiments of these texts
# again.
