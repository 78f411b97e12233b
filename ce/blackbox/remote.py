"""Parts of the target that no slope leads to: the look for them, and their proposals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from ce.blackbox import tuning
from ce.blackbox.pieces import Pieces
from ce.blackbox.proposals import Blend
from ce.blackbox.ridges import fit_ridges
from ce.blackbox.rounds import Round
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target
from ce.methods.moves import Moves
from ce.types import Array


@dataclass(frozen=True)
class RemotePart:
    """A few points of a part, a wide fit to them, and any proposal that is known to neglect it."""

    sample: Sample
    cover: Blend
    neglecter: Blend | None

    @classmethod
    def of(cls, run: Run, sample: Sample, pieces: Pieces, neglecter: Blend | None) -> Self:
        """Fit the cover, in which small clusters count for more."""
        fit = fit_ridges(sample, pieces.directions(), run.rng).defended(tuning.REMOTE_DEFENCE)
        return cls(sample, Blend(fit.components, np.sqrt(fit.shares)), neglecter)

    def refitted(self, run: Run, drawn: Round, pieces: Pieces) -> Self:
        """Add a round's draws from the part. Among all the draws, only its heaviest would count."""
        if self.neglecter is None:
            return self
        own = self.cover.log_ratio(drawn.u) - self.neglecter.log_ratio(drawn.u)
        log_weights = np.where(own > np.log(tuning.NEGLECTED), drawn.log_weights, -np.inf)
        if (new := replace(drawn, log_weights=log_weights).sample) is None:
            return self
        older = replace(self.sample, weights=self.sample.weights / 2)
        return self.of(run, Sample.pooled(new, older), pieces, self.neglecter)


def with_remote(proposal: Blend, parts: list[RemotePart], share: float) -> Blend:
    return Blend.of((1 - share, proposal), *((share / len(parts), part.cover) for part in parts))


def find_remote(run: Run, target: Target, proposal: Blend, log_estimate: float) -> Sample | None:
    """Return draws from the part of the target that the proposal neglects, if any is found.

    Half the evaluations go on widely spread points. Markov moves then bring the finds back toward
    likely values. Where no part of the target is known, `log_estimate` is -inf.
    """
    budget, dim = min(int(tuning.REMOTE_SHARE * run.plan), run.left), run.space.dim

    def neglected(u: Array) -> Array:
        """Return the score of each point whose term would be far too large, and else NaN."""
        limits = log_estimate + np.log(tuning.NEGLECTED) + proposal.log_ratio(u)
        scores, rows = np.full(len(u), np.nan), np.flatnonzero(limits < target.log_largest_gain)
        scores[rows] = run.score.probe(u[rows], catch=False)
        if target.log_largest_gain == np.inf:
            scores[np.isinf(scores)] = np.nan  # an overflow, this far out
        return np.where(target.log_gain(scores) > limits, scores, np.nan)

    reaches = target.reaches(log_estimate)
    for reach in reaches:
        u = _spread(budget // (2 * len(reaches)), dim, reach, run.rng)
        scores = neglected(u)
        if not np.isnan(scores).all():
            break
    else:
        return None
    found = np.flatnonzero(~np.isnan(scores))
    nearest = found[np.argsort(np.square(u[found]).sum(axis=1))]
    rows = np.sort(np.resize(nearest, max(budget // (2 * tuning.MOVES), 1)))
    steps = budget // (2 * len(rows))
    if steps < 2:
        return None
    crossings = int(tuning.CROSSINGS * steps)
    u, scores = _crossed(neglected, target, u[rows], scores[rows], crossings, run.rng)
    chains = Moves(run.rng).run(neglected, target.log_gain, u, scores, steps - crossings)
    sample = Sample.of_later_states(*chains)
    # A point is at most as likely as its most extreme input.
    log_bounds = target.log_gain(sample.scores) + special.log_ndtr(-np.abs(sample.u).max(axis=1))
    return sample if log_bounds.max() > log_estimate + 2 * np.log(tuning.NEGLIGIBLE) else None


def _crossed(
    score: Callable[[Array], Array],
    target: Target,
    u: Array,
    scores: Array,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Move each point halfway to another, with some noise, if that makes it likelier.

    Within a convex part this halves the excess spread of wide points, where a Markov move in many
    dimensions takes off a few percent.
    """
    for _ in range(steps):
        new = (u + rng.permutation(u)) / 2 + rng.normal(0, 0.5**0.5, u.shape)
        new_scores = score(new)
        rise = target.log_gain(new_scores) - target.log_gain(scores)
        better = rise > np.sum(new**2 - u**2, axis=1) / 2
        u, scores = np.where(better[:, None], new, u), np.where(better, new_scores, scores)
    return u, scores


def _spread(n: int, dim: int, reach: float, rng: np.random.Generator) -> Array:
    """Return wide normal points, and points far out on one axis, none much beyond `reach`."""
    u, probes = rng.standard_normal((n, dim)), min(n // 2, tuning.PROBES_AN_AXIS * dim)
    u[probes:] *= reach * rng.uniform(*tuning.SPREADS, (n - probes, 1))
    lengths = np.linalg.norm(u[probes:], axis=1, keepdims=True)
    u[probes:] *= np.maximum(1, (reach + rng.uniform(*tuning.SHELL, lengths.shape)) / lengths)
    ends = np.resize(rng.permutation(2 * dim), probes)
    u[np.arange(probes), ends // 2] = (-1) ** ends * (
        reach + rng.uniform(*tuning.OVERREACH, probes)
    )
    return u.clip(-reach - max(tuning.OVERREACH), reach + max(tuning.OVERREACH))
