"""The stochastic activity network."""

import graphlib
import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, optimize

from ce import checks
from ce.compiled import compiled
from ce.families import Exponential, Mixture
from ce.types import Array, Seed

CHAPTER = ("sa", "sb", "sc", "ad", "be", "cd", "ce", "ct", "dt", "et")  # from node, to node
MOST_PATHS = 1000


class ActivityNetwork:
    """A project of activities with exponential durations, which ends with its longest path.

    Parameters
    ----------
    arcs : sequence of (start, end)
        One pair of node labels for each activity, in any acyclic graph. The default is Figure 1
        of Kroese, Rubinstein and Glynn (2013).
    means : array_like
        The mean duration of each activity.

    Examples
    --------
    >>> from ce.models import ActivityNetwork
    >>> diamond = ActivityNetwork([(0, 1), (0, 2), (1, 3), (2, 3)])
    >>> diamond.score([[1, 2, 5, 3]])
    array([6.])
    >>> f"{ActivityNetwork().probability(20):.4e}"
    '1.8205e-06'
    """

    def __init__(self, arcs: Sequence[Sequence[Hashable]] = CHAPTER, means: ArrayLike = 1) -> None:
        if len(arcs) == 0 or any(not hasattr(arc, "__len__") or len(arc) != 2 for arc in arcs):
            raise ValueError("arcs must be a non-empty list of (start, end) pairs")
        self.arcs = [tuple(arc) for arc in arcs]
        graph: graphlib.TopologicalSorter[Hashable] = graphlib.TopologicalSorter()
        for start, end in self.arcs:
            graph.add(end, start)
        try:
            rank = {node: i for i, node in enumerate(graph.static_order())}
        except graphlib.CycleError as error:
            raise ValueError(f"arcs must have no cycle, but has {error.args[1]}") from None
        links = [(i, rank[start], rank[end]) for i, (start, end) in enumerate(self.arcs)]
        self._links = np.array(sorted(links, key=lambda link: link[1]))
        means = checks.array("means", means, positive=True)
        self.nominal = Exponential(checks.same_length(means=means, arcs=self._links)[0])
        if self.nominal.dim != len(arcs):
            raise ValueError(f"means must hold one value, or one for each of {len(arcs)} arcs")

    def score(self, x: ArrayLike) -> Array:
        """Return the length of the longest path for each row of durations."""
        columns = self.nominal._points(x).T
        reached: dict[int, Array] = {}
        for arc, start, end in self._links.tolist():
            time = reached[start] + columns[arc] if start in reached else columns[arc]
            reached[end] = np.maximum(reached[end], time) if end in reached else time
        ends = reached.keys() - set(self._links[:, 1].tolist())
        return np.max([reached[end] for end in ends], axis=0)

    def _paths(self) -> Iterator[list[int]]:
        """Yield the arcs of each path from a source to a sink."""
        sources = {start for start, _ in self.arcs} - {end for _, end in self.arcs}
        stack = [[i] for i, (start, _) in enumerate(self.arcs) if start in sources]
        while stack:
            path = stack.pop()
            onward = [i for i, arc in enumerate(self.arcs) if arc[0] == self.arcs[path[-1]][1]]
            stack += [[*path, i] for i in onward]
            if not onward:
                yield path

    def _stretched(self, path: list[int], threshold: float) -> Array:
        """The means, with the threshold shared out along one path."""
        means = self.nominal.mean.copy()
        means[path] += max(threshold, 0) * means[path] / means[path].sum()
        return means

    def path_mixture(self, threshold: float) -> Mixture:
        """Return a family with one component for each path, as a start for a fit."""
        paths = list(islice(self._paths(), MOST_PATHS + 1))
        if len(paths) > MOST_PATHS:
            raise ValueError(f"the network has over {MOST_PATHS} paths: use ce.probability")
        return Mixture([Exponential(self._stretched(path, threshold)) for path in paths])

    def sample_event(
        self,
        threshold: float,
        *,
        chains: int = 10,
        length: int = 1000,
        burn_in: int = 0,
        rng: Seed = None,
    ) -> Array:
        """Draw durations given score >= threshold, by Gibbs sampling (Algorithm 3.2).

        The chains start on different paths. Each gives `length - burn_in` rows.
        """
        threshold, dim = checks.number("threshold", threshold), self.nominal.dim
        if threshold == math.inf:
            raise ValueError("threshold must be finite")
        chains, length, burn_in = checks.gibbs_sizes(chains, length, burn_in, dim)
        x = np.random.default_rng(rng).exponential(self.nominal.mean, (chains, length, dim))
        paths = list(islice(self._paths(), chains))
        for i, chain in enumerate(x):
            _gibbs(chain, self._stretched(paths[i % len(paths)], threshold), self._links, threshold)
        return x[:, burn_in:].reshape(-1, dim)

    def probability(self, threshold: float) -> float:
        """Return the true P(score >= threshold), for the chapter's network.

        Given the third duration, the paths that end in the last three arcs are independent.
        """
        if self.arcs != [tuple(arc) for arc in CHAPTER] or (self.nominal.mean != 1).any():
            raise ValueError("the true answer is known for the default network: estimate this one")
        t = max(checks.number("threshold", threshold), 0)

        def either(a: float, b: float) -> float:
            return a + b - a * b

        def given_third(third: float) -> float:
            def given_last(last: float) -> float:
                left = t - last
                late = either((1 + left) * math.exp(-left), math.exp(third - left))
                return math.exp(-last) * late

            side = integrate.quad(given_last, 0, t - third, epsabs=0)[0] + math.exp(third - t)
            return math.exp(-third) * either(either(side, side), math.exp(third - t))

        return integrate.quad(given_third, 0, t, epsabs=0)[0] + math.exp(-t)

    def quantile(self, probability: float) -> float:
        """Return the true threshold whose tail has this probability, for the chapter's network."""
        level = -math.log(checks.fraction("probability", probability))
        return optimize.brentq(lambda t: self.probability(t) / probability - 1, level, level + 20)


@compiled
def _gibbs(draws: Array, state: Array, links: Array, threshold: float) -> None:
    """Turn nominal draws into a chain, in place: a truncated exponential is a shifted one."""
    before, after = np.empty(links[:, 2].max() + 1), np.empty(links[:, 2].max() + 1)
    for row in draws:
        # Arcs come in order of their start, so `before` is up to date for the arc in hand, and
        # `after` looks only at arcs that this sweep has yet to change.
        before[:], after[:] = 0.0, 0.0
        for k in range(len(links) - 1, -1, -1):
            arc, start, end = links[k, 0], links[k, 1], links[k, 2]
            after[start] = max(after[start], state[arc] + after[end])
        for k in range(len(links)):
            arc, start, end = links[k, 0], links[k, 1], links[k, 2]
            through = before[start] + after[end]
            if through < threshold <= through + state[arc]:
                state[arc] = 0.0
                if _longest(state, links) < threshold:
                    row[arc] += threshold - through
            state[arc] = row[arc]
            before[end] = max(before[end], before[start] + state[arc])


@compiled
def _longest(durations: Array, links: Array) -> float:
    reached = np.zeros(len(links) * 2)
    for k in range(len(links)):
        arc, start, end = links[k, 0], links[k, 1], links[k, 2]
        reached[end] = max(reached[end], reached[start] + durations[arc])
    return reached.max()
