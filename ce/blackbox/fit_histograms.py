"""The cross-entropy fits of products of histograms."""

import numpy as np
from scipy import optimize, special

from ce.blackbox.proposals import Bins, Histograms
from ce.blackbox.sample import Sample
from ce.blackbox.shrinkage import shrunk_bins, shrunk_chances
from ce.inputs import Listed, Space
from ce.types import Array

BIN_WIDTH = 0.25  # four deviations out, the nominal density changes by e across a bin
BODY = 2  # standard deviations that are cut into bins, however few the points
FARTHEST = 36  # standard deviations, about where a tail underflows
LOG_RATES = (-4, 6)  # the range of tilts, for a trend whose unit is a standard deviation


def tilt_of_inputs(space: Space, sample: Sample, slopes: Array) -> Histograms:
    """Tilt the inputs' laws exponentially, in proportion to these `slopes`."""
    bins, _ = _bins(space, sample)
    places = np.broadcast_to(np.arange(bins.log_masses.shape[1]), bins.log_masses.shape)
    middles = np.where(bins.log_masses > -np.inf, bins.within(places, 0.5), 0)
    with np.errstate(all="ignore"):
        terms = np.nan_to_num(space.values(middles.T) * slopes).T.clip(-1e30, 1e30)
    terms[[law is None for law in space.laws]] = 0
    return _tilted(_frequencies(bins, sample), terms)


def along_inputs(space: Space, sample: Sample) -> Histograms:
    """Fit what the inputs of one law share, and then each one's own, as far as the points show."""
    bins, pools = _bins(space, sample)
    seen, prior = _frequencies(bins, sample), np.exp(bins.log_masses)
    for rows in [pool for pool in pools if len(pool) > 1]:
        used = prior[rows[0]] > 1e-300
        pooled = seen.chances[rows].mean(axis=0)[used]
        prior[np.ix_(rows, used)] = shrunk_bins(
            pooled, prior[rows[0], used], len(rows) * sample.size
        )
    return seen.replace(chances=shrunk_chances(seen.chances, prior, sample.size))


def along_facets(feet: Array, sample: Sample) -> Histograms:
    """Give each of these orthogonal planes its own chance of being passed."""
    distances = np.linalg.norm(feet, axis=1)[:, None]
    left, _, right = np.linalg.svd(feet / distances, full_matrices=False)
    seen = _frequencies(Bins.cut(list(distances), left @ right), sample)
    prior = _tilted(seen, np.tile([0.0, 1.0], (len(feet), 1))).chances
    return seen.replace(chances=shrunk_chances(seen.chances, prior, sample.size))


def _bins(space: Space, sample: Sample) -> tuple[Bins, list[list[int]]]:
    """Cut each input's range, a discrete one only at its steps. Also group the inputs by law."""
    laws = {tuple(columns): law for law, columns in space.groups}
    tied = np.setdiff1d(np.arange(space.dim), [j for columns in laws for j in columns])
    pools, cuts = [*map(list, laws), *tied[:, None].tolist()], dict[int, Array]()
    for columns in pools:
        values = sample.u[:, columns].clip(-FARTHEST, FARTHEST)
        edges = np.arange(
            values.min(initial=-BODY), values.max(initial=BODY) + BIN_WIDTH, BIN_WIDTH
        )
        if isinstance(law := laws.get(tuple(columns)), Listed) and not law.tails:
            edges = np.unique(law.edges[[law.cells(edges), law.cells(edges) + 1]])
        cuts |= dict.fromkeys(columns, edges[np.abs(edges) <= FARTHEST])
    return Bins.cut([cuts[j] for j in range(space.dim)]), pools


def _frequencies(bins: Bins, sample: Sample) -> Histograms:
    nominal = Histograms(dim=sample.u.shape[1], bins=bins, chances=np.exp(bins.log_masses))
    return nominal.fit(sample.u, sample.weights)


def _tilted(seen: Histograms, terms: Array) -> Histograms:
    """Multiply each bin's nominal probability by exp(rate * term), with the likeliest rate.

    That is the best product for a sum of those terms (Siegmund 1976).
    """

    def tilted(log_rate: float) -> Array:
        return special.softmax(seen.bins.log_masses + np.exp(log_rate) * terms, axis=1)

    def misfit(log_rate: float) -> float:
        return -np.sum(seen.chances * np.log(tilted(log_rate) + 1e-300))

    rate = optimize.minimize_scalar(misfit, bounds=LOG_RATES, options={"xatol": 0.01})
    return seen.replace(chances=tilted(rate.x))
