"""Random orderings, by a Markov chain that never returns."""

import copy
from typing import Any, Self

import numpy as np

from ce import checks
from ce.compiled import compiled
from ce.families.base import Family
from ce.types import Array

STRAY = 1e-3  # the share of a fit that is spread evenly, so that a walk always has somewhere to go


class Permutation(Family):
    """Orderings of 0, ..., n - 1, for tours and schedules. It starts with all equally likely.

    A draw starts at an item by the probabilities `first`. It goes on by that item's row of
    `transitions`, among the items that are left. A fit counts the moves in the weighted orderings,
    the one from last to first included, as in the cross-entropy method for the travelling salesman.
    That is not the maximum-likelihood fit. Draws are integers, so they can index an array.

    Parameters
    ----------
    n : int
        The number of items.
    reverse : float
        The share of each move that a fit counts in the opposite direction: 0.5 suits a tour that is
        as long either way round, and 0 one that is not. The default does nearly as well on both.

    Examples
    --------
    >>> from ce.families import Permutation
    >>> Permutation(3, reverse=0).fit([[0, 2, 1]]).transitions.round(2)
    array([[0., 0., 1.],
           [1., 0., 0.],
           [0., 1., 0.]])
    """

    first: Array
    transitions: Array
    reverse: float

    def __init__(self, n: int, *, reverse: float = 0.3) -> None:
        n = checks.count("n", n, 2)
        checks.fits_in_memory("n", n, n)
        if not 0 <= checks.number("reverse", reverse) <= 0.5:
            raise ValueError(f"reverse must be from 0 to 0.5, not {reverse}")
        self._set(first=np.full(n, 1 / n), transitions=(1 - np.eye(n)) / (n - 1))
        self._set(dim=n, reverse=float(reverse))

    @property
    def parameters(self) -> dict[str, Any]:
        return {"first": self.first, "transitions": self.transitions}

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return _walks(self.first, self.transitions, rng.random((n, self.dim)))

    def _logpdf(self, x: Array) -> Array:
        valid = self._are_orderings(x)
        orders, rows = x[valid].astype(int), np.arange(valid.sum())
        left, chances = np.ones(orders.shape), self.first
        total = np.zeros(len(orders))
        for items in orders.T:
            chances = chances * left
            total += np.log(chances[rows, items] / chances.sum(axis=1))
            left[rows, items], chances = 0, self.transitions[items]
        result = np.full(len(x), -np.inf)
        result[valid] = total
        return result

    def _fit(self, x: Array, weights: Array) -> Self:
        n = self.dim
        if not self._are_orderings(x).all():
            raise ValueError(f"each point must hold the numbers 0 to {n - 1}, once each")
        orders = x.astype(int)
        moves = n * orders + np.roll(orders, -1, axis=1)
        counts = np.bincount(moves.ravel(), weights.repeat(n), n * n).reshape(n, n)
        transitions = (1 - self.reverse) * counts + self.reverse * counts.T
        fitted = copy.copy(self)
        fitted._set(first=np.bincount(orders[:, 0], weights, n), transitions=transitions)
        return fitted.toward(Permutation(n), STRAY)

    def toward(self, other: "Permutation", share: float) -> Self:
        """Return the member whose probabilities lie `share` of the way to those of `other`."""
        moved = copy.copy(self)
        for name, own in self.parameters.items():
            moved._set(**{name: (1 - share) * own + share * other.parameters[name]})
        return moved

    def _are_orderings(self, x: Array) -> Array:
        return (np.sort(x, axis=1) == np.arange(self.dim)).all(axis=1)


@compiled
def _walks(first: Array, transitions: Array, uniforms: Array) -> Array:
    """Turn each row of uniforms into an ordering, by inverting one distribution function a move."""
    count, n = uniforms.shape
    orders = np.empty((count, n), np.int64)
    for k in range(count):
        left, chances = np.arange(n), first
        for position in range(n):
            last, total = n - 1 - position, 0.0
            for i in range(last + 1):
                total += chances[left[i]]
            i, rest = 0, uniforms[k, position] * total - chances[left[0]]
            while rest >= 0 and i < last:
                i += 1
                rest -= chances[left[i]]
            orders[k, position], chances = left[i], transitions[left[i]]
            left[i] = left[last]
    return orders
