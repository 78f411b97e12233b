"""A look for parts of the target that no slope leads to."""

import numpy as np
from scipy import special

from ce.blackbox import tuning
from ce.blackbox.proposals import Blend
from ce.blackbox.run import Run
from ce.blackbox.sample import Sample
from ce.blackbox.targets import Target
from ce.methods.moves import Moves
from ce.types import Array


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
    chains = Moves(run.rng).run(neglected, target.log_gain, u[rows], scores[rows], steps)
    sample = Sample.of_later_states(*chains)
    # A point is at most as likely as its most extreme input.
    log_bounds = target.log_gain(sample.scores) + special.log_ndtr(-np.abs(sample.u).max(axis=1))
    return sample if log_bounds.max() > log_estimate + 2 * np.log(tuning.NEGLIGIBLE) else None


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
